"""optimod example"""

from pathlib import Path
from typing import Annotated

import typer

from optimod.common.errors import InputError, warn


def command(
    folder: Annotated[
        Path | None, typer.Argument(help="Where to copy them. Without it, they are listed.")
    ] = None,
    study: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Copy only this study and its files; by default into a folder of its name.",
        ),
    ] = None,
) -> None:
    """List the bundled studies by job, or copy one or all of them into a folder."""
    from optimod.files.examples import example_files, examples_folder
    from optimod.formats.output import write_bytes

    if folder is None and study is None:
        _list_by_job()
        return
    files = example_files(study)
    folder = folder or Path(files[0].stem)
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, not a folder.", file=folder)
    copies = [folder / path.relative_to(examples_folder()) for path in files]
    for path, copy in zip(files, copies, strict=True):
        if not copy.exists():
            write_bytes(copy, path.read_bytes())
        elif not copy.is_file() or copy.read_bytes() != path.read_bytes():
            warn(f"{copy} is there already and differs, so it is left as it is.")
    namesake = folder / "studies" / f"{folder.name}.toml"
    first = namesake if namesake in copies else folder / "studies" / "rig_two_poles.toml"
    copied = "the study and its files" if study else "all the examples"
    print(f"Copied {copied}. Try: optimod run {copies[0] if study else first}")


def _list_by_job() -> None:
    from optimod.files.examples import titles_by_job

    for job, titles in titles_by_job().items():
        print(
            job, *(f"  {name:30} {title}" for name, title in titles.items()), sep="\n", end="\n\n"
        )
    print("To copy one with its files: optimod example --study NAME")
