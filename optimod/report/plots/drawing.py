"""The structure from the side, with each change numbered and listed below it."""
# ruff: noqa: RUF005 (the sums are of arrays)

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optimod.common.arrays import Real
from optimod.report.plots.figures import BEFORE, TARGET, Margins, literal, new_figure
from optimod.report.plots.symbols import DROP, INK, STEEL, Pen
from optimod.results.plot_data import Drawing, DrawnElement, DrawnPart, Spot

_WIDTH, _SIDE, _ROOM = 8.0, 0.1, 0.4  # inches: the figure, beside the axes, and beside the parts
_RADII = (0.06, 0.3)  # inches, between which the thickest shaft is drawn
_LINE, _LETTER = 0.21, 0.066  # inches of a line of the key, and of a small letter
_BLOCK = 1.6  # inches
_MOST_CHANGES, _MOST_ROWS = 16, 8
_CLEAR = {"facecolor": "white", "linewidth": 0, "pad": 1}  # keeps lines from crossing a name
_BADGE = {"boxstyle": "circle,pad=0.2", "facecolor": TARGET, "edgecolor": "none"}
_NUMBER = {"ha": "center", "va": "center", "color": "white", "fontsize": 8, "bbox": _BADGE}


class _Paper:
    """Turns metres and rows into inches."""

    def __init__(self, drawing: Drawing) -> None:
        self.parts = [part for part in drawing.parts if part.row < _MOST_ROWS]
        length = max((z for part in self.parts for z in part.points.values()), default=0) or 1.0
        # Where each part is a single point, it is drawn as a block beside that point.
        self.blocks = all(len(part.points) == 1 for part in self.parts)
        self.along = (1.5 if self.blocks else _WIDTH - 2 * _SIDE - 2 * _ROOM) / length
        self.start = 3.0 * self.blocks
        radii = [
            max(stretch[2:4]) / 2
            for part in self.parts
            for stretch in part.stretches + part.earlier
        ]
        radii += [e.diameter / 2 for e in drawing.elements if e.diameter and e.kind != "disk"]
        thickest = max(radii, default=1.0)
        self.across = float(np.clip(self.along * thickest, *_RADII)) / thickest
        disks = [e.diameter * self.across / 2 for e in drawing.elements if e.diameter]
        shaft = thickest * self.across * bool(radii)
        self.reach = min(max([shaft + 0.22, *disks]), 0.7)  # of the largest disk
        self.above, self.below = (
            max(self.reach, shaft + 0.4) + 0.3,
            max(shaft + DROP, self.reach + 0.15) + 0.3,
        )
        self.height = (self.above + self.below) * (1 + max(part.row for part in self.parts))

    def at(self, spot: Spot) -> Real:
        return np.array([self.start + spot[1] * self.along, -spot[0] * (self.above + self.below)])

    def rim(self, disk: DrawnElement) -> float:
        """Return a disk's radius; one that is given by its inertias has a nominal size."""
        true = (disk.diameter or 0) * self.across / 2
        return min(true or self.radius(disk.spots[0]) + 0.21, self.reach)

    def radius(self, spot: Spot) -> float:
        near = (stretch for part in self.parts if part.row == spot[0] for stretch in part.stretches)
        diameters = [
            max(stretch[2:4])
            for stretch in near
            if stretch[0] - 1e-5 <= spot[1] <= stretch[1] + 1e-5
        ]
        return max(diameters, default=0.0) * self.across / 2


