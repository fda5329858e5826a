"""optimod check"""

from pathlib import Path
from typing import Annotated

import typer


def command(file: Annotated[Path, typer.Argument(help="A problem or a study file.")]) -> None:
    """Check a problem or a study without running it."""
    from optimod.campaigns.check import check
    from optimod.files.documents import load
    from optimod.structure.assembly import assemble
    from optimod.structure.plausibility import check_plausibility
    from optimod.study.study import Study

    document = load(file)
    if isinstance(document, Study):
        first, *others = check(document)
        variables, goals = len(first.study.variables), len(first.goals)
        counts = f"{_count(variables, 'variable')} and {_count(goals, 'goal')}"
        runs = f", in {len(others) + 1:,} runs" if others else ""
        print(f"{file}: a valid study, with {counts} on {_count(first.system.size, 'DOF')}{runs}.")
    else:
        check_plausibility(document, document.parameters)
        print(f"{file}: a valid problem, with {_count(assemble(document).size, 'DOF')}.")


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
