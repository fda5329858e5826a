"""Thresholds that several packages must agree on. One that a single module uses stands there."""

# Relative slack in comparing a figure with a limit or an edge: what converting a unit and a few
# sums can change, and far below any tolerance that a user can mean.
ROUNDING = 1e-9
# Poles this close, relatively, are one. A spinning rotor splits a pair by more at any real speed.
SAME_POLE = 1e-6
# A matrix is symmetric if its skew part is below this share of it, as assembly leaves it.
SYMMETRIC = 1e-10
# Added to a divisor that may be exactly zero. It changes no other number.
TINY = 1e-300
