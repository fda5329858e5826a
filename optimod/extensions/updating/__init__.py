"""The uncertainty of a fit, and the choice between models."""
