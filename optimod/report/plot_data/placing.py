"""Lays a structure's parts out on paper: joined ones end to end, and the others in rows."""

from dataclasses import dataclass

import numpy as np

from optimod.receptance.designs import Designs
from optimod.receptance.variants import split_batch
from optimod.structure.element import Element
from optimod.structure.outline import Outline
from optimod.structure.system import PlacedElement, System

_MOST_POINTS = 24  # of a part without an outline, besides those that carry an element

Point = tuple[str, str]  # a part, and a point on it


@dataclass(frozen=True)
class Sheet:
    outlines: dict[str, Outline]
    rows: dict[str, int]
    offsets: dict[str, float]

    def spot(self, point: Point) -> tuple[int, float] | None:
        part, name = point
        along = self.outlines[part].points.get(name)
        return None if along is None else (self.rows[part], self.offsets[part] + float(along))


def points_of(system: System, placed: PlacedElement) -> list[Point]:
    """Return the points that an element is on."""
    layout = system.layout
    if places := placed.element.attachment_points(layout):
        return list(dict.fromkeys(layout.point(str(place)) for place in places))
    rows = placed.block.rows  # an element of the user's own, with keys of other types
    return list(dict.fromkeys(dof[:2] for dof in layout.named_dofs() if dof[3] in rows))


def sheet(analysis: Designs) -> Sheet:
    system, problem = analysis.system, analysis.variants.problem
    bound = problem.bound({**problem.parameters, **split_batch(analysis.values)[0]})
    known = {name: part.outline() for name, part in bound.parts.items()}
    lengths = [np.ptp(list(outline.points.values())) for outline in known.values() if outline]
    links = [(placed.element, points_of(system, placed)) for placed in system.placed]
    used = {point for _, points in links for point in points}
    joints = [length for element, _ in links if (length := element.drawn_as().length)]
    length = max(lengths, default=0.0) or 5 * max(joints, default=0.2)
    outlines = {
        name: outline or _schematic(name, list(system.layout.bodies[name].points), used, length)
        for name, outline in known.items()
    }
    between = [(e, ends) for e, ends in links if len(ends) == 2 and ends[0][0] != ends[1][0]]
    between.sort(key=lambda link: not link[0].joins_in_line)
    placed = Sheet(outlines, {}, {})
    while waiting := [name for name in outlines if name not in placed.rows]:
        if not any(_attach(placed, element, ends) for element, ends in between):
            placed.rows[waiting[0]], placed.offsets[waiting[0]] = _new_row(placed), 0.0
    for name in [name for name, outline in known.items() if not outline]:
        _hang(placed, name, [ends for element, ends in between if not element.joins_in_line])
    left = min(placed.offsets.values())
    return Sheet(outlines, placed.rows, {name: z - left for name, z in placed.offsets.items()})


def _schematic(part: str, points: list[str], used: set[Point], length: float) -> Outline:
    if len(points) > _MOST_POINTS:
        points = [point for point in points if (part, point) in used] or points[:_MOST_POINTS]
    length *= min(1, (len(points) - 1) / 3)
    return Outline((), dict(zip(points, np.linspace(0, length, len(points)).tolist(), strict=True)))


def _hang(placed: Sheet, part: str, links: list[list[Point]]) -> None:
    """Put the points of a part of unknown size, such as a housing, under those that they carry."""
    points, moved = placed.outlines[part].points, {}
    for (owner, point), other in (pair for ends in links for pair in (ends, ends[::-1])):
        if owner == part and placed.outlines[other[0]].stretches and (spot := placed.spot(other)):
            moved[point] = spot[1]
    if moved.keys() == points.keys() and len(set(moved.values())) == len(moved):
        placed.outlines[part], placed.offsets[part] = Outline((), moved), 0.0


def _new_row(placed: Sheet) -> int:
    return max(placed.rows.values(), default=-1) + 1


def _attach(placed: Sheet, element: Element, ends: list[Point]) -> bool:
    """Place the part at one end of an element, if that at the other end has its place."""
    for (host, at), (part, point) in (ends, ends[::-1]):
        its_points = placed.outlines[part].points
        if host not in placed.rows or part in placed.rows or point not in its_points:
            continue
        if (spot := placed.spot((host, at))) is None:
            continue
        row, along = spot
        if element.joins_in_line:
            stations = list(placed.outlines[host].points.values())
            way = np.sign(placed.outlines[host].points[at] - np.mean(stations)) or 1
            along += way * element.drawn_as().length
            left, right = (
                along - its_points[point] + end(its_points.values()) for end in (min, max)
            )
            free = not any(_overlaps(placed, other, row, left, right) for other in placed.rows)
        placed.rows[part] = row if element.joins_in_line and free else _new_row(placed)
        placed.offsets[part] = float(along - its_points[point])
        return True
    return False


def _overlaps(placed: Sheet, part: str, row: int, left: float, right: float) -> bool:
    stations = [placed.offsets[part] + z for z in placed.outlines[part].points.values()]
    shared = min(right, max(stations)) - max(left, min(stations))
    return placed.rows[part] == row and shared > 1e-6 * (right - left)
