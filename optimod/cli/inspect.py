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
    from optimod.measurement.records.analysis import RecordedTest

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
    force: options.Force = None,
    channels: options.Channels = None,
    sample_rate: options.Rate = None,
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
    """Say what measurement files hold, check their FRFs and hits, and plot them."""
    part = options.measured_part(files, locals())
    from optimod.formats.frf.files import write_frfs
    from optimod.measurement.inspection import inspect
    from optimod.report.plots.figures import save_figure
    from optimod.report.plots.frfs import frf_figure
    from optimod.report.plots.records import hits_figure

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
    records = list(map(_describe, inspection.tests))
    if as_json:
        checks = [asdict(finding) for finding in inspection.findings]
        timed = {"records": records} if records else {}
        show_json({"frfs": listing, "others": inspection.others, "checks": checks, **timed})
    else:
        _show(listing, records, inspection)
    plot = options.destination(out, Path("results", files[0].stem, "frfs.png"), (".png",), [])
    for number, test in enumerate(inspection.tests, 1):
        name = "hits" if plot.name == "frfs.png" else f"{plot.stem}_hits"
        name += f"_{number}" * (len(records) > 1)
        tell(f"Wrote {save_figure(hits_figure(test), plot.with_stem(name))}")
    if not inspection.frfs:
        if save:
            raise InputError("there are no FRFs to save.", "--save")
        return
    if save:
        write_frfs(save, inspection.in_band)
        tell(f"Wrote {save}")
    figure = frf_figure(inspection.in_band, {"Amplitude\ncorrelation": inspection.correlations})
    tell(f"Wrote {save_figure(figure, plot)}")


def _describe(test: "RecordedTest") -> dict[str, Any]:
    step, roles = (
        test.samples.step,
        {test.force: "force"} | dict.fromkeys(test.responses, "response"),
    )
    return {
        "file": str(test.file),
        "sample_rate_hz": 1 / step,
        "samples": len(test.samples),
        "channels": [
            {"name": s.name, "unit": s.label, "role": roles.get(s), "first": s.first}
            for s in test.signals
        ],
        "hits": [
            {"time_s": hit.peak * step, "used": hit.used, "flaws": list(hit.flaws)}
            for hit in test.hits
        ],
    }


def _show_record(record: dict[str, Any]) -> None:
    from optimod.report.sections.tables import table

    name, rate = Path(record["file"]).name, record["sample_rate_hz"]
    show(f"{name}: a time record of {record['samples']:,} samples at {rate:.6g} Hz.")
    channels = [
        (str(n), each["name"], each["unit"] or "not given", each["role"] or "")
        for n, each in enumerate(record["channels"], 1)
    ]
    show(table(["Channel", "Name", "Unit", "Taken as"], channels))
    hits = [
        (str(n), f"{hit['time_s']:.4g} s", "used" if hit["used"] else "left out", flaws)
        for n, hit in enumerate(record["hits"], 1)
        for flaws in [", ".join(hit["flaws"]).replace("_", " ")]
    ]
    if hits:
        show(table(["Hit", "At", "", "Flaws"], hits[:_MOST_ROWS]))
    if len(hits) > _MOST_ROWS:
        show(f"and {len(hits) - _MOST_ROWS} more; --json lists them all.")


def _show(
    listing: list[dict[str, Any]], records: list[dict[str, Any]], inspection: "Inspection"
) -> None:
    from optimod.report.sections.tables import table

    for record in records:
        _show_record(record)
    rows = [
        (
            f"{frf['response']} / {frf['excitation']}",
            frf["quantity"] or "not given",
            str(frf["lines"]),
            "{:g} to {:g} Hz".format(*frf["band_hz"]),
        )
        for frf in listing[:_MOST_ROWS]
    ]
    if rows:
        show(table(["Response / excitation", "Quantity", "Lines", "Range"], rows))
    if len(listing) > len(rows):
        show(f"and {len(listing) - len(rows)} more; --json lists them all.")
    if inspection.others:
        show("Also: " + "; ".join(f"{count} × {name}" for name, count in inspection.others.items()))
    show("")
    for finding in inspection.findings:
        show(f"{'ok     ' if finding.passed else 'WARNING'} {finding.message}")
