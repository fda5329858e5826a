"""Scatter and measurement noise, carried through to intervals and probabilities."""
