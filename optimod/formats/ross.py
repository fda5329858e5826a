"""Rotor files as ROSS 1, 2 and 3 save them, in TOML or JSON: a table of keys for each element."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError, kind_of
from optimod.formats.text import read_text
from optimod.formats.toml import read_toml

_LARGEST_FILE = 50_000_000
# Of the whole rotor, and of no effect on its matrices.
_HARMLESS = ("min_w", "max_w", "rated_w", "tag", "default_damping_ratio")
# ROSS's TOML writer puts a NumPy number in quotes, as its repr.
_WRAPPED = re.compile(r"(?:np|numpy)\.\w+\((.*)\)")


@dataclass(frozen=True)
class Entry:
    """One element. `name` is its heading in the file: the class, an underscore and the tag."""

    name: str
    keys: Mapping[str, Any] = field(hash=False)

    @property
    def kind(self) -> str:
        return self.name.partition("_")[0].removesuffix("6DoF")

    @property
    def tag(self) -> str:
        return self.name.partition("_")[2] or self.name

    def has(self, key: str) -> bool:
        return self.keys.get(key) is not None

    def array(self, key: str, default: Any = None) -> Real:
        if not self.has(key):
            if default is None:
                raise InputError("this is needed, but missing.", key)
            return np.array(default, float)
        try:
            values = np.array(_unwrap_value(self.keys[key]), float)
        except (TypeError, ValueError, OverflowError):
            values = np.array(np.nan)
        if not values.size or not (abs(values) < 1e100).all():
            raise InputError(f"expected finite numbers, not {self.keys[key]!r:.60}.", key)
        return values

    def number(self, key: str, default: float | None = None, least: float = -np.inf) -> float:
        values = self.array(key, default)
        if values.size != 1:
            raise InputError("expected one number, not a list.", key)
        if values.item() < least:
            raise InputError(f"must be at least {least:g}, not {values.item():g}.", key)
        return values.item()

    def node(self, key: str = "n", default: int | None = None) -> int:
        number = self.number(key, default, least=0)
        if not number.is_integer():
            raise InputError(f"expected a node number, not {number:g}.", key)
        return int(number)

    def flag(self, key: str) -> bool:
        """Return a switch, which is on unless it is given."""
        if self.keys.get(key, True) not in (True, False):
            raise InputError(f"expected true or false, not {self.keys[key]!r:.60}.", key)
        return bool(self.keys.get(key, True))


@dataclass(frozen=True)
class RossFile:
    version: int  # the major one; files of version 1 do not state it
    entries: tuple[Entry, ...]


def read_ross(path: Path) -> RossFile:
    content = _content(path)

    stated = str(content.pop("ross_version", None) or "1")
    major = re.match(r"v?(\d+)", stated)
    if not major or int(major[1]) > 3:
        raise InputError(f'ROSS 1, 2 and 3 are known, but not "{stated}".', "ross_version", path)
    parameters = content.pop("parameters", None)
    for key, value in parameters.items() if isinstance(parameters, dict) else ():
        if value and key not in _HARMLESS:
            raise InputError(
                "this setting of the whole rotor cannot be represented. Damping can be given "
                "as `alpha` and `beta` of the shaft elements.",
                f"parameters.{key}",
                path,
            )
    entries = {name: keys for name, keys in content.items() if not name.startswith("_")}
    for name, keys in entries.items():
        if not isinstance(keys, dict):
            raise InputError("expected an element, as ROSS's `Rotor.save` writes it.", name, path)
    return RossFile(int(major[1]), tuple(Entry(name, keys) for name, keys in entries.items()))


def read_live_rotor(rotor: Any) -> RossFile:
    """Return a ROSS rotor as it now is. It saves itself, so ROSS alone says what it holds."""
    if isinstance(rotor, RossFile):
        return rotor
    if not (hasattr(rotor, "save") and hasattr(rotor, "shaft_elements")):
        raise InputError(
            f"expected a `ross.Rotor`, not {kind_of(rotor)}. A saved rotor is given as `file`."
        )
    with TemporaryDirectory() as folder:
        path = Path(folder, "rotor.json")
        try:
            rotor.save(path)
        except Exception as error:
            raise InputError(f"ROSS cannot save this rotor: {error!r}.") from error
        try:
            return read_ross(path)
        except InputError as error:
            raise InputError([replace(mistake, file="") for mistake in error.mistakes]) from None


def _content(path: Path) -> dict[str, Any]:
    text = read_text(path, _LARGEST_FILE)
    if not text.lstrip().startswith("{"):
        return read_toml(path, _LARGEST_FILE)
    try:
        return json.loads(text, object_pairs_hook=_once)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}.", file=path) from None


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f'"{key}" is given twice')
        table[key] = value
    return table


def _unwrap_value(value: Any) -> Any:
    if isinstance(value, list):
        return [_unwrap_value(entry) for entry in value]
    if isinstance(value, bool):
        raise TypeError
    wrapped = isinstance(value, str) and _WRAPPED.fullmatch(value)
    return wrapped[1] if wrapped else value
