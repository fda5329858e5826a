"""Linear algebra on plain matrices. It knows no structure, file or goal."""
