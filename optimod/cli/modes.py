"""optimod modes"""

from dataclasses import asdict

from optimod.cli.console import JsonFlag, show, show_json
from optimod.cli.options import ProblemFile, Settings, SpinSpeed, UpTo, problem_with


def command(
    problem: ProblemFile,
    speed: SpinSpeed = "0",
    up_to: UpTo = None,
    settings: Settings = None,
    as_json: JsonFlag = False,
) -> None:
    """List a problem's elastic modes, repeated ones too."""
    from optimod.analysis.modal.modes import modes
    from optimod.report.sections.modes import modes_table

    listed = modes(problem_with(problem, settings), speed, up_to)
    if as_json:
        show_json({"modes": [asdict(mode) for mode in listed]})
    else:
        show(modes_table(listed) if listed else "There are no elastic modes here.")
