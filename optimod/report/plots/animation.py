"""Makes lines of a figure swing in its SVG, without a script. The figure itself stays still."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from optimod.common.arrays import Real

STILL = "still"  # the id of an artist for which a swinging one stands in on a screen
_MOST_POINTS = 25  # of one line
_HARMONIC = 'calcMode="spline" keySplines=".37 0 .63 1;.37 0 .63 1" keyTimes="0;.5;1"'


class Swing(NamedTuple):
    """Lines (points, 2) in data coordinates, at both ends of their travel."""

    axes: Any
    lines: Sequence[Real]
    opposite: Sequence[Real]
    colour: str


def swing_element(swing: Swing) -> str:
    """Return an animated path, for a figure that has been drawn and so has its final layout."""
    there, back = (_path(swing.axes, lines) for lines in (swing.lines, swing.opposite))
    return (
        f'<path class="moving" stroke="{swing.colour}"><animate attributeName="d" dur="2s" '
        f'repeatCount="indefinite" {_HARMONIC} values="{there};{back};{there}"/></path>'
    )


def _path(axes: Any, lines: Sequence[Real]) -> str:
    figure, pieces = axes.figure, []
    for line in lines:
        kept = np.unique(np.linspace(0, len(line) - 1, _MOST_POINTS).round().astype(int))
        inches = axes.transData.transform(line[kept]) / figure.dpi
        points = 72 * (inches * [1, -1] + [0, figure.get_figheight()])
        pieces.append("M" + " ".join(f"{each:g}" for each in points.round(1).ravel()))
    return "".join(pieces)
