"""Receptances as a table and as a figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from rich.table import Table

from optimod.common.arrays import Real
from optimod.common.tolerances import TINY
from optimod.formats.frf.curve import Frf
from optimod.report.plots.figures import literal, new_figure
from optimod.report.sections.tables import table

_MOST_CURVES = 7
_EVERY_LINE = 40  # lines, up to which a table lists them all
_MOST_PEAKS = 12
_STANDS_OUT = 0.2  # nepers, above the ripple of a measurement


def receptance_tables(frfs: Sequence[Frf]) -> list[Table]:
    """Return a table for each FRF: a few lines in full; of many, the peaks and dips."""
    tables = []
    for frf in _not_zero(frfs):
        size, phase = abs(frf.values), np.degrees(np.angle(frf.values))
        marks = dict.fromkeys(range(len(size)), "")
        if len(size) > _EVERY_LINE:
            marks = dict.fromkeys(peaks(size), "peak") | dict.fromkeys(peaks(size, -1), "dip")
            marks |= {0: "first", len(size) - 1: "last"}
        rows = [
            (mark, f"{frf.frequencies[i]:.6g}", f"{size[i]:.4e}", f"{phase[i] + 0:.1f}")
            for i, mark in sorted(marks.items())
        ]
        headings = ["Line", "Frequency [Hz]", f"Magnitude [{frf.si_unit()}]", "Phase [deg]"]
        tables.append(table(headings, rows, frf.name))
    return tables


def peaks(sizes: Real, sign: int = 1) -> list[int]:
    """Return the maxima (or, for `sign` −1, the minima) that stand out most on a log scale."""
    from scipy.signal import find_peaks

    maxima, details = find_peaks(sign * np.log(np.maximum(sizes, TINY)), prominence=_STANDS_OUT)
    return sorted(maxima[np.argsort(-details["prominences"])[:_MOST_PEAKS]].tolist())


def receptance_figure(frfs: Sequence[Frf], title: str = "") -> Figure:
    """Magnitude and phase."""
    curves = _not_zero(frfs)
    shown = sorted(curves, key=lambda frf: frf.response != frf.excitation)[:_MOST_CURVES]
    figure, (above, below) = new_figure(2, height=5.6, sharex=True, height_ratios=[3, 1.2])
    units = {frf.si_unit() for frf in shown}
    for frf in shown:
        order = np.argsort(frf.frequencies)
        lines, values = frf.frequencies[order], frf.values[order]
        label = frf.name if len(units) == 1 else f"{frf.name} [{frf.si_unit()}]"
        style = ".-" if len(lines) <= _EVERY_LINE else "-"
        above.plot(
            lines, np.where(values, abs(values), np.nan), style, lw=1.1, label=literal(label)
        )
        below.plot(lines, np.degrees(np.angle(values)), ".", ms=2)
    quantity = str(shown[0].quantity).capitalize()
    above.set_ylabel(f"{quantity} [{units.pop() if len(units) == 1 else 'SI, as in the legend'}]")
    if any(frf.values.any() for frf in shown):
        above.set_yscale("log")
    count = f" ({len(shown)} of {len(curves)} curves)" if len(shown) < len(curves) else ""
    above.set_title(literal(title) + count, loc="left", fontsize="medium")
    below.set(xlabel="Frequency [Hz]", ylabel="Phase [deg]", yticks=range(-180, 181, 90))
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    return figure


def _not_zero(frfs: Sequence[Frf]) -> Sequence[Frf]:
    """Leave out the pairs that nothing couples, unless they are all that was asked for."""
    return [frf for frf in frfs if frf.values.any()] or frfs
