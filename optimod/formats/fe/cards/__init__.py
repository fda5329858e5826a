"""A design's additions, written as cards for a solver."""
