"""optimod runup"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optimod.cli.console import JsonFlag, show, show_json, tell
from optimod.cli.frf_options import split_list
from optimod.cli.options import (
    ProblemFile,
    Settings,
    SynthesisModes,
    Uncorrected,
    flags_named,
    problem_with,
)
from optimod.common.errors import InputError

if TYPE_CHECKING:
    from optimod.analysis.rotor.runup import ForcedResponse

_MOST_SPEEDS = 100_000


def command(
    problem: ProblemFile,
    response: Annotated[
        list[str], typer.Option(metavar="PLACES", help="Points for orbits, or DOFs: disk1,end:rz.")
    ],
    stop: Annotated[str, typer.Option("--to", help='The last speed, as in "9000 rpm".')],
    start: Annotated[str, typer.Option("--from", help="The first speed.")] = "0",
    steps: Annotated[
        int, typer.Option(min=1, max=_MOST_SPEEDS, help="The number of speeds; 1 takes the last.")
    ] = 401,
    unbalance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AT,AMOUNT[,PHASE]", help='As in "disk1, 50 g*mm, 90 deg". Repeatable.'
        ),
    ] = None,
    modes: SynthesisModes = None,
    basis_speed: Annotated[
        str | None, typer.Option(help='The speed of its basis, or "each"; mid-range by default.')
    ] = None,
    uncorrected: Uncorrected = False,
    settings: Settings = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to; results/PROBLEM by default.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Sweep the speed under unbalance and tooth-pass excitation: amplitudes and orbits."""
    from optimod.analysis.rotor.runup import run_up
    from optimod.formats.tables import write_csv
    from optimod.reduction.synthesis import Synthesis
    from optimod.report.plots.figures import save_figure
    from optimod.report.runup import runup_columns, runup_figures, runup_table

    if not modes and (basis_speed or uncorrected):
        raise InputError("--basis-speed and --uncorrected need this.", "--modes")
    loaded, speeds = problem_with(problem, settings), _speeds(start, stop, steps)
    question = (
        split_list(",".join(response)),
        speeds,
        [_unbalance(text) for text in unbalance or ()],
    )
    with flags_named(speeds="--to"):
        if modes:
            synthesis = Synthesis(loaded, modes, basis_speed=basis_speed, correct=not uncorrected)
            responses = synthesis.run_up(*question)
        else:
            responses = run_up(loaded, *question)
    if as_json:
        show_json(_as_json(responses))
    else:
        for forced in responses:
            show(runup_table(forced))
            show("")
    folder, written = out or Path("results", problem.stem), []
    for i, forced in enumerate(responses, start=1):
        columns = runup_columns(forced)
        written.append(folder / f"runup_{i}.csv")
        write_csv(
            written[-1], list(columns), zip(*(c.tolist() for c in columns.values()), strict=True)
        )
        for name, figure in runup_figures(forced).items():
            written.append(save_figure(figure, folder / f"runup_{i}_{name}.png"))
    tell(f"Wrote {', '.join(path.name for path in written)} in {folder}")


def _speeds(start: str, stop: str, steps: int) -> list[str]:
    import numpy as np

    from optimod.common.fields import read_speed

    first, last = read_speed(start, "--from"), read_speed(stop, "--to")
    if first >= last and steps > 1:
        raise InputError("must be above the first speed.", "--to")
    return [f"{speed!r} rad/s" for speed in np.linspace(last, first, steps)[::-1].tolist()]


def _unbalance(text: str) -> dict[str, str]:

    words = [word.strip() for word in text.split(",")]
    # A decimal comma would turn "1,5 g*mm" into an amount and a phase.
    if len(words) not in (2, 3) or (len(words) == 3 and re.fullmatch(r"\d+", words[1])):
        raise InputError(
            f'"{text}" is not a point, an amount and perhaps a phase, as in '
            '"disk1, 1.5 g*mm, 90 deg".',
            "--unbalance",
        )
    return dict(zip(("at", "amount", "phase"), words, strict=False))


def _as_json(responses: Sequence["ForcedResponse"]) -> dict[str, Any]:
    from optimod.goals.outcome import plain

    def entry(forced: "ForcedResponse") -> dict[str, Any]:
        motion = {d: {"real": m.real, "imaginary": m.imag} for d, m in forced.motion.items()}
        orbits = {
            point: {
                "major": orbit.major,
                "minor": orbit.minor,
                "angle": orbit.angle,
                "whirl": [(None, "forward", "backward")[sense] for sense in orbit.whirl],
            }
            for point, orbit in forced.orbits.items()
        }
        return {
            "name": forced.excitation,
            "order": forced.order,
            "motion": motion,
            "orbits": orbits,
        }

    return plain(
        {"speeds_rpm": responses[0].speeds_rpm, "excitations": [entry(f) for f in responses]}
    )