def drawing_figure(drawing: Drawing) -> Figure:
    paper, pen = _Paper(drawing), Pen()
    elements = [e for e in drawing.elements if all(row < _MOST_ROWS for row, _ in e.spots)]
    changes = [element for element in elements if element.change]
    to_scale = any(part.stretches for part in paper.parts)
    key = _key(changes, _remark(drawing, paper))
    bottom = 0.1 + 0.5 * to_scale + _LINE * len(key)
    margins = Margins(left=_SIDE, right=_SIDE, top=0.05, bottom=bottom)
    figure, (axes,) = new_figure(height=0.05 + paper.height + bottom, margins=margins)
    scale = (1 / (paper.along * drawing.unit[1]), 1.0)

    for part in paper.parts:
        _part(pen, paper, part)
    rims = {e.spots[0]: paper.rim(e) for e in elements if e.kind == "disk" and e.spots}
    for item in sorted((e for e in elements if e.spots), key=lambda element: bool(element.change)):
        size = (
            (item.width or 0) * paper.along,
            min((item.diameter or 0) * paper.across, 2 * paper.reach),
        )
        radius = max(map(paper.radius, item.spots))
        if item.kind in ("bearing", "spring", "damper") and len(item.spots) == 1:
            radius = max(radius, rims.get(item.spots[0], 0.0))
        pen.element(
            item.kind, [paper.at(spot) for spot in item.spots], radius, size, bool(item.change)
        )
    for number, place in _badges(pen, paper, changes[:_MOST_CHANGES]):
        axes.text(*place * scale, str(number), **_NUMBER)
    for text, place, style in _names(paper, elements):
        axes.text(*place * scale, text, **{"fontsize": 8, "color": INK, "ha": "center", **style})
    pen.draw(axes, scale)

    axes.set(
        xlim=np.array([-_ROOM, _WIDTH - 2 * _SIDE - _ROOM]) * scale[0],
        ylim=(paper.above - paper.height, paper.above),
        yticks=[],
        xlabel=f"Axial position [{drawing.unit[0]}]",
    )
    axes.grid(False)
    axes.spines["left"].set_visible(False)
    if not to_scale:
        axes.set_axis_off()
    for i, (badge, text) in enumerate(key):
        y = (_LINE * (len(key) - i) - 0.05) / figure.get_figheight()
        if badge:
            figure.text(0.035, y, str(badge), **_NUMBER)  # type: ignore[arg-type]
        colour = "#66707A" if badge is None else "black"
        figure.text(0.055, y, text, va="center", fontsize=9, color=colour)
    return figure


def _part(pen: Pen, paper: _Paper, part: DrawnPart) -> None:
    def corners(left: float, right: float, first: float, last: float) -> Real:
        ends = np.array([paper.at((part.row, z)) for z in (left, right, right, left)])
        return ends + np.outer([-first, -last, last, first], (0, paper.across / 2))

    for left, right, first, last, bore in sorted(part.stretches, key=lambda stretch: -stretch[2]):
        pen.area(corners(left, right, first, last), STEEL)
        if bore:
            pen.area(corners(left, right, bore, bore), "white", BEFORE)
    for old in set(part.earlier) - set(part.stretches):
        pen.line(corners(*old[:4])[[0, 1, 2, 3, 0]], BEFORE, "--", over=True)
    if not part.stretches:
        places = [paper.at((part.row, z)) for z in part.points.values()]
        pen.line(places, BEFORE, ":")
        if paper.blocks:
            pen.box(_block(paper, part), _BLOCK, 0.4, STEEL)
        for place in places:
            pen.box(place, 0.05, 0.05, INK)


def _block(paper: _Paper, part: DrawnPart) -> Real:
    (along,) = part.points.values()
    return paper.at((part.row, along)) + (_BLOCK / 2 if along else -_BLOCK / 2, 0)


def _badges(pen: Pen, paper: _Paper, changes: list[DrawnElement]) -> list[tuple[int, Real]]:
    """Return where each number goes: above its change, and pushed aside by its neighbours."""
    badges, gap = [], 0.26
    for row in {element.spots[0][0] for element in changes if element.spots}:
        in_row = [
            (np.mean([paper.at(spot) for spot in element.spots if spot[0] == row], axis=0), number)
            for number, element in enumerate(changes, 1)
            if element.spots and element.spots[0][0] == row
        ]
        in_row.sort(key=lambda entry: entry[0][0])
        wanted, steps = np.array([place[0] for place, _ in in_row]), gap * np.arange(len(in_row))
        rightwards = np.maximum.accumulate(wanted - steps)
        leftwards = np.minimum.accumulate((wanted - steps)[::-1])[::-1]
        last = _WIDTH - 2 * _SIDE - _ROOM - gap - steps[-1]
        spread = np.clip((rightwards + leftwards) / 2, gap - _ROOM, last) + steps
        for (place, number), x in zip(in_row, spread, strict=True):
            badge = np.array([x, place[1] + paper.above - 0.14])
            pen.line([badge, place + (0, paper.above - 0.36), place], TARGET, ":")
            badges.append((number, badge))
    return badges


