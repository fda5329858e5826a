"""Writes and reads plots.json, which holds what a report draws beyond result.json."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optimod.common.errors import warn
from optimod.formats.output import write_bytes
from optimod.formats.text import read_text
from optimod.results.lazy_views import LazyViews
from optimod.results.plot_data import Views
from optimod.results.result import Result

VIEWS_FILE = "plots.json"


def save_views(result: Result, folder: Path) -> list[Path]:
    if not (views := result.views.get()):
        return []
    marked = views.copy_with(identity=_identity(json.loads(result.to_json())))
    write_bytes(folder / VIEWS_FILE, (marked.model_dump_json() + "\n").encode())
    return [folder / VIEWS_FILE]


def saved_views(result_file: Path, result: Mapping[str, Any]) -> LazyViews:
    """Return the views beside a result's file, which is given as it was parsed."""
    path = result_file.absolute().with_name(VIEWS_FILE)

    def read() -> Views | None:

        if not path.is_file():
            return None
        try:
            keys = json.loads(read_text(path))
            if keys["format"] != 1:
                trouble = "needs a newer optimod"
            elif keys["identity"] != _identity(result):
                trouble = "belongs to another result"
            else:
                return Views(**keys)
        except (ValueError, KeyError, TypeError, RecursionError):
            trouble = "is damaged"
        warn(f"{path} {trouble}, so the plots of the structure are left out.")
        return None

    return LazyViews(read)


def _identity(result: Mapping[str, Any]) -> str:
    content = [result["provenance"]["fingerprint"], result["design"]]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
