"""Scatter of parameters and noise of measurements."""
