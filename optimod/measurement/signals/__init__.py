"""Noise in measured FRFs: estimating and filtering it."""
