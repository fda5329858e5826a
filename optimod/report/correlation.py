"""The correlation of two sets of modes: a table of pairs, and heat maps."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from optimod.analysis.modal.correlation import Correlation
from optimod.analysis.modal.modes import Mode
from optimod.report.sections.tables import table
from optimod.report.sections.wording import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {"mac": "MAC", "nco_k": "NCO-K", "nco_m": "NCO-M", "nc2o": "NC²O", "rcc": "RCC"}
_WHIRLS = {"forward": " F", "backward": " B", None: ""}


def correlation_summary(correlation: Correlation) -> RenderableType:
    matrices = correlation.matrices()
    rows = [
        (
            f"{pair.first + 1}: {_label(correlation.first[pair.first], ' Hz')}",
            f"{pair.second + 1}: {_label(correlation.second[pair.second], ' Hz')}",
            percent(pair.frequency_error, 2),
            *(f"{matrix[pair.first, pair.second]:.3f}" for matrix in matrices.values()),
        )
        for pair in correlation.pairs
    ]
    off = np.ones(correlation.mac.shape, bool)
    for pair in correlation.pairs:
        off[pair.first, pair.second] = False
    rows.append(
        ("largest other", "", "", *(f"{m[off].max(initial=0):.3f}" for m in matrices.values()))
    )
    where = f"at {len(correlation.dofs)} DOFs" if correlation.dofs else "on the whole mesh"
    speed = (
        f"at {correlation.speed_rpm:.6g} rpm (F forward, B backward)"
        if correlation.speed_rpm
        else "at rest"
    )
    lines = [f"Modes {speed}, compared {where} and paired by {_TITLES[correlation.paired_by]}."]
    for side, modes in (("first", correlation.first), ("second", correlation.second)):
        paired = {getattr(pair, side) for pair in correlation.pairs}
        if alone := [_label(m, " Hz") for i, m in enumerate(modes) if i not in paired]:
            lines.append(f"Without a partner in the {side}: {', '.join(alone)}.")
    headings = ["First", "Second", "Difference", *(_TITLES[name] for name in matrices)]
    return Group(table(headings, rows), Text(), *map(Text, lines))


def correlation_figure(
    correlation: Correlation, names: Sequence[str] = ("First", "Second")
) -> "Figure":
    """Return a heat map for each criterion, with the pairs ringed."""
    from optimod.report.plots.figures import TARGET, literal, panel_grid

    matrices = correlation.matrices()
    columns = min(len(matrices), 3)
    figure, panels = panel_grid(len(matrices), columns, 4.3, 1.2 + 4.3 * columns)
    for axes, (name, matrix) in zip(panels, matrices.items(), strict=False):
        image = axes.imshow(matrix, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        axes.grid(False)
        for ticks, modes, turn in (
            (axes.set_yticks, correlation.first, 0),
            (axes.set_xticks, correlation.second, 90),
        ):
            step = math.ceil(len(modes) / 24)
            labels = [_label(mode) for mode in modes[::step]]
            ticks(range(0, len(modes), step), labels, fontsize=7, rotation=turn)
        axes.set_title(_TITLES[name])
        axes.set(ylabel=f"{literal(names[0], 30)} [Hz]", xlabel=f"{literal(names[1], 30)} [Hz]")
        for pair in correlation.pairs:
            x, y = (
                pair.second + np.array([-1, 1, 1, -1]) / 2,
                pair.first + np.array([-1, -1, 1, 1]) / 2,
            )
            axes.fill(x, y, fill=False, edgecolor=TARGET, linewidth=1.2)
        for (i, j), value in np.ndenumerate(matrix) if max(matrix.shape) <= 12 else ():
            if value >= 0.005:
                colour = "white" if value > 0.6 else "black"
                axes.text(j, i, f"{value:.2f}", ha="center", va="center", fontsize=7, color=colour)
    figure.colorbar(image, ax=panels, shrink=0.6, label="Correlation [–]")
    return figure


def _label(mode: Mode, unit: str = "") -> str:
    return f"{mode.frequency_hz:.5g}{unit}{_WHIRLS[mode.whirl]}"
