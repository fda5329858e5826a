"""Goals on natural frequencies and mode shapes."""
