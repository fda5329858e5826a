"""A hash of a Python object by what it holds, which is the same in every process.

A function counts by its code and by all that it refers to: defaults, closure and globals. Where it
stands in a file does not count. What an installed package defines counts by name alone.
"""

import copyreg
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import uuid4

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, type(...))
# What Python and its libraries keep in a class or a module for themselves.
_BOOKKEEPING = ("__", "_abc_")


def content_hash(value: object) -> str:
    """Return the hash. That of something which cannot be looked into never comes up again."""
    return _Walk().hash_of(value)


def modules_behind(value: object) -> set[str]:
    """Return the modules that define the functions and classes which an object refers to."""
    walk = _Walk()
    walk.hash_of(value)
    return walk.modules


def is_users_own(module: str) -> bool:
    """Whether a module is a loose file, which a worker could not import."""
    file = getattr(sys.modules.get(module), "__file__", None)
    package = module.partition(".")[0]
    if not file or package in {"optimod", "__main__", *sys.stdlib_module_names}:
        return False
    return {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


class _Walk:
    def __init__(self) -> None:
        self.modules: set[str] = set()
        self._seen: dict[int, tuple[object, str]] = {}  # each is held, so no id is reused

    def hash_of(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"cycle {len(self._seen)}"
            try:
                text = repr([type(value).__name__, *map(self.hash_of, self._contents(value))])
            except Exception:  # an object may refuse to be copied in any way that it likes
                text = uuid4().hex
            self._seen[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()
        return self._seen[id(value)][1]

    def _contents(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if isinstance(value, set | frozenset):
            return sorted(_Walk().hash_of(each) for each in value)
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, CodeType):
            names = [value.co_names, value.co_varnames, value.co_freevars]
            return [value.co_code, value.co_exceptiontable, value.co_consts, *names]
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, ModuleType):
            return _members(value) if self._is_editable(value.__name__) else [value.__name__]
        if isinstance(value, type):
            editable = self._is_editable(value.__module__)
            return [value.__bases__, *_members(value)] if editable else [repr(value)]
        return _of_instance(value)

    def _of_function(self, function: FunctionType) -> list[Any]:
        contents: list[Any] = [function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                contents.append(cell.cell_contents)
        # A wrapper takes on the `__module__` of what it wraps, but not the globals.
        code, known = function.__code__, function.__globals__
        if not self._is_editable(known.get("__name__", "")):
            return [known["__name__"], code.co_qualname, *contents]
        used = {name: known[name] for name in _names_in(code) if name in known}
        return [code, used, vars(function), *contents]

    def _is_editable(self, module: str) -> bool:
        self.modules.add(module)
        if module.partition(".")[0] in sys.stdlib_module_names:
            return False
        # A notebook's cells, or a script, lie in a module without a file or in none.
        has_file = getattr(sys.modules.get(module), "__file__", None)
        return module == "__main__" or not has_file or is_users_own(module)


def _of_instance(value: Any) -> list[Any]:
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    if hasattr(type(value), "cache_clear") or isinstance(value, staticmethod | classmethod):
        return [value.__wrapped__]
    if type(value).__module__.startswith("pint.") and hasattr(type(value), "parse_units"):
        return []  # a registry, whose caches change with every use
    registered = copyreg.dispatch_table.get(type(value))
    recipe = registered(value) if registered else value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe]
    return [list(step) if isinstance(step, Iterator) else step for step in recipe]


def _members(owner: Any) -> list[tuple[str, Any]]:
    return [
        (name, member)
        for name, member in vars(owner).items()
        if isinstance(member, FunctionType) or not name.startswith(_BOOKKEEPING)
    ]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)
