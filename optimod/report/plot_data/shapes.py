"""The shapes of the modes that matter, before and after."""

from typing import Any

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.analysis.modal.modes import Mode
from optimod.common.arrays import Real
from optimod.receptance.designs import Designs
from optimod.report.plot_data.placing import Sheet, sheet
from optimod.report.plot_data.scene import DIRECTIONS, Scene, round_values
from optimod.report.sections.modes import modes_by_nearness, near_modes
from optimod.results.plot_data import Shape, ShapePair

_USUAL, _MOST = 4, 6  # modes
_MOST_NODES, _MOST_POINTS = 100, 30
_MOTIONS = {"bending": "Deflection", "torsion": "Twist", "axial": "Axial motion"}

Stations = dict[str, tuple[list[float], list[list[int]]]]  # part -> positions, and their rows


def shapes(scene: Scene) -> list[ShapePair]:
    sides = [
        (side, side.modes(Wanted(mode=1), scene.speed, shapes=True), sheet(side))
        for side in (scene.after, scene.before)
        if side
    ]
    pairs = []
    for name, before, after in choose_modes(scene):
        directions = DIRECTIONS.get(after.family or "", ("x", "y", "z"))
        drawn, points = [], list[str]()
        for (side, table, placed), mode in zip(sides, (after, before), strict=False):
            stations, points = _stations(scene, side, placed, directions)
            if mode and stations:
                among = table.among(mode.family, mode.whirl)
                drawn.append(_shape(table, table.nearest(mode.frequency_hz, among)[0], stations))
        if drawn:
            pairs.append(
                ShapePair(
                    name=name,
                    motion=_MOTIONS.get(after.family or "", "Motion"),
                    after=drawn[0],
                    before=_align_sign(drawn[1], drawn[0]) if drawn[1:] else None,
                    points=tuple(points),
                )
            )
    return pairs


def choose_modes(scene: Scene) -> list[tuple[str, Mode | None, Mode]]:
    """Return the modes that the goals are about, and fill up with the nearest of their families."""
    pairs = [
        (name, old, new) for _, (name, old, new) in modes_by_nearness(scene.subject.modes) if new
    ]
    frequencies = np.array([new.frequency_hz for *_, new in pairs])
    aimed = {int(abs(frequencies - f).argmin()) for f in scene.modes.frequencies[0, scene.aimed_at]}
    families = {pairs[i][2].family for i in aimed}
    order = sorted(
        range(len(pairs)), key=lambda i: (i not in aimed, pairs[i][2].family not in families)
    )
    near = near_modes(scene.subject.modes)
    order = [i for i in order if i in aimed or pairs[i] in near] or order
    chosen = [pairs[i] for i in order[: _MOST if len(aimed) > _USUAL else _USUAL]]
    return sorted(chosen, key=lambda pair: (pair[2].frequency_hz, pair[0]))


def _stations(
    scene: Scene, side: Designs, placed: Sheet, directions: tuple[str, ...]
) -> tuple[Stations, list[str]]:
    """Return where the motion is known; and the points' names, where there is no shaft to show."""
    layout, stations = side.system.layout, Stations()
    known = [bool(outline.stretches) for outline in placed.outlines.values()]
    to_scale = any(known) and not side.system.measured
    labels: list[str] = []
    for part, outline in placed.outlines.items():
        first, body = layout.first_dof[part], layout.bodies[part]
        if to_scale and outline.nodes:
            nodes = np.unique(
                np.linspace(0, len(outline.nodes) - 1, _MOST_NODES).round().astype(int)
            )
            offsets = [body.directions.index(direction) for direction in directions]
            along = [placed.offsets[part] + outline.nodes[node] for node in nodes]
            stations[part] = along, (first + 6 * nodes[:, None] + offsets).tolist()
            continue
        along, rows = [], []
        for point, z in sorted(outline.points.items(), key=lambda item: item[1]):
            dofs = body.points[point]
            if any(direction in dofs for direction in directions) and len(labels) < _MOST_POINTS:
                along.append(placed.offsets[part] + z if to_scale else len(labels))
                rows.append([first + dofs[d] if d in dofs else -1 for d in directions])
                labels += [] if to_scale else [scene.after.system.layout.short_name(part, point)]
        if rows:
            stations[part] = along, rows
    return (stations if any(len(at) > 1 for at, _ in stations.values()) else {}), labels


def _shape(table: ModeTable, column: int, stations: Stations) -> Shape:
    rows = np.concatenate([part_rows for _, part_rows in stations.values()])
    motion = table.motion(rows.clip(0).ravel().tolist())[0, column].reshape(rows.shape) * (
        rows >= 0
    )
    # The plane and the instant in which the mode moves most.
    flat: Real = np.linalg.svd(np.hstack([motion.real, motion.imag]), full_matrices=False)[0][:, 0]
    flat = np.round(flat / flat[abs(flat).argmax()] * motion.any(), 3) + 0.0
    ends = np.cumsum([len(along) for along, _ in stations.values()])
    parts = {
        part: (round_values(along, 5), tuple(values))
        for (part, (along, _)), values in zip(stations.items(), np.split(flat, ends), strict=False)
    }
    return Shape(frequency_hz=round_values(table.frequencies[0, column], 6)[0], parts=parts)


def _align_sign(shape: Shape, other: Shape) -> Shape:
    """A mode has no sign, so give it the one that makes it look most like the other."""
    shared = [part for part in shape.parts if part in other.parts]
    overlap = sum(np.interp(shape.parts[p][0], *other.parts[p]) @ shape.parts[p][1] for p in shared)
    turned: Any = {
        p: (at, tuple(0.0 - v for v in values)) for p, (at, values) in shape.parts.items()
    }
    return shape if overlap >= 0 else shape.copy_with(parts=turned)
