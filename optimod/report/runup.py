"""A run-up as a table, as columns of numbers and as figures."""

import numpy as np
from matplotlib.figure import Figure
from rich.table import Table

from optimod.analysis.rotor.runup import ForcedResponse
from optimod.common.arrays import Complex, Real
from optimod.report.plots.figures import literal, new_figure
from optimod.report.plots.rotor import unbalance_figure
from optimod.report.receptances import peaks
from optimod.report.sections.tables import table

_EVERY_SPEED = 12  # speeds, up to which the table lists them all


def runup_table(forced: ForcedResponse) -> Table:
    """List each probe at its peaks and at the last speed."""
    rows = []
    for probe, orbit in forced.orbits.items():
        for i in _notable(orbit.major):
            whirl = ("straight", "forward", "backward")[orbit.whirl[i]]
            sizes = (f"{1e6 * axis[i]:.4g} µm" for axis in (orbit.major, orbit.minor))
            rows.append((probe, *_speed_and_frequency(forced, i), *sizes, whirl))
    for dof, motion in _single(forced).items():
        for i in _notable(abs(motion)):
            rows.append(
                (
                    dof,
                    *_speed_and_frequency(forced, i),
                    f"{1e6 * abs(motion[i]):.4g} µ{_unit(dof)}",
                    "",
                    "",
                )
            )
    headings = ["Response", "Speed [rpm]", "Frequency [Hz]", "Amplitude", "Minor axis", "Whirl"]
    return table(headings, rows, _title(forced))


def runup_columns(forced: ForcedResponse) -> dict[str, Real]:
    """Return the speeds and each DOF's SI amplitude, headed as `match_response` reads them."""
    return {"speed [rpm]": forced.speeds_rpm} | {d: abs(m) for d, m in forced.motion.items()}


def runup_figures(forced: ForcedResponse) -> dict[str, Figure]:
    """Return a figure of the points' orbits and one of the single DOFs, as far as there are any."""
    figures = {}
    if forced.orbits:
        figures["orbits"] = unbalance_figure(forced, _title(forced))
    if single := _single(forced):
        units = list(dict.fromkeys(map(_unit, single)))
        figures["dofs"], axes = new_figure(len(units), height=1 + 3 * len(units), sharex=True)
        for dof, motion in single.items():
            size = np.where(motion != 0, 1e6 * abs(motion), np.nan)
            axes[units.index(_unit(dof))].plot(forced.speeds_rpm, size, label=literal(dof))
        for panel, unit in zip(axes, units, strict=True):
            panel.set_ylabel(f"Amplitude [µ{unit}]")
            panel.set_yscale("log" if np.isfinite(panel.dataLim.y1) else "linear")
            panel.legend(frameon=False)
        axes[0].set_title(literal(_title(forced)), loc="left")
        axes[-1].set_xlabel("Speed [rpm]")
    return figures


def _single(forced: ForcedResponse) -> dict[str, Complex]:
    in_orbits = {f"{point}:{axis}" for point in forced.orbits for axis in "xy"}
    return {dof: motion for dof, motion in forced.motion.items() if dof not in in_orbits}


def _notable(sizes: Real) -> list[int]:
    count = len(sizes)
    return list(range(count)) if count <= _EVERY_SPEED else [*peaks(sizes), count - 1]


def _speed_and_frequency(forced: ForcedResponse, i: int) -> tuple[str, str]:
    return f"{forced.speeds_rpm[i]:.6g}", f"{forced.order * forced.speeds_rpm[i] / 60:.6g}"


def _unit(dof: str) -> str:
    return "rad" if dof.rpartition(":")[2].startswith("r") else "m"


def _title(forced: ForcedResponse) -> str:
    return f"{forced.excitation[0].upper()}{forced.excitation[1:]}, order {forced.order:g}"
