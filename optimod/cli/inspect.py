"""optimod inspect"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optimod.cli import frf_options as options
from optimod.cli.console import JsonFlag, show, show_json, tell
from optimod.common.errors import InputError

if TYPE_CHECKING:
    from optimod.measurement.inspection import Inspection

_MOST_ROWS = 40


def command(
    files: options.Files,
    band: options.Band = None,
    quantity: options.Quantity = None,
    unit: options.Unit = None,
    response: options.Response = None,
    excitation: options.Excitation = None,
    columns: options.Columns = None,
    array: options.Array = None,
    column: options.Column = None,
    frequency_step: options.Step = None,
    first_frequency: options.First = None,
    denoise: options.Denoise = False,
    rank: options.Rank = None,
    save: Annotated[
        Path | None, typer.Option(help="Save the band's FRFs in SI units, as .uff, .ufb or .csv.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Where to put the plot; results/FILE by default.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what measurement files hold, check their FRFs and plot them."""
    part = options.measured_part(files, locals())
    from optimod.formats.frf.files import write_frfs
    from optimod.measurement.inspection import inspect
    from optimod.report.plots.figures import save_figure
    from optimod.report.plots.frfs import frf_figure

    if save and options.destination(save, save, (save.suffix.lower(),), part.paths()).is_dir():
        raise InputError("name a file, not a folder.", "--save")
    inspection = inspect(part, denoised=denoise or rank is not None, rank=rank)
    listing = [
        {
            "response": str(frf.response),
            "excitation": str(frf.excitation),
            "quantity": frf.quantity,
            "lines": len(frf.frequencies),
            "band_hz": [float(frf.frequencies[0]), float(frf.frequencies[-1])],
        }
        for frf in inspection.frfs
    ]
    if as_json:
        checks = [asdict(finding) for finding in inspection.findings]
        show_json({"frfs": listing, "others": inspection.others, "checks": checks})
    else:
        _show(listing, inspection)
    if save:
        write_frfs(save, inspection.in_band)
        tell(f"Wrote {save}")
    figure = frf_figure(inspection.in_band, {"Amplitude\ncorrelation": inspection.correlations})
    plot = options.destination(out, Path("results", files[0].stem, "frfs.png"), (".png",), [])
    tell(f"Wrote {save_figure(figure, plot)}")


def _show(listing: list[dict[str, Any]], inspection: "Inspection") -> None:
    from optimod.report.sections.tables import table

    rows = [
        (
            f"{frf['response']} / {frf['excitation']}",
            frf["quantity"] or "not given",
            str(frf["lines"]),
            "{:g} to {:g} Hz".format(*frf["band_hz"]),
        )
        for frf in listing[:_MOST_ROWS]
    ]
    show(table(["Response / excitation", "Quantity", "Lines", "Range"], rows))
    if len(listing) > len(rows):
        show(f"and {len(listing) - len(rows)} more; --json lists them all.")
    if inspection.others:
        show("Also: " + "; ".join(f"{count} × {name}" for name, count in inspection.others.items()))
    show("")
    for finding in inspection.findings:
        show(f"{'ok     ' if finding.passed else 'WARNING'} {finding.message}")
