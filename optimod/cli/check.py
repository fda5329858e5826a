"""optimod check"""

from pathlib import Path
from typing import Annotated

import typer


def command(file: Annotated[Path, typer.Argument(help="A problem or a study file.")]) -> None:
    """Check a problem or a study without running it."""
    from optimod.campaigns.check import check
    from optimod.files.documents import load
    from optimod.structure.assembly import assemble
    from optimod.structure.plausibility import warn_of_doubts
    from optimod.study.study import Study

    document = load(file)
    if isinstance(document, Study):
        first, *others = check(document)
        counts = (
            f"{_some(len(first.study.variables), 'variable')} and {_some(len(first.goals), 'goal')}"
        )
        runs = f", in {len(others) + 1:,} runs" if others else ""
        print(f"{file}: a valid study, with {counts} on {_some(first.system.size, 'DOF')}{runs}.")
    else:
        warn_of_doubts(document, document.parameters)
        print(f"{file}: a valid problem, with {_some(assemble(document).size, 'DOF')}.")


def _some(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
