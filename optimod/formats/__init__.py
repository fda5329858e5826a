"""Other programs' files as plain arrays, and safe writing."""
