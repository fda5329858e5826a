"""The bodies of a structure, one kind a file."""
