"""Figures of measured FRFs, their modal fit and its stabilisation diagram."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optimod.common.arrays import Real
from optimod.formats.frf.curve import Frf
from optimod.measurement.identification.identify import Identification
from optimod.report.plots.figures import BEFORE, COLOURS, literal, new_figure

_MOST_CURVES = len(COLOURS)
_MOST_PANELS = 6


def frf_figure(
    frfs: Sequence[Frf], extras: Mapping[str, Mapping[str, tuple[Real, Real]]]
) -> Figure:
    """Magnitude and phase, then a panel for each of `extras`: label -> curve -> (Hz, values)."""
    shown = sorted(frfs, key=lambda frf: frf.response != frf.excitation)[:_MOST_CURVES]
    coherences = {f.name: (f.frequencies, f.coherence) for f in shown if f.coherence is not None}
    panels: dict[str, Any] = {k: v for k, v in {"Coherence": coherences, **extras}.items() if v}
    heights = [3.8, 1.7, *[1.4] * len(panels)]
    figure, axes = new_figure(len(heights), 1, sum(heights), 10, sharex=True, height_ratios=heights)
    for frf in shown:
        axes[0].plot(frf.frequencies, _magnitude(frf.si_values), lw=0.9, label=literal(frf.name))
        axes[1].plot(frf.frequencies, np.degrees(np.angle(frf.values)), ".", ms=1.5)
    units = {
        f"{f.quantity.capitalize()} [{f.si_unit()}]" if f.quantity else "Magnitude" for f in shown
    }
    axes[0].set(yscale="log", ylabel=units.pop() if len(units) == 1 else "Magnitude [SI]")
    axes[0].legend(
        ncols=4, fontsize="small", loc="lower left", bbox_to_anchor=(0, 1), frameon=False
    )
    if len(frfs) > len(shown):
        axes[0].set_title(f"{len(shown)} of {len(frfs)} FRFs", loc="right", fontsize="small")
    axes[1].set(ylabel="Phase [deg]", yticks=range(-180, 181, 90))
    for panel, (label, curves) in zip(axes[2:], panels.items(), strict=True):
        for lines, values in list(curves.values())[:_MOST_CURVES]:
            panel.plot(lines, values, lw=0.8)
        panel.set_ylabel(label)
    return _finish_figure(figure, axes)


def fit_figure(identification: Identification) -> Figure:
    """The driving points and then the worst-fitted FRFs, as accelerances."""
    frfs = identification.frfs
    order = np.lexsort((-identification.errors, frfs.pairs[:, 0] != frfs.pairs[:, 1]))
    entries = order[frfs.coupling[order]][:_MOST_PANELS]
    figure, axes = new_figure(len(entries), 1, 1.5 + 1.8 * len(entries), 10, sharex=True)
    for panel, entry in zip(axes, entries, strict=True):
        measured, fitted = (
            _magnitude(h[:, entry] * frfs.s**2) for h in (frfs.values, identification.as_measured)
        )
        panel.semilogy(frfs.frequencies, measured, ".", ms=3, color=BEFORE, label="measured")
        panel.semilogy(frfs.frequencies, fitted, lw=1.1, label="fit")
        title = f"{literal(frfs.name(entry))}, misfit {identification.errors[entry]:.1%}"
        panel.set_title(title, loc="left", fontsize="medium")
    axes[0].legend(fontsize="small")
    figure.supylabel("Accelerance [SI]", fontsize="medium")
    return _finish_figure(figure, axes)


def stabilisation_figure(identification: Identification) -> Figure:
    figure, (axes,) = new_figure(height=5.5, width=10)
    frfs = identification.frfs
    poles, orders, stable = (
        np.concatenate([getattr(diagram, name) for diagram in identification.diagrams])
        for name in ("poles", "orders", "stable")
    )
    hertz = poles.imag / (2 * np.pi)
    axes.plot(hertz[~stable], orders[~stable], ".", ms=4, color=BEFORE, label="new pole")
    axes.plot(hertz[stable], orders[stable], "+", color=COLOURS[0], label="stable pole")
    for label, lines, style in (
        (
            "mode",
            identification.model.frequencies[identification.model.in_band],
            {"colors": COLOURS[2]},
        ),
        (
            "left out",
            [f for f, _ in identification.left_out],
            {"colors": COLOURS[1], "linestyles": ":"},
        ),
    ):
        if len(lines):
            axes.vlines(
                lines, 0, 1, transform=axes.get_xaxis_transform(), lw=1, label=label, **style
            )
    mobility = np.abs(frfs.values * frfs.s[:, None])[:, frfs.coupling]
    behind = axes.twinx()
    behind.semilogy(frfs.frequencies, (mobility / mobility.mean(axis=0)).mean(axis=1), "k", lw=0.8)
    behind.set_ylabel("Mean of the scaled mobilities")
    axes.set_ylabel("Poles in the pLSCF model")
    axes.legend(ncols=4, fontsize="small", loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return _finish_figure(figure, [axes])


def _magnitude(values: Real) -> Real:
    return np.where(values != 0, np.abs(values), np.nan)


def _finish_figure(figure: Figure, axes: Sequence[Any]) -> Figure:
    for panel in axes:
        panel.margins(x=0)
    axes[-1].set_xlabel("Frequency [Hz]")
    return figure
