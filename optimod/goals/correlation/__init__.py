"""Goals on the correlation of modes."""
