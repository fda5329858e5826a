"""Makes the most of a refusal: the mistakes that the first ones hid, and the line of each.

A file is checked in stages (keys and units, `$names`, points, goals), and each needs the one
before. Setting the faulty entries aside lets the later stages look at all the others.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from optimod.common.errors import InputError, Mistake, OptimodError, collected_warnings
from optimod.common.limits import MISTAKES_SHOWN
from optimod.files.line_numbers import LineNumbers
from optimod.formats.toml import read_toml, toml_text
from optimod.study.extension import compile_study

_ENTRY = re.compile(r"(elements|modifications|goals)\[(\d+)\]")
_VARIABLE = re.compile(r"variables\.([^.\[]+)")
# These speak of entries that may have been set aside.
_DEPENDENT = ("distinct", "constraints", "scatter", "solver")
_STAGES = 6


def with_lines(mistakes: Iterable[Mistake]) -> list[Mistake]:
    """Return the mistakes file by file and from top to bottom, each with its line if it has one."""
    files: dict[str, list[Mistake]] = {}
    for mistake in mistakes:
        files.setdefault(mistake.file, []).append(mistake)
    for file, in_file in files.items():
        if file.lower().endswith(".toml") and any(m.key for m in in_file):
            with suppress(InputError, RecursionError):
                lines = LineNumbers(toml_text(Path(file)))
                in_file = [replace(m, line=lines.of(m.key)) for m in in_file]
                files[file] = sorted(in_file, key=lambda m: m.line or 0)
    return [mistake for in_file in files.values() for mistake in in_file]


def hidden_by(mistakes: Sequence[Mistake], path: Path) -> list[Mistake]:
    """Return what else is wrong with the entries of a problem or study that has these mistakes."""
    if len(mistakes) >= MISTAKES_SHOWN or not all(m.key and m.file for m in mistakes):
        return []
    remainder = _Remainder()
    further: list[Mistake] = []
    with suppress(OptimodError), collected_warnings():
        if not {"sweep", "models"} & set(read_toml(path)):
            for _ in range(_STAGES):
                if not remainder.set_aside(mistakes):
                    break
                mistakes = remainder.mistakes(path)
                further += filter(_stands_alone, mistakes)
    return further


def _stands_alone(mistake: Mistake) -> bool:
    """Whether it is about one key of an entry, and so cannot follow from another's absence."""
    entry = _ENTRY.match(mistake.key)
    return bool(entry) and _ENTRY.sub("", mistake.key) not in ("", ".of", ".kind", ".mode")


class _Remainder:
    """A study and its problem, without what is known to be wrong in them."""

    def __init__(self) -> None:
        self._aside: set[tuple[str, Any]] = set()
        self._kept: dict[str, list[int]] = {}  # the true index of each entry that is left

    def set_aside(self, mistakes: Iterable[Mistake]) -> bool:
        before = len(self._aside)
        for mistake in mistakes:
            if entry := _ENTRY.match(mistake.key):
                self._aside.add((entry[1], int(entry[2])))
            elif variable := _VARIABLE.match(mistake.key):
                self._aside.add(("variables", variable[1]))
            elif mistake.key.startswith(_DEPENDENT) or mistake.key.isidentifier():
                self._aside.add(("", re.split(r"[.\[]", mistake.key)[0]))
        return len(self._aside) > before

    def mistakes(self, path: Path) -> list[Mistake]:
        from optimod.files.documents import load
        from optimod.structure.assembly import assemble
        from optimod.study.study import Study

        try:
            document = load(path, self._read)
            compile_study(document) if isinstance(document, Study) else assemble(document)
        except InputError as error:
            return [replace(m, key=self._renumber_key(m.key)) for m in error.mistakes]
        return []

    def _read(self, path: Path) -> dict[str, Any]:
        keys = read_toml(path)
        gone = [name for table, name in self._aside if table == "variables"]
        for key in (*_DEPENDENT, *(name for table, name in self._aside if not table)):
            keys.pop(key, None)
        if isinstance(keys.get("variables"), dict):
            keys["variables"] = {k: v for k, v in keys["variables"].items() if k not in gone}
        for key in ("elements", "modifications", "goals"):
            if isinstance(entries := keys.get(key), list):
                self._kept[key] = [
                    i
                    for i, entry in enumerate(entries)
                    if (key, i) not in self._aside
                    and not any(repr(f"${name}") in repr(entry) for name in gone)
                ]
                keys[key] = [entries[i] for i in self._kept[key]]
        return keys

    def _renumber_key(self, key: str) -> str:
        entry = _ENTRY.match(key)
        if not entry or int(entry[2]) >= len(self._kept.get(entry[1], ())):
            return key
        return f"{entry[1]}[{self._kept[entry[1]][int(entry[2])]}]{key[entry.end() :]}"
