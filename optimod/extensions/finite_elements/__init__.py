"""Studies of solvers' models: screened locations, the error of truncated modes, a parts list."""
