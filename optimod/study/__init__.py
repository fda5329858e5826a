"""One study: compile, solve, verify, correct, extend."""
