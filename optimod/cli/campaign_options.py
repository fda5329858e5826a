"""What the commands that do much work share: workers, checkpoints and Ctrl-C."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from optimod.cli.console import progress_bar, show_result, tell
from optimod.cli.error_handling import INTERRUPTED

JobsOption = Annotated[
    int, typer.Option("--jobs", "-j", help="Worker processes; -1 is one for each core.")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Use this dask cluster's workers, not local ones."),
]
ResumeFlag = Annotated[
    bool, typer.Option("--resume", help="Do only what an earlier start left undone.")
]


@contextmanager
def many_runs(title: str, resume: bool, as_json: bool) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows how many runs are done; on Ctrl-C, say how to carry on.

    An outcome whose files cannot be written is still shown.
    """
    from optimod.campaigns.batch import Unsaved

    count: list[int] = []
    try:
        with progress_bar(title) as update:

            def progress(done: int, total: int) -> None:
                if resume and not count:
                    tell(f"Resuming: {done:,} of {total:,} runs are done already.")
                count[:] = done, total
                update(done, total, f"{done:,} of {total:,} runs")

            yield progress
    except Unsaved as error:
        show_result(error.outcome, as_json)
        raise
    except KeyboardInterrupt:
        done = f" after {count[0]:,} of {count[1]:,} runs" if count else ""
        tell(f"Interrupted{done}. To carry on, repeat the command with --resume.")
        raise typer.Exit(INTERRUPTED) from None


def tell_written(folder: Path, names: Sequence[str]) -> None:
    others = ", ".join(name for name in names[1:] if (folder / name).is_file())
    tell(f"Wrote {folder / names[0]}{f', and beside it {others}' if others else ''}")
