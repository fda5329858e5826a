"""The symbol of each kind of element. Everything here is in inches on the paper."""

# ruff: noqa: RUF005 (the sums are of arrays)
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from numpy.typing import ArrayLike

from optimod.common.arrays import Real
from optimod.report.plots.figures import TARGET

INK, STEEL, DARK, CHANGED = "#3C4650", "#DDE3E8", "#9AA7B2", "#F3B48A"
DROP = 0.4  # from a shaft's surface to the ground


class Pen:
    """Collects lines and areas, to draw them all at once."""

    def __init__(self) -> None:
        self._under: list[tuple[Any, str, str]] = []
        self._over: list[tuple[Any, str, str]] = []
        self._areas: list[tuple[Any, str, str]] = []
        self._standing: Counter[tuple[float, float]] = Counter()

    def line(
        self, points: ArrayLike, colour: str = INK, style: str = "-", over: bool = False
    ) -> None:
        (self._over if over else self._under).append((np.array(points, float), colour, style))

    def area(self, corners: ArrayLike, fill: str, edge: str = INK) -> None:
        self._areas.append((np.array(corners, float), fill, edge))

    def box(self, centre: Real, width: float, height: float, fill: str, edge: str = INK) -> None:
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (width / 2, height / 2)
        self.area(centre + corners, fill, edge)

    def draw(self, axes: Axes, scale: tuple[float, float]) -> None:
        for level, layer in ((2, self._under), (3, self._over)):
            if layer:
                paths, colours, styles = zip(*layer, strict=True)
                lines = LineCollection([path * scale for path in paths], colors=colours, lw=1)
                lines.set(linestyle=list(styles), zorder=level)
                axes.add_collection(lines)
        if self._areas:
            outlines, fills, edges = zip(*self._areas, strict=True)
            areas = [outline * scale for outline in outlines]
            axes.add_collection(PolyCollection(areas, fc=fills, ec=edges, lw=0.9, zorder=2.5))

    def element(
        self, kind: str, ends: Sequence[Real], radius: float, size: Sequence[float], changed: bool
    ) -> None:
        """`radius` is the shaft's there; `size` the element's own width and height, or zeros."""
        colour, fill = (TARGET, CHANGED) if changed else (INK, DARK)
        here, surface = ends[0], np.array([0, radius])
        if kind == "part":
            self.line([ends[0] + surface + (0, 0.05), ends[-1] + surface + (0, 0.05)], colour)
        elif kind == "disk":
            self.box(
                here,
                max(size[0], 0.05) if size[0] else 0.1,
                size[1] or 2 * radius + 0.42,
                fill,
                colour,
            )
        elif kind == "mass":
            self.box(here, 0.2, 2 * radius + 0.2, fill, colour)
        elif kind == "absorber":
            self._spring(here + surface, here + surface + (0, 0.28), colour)
            self.box(here + surface + (0, 0.34), 0.16, 0.12, fill, colour)
        elif kind == "feedback":
            for end in ends:
                self.line([end + surface + (0, 0.36), end + surface + (0, 0.2)], colour)
                self.area(end + surface + [(0, 0.1), (-0.05, 0.22), (0.05, 0.22)], colour, colour)
        elif len(ends) == 2:
            self._between(kind, ends[0], ends[1], radius, size[1], colour, fill)
        elif kind in ("bearing", "spring", "damper"):
            self._to_ground(kind, here - surface, colour, fill)
        else:
            for end in ends:
                self.area(end + [(0, 0.1), (0.1, 0), (0, -0.1), (-0.1, 0)], fill, colour)

    def _between(
        self, kind: str, a: Real, b: Real, radius: float, height: float, colour: str, fill: str
    ) -> None:
        level = a[1] == b[1]
        if kind == "joint" and level:
            self.box((a + b) / 2, abs(b[0] - a[0]), height, fill, colour)
        elif kind == "coupling" and np.allclose(a, b):
            for side in (-0.045, 0.045):
                self.box(a + (side, 0), 0.06, 2 * radius + 0.24, fill, colour)
        elif kind in ("spring", "damper", "bearing"):
            # Along a shaft, or beside another such element, it steps aside to be seen.
            turn = self._turn((a + b) / 2)
            aside = np.array(
                [0, radius + 0.16 * (turn + (radius > 0))] if level else [0.16 * turn, 0]
            )
            self.line([a, a + aside], colour)
            self.line([b, b + aside], colour)
            (self._damper if kind == "damper" else self._spring)(a + aside, b + aside, colour)
        else:
            self.line([a, b], colour, "--")
            self.box((a + b) / 2, 0.1, 0.05, fill, colour)

    def _to_ground(self, kind: str, top: Real, colour: str, fill: str) -> None:
        turn = self._turn(top)
        aside = np.array([0.19 * ((turn + 1) // 2) * (-1) ** (turn + 1), 0])
        foot = top + aside - (0, DROP)
        if kind == "bearing":
            foot = top + aside - (0, 0.18)
            self.area(
                [top + aside, foot - (0.09, 0), foot + (0.09, 0)],
                "white" if fill == DARK else fill,
                colour,
            )
        else:
            self.line([top, top + aside - (0, 0.13)], colour)
            (self._damper if kind == "damper" else self._spring)(
                top + aside - (0, 0.13), foot, colour
            )
        self.line([foot - (0.11, 0), foot + (0.11, 0)], colour)
        for x in np.linspace(-0.07, 0.1, 4):
            self.line([foot + (x, 0), foot + (x - 0.04, -0.045)], colour)

    def _turn(self, place: Real) -> int:
        """Return how many symbols stand here already."""
        key = (round(place[0], 2), round(place[1], 2))
        self._standing[key] += 1
        return self._standing[key] - 1

    def _spring(self, a: Real, b: Real, colour: str) -> None:
        along, across, middle = _frame(a, b)
        steps = zip(np.linspace(-1, 1, 8), (0, 1, -1, 1, -1, 1, -1, 0), strict=True)
        self.line([a, *(middle + x * along + y * across for x, y in steps), b], colour)

    def _damper(self, a: Real, b: Real, colour: str) -> None:
        along, across, middle = _frame(a, b)
        along = along / 2
        self.line([a, middle, middle + 0.6 * across, middle - 0.6 * across], colour)
        cup = [(-1, 1), (1, 1), (1, -1), (-1, -1)]
        self.line([middle + x * along + y * across for x, y in cup], colour)
        self.line([middle + along, b], colour)


def _frame(a: Real, b: Real) -> tuple[Real, Real, Real]:
    """Return half a symbol's length and width as vectors, and its middle."""
    length = float(np.hypot(*(b - a)))
    way = (b - a) / (length or 1)
    return way * min(0.4 * length, 0.17), 0.05 * way[::-1] * (-1, 1), (a + b) / 2
