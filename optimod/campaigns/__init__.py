"""Many runs at once: sweeps and comparisons of solvers."""
