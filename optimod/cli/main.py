"""The `optimod` command. Each command imports what it needs, so that help comes at once."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from optimod.cli.console import prepare_streams, warnings_shown
from optimod.cli.error_handling import no_traceback

# Each is the function `command` in the module of its name.
COMMANDS = [
    *("run", "predict", "advise", "compare", "report", "export"),
    *("modes", "frf", "campbell", "correlate", "synthesis", "runup"),
    *("inspect", "identify", "decouple"),
    *("new", "check", "list", "example"),
]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for name in COMMANDS:
    app.command(name)(import_module(f"optimod.cli.{name}").command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"optimod {version('optimod')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Design search for vibration engineers: say what you want and what may change.

    Exit status: 0 done, with every goal met; 3 done, with a goal missed; 2 bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    prepare_streams(words)
    with no_traceback(words), warnings_shown():
        app(arguments, prog_name="optimod")
