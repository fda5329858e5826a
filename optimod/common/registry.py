"""Finds the class behind a `kind`: built in, registered from Python, or an entry point."""

import pkgutil
import sys
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

from pydantic_core import core_schema

from optimod.common.built_ins import KINDS, TABLES
from optimod.common.errors import InputError, OptimodError, suggestion
from optimod.common.spec import Spec


def plain_word(typed: str) -> str:
    """Return "keep_out" for "Keep out" or "KEEP-OUT"."""
    return "_".join(unicodedata.normalize("NFKC", typed).lower().replace("-", " ").split())


def load_built_in(path: str) -> Any:
    return pkgutil.resolve_name(f"optimod.{path}")


@cache
def _installed_entry_points(group: str, search_path: tuple[str, ...]) -> dict[str, Any]:
    """Looking reads every installed package, so it is done once for a search path."""
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=group)}


class Registry:
    """The kinds of one protocol. As an annotation, it reads a table that has a `kind`."""

    def __init__(self, noun: str, default: str | None = None) -> None:
        self.noun, self.default = noun, default
        self._built_in = KINDS[noun]
        self._classes: dict[str, Any] = {}

    def add(self, cls: type["Plugin"]) -> None:
        if cls.kind in self._built_in:
            raise OptimodError(f'the {self.noun} kind "{cls.kind}" is built in; choose another.')
        self._classes[cls.kind] = cls

    def kinds(self) -> list[str]:
        return list(dict.fromkeys([*self._built_in, *self._classes, *self._entry_points()]))

    def find(self, kind: str) -> Any:
        name = kind if kind in self._classes else plain_word(kind)
        if name in self._classes:
            return self._classes[name]
        if name in self._built_in:
            self._classes[name] = load_built_in(self._built_in[name])
        elif name in (installed := self._entry_points()):
            self._classes[name] = installed[name].load()
        else:
            raise InputError(f'unknown {self.noun} "{kind}". {suggestion(kind, self.kinds())}')
        return self._classes[name]

    def parse(self, given: Any) -> Any:
        if isinstance(given, Plugin) and given.registry is self:
            return given
        if isinstance(given, str):
            return self.find(given)()
        if not isinstance(given, dict):
            raise InputError(f"expected a table that describes a {self.noun}, not {given!r}.")
        keys = dict(given)
        kind = keys.pop("kind", self.default)
        if not isinstance(kind, str):
            raise InputError(f"say which {self.noun}: {', '.join(self.kinds())}.", "kind")
        try:
            cls = self.find(kind)
        except InputError as error:
            raise InputError(str(error), "kind") from None
        return cls(**keys)

    def _entry_points(self) -> dict[str, Any]:
        return _installed_entry_points(f"optimod.{self.noun}s", tuple(sys.path))

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_plain_validator_function(self.parse)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return {"$comment": self.noun}


@dataclass(frozen=True)
class ExtensionTable:
    """As an annotation, it reads a table of a file by the class that an extension gives for it."""

    key: str

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        reader = load_built_in(TABLES[self.key]) | None if self.key in TABLES else type(None)
        return handler.generate_schema(reader)


class Plugin(Spec):
    """A part, element, goal or solver: something that a file asks for by `kind`."""

    kind: ClassVar[str]
    registry: ClassVar[Registry]


def register(cls: Any) -> Any:
    """Make your own part, element, goal or solver usable by its `kind`. Works as a decorator.

    Parameters
    ----------
    cls
        A subclass of `Part`, `Element`, `Goal` or `Solver`, with a `kind` that is not built in.

    Returns
    -------
    type
        The same class.

    Examples
    --------
    >>> import optimod as om
    >>> class FirstFrequency(om.Measure):
    ...     kind = "first_frequency"
    ...
    ...     def measure(self, designs):
    ...         return designs.pole(1).imag
    >>> _ = om.register(FirstFrequency)
    >>> chain = om.load_problem("problems/five_masses.toml")
    >>> goal = {"kind": "first_frequency", "at_least": 100}
    >>> om.predict(om.Study(problem=chain, goals=[goal])).met
    True
    """
    if not (isinstance(cls, type) and issubclass(cls, Plugin) and hasattr(cls, "kind")):
        raise OptimodError(
            "register takes a subclass of Part, Element, Goal or Solver with a kind."
        )
    cls.registry.add(cls)
    return cls
