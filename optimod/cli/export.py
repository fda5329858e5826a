"""optimod export"""

from pathlib import Path
from typing import Annotated

import typer

from optimod.cli.console import JsonFlag, show_json, tell
from optimod.common.errors import InputError, located, suggestion

_SUFFIXES = {"calculix": "inp", "abaqus": "inp", "nastran": "bdf", "ansys": "mac", "csv": "csv"}


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="What run wrote, or a result's JSON file.")
    ],
    to: Annotated[str, typer.Option(help=f"One of {', '.join(_SUFFIXES)}.")],
    out: Annotated[Path | None, typer.Option(help="The file to write; in DIR by default.")] = None,
    first_number: Annotated[
        int | None, typer.Option(min=1, help="Number the new nodes and elements from here.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a design's modifications as cards for a solver, or as a parts list."""
    from optimod.files.results import load_result
    from optimod.formats.fe.cards.files import write_cards, write_parts_list

    if (to := to.strip().lower()) not in _SUFFIXES:
        raise InputError(f'no format "{to}". {suggestion(to, _SUFFIXES)}', "--to")
    if (folder / "sweep.json").is_file() and not (folder / "result.json").is_file():
        raise InputError("this is a sweep. Run the case that you want as a study.", file=folder)
    result = load_result(folder)
    out = out or (folder if folder.is_dir() else folder.parent) / f"design_{to}.{_SUFFIXES[to]}"
    notes = [] if result.met else ["This design does not meet its goals, or is not verified."]
    with located(file=folder):
        if result.parts_list is None:
            raise InputError("this result lists no parts, since it is older. Run the study again.")
        if to == "csv":
            write_parts_list(out, result.parts_list.rows)
        else:
            additions = result.parts_list.additions
            additions = additions.copy_with(notes=(*notes, *additions.notes))
            notes = write_cards(out, to, additions, first_number)
    for note in notes:
        tell(f"warning: {note}")
    if as_json:
        show_json({"file": str(out), "warnings": notes})
    else:
        print(f"Wrote {out}")
