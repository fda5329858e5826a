"""Goals that fit a model to measured data."""
