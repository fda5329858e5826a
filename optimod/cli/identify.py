"""optimod identify"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optimod.cli import frf_options as options
from optimod.cli.console import JsonFlag, show, show_json, tell
from optimod.common.errors import warn

if TYPE_CHECKING:
    from optimod.measurement.parts.measured import FoundModes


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
    modal_mass: options.ModalMass = None,
    keep_modes: options.Keep = None,
    drop_modes: options.Drop = None,
    add_modes: options.Add = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The folder or .toml file to write; results/FILE/modal.toml by default."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the modes in measured FRFs or time records, and save them as a modal part."""
    part = options.measured_part(files, locals())
    import tomli_w

    from optimod.formats.output import write_bytes
    from optimod.measurement.coverage import undetermined_pairs
    from optimod.measurement.parts.modal import as_problem
    from optimod.report.plots.figures import save_figure
    from optimod.report.plots.frfs import fit_figure, stabilisation_figure
    from optimod.report.plots.records import decay_figure

    path = options.destination(out, Path("results", files[0].stem, "modal.toml"), (".toml",), files)
    found = part.modes_found()
    identification, unscaled = found.identification, set(found.barred)
    if identification and (gaps := undetermined_pairs(identification.frfs)):
        dof = identification.frfs.dofs[gaps[0][0]]
        warn(
            "With no driving point the shapes have no scale: the saved part gives only the FRFs "
            f"that were measured. To design with it, measure {dof} / {dof} too."
        )
        unscaled |= {i for i, j in gaps if i == j}
    (show_json if as_json else _show)(_figures(found))
    content = as_problem(
        found.model, unscaled, "measured", f"Modes identified from {files[0].name}"
    )
    write_bytes(path, tomli_w.dumps(content).encode())
    figures = {"fit": decay_figure(found.bump.decays)} if found.bump else {}
    if identification:
        figures = {
            "stabilisation": stabilisation_figure(identification),
            "fit": fit_figure(identification),
        }
    *others, last = (
        path,
        *(
            save_figure(figure, path.with_name(f"{path.stem}_{name}.png"))
            for name, figure in figures.items()
        ),
    )
    tell(f"Wrote {', '.join(map(str, others))} and {last}")


def _figures(found: "FoundModes") -> dict[str, Any]:
    model, fit = found.model, found.identification
    modes = zip(model.frequencies[model.in_band], model.damping_ratios[model.in_band], strict=True)
    decays = found.bump.decays if found.bump else ()
    return {
        "band_hz": list(model.band or ()),
        "modes": [{"frequency_hz": float(f), "damping_ratio": float(z)} for f, z in modes],
        "left_out": [
            {"frequency_hz": f, "reason": why} for f, why in (fit.left_out if fit else ())
        ],
        "misfit": fit.error if fit else max(decay.misfit for decay in decays),
        "faults": [{"kind": f.kind, "message": f.message} for f in (fit.faults if fit else ())]
        + [{"kind": f.check, "message": f.message} for f in found.flaws],
    }


def _show(figures: dict[str, Any]) -> None:
    from optimod.report.sections.tables import table

    rows = [
        (str(n), f"{mode['frequency_hz']:.5g} Hz", f"{mode['damping_ratio']:.3%}")
        for n, mode in enumerate(figures["modes"], 1)
    ]
    show(table(["Mode", "Frequency", "Damping ratio"], rows) if rows else "No elastic mode.")
    low, high = figures["band_hz"]
    show(f"\nFrom {low:.5g} to {high:.5g} Hz the fit misses the lines by {figures['misfit']:.1%}.")
    for peak in figures["left_out"]:
        show(f"Not a mode: {peak['frequency_hz']:g} Hz, {peak['reason']}.")
