"""optimod modes"""

from dataclasses import asdict

from optimod.cli.console import JsonFlag, show, show_json
from optimod.cli.options import ProblemFile, SpinSpeed, UpTo


def command(
    problem: ProblemFile,
    speed: SpinSpeed = "0",
    up_to: UpTo = None,
    as_json: JsonFlag = False,
) -> None:
    """List a problem's elastic modes, repeated ones too."""
    from optimod.analysis.modal.modes import modes
    from optimod.files.documents import load_problem
    from optimod.report.sections.modes import modes_table

    listed = modes(load_problem(problem), speed, up_to)
    if as_json:
        show_json({"modes": [asdict(mode) for mode in listed]})
    else:
        show(modes_table(listed) if listed else "There are no elastic modes here.")