def _names(paper: _Paper, elements: list[DrawnElement]) -> list[tuple[str, Real, dict[str, Any]]]:
    """Name the points as far as there is room, first those that are changed, then those in use."""
    changed = {spot for element in elements if element.change for spot in element.spots}
    used = {spot for element in elements for spot in element.spots}
    points = [
        (name, (part.row, z))
        for part in paper.parts
        for name, z in part.points.items()
        if (part.row, z) in used or not part.stretches
    ]
    points.sort(key=lambda p: (p[1] not in changed, p[1] not in used, p[0] in ("start", "end")))
    names: list[tuple[str, Real, dict[str, Any]]] = []
    taken: list[tuple[Real, float]] = []
    for name, spot in points:
        text = literal(name, 12)
        place, half = paper.at(spot) - (0, paper.below - 0.1), _LETTER * (len(text) + 1) / 2
        if all(at[1] != place[1] or abs(at[0] - place[0]) > half + room for at, room in taken):
            taken.append((place, half))
            names.append((text, place, {"bbox": _CLEAR}))
    if paper.blocks:
        inside = {"va": "center", "style": "italic"}
        return names + [(literal(p.name, 18), _block(paper, p), inside) for p in paper.parts]
    for part in paper.parts if len(paper.parts) > 1 else ():
        left = paper.at((part.row, min(part.points.values(), default=0.0)))
        right = paper.at((part.row, max(part.points.values(), default=0.0)))
        style = {"style": "italic", "ha": "right", "color": "#66707A", "bbox": _CLEAR}
        room = max(4, int((right[0] - left[0] + 0.3) / _LETTER))
        names.append((literal(part.name, room), right + (-0.15, paper.reach + 0.04), style))
    return names


def _remark(drawing: Drawing, paper: _Paper) -> str:
    remarks, ratio = [], paper.across / paper.along
    if unknown := [part.name for part in paper.parts if not part.stretches]:
        every = len(unknown) == len(paper.parts)
        remarks.append(
            "A diagram, not to scale." if every else f"Not to scale: {', '.join(unknown)}."
        )
    if len(unknown) < len(paper.parts) and abs(ratio - 1) > 0.05:
        remarks.append(f"Diameters are drawn {ratio:.2g} times their size.")
    if any(part.earlier for part in paper.parts):
        remarks.append("Dashed: the shaft as it was.")
    if hidden := len(drawing.parts) - len(paper.parts):
        remarks.append(f"{hidden} more parts are not drawn.")
    return " ".join(remarks)


def _key(changes: list[DrawnElement], remark: str) -> list[tuple[int | None, str]]:
    """Return lines of text, each with its number; 0 if it runs on, and None for a remark."""
    lines: list[tuple[int | None, str]] = []
    for number, element in enumerate(changes[:_MOST_CHANGES], 1):
        wrapped = textwrap.wrap(
            re.sub("(?<![,:]) ", "\xa0", element.change), 95, max_lines=3, placeholder=" …"
        )
        lines += [(number * (i == 0), literal(line, 100)) for i, line in enumerate(wrapped)]
    if len(changes) > _MOST_CHANGES:
        remark = (
            f"{len(changes) - _MOST_CHANGES} more changes are coloured, but not listed. {remark}"
        )
    return lines + [(None, literal(line, 100)) for line in textwrap.wrap(remark, 95, max_lines=3)]
