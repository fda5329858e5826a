"""optimod check"""

from pathlib import Path
from typing import Annotated

import typer


def command(file: Annotated[Path, typer.Argument(help="A problem or a study file.")]) -> None:
    """Check a problem or a study without running it."""
    from optimod.files.documents import load
    from optimod.search.objective import Objective
    from optimod.search.prepared import Prepared
    from optimod.search.run import refuse_unfit, task_for
    from optimod.search.study import Study
    from optimod.structure.assembly import assemble

    document = load(file)
    if isinstance(document, Study):
        prepared = Prepared(document)
        if document.variables and document.goals:
            refuse_unfit(document.solver, task_for(Objective(prepared)), file)
        counts = f"{len(document.variables)} variables and {len(document.goals)} goals"
        print(f"{file}: a valid study, with {counts} on {prepared.system.size:,} DOFs.")
    else:
        print(f"{file}: a valid problem, with {assemble(document).size:,} DOFs.")
