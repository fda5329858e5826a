"""One solver a file. Solvers know numbers, never mechanics."""
