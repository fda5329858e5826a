"""optimod example"""

from pathlib import Path
from typing import Annotated

import typer

from optimod.common.errors import InputError, warn


def command(folder: Annotated[Path, typer.Argument(help="Where to put them.")]) -> None:
    """Copy the bundled problems and studies into a folder."""
    from optimod.files.examples import examples_folder
    from optimod.formats.output import write_bytes

    source = examples_folder()
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, not a folder.", file=folder)
    for top in ("problems", "studies"):
        for path in sorted((source / top).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                copy, content = folder / path.relative_to(source), path.read_bytes()
                if not copy.exists():
                    write_bytes(copy, content)
                elif not copy.is_file() or copy.read_bytes() != content:
                    warn(f"{copy} is there already and differs, so it is left as it is.")
    print(f"Copied the examples. Try: optimod run {folder / 'studies' / 'rig_two_poles.toml'}")
