"""Finished work, saved as it ends: a folder of small JSON files, each whole or absent."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from optimod.common.errors import InputError, warn
from optimod.formats.backups import set_aside
from optimod.formats.output import write_bytes
from optimod.formats.text import read_text

_T = TypeVar("_T")
_UNREADABLE = (ValueError, KeyError, TypeError, AttributeError, RecursionError)


class Checkpoint:
    """`plan` says what the work is for, as a phrase -> a hash. Each entry has a key of its own."""

    def __init__(self, out: Path, work: str, plan: Mapping[str, str], resume: bool) -> None:
        self.folder, self._resume = out / "checkpoint", resume
        self._plan_file = self.folder / "plan.json"
        self._work, self._plan = work, dict(plan)

    def exists(self) -> bool:
        return os.path.isfile(self._plan_file)

    def entries(self) -> list[Path]:
        return sorted(self.folder.glob("done-*.json")) if os.path.isdir(self.folder) else []

    def open(self, needed: bool = True) -> None:
        """Carry on, or start afresh; or refuse to resume, having changed nothing.

        If it is `needed`, a folder that cannot be written is refused now, and not after hours.
        """
        if self.exists() and self._resume and (objection := self._objection()):
            refuse_to_resume(objection, self.folder.parent)
        if self.exists() and not self._resume:
            self._clear()
        try:
            _write(self._plan_file, {"work": self._work, "plan": self._plan, "finished": False})
        except InputError:
            if needed:
                raise

    def finish(self) -> None:
        self._keep(self._plan_file, {"work": self._work, "plan": self._plan, "finished": True})

    def save(self, key: str, content: Any) -> None:
        self._keep(self._path(key), {"key": key, "content": content})

    def load(self, key: str, build: Callable[[Any], _T]) -> _T | None:
        """Return what `build` makes of an entry, or None if that work is still to do."""
        path = self._path(key)
        if not (self._resume and os.path.isfile(path)):
            return None
        with suppress(*_UNREADABLE):
            saved = json.loads(read_text(path))
            if saved["format"] == 1 and saved["key"] == key:
                return build(saved["content"])
        warn(f"{path} is damaged, so its work is done again.")
        return None

    def discard(self) -> None:
        """Delete the saved work, unless it is of another plan."""
        if self.exists() and not self._objection():
            self._remove()

    def _remove(self) -> None:
        """Delete the checkpoint's own files, and the folder if that empties it."""
        with suppress(OSError):
            for path in [*self.entries(), *self.folder.glob(".*.part"), self._plan_file]:
                path.unlink(missing_ok=True)
            self.folder.rmdir()

    def _objection(self) -> str | None:
        try:
            saved = json.loads(read_text(self._plan_file))
            if saved["format"] != 1:
                return "the work there was saved by a newer optimod"
            work, plan = saved["work"], saved["plan"].items()
        except _UNREADABLE:
            return f"{self._plan_file} is damaged"
        if work != self._work:
            return f"the work there is a {work}, not a {self._work}"
        for name, value in plan:
            if name not in self._plan:
                return f"{name} is part of the work there, but is now left out"
            if self._plan[name] != value:
                return f"{name} has changed"
        return None

    def _clear(self) -> None:
        finished = False
        with suppress(*_UNREADABLE):
            finished = json.loads(read_text(self._plan_file))["finished"]
        if finished or not self.entries():
            self._remove()
        else:
            out = self.folder.parent
            moved = set_aside(out, [self.folder.name])
            warn(f"{out} held unfinished work. To carry on with it, use --out {moved} --resume.")

    def _path(self, key: str) -> Path:
        return self.folder / f"done-{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"

    def _keep(self, path: Path, content: dict[str, Any]) -> None:
        try:
            _write(path, content)
        except InputError as error:  # the work itself can go on
            warn(f"{self.folder}: {error.mistakes[0].cause} Resuming would repeat some work.")


def checkpoint_in(
    out: str | Path | None, work: str, plan: Mapping[str, str], resume: bool
) -> Checkpoint | None:
    if out is None and resume:
        raise InputError("needs `out`, the folder that holds the earlier work.", "resume")
    return None if out is None else Checkpoint(Path(out), work, plan, resume)


def refuse_to_resume(objection: str, out: Path) -> None:
    raise InputError(
        f"cannot resume: {objection}. Undo that, or start afresh without --resume.", file=out
    )


def _write(path: Path, content: dict[str, Any]) -> None:
    write_bytes(path, json.dumps({"format": 1, **content}).encode())
