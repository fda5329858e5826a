"""optimod's own files: problems, studies and results."""
