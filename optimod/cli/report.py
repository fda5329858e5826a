"""optimod report"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optimod.cli.console import JsonFlag, show_json
from optimod.common.errors import InputError, located

if TYPE_CHECKING:
    from optimod.report.page import Page

_SAVED = ("result.json", "sweep.json", "comparison.json")


def command(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="What run or compare wrote, or the JSON file in it."),
    ],
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to; DIR by default.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write report.html again, from saved results alone."""
    from optimod.report.saving import save_page

    saved = _saved_in(folder) if folder.is_dir() else folder
    written = save_page(_page(saved), out or saved.parent)
    if as_json:
        show_json({"report": str(written)})
    else:
        print(f"Wrote {written}")


def _saved_in(folder: Path) -> Path:
    present = [folder / name for name in _SAVED if (folder / name).is_file()]
    if len(present) > 1:
        raise InputError(
            f"it holds several results; name {' or '.join(map(str, present))}.", file=folder
        )
    if not present:
        inner = sorted({str(path.parent) for name in _SAVED for path in folder.glob(f"*/{name}")})
        hint = f" Did you mean {' or '.join(inner[:5])}?" if inner else ""
        raise InputError(
            f"there is no {', '.join(_SAVED[:2])} or {_SAVED[2]} here.{hint}", file=folder
        )
    return present[0]


def _page(path: Path) -> "Page":
    from optimod.files.results import load_result, read_json
    from optimod.report.presenters import presenter_of
    from optimod.results.comparison import Comparison
    from optimod.results.sweep import Sweep

    keys = read_json(path)
    with located(file=path):
        many = isinstance(keys, dict) and keys.keys() & {"cases", "runs"}
        if many and keys.get("format") != 1:
            raise InputError("this result needs a newer optimod.", "format")
        try:
            result = (
                (Sweep if "cases" in keys else Comparison)(**keys) if many else load_result(path)
            )
            return presenter_of(result).page(result)
        except (LookupError, TypeError, ArithmeticError) as error:
            raise InputError(f"the file is damaged: its parts do not agree ({error!r}).") from None
