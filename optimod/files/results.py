"""Writes and reads result.json."""

import json
from pathlib import Path
from typing import Any

from optimod.common.arguments import explains_arguments
from optimod.common.errors import InputError, located
from optimod.files.views import VIEWS_FILE, saved_views
from optimod.formats.backups import keep_earlier
from optimod.formats.output import write_bytes
from optimod.formats.text import read_text
from optimod.results.result import Result

RESULT_FILE = "result.json"
RESULT_FILES = (
    RESULT_FILE,
    "report.html",
    VIEWS_FILE,
    "front.csv",
    "front.png",
    "landscape.png",
    "fit.png",
    "updated_problem.toml",
)


def save_result(result: Result, folder: str | Path) -> Path:
    """Write result.json into a folder, whole or not at all, and return its path.

    A result that is there already is kept aside, unless this one repeats it.
    """

    def repeated(earlier: Any) -> bool:
        same = earlier["provenance"]["fingerprint"] == result.provenance.fingerprint
        unfinished = earlier["solver"].get("interrupted")
        return same and (unfinished or earlier["design"] == result.design)

    path = Path(folder) / RESULT_FILE
    keep_earlier(Path(folder), RESULT_FILES, repeated)
    write_bytes(path, (result.to_json() + "\n").encode())
    return path


def read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}.", file=path) from None


@explains_arguments
def load_result(path: str | Path) -> Result:
    """Read a saved result, of this version of optimod or an earlier one.

    Parameters
    ----------
    path
        A result.json, or the folder that holds one.

    Returns
    -------
    Result
        With its plots, if plots.json is beside it.

    Examples
    --------
    >>> import optimod as om
    >>> result = om.run(om.load_study("studies/five_masses_node.toml"))
    >>> _ = result.save("node")
    >>> om.load_result("node").design == result.design
    True
    """
    path = Path(path) / RESULT_FILE if Path(path).is_dir() else Path(path)
    keys = read_json(path)
    with located(file=path):
        if not isinstance(keys, dict) or "status" not in keys:
            raise InputError("this is not an optimod result.")
        if keys.get("format") != 1:
            raise InputError("this result needs a newer optimod.", "format")
        keys["views"] = saved_views(path, keys)
        return Result(**keys)
