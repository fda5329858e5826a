"""Keeps earlier results and unfinished work out of the way of new ones. Nothing is deleted."""

import itertools
import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from optimod.common.errors import InputError, warn
from optimod.formats.text import read_text


def keep_earlier(folder: Path, names: Sequence[str], repeated: Callable[[Any], bool]) -> None:
    """Move these files aside, unless the first is JSON that the new result only repeats."""
    if not os.path.isfile(folder / names[0]):
        return
    with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
        if repeated(json.loads(read_text(folder / names[0]))):
            return
    moved = set_aside(folder, [name for name in names if os.path.isfile(folder / name)])
    warn(f"{folder} held a different result, which is now in {moved}.")


def set_aside(folder: Path, names: Sequence[str]) -> Path:
    """Move files or folders into a new `folder`/earlier/N, and return that."""
    try:
        (folder / "earlier").mkdir(exist_ok=True)
        for number in itertools.count(1):
            aside = folder / "earlier" / str(number)
            with suppress(FileExistsError):
                aside.mkdir()
                break
        # The first goes last, so that a move that is cut short is noticed and finished.
        for name in reversed(names):
            with suppress(FileNotFoundError):
                (folder / name).rename(aside / name)
    except OSError as error:
        raise InputError(
            f"cannot move the earlier result aside: {error.strerror}. Choose another folder.",
            file=folder,
        ) from None
    return aside
