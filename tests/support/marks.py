import pytest


def slow(cases):
    """Mark further cases of a test, which only `pytest -m slow` runs."""
    return [pytest.param(case, marks=pytest.mark.slow) for case in cases]
