"""Time records of forces and responses."""
