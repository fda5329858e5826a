"""The shapes of the modes that matter, before and after."""

from typing import Any

import numpy as np

from optimod.analysis.mode_table import ModeTable, Wanted
from optimod.common.arrays import Real
from optimod.receptance.designs import Designs
from optimod.search.views.placing import Sheet, sheet
from optimod.search.views.records import Shape, ShapePair
from optimod.search.views.scene import DIRECTIONS, Scene, rounded, short_name

_USUAL, _MOST = 4, 6  # modes
_MOST_NODES, _MOST_POINTS = 100, 30
_MOTIONS = {"bending": "Deflection", "torsion": "Twist", "axial": "Axial motion"}
_WHIRLS = ("", "forward", "backward")

Stations = dict[str, tuple[list[float], list[list[int]]]]  # part -> positions, and their rows


def shapes(scene: Scene) -> list[ShapePair]:
    """Modes are paired by their number within a family and a whirl, as in the table of modes."""
    sides = [
        (side, side.modes(Wanted(mode=1), scene.speed, shapes=True), sheet(side))
        for side in (scene.after, scene.before)
        if side
    ]
    names = [_names(table) for _, table, _ in sides]
    chosen = list(dict.fromkeys(names[0][column] for column in scene.aimed_at))[:_MOST]
    families = {scene.family(column) for column in scene.aimed_at}
    others = sorted(names[0], key=lambda column: scene.family(column) not in families)
    spare = [name for name in dict.fromkeys(names[0][c] for c in others) if name not in chosen]
    chosen += spare[: max(_USUAL - len(chosen), len(chosen) % 2)]
    # Of a repeated pair, the first stands for both.
    columns = [{name: column for column, name in reversed(own.items())} for own in names]
    pairs = []
    for name in sorted(chosen, key=columns[0].__getitem__):
        family = scene.family(columns[0][name])
        directions = DIRECTIONS.get(family or "", ("x", "y", "z"))
        found, points = [], []
        for (side, table, placed), own in zip(sides, columns, strict=True):
            stations, points = _stations(scene, side, placed, directions)
            if name in own and stations:
                found.append(_shape(table, own[name], stations))
        if found:
            pairs.append(
                ShapePair(
                    name=name,
                    motion=_MOTIONS.get(family or "", "Motion"),
                    after=found[0],
                    before=_aligned(found[1], found[0]) if found[1:] else None,
                    points=points,
                )
            )
    return pairs


def _names(table: ModeTable) -> dict[int, str]:
    """Return column -> a name such as "forward bending 2", by rising frequency."""
    names, counts = {}, dict[str, int]()
    at_rest = {family: table.numbers(family)[0] for family in DIRECTIONS}
    for column in np.flatnonzero(table.among()[0]).tolist():
        family = next((family for family, own in at_rest.items() if own[column]), "mode")
        label = f"{_WHIRLS[table.whirls[0, column]]} {family}".strip()
        counts[label] = counts.get(label, 0) + 1
        number = at_rest[family][column] if table.at_rest and family in at_rest else counts[label]
        names[column] = f"{label} {number}"
    return names


def _stations(
    scene: Scene, side: Designs, placed: Sheet, directions: tuple[str, ...]
) -> tuple[Stations, list[str]]:
    """Return where the motion is known; and the points' names, unless all have a real position."""
    layout, stations = side.system.layout, Stations()
    to_scale = all(outline.stretches for outline in placed.outlines.values())
    labels: list[str] = []
    for part, outline in placed.outlines.items():
        first, body = layout.first_dof[part], layout.bodies[part]
        if to_scale and outline.nodes:
            nodes = np.unique(
                np.linspace(0, len(outline.nodes) - 1, _MOST_NODES).round().astype(int)
            )
            own = [body.directions.index(direction) for direction in directions]
            along = [placed.offsets[part] + outline.nodes[node] for node in nodes]
            stations[part] = along, (first + 6 * nodes[:, None] + own).tolist()
            continue
        along, rows = [], []
        for point, z in sorted(outline.points.items(), key=lambda item: item[1]):
            dofs = body.points[point]
            if any(direction in dofs for direction in directions) and len(labels) < _MOST_POINTS:
                along.append(placed.offsets[part] + z if to_scale else len(labels))
                rows.append([first + dofs[d] if d in dofs else -1 for d in directions])
                labels += [] if to_scale else [short_name(scene, part, point)]
        if rows:
            stations[part] = along, rows
    return (stations if sum(len(at) for at, _ in stations.values()) > 1 else {}), labels


def _shape(table: ModeTable, column: int, stations: Stations) -> Shape:
    rows = np.concatenate([own for _, own in stations.values()])
    motion = table.motion(rows.clip(0).ravel())[0, column].reshape(rows.shape) * (rows >= 0)
    # The plane and the instant in which the mode moves most.
    flat: Real = np.linalg.svd(np.hstack([motion.real, motion.imag]), full_matrices=False)[0][:, 0]
    flat = np.round(flat / flat[abs(flat).argmax()] * motion.any(), 3) + 0.0
    ends = np.cumsum([len(along) for along, _ in stations.values()])
    parts = {
        part: (rounded(along, 5), own.tolist())
        for (part, (along, _)), own in zip(stations.items(), np.split(flat, ends), strict=False)
    }
    return Shape(frequency_hz=rounded(table.frequencies[0, column], 6)[0], parts=parts)


def _aligned(shape: Shape, other: Shape) -> Shape:
    """A mode has no sign, so give it the one that makes it look most like the other."""
    shared = [part for part in shape.parts if part in other.parts]
    overlap = sum(np.interp(shape.parts[p][0], *other.parts[p]) @ shape.parts[p][1] for p in shared)
    turned: Any = {p: (at, tuple(0.0 - v for v in own)) for p, (at, own) in shape.parts.items()}
    return shape if overlap >= 0 else shape.model_copy(update={"parts": turned})
