"""optimod synthesis"""

from dataclasses import asdict
from typing import Annotated

import typer

from optimod.cli.console import JsonFlag, show, show_json
from optimod.cli.options import (
    ProblemFile,
    Settings,
    SpinSpeed,
    Uncorrected,
    UpTo,
    flags_named,
    problem_with,
)


def command(
    problem: ProblemFile,
    modes: Annotated[
        int | None, typer.Option(min=1, help="The modes to keep, of all parts; all by default.")
    ] = None,
    speed: SpinSpeed = "0",
    basis_speed: Annotated[
        str | None, typer.Option(help="Take the parts' modes at this speed instead.")
    ] = None,
    up_to: UpTo = None,
    uncorrected: Uncorrected = False,
    settings: Settings = None,
    as_json: JsonFlag = False,
) -> None:
    """List the modes of a modal synthesis beside those of the full model."""
    from optimod.analysis.modal.modes import modes as full_modes
    from optimod.reduction.synthesis import Synthesis
    from optimod.report.sections.tables import table

    loaded = problem_with(problem, settings)
    with flags_named():
        synthesis = Synthesis(loaded, modes, basis_speed=basis_speed, correct=not uncorrected)
        synthesised, kept = synthesis.modes(speed, up_to), synthesis.kept(speed)
    full = (
        full_modes(loaded, speed, 1.05 * synthesised[-1].frequency_hz)[: len(synthesised)]
        if synthesised
        else ()
    )
    if as_json:
        lists = {"modes": synthesised, "full": full}
        show_json({"kept": kept} | {k: [asdict(mode) for mode in v] for k, v in lists.items()})
        return
    shares = ", ".join(f"{count} of {name}" for name, count in kept.items())
    show(f"Modes kept: {shares}.\n" if kept else "No part can be reduced.\n")
    rows = []
    for i, mode in enumerate(synthesised):
        exact = full[i].frequency_hz if i < len(full) else None
        versus = [f"{exact:.6g}", f"{100 * (mode.frequency_hz / exact - 1):+.4f}"] if exact else []
        cells = [f"{100 * mode.damping_ratio:.3g}", mode.family or "", mode.whirl or ""]
        rows.append([str(i + 1), f"{mode.frequency_hz:.6g}", *(versus or ["", ""]), *cells])
    headings = ["", "Synthesis [Hz]", "Full [Hz]", "Error [%]", "Damping [%]", "Family", "Whirl"]
    show(table(headings, rows) if rows else "No elastic mode lies below the truncated ones.")
