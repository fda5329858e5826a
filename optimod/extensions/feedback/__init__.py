"""Active control: feedback loops, and gains that assign poles and zeros."""
