"""Lets a long run say which stage it is in, to whoever listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("stages", default=None)


def begin_stage(name: str) -> None:
    if listener := _listener.get():
        listener(name)


@contextmanager
def stages_told_to(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
