"""Worker processes, clusters and checkpoints."""
