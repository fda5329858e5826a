"""What the commands share: results go to standard output, and all else to standard error."""

import io
import json
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from optimod.common.encoding import SPELL_OUT
from optimod.common.errors import collected_warnings, printable
from optimod.common.stages import stages_told_to

if TYPE_CHECKING:
    from rich.console import RenderableType

    from optimod.results.comparison import Comparison
    from optimod.results.result import Result
    from optimod.results.sweep import Sweep

BAD_INPUT, MISSED = 2, 3
_PATIENCE = 0.5  # seconds before a bar appears

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def prepare_streams(arguments: Sequence[str]) -> None:
    """Spell out what a legacy console lacks, such as ζ. JSON is UTF-8 on any console."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_json = stream is sys.stdout and "--json" in arguments
            stream.reconfigure(encoding="utf-8" if is_json else None, errors=SPELL_OUT)


def show(renderable: "RenderableType") -> None:
    from rich.console import Console
    from rich.segment import Segments

    # Into a file or a pipe, nothing is folded.
    width = None if sys.stdout.isatty() else 200
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    console.print(Segments(s._replace(text=printable(s.text)) for s in console.render(renderable)))


def show_json(content: object) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def fail(message: str) -> NoReturn:
    tell("\n".join(f"error: {line}" for line in message.splitlines()))
    sys.exit(BAD_INPUT)


@contextmanager
def warnings_shown() -> Iterator[None]:
    messages: list[str] = []
    try:
        with collected_warnings() as messages:
            yield
    finally:
        for message in messages:
            tell(f"warning: {message}")


def show_result(result: "Result | Sweep | Comparison", as_json: bool) -> None:
    from optimod.report.presenters import presenter_of

    print(result.to_json()) if as_json else show(presenter_of(result).summary(result))
    for message in result.warnings:
        tell(f"warning: {message}")


@contextmanager
def progress_bar(
    title: str, stages: bool = False
) -> Iterator[Callable[[int, int | None, str], None]]:
    """Yield a function of (done, total or None, note). Only long work on a terminal shows a bar.

    With `stages`, each that the work begins takes the place of the title.
    """
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.fields[title]}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    line = bar.add_task("", total=None, title=title)

    def update(done: int, total: int | None, note: str) -> None:
        bar.update(line, completed=done, total=total, description=note)

    def begin(stage: str) -> None:
        nonlocal line
        bar.remove_task(line)
        line = bar.add_task("", total=None, title=stage)

    # A stage may be one long call, during which only another thread can start the bar.
    timer = threading.Timer(_PATIENCE, bar.start)
    if sys.stderr.isatty():
        timer.start()
    try:
        with stages_told_to(begin) if stages else nullcontext():
            yield update
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
        if bar.live.is_started:
            bar.stop()
