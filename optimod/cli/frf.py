"""optimod frf"""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optimod.cli import frf_options
from optimod.cli.console import JsonFlag, show, show_json, tell
from optimod.cli.options import (
    ProblemFile,
    Settings,
    SpinSpeed,
    SynthesisModes,
    flags_named,
    problem_with,
)
from optimod.common.errors import InputError, located

if TYPE_CHECKING:
    from optimod.common.arrays import Real
    from optimod.formats.frf.curve import Frf
    from optimod.structure.problem import Problem

_UNIVERSAL = (".uff", ".unv", ".ufb")
_MOST_LINES = 1_000_000


def command(
    problem: ProblemFile,
    response: Annotated[
        list[str], frf_options.option("Where to read, as in end:x,end:ry.", "DOFS")
    ],
    excitation: Annotated[
        list[str] | None, frf_options.option("Where to load; the same by default.", "DOFS")
    ] = None,
    start: Annotated[str | None, typer.Option("--from", help="The first frequency.")] = None,
    end: Annotated[str | None, typer.Option("--to", help="The last frequency.")] = None,
    steps: Annotated[
        int | None, typer.Option(min=2, max=_MOST_LINES, help="The number of lines.")
    ] = None,
    at: Annotated[
        list[str] | None, frf_options.option("Only this frequency; may be repeated.", "F")
    ] = None,
    speed: SpinSpeed = "0",
    quantity: Annotated[
        str, typer.Option(help="receptance, mobility or accelerance.")
    ] = "receptance",
    method: Annotated[str, typer.Option(help="auto, assembled or coupled.")] = "auto",
    modes: SynthesisModes = None,
    settings: Settings = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder, or a .csv, .uff or .ufb file; results/PROBLEM by default."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print, plot and export the receptances between DOFs."""
    from optimod.analysis.response.frf import frf
    from optimod.formats.frf.files import write_frfs
    from optimod.formats.unit_labels import QUANTITIES
    from optimod.reduction.synthesis import Synthesis
    from optimod.report.plots.figures import save_figure
    from optimod.report.receptances import receptance_figure, receptance_tables

    if quantity.lower() not in QUANTITIES:
        raise InputError(f'"{quantity}" is not one of {", ".join(QUANTITIES)}.', "--quantity")
    if modes and method != "auto":
        raise InputError("a modal synthesis is a method of its own; leave one out.", "--method")
    loaded = problem_with(problem, settings)
    inputs = [problem, *(leaf for _, leaf in loaded.leaves() if isinstance(leaf, Path))]
    default = Path("results", problem.stem, "frf.csv")
    if out and out.suffix and not out.is_dir() and out.suffix.lower() not in (".csv", *_UNIVERSAL):
        raise InputError("name a folder, or a file ending in .csv, .uff, .unv or .ufb.", "--out")
    path = frf_options.destination(out, default, (".csv", *_UNIVERSAL), inputs)
    read = frf_options.split_list(",".join(response))
    loads = frf_options.split_list(",".join(excitation)) if excitation else None

    with flags_named(frequencies="--at" if at else "--from and --to"):
        lines = _lines(loaded, start, end, steps, at, speed)
        if modes:
            receptances = Synthesis(loaded, modes).frf(read, loads, lines, speed=speed)
        else:
            receptances = frf(loaded, read, loads, lines, speed=speed, method=method.lower())
    frfs, power = receptances.frfs(), QUANTITIES.index(quantity.lower())
    factor = (1j * math.tau * receptances.frequencies) ** power
    frfs = [replace(f, values=f.values * factor, quantity=QUANTITIES[power]) for f in frfs]
    if as_json:
        show_json(_as_json(frfs, receptances.speed_rpm))
    else:
        for table in receptance_tables(frfs):
            show(table)
            show("")
    write_frfs(path, _short_names(frfs) if path.suffix.lower() in _UNIVERSAL else frfs)
    plot = save_figure(receptance_figure(frfs, loaded.title), path.with_suffix(".png"))
    tell(f"Wrote {path} and {plot}")


def _lines(
    problem: "Problem",
    start: str | None,
    end: str | None,
    steps: int | None,
    at: list[str] | None,
    speed: str,
) -> "list[str] | Real | None":
    import numpy as np

    from optimod.analysis.response.frf import LINES, default_lines
    from optimod.common import units
    from optimod.common.fields import Amount, read_speed
    from optimod.structure.assembly import assemble

    if at and (start or end or steps):
        raise InputError("give single frequencies or a range, not both.", "--at")
    if at or not (start or end or steps):
        return at or None
    rule = Amount(units.FREQUENCY, least=0)
    with located("--from"):
        low = rule.read(start) if start else 0.0
    with located("--to"):
        high = rule.read(end) if end else 0.0
    system = assemble(problem)
    if not end or system.measured:
        usual = default_lines(system, read_speed(speed))
        high = high if end else usual[-1]
    low = low if start else max(system.band[0], high / (steps or LINES))
    if low >= high:
        raise InputError(f"must be above the first frequency, {low:g} Hz.", "--to")
    if system.measured and not steps and len(measured := usual[(usual >= low) & (usual <= high)]):
        return measured
    return np.linspace(low, high, steps or LINES)


def _as_json(frfs: Sequence["Frf"], speed_rpm: float) -> dict[str, Any]:
    curves = [
        {
            "response": str(frf.response),
            "excitation": str(frf.excitation),
            "unit": frf.si_unit(),
            "real": frf.values.real.tolist(),
            "imaginary": frf.values.imag.tolist(),
        }
        for frf in frfs
    ]
    return {"frequencies_hz": frfs[0].frequencies.tolist(), "speed_rpm": speed_rpm, "frfs": curves}


def _short_names(frfs: Sequence["Frf"]) -> list["Frf"]:
    """A Universal File has ten characters for a name, and no dot: drop the part where possible."""
    points = {dof.point for frf in frfs for dof in (frf.response, frf.excitation)}
    names = {point: point.rpartition(".")[2] for point in points}
    if len(set(names.values())) < len(names):
        names = {point: point.replace(".", "_") for point in points}
    return [
        replace(
            frf,
            response=frf.response._replace(point=names[frf.response.point]),
            excitation=frf.excitation._replace(point=names[frf.excitation.point]),
        )
        for frf in frfs
    ]
