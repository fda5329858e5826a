"""optimod decouple"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optimod.cli import frf_options as options
from optimod.cli.console import JsonFlag, show, show_json, tell
from optimod.common.errors import InputError, warn

if TYPE_CHECKING:
    from optimod.formats.frf.curve import Frf


def command(
    files: options.Files,
    block: Annotated[Path, typer.Option(help="The problem file of the block alone.")],
    direction: Annotated[
        str, typer.Option(help="rz for torsion; ry or rx for a bending plane.")
    ] = "rz",
    at: Annotated[str, typer.Option(help="The block's point that is fixed on.")] = "base",
    point: Annotated[str, typer.Option(help="The name of that point in the result.")] = "end",
    method: Annotated[int, typer.Option(min=1, max=2, help="1 or 2.")] = 2,
    response: Annotated[
        str | None, typer.Option(help="Use only these DOFs, as in a:x,b:x.")
    ] = None,
    excitation: Annotated[str | None, typer.Option(help="Use only these DOFs.")] = None,
    direct: Annotated[
        Path | None, typer.Option(help="The bare structure's translational driving-point FRF.")
    ] = None,
    band: options.Band = None,
    quantity: options.Quantity = None,
    unit: options.Unit = None,
    force: options.Force = None,
    channels: options.Channels = None,
    sample_rate: options.Rate = None,
    denoise: options.Denoise = False,
    rank: options.Rank = None,
    out: Annotated[
        Path | None,
        typer.Option(
            help="The folder or FRF file to write; results/FILE/receptance.uff by default."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find torsional or rotational receptances from FRFs measured on a T-block."""
    import numpy as np
    import tomli_w

    from optimod.analysis.response.decoupling import decouple
    from optimod.files.documents import load_problem
    from optimod.formats.frf.files import write_frfs
    from optimod.formats.output import write_bytes
    from optimod.measurement import checks
    from optimod.measurement.signals import denoising
    from optimod.report.plots.figures import save_figure
    from optimod.report.plots.frfs import frf_figure

    if not re.fullmatch(r"[\w-]+", point):
        raise InputError("use only letters, digits and _ in a point's name.", "--point")
    reading = {"band": band, "quantity": quantity, "unit": unit}
    recorded = {"force": force, "channels": channels, "sample_rate": sample_rate}
    part, model = options.measured_part(files, reading | recorded), load_problem(block)
    inputs = [*files, *part.paths(), block, *([direct] if direct else [])]
    default = Path("results", files[0].stem, "receptance.uff")
    path = options.destination(out, default, (".uff", ".unv", ".ufb", ".csv"), inputs)
    problem = options.destination(None, path.with_suffix(".toml"), (), inputs)

    frfs = part.read()
    for frf in (frf for frf in frfs if not np.isfinite(frf.scale_error)):
        raise InputError("removing a block needs FRFs of a true scale.", file=frf.source)
    measured = part.frf_set(frfs)
    for finding in checks.check(frfs, measured):
        if not finding.passed:
            warn(finding.message)
    direction = direction.lower()
    decoupled = decouple(
        measured,
        model,
        direction,
        at=at,
        method=1 if method == 1 else 2,
        responses=options.split_list(response),
        excitations=options.split_list(excitation),
        direct=_direct(direct, reading, direction) if direct else None,
        point=point,
    )
    result = (
        denoising.denoise(decoupled.frfs, rank)[0]
        if denoise or rank is not None
        else decoupled.frfs
    )
    growth = np.median(decoupled.amplification, axis=0)
    figures = {
        "responses": decoupled.responses,
        "excitations": decoupled.excitations,
        "noise_growth": {result.name(entry): float(g) for entry, g in enumerate(growth)},
    }
    (show_json if as_json else _show)(figures)

    write_frfs(path, result.frfs())
    saved = {"kind": "measured", "file": path.name}
    write_bytes(problem, tomli_w.dumps({"format": 1, "parts": {"measured": saved}}).encode())
    curves = {
        result.name(e): (result.frequencies, g) for e, g in enumerate(decoupled.amplification.T)
    }
    figure = frf_figure(result.frfs(), {"Noise growth": curves})
    figure.axes[-1].set_yscale("log")
    tell(f"Wrote {path}, {problem} and {save_figure(figure, path.with_suffix('.png'))}")


def _direct(path: Path, reading: dict[str, Any], direction: str) -> "Frf":
    along = {"ry": "x", "rx": "y"}.get(direction, direction)
    frfs = options.measured_part([path], reading).read()
    driving = [f for f in frfs if f.response == f.excitation and f.response.direction == along]
    if len(driving) != 1:
        raise InputError(
            f"expected one driving-point FRF in {along}; found {len(driving)}.", file=path
        )
    return driving[0]


def _show(figures: dict[str, Any]) -> None:
    from optimod.report.sections.tables import table

    show(f"Responses: {', '.join(figures['responses'])}")
    show(f"Excitations: {', '.join(figures['excitations'])}\n")
    rows = [(name, f"{growth:.2f}") for name, growth in figures["noise_growth"].items()]
    show(table(["Receptance", "Median noise growth"], rows))
