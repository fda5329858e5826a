"""Keeps what was dear to make."""

from collections.abc import Callable, Hashable
from typing import TypeVar

T = TypeVar("T")


class Cache(dict[Hashable, T]):
    """Values by key. With a `size`, the oldest makes way for a new one."""

    def __init__(self, size: int | None = None) -> None:
        self.size = size

    def get_or_make(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self:
            value = make()
            if len(self) == self.size:
                del self[next(iter(self))]
            self[key] = value
        return self[key]
