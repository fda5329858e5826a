"""Model updating: what a fit to measured data adds to a search, and how far to trust it."""
