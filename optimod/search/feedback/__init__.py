"""Feedback: gains by the direct linear solution, and the stability of the closed loop."""
