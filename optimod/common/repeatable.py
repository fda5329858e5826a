"""The setting in which every analysis of a study runs."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from optimod.common.errors import (
    collected_warnings,
    singular_refused,
)


@contextmanager
def repeatable() -> Iterator[list[str]]:
    # The matrices are small, so threads gain nothing, and they would change the last digits.
    with threadpool_limits(1), singular_refused(), collected_warnings() as warnings:
        yield warnings
