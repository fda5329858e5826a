"""The evaluators: a population of designs on the condensed model, or one in full."""
