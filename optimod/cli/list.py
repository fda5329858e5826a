"""optimod list"""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optimod.cli.console import JsonFlag, show, show_json
from optimod.common.errors import InputError, suggestion

if TYPE_CHECKING:
    from optimod.report.sections.catalogue import Entry


def command(
    name: Annotated[
        str | None,
        typer.Argument(help="parts, elements, goals, solvers, or one kind such as pole."),
    ] = None,
    as_schema: Annotated[
        bool, typer.Option("--schema", help="Print a JSON Schema of the files, for editors.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """List the kinds of parts, elements, goals and solvers, with their keys."""
    from optimod.files.schema import schema
    from optimod.report.sections.catalogue import catalogue

    if as_schema:
        if name:
            raise InputError("there is one schema for all kinds; leave out the name.", "--schema")
        show_json(schema())
        return
    entries = _select_entries(catalogue(), name)
    if as_json:
        groups: dict[str, dict[str, Any]] = {}
        for entry in entries:
            keys = [key._asdict() for key in entry.keys]
            about = {"description": entry.description, "keys": keys}
            groups.setdefault(entry.group, {})[entry.kind] = about
        show_json(groups)
    elif name:
        _show_keys(entries)
    else:
        _show_kinds(entries)


def _select_entries(entries: list["Entry"], name: str | None) -> list["Entry"]:
    from optimod.common.registry import plain_word

    if name is None:
        return entries
    word = plain_word(name)
    if matching := [e for e in entries if word in (e.kind, e.group, e.group[:-1])]:
        return matching
    known = [*(entry.group for entry in entries), *(entry.kind for entry in entries)]
    raise InputError(f'nothing is called "{name}". {suggestion(name, known)}')


def _show_kinds(entries: list["Entry"]) -> None:
    for group in dict.fromkeys(entry.group for entry in entries):
        rows = [(entry.kind, entry.description) for entry in entries if entry.group == group]
        _show_table([group.capitalize(), ""], rows)
        show("")
    show("For keys, units and defaults: optimod list goals, or optimod list pole.")


def _show_keys(entries: list["Entry"]) -> None:
    for entry in entries:
        show(f'{entry.group[:-1].capitalize()}, kind = "{entry.kind}". {entry.description}')
        rows = [
            (key.name, f"{key.takes}\n{key.meaning}".strip(), _default(key.required, key.default))
            for key in entry.keys
        ]
        _show_table(["Key", "Takes", "Default"], rows)
        show("")
    show('A bare number is in the unit shown in [ ]. "$name" may stand for a quantity or a point.')


def _show_table(headings: list[str], rows: Sequence[Sequence[str]]) -> None:
    from optimod.report.sections.tables import table

    words = table(headings, rows)
    for column in words.columns:
        column.justify, column.max_width = "left", 100
    show(words)


def _default(required: bool, default: object) -> str:
    return "needed" if required else "" if default is None else json.dumps(default)
