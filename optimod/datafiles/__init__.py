"""Other programs' files, read into plain arrays: text, matrices, UFF and tables."""
