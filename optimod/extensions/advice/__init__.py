"""Sensitivities, reachable ranges and proofs, without a search."""
