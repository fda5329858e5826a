"""Gives a module public classes, each imported when first used."""

import pkgutil
from collections.abc import Callable, Mapping
from typing import Any

from optimod.common.built_ins import KINDS
from optimod.common.errors import suggestion


def class_name(kind: str) -> str:
    """Return a kind's public name: "KeepOut" for "keep_out"."""
    return "".join(word.capitalize() for word in kind.split("_"))


def homes_of_kinds(noun: str) -> dict[str, str]:
    """Return public name -> "module:Class" for the built-in parts, elements, goals or solvers."""
    return {class_name(kind): home for kind, home in KINDS[noun].items()}


def lazy_classes(
    module: str, homes: Mapping[str, str]
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """Return a module's `__all__`, `__getattr__` and `__dir__`. Its stub shows editors the same."""

    def find(name: str) -> Any:
        if name not in homes:
            hint = suggestion(name, homes)
            raise AttributeError(f"module {module!r} has no attribute {name!r}. {hint}")
        return pkgutil.resolve_name(f"optimod.{homes[name]}")

    return list(homes), find, lambda: list(homes)
