"""Sizes past which input is refused at once. Each lies well above real use."""

TOML_FILE_BYTES = 5_000_000
MODEL_FILE_BYTES = 50_000_000  # TOML that a program wrote
DATA_FILE_BYTES = 1_000_000_000
NESTING = 20
DOFS = 2_000_000
EXPRESSION_LENGTH = 500  # characters
VARIABLES = 5000
LEVELS = 100_000  # of one stepped variable
COMBINATIONS = 20_000_000  # that `enumerate` will visit
SWEEP_RUNS = 10_000
LARGEST_NUMBER = 1e30  # in SI; what must be above zero must also be above its inverse
MISTAKES_SHOWN = 50
