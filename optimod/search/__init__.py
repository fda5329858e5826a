"""A study: run it, verify it, compare solvers on it."""
