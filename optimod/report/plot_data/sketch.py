"""A structure in space: its lines, what the design changes, and how its modes deflect it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.modal.modes import Mode
from optimod.common.arrays import Index, Real
from optimod.common.tolerances import ROUNDING
from optimod.receptance.full_batch import FullBatch
from optimod.report.plot_data.changes import describe_change, design_settings
from optimod.report.plot_data.placing import points_of
from optimod.report.plot_data.scene import Scene
from optimod.report.plot_data.shapes import choose_modes
from optimod.results.digits import quantity
from optimod.results.plot_data import Deflected, Sketch, Stroke
from optimod.structure.element import CentreLine
from optimod.structure.layout import ROTATIONS, TRANSLATIONS
from optimod.structure.part import Body
from optimod.structure.system import PlacedElement, System
from optimod.study.changes import is_fitted, is_there

_MOST_NODES = 9  # drawn along a member
_MOST_SHAFT_NODES = 33
_MOST_LABELS = 40


def sketch(scene: Scene) -> Sketch | None:
    system = scene.after.system
    bodies = system.layout.bodies.values()
    # Spokes would make nonsense of a solver's mesh.
    if not any(body.positions for body in bodies) or any(
        len(body.positions) > _MOST_LABELS and not (body.members or body.axis) for body in bodies
    ):
        return None
    layout, problem = system.layout, scene.compiled.study.problem
    changes = {name: design_settings(scene, part.names()) for name, part in problem.parts.items()}
    strokes = [
        Stroke(
            kind=kind, points=_triples(line.positions[[0, -1]]), in_changed_part=bool(changes[part])
        )
        for part, kind, line in _part_lines(scene.after)
    ]
    for name, body in layout.bodies.items():
        held = set(body.held)
        for point in body.positions:
            kind = "support" if held & set(body.points[point].values()) else "point"
            label = layout.short_name(name, point) * (len(body.positions) <= _MOST_LABELS)
            strokes.append(
                Stroke(kind=kind, points=_triples(layout.position(f"{name}.{point}")), label=label)
            )
        if settings := changes[name]:
            strokes.append(
                Stroke(kind="part", points=(), change=f"Part {name}: {', '.join(settings)}")
            )
    for placed in (p for p in system.placed if is_fitted(p, scene.compiled, scene.subject.rounded)):
        line, places = placed.element.centre_line(placed.site), _known_places(system, placed)
        points = _triples(line.positions[[0, -1]] if line else places)
        kind = "member" if line else placed.element.drawn_as().name
        strokes.append(Stroke(kind=kind, points=points, change=describe_change(scene, placed)))
    modes = [
        (
            before and scene.before and _deflected(scene, scene.before, f"Before: {name}", before),
            _deflected(scene, scene.after, f"After: {name}", after),
        )
        for name, before, after in choose_modes(scene)
    ]
    return Sketch.parsed(
        strokes=strokes, modes=[(before or None, after) for before, after in modes]
    )


def _known_places(system: System, placed: PlacedElement) -> Real:
    layout = system.layout
    points = [
        (part, point)
        for part, point in points_of(system, placed)
        if point in layout.bodies[part].positions
    ]
    return np.array([layout.position(f"{part}.{point}") for part, point in points])


def _part_lines(side: FullBatch) -> Iterator[tuple[str, str, CentreLine]]:
    """Yield each member and shaft; and of any other part, a spoke from its first point to each."""
    layout, problem = side.system.layout, side.variants.problem
    parts = problem.bound({**problem.parameters, **side.meshed_design}).parts
    for name, body in layout.bodies.items():
        first, outline = layout.first_dof[name], parts[name].outline()
        places = {point: np.array(place, float) for point, place in body.positions.items()}
        if body.members:
            for member in body.members:
                along = np.linspace(
                    places[member.ends[0]], places[member.ends[1]], len(member.nodes)
                )
                yield (
                    name,
                    "member",
                    _line(
                        body,
                        along,
                        first + np.array(member.nodes)[:, None] + np.arange(3),
                        _MOST_NODES,
                    ),
                )
        elif outline and outline.nodes:
            rows = first + 6 * np.arange(len(outline.nodes))[:, None] + np.arange(3)
            yield (
                name,
                "shaft",
                _line(body, np.outer(outline.nodes, [0, 0, 1]), rows, _MOST_SHAFT_NODES),
            )
        else:
            points = list(places)[:_MOST_LABELS]
            for ends in ([points[0], point] for point in points[1:]):
                rows = np.array(
                    [
                        [first + body.points[end].get(d, -first - 1) for d in TRANSLATIONS]
                        for end in ends
                    ]
                )
                yield name, "body", _line(body, np.array([places[end] for end in ends]), rows, 2)


def _line(body: Body, positions: Real, rows: Index, most: int) -> CentreLine:
    """`rows` (nodes, 3) are those of the translations; −1 where there is none."""
    kept = np.unique(np.linspace(0, len(rows) - 1, most).round().astype(int))
    rows = rows[kept].ravel()
    motion = body.placement.rotation @ (np.eye(len(rows)) * (rows >= 0)).reshape(len(kept), 3, -1)
    return CentreLine(body.placement.locate(positions[kept]), rows.clip(0).tolist(), motion)


def _deflected(scene: Scene, side: FullBatch, name: str, mode: Mode) -> Deflected:
    table = side.modes(Wanted(mode=1), scene.speed, shapes=True)
    gaps = abs(table.frequencies[0] / mode.frequency_hz - 1)
    # The two roots of a repeated pair are told apart by their numbers.
    twins = np.flatnonzero(gaps <= np.nanmin(gaps) + ROUNDING)
    column = next((c for c in twins if name.endswith(f" {c + 1}")), twins[0])
    shape = table.motion(list(range(side.system.layout.size)))[0, column]
    of_elements = (
        placed.element.centre_line(placed.site) for placed in filter(is_there, side.system.placed)
    )
    lines = [*(line for *_, line in _part_lines(side)), *filter(None, of_elements)]
    motions = [line.motion @ shape[list(line.rows)] for line in lines]
    every = np.concatenate([np.ravel(motion) for motion in motions] or [np.ones(1)])
    # A mode that only twists, or moves only an absorber, is not blown up to look like a sway.
    turning = np.isin(side.system.directions, ROTATIONS)
    least = max(
        abs(shape[~turning & (side.system.directions != "")]).max(initial=0),
        1e-3 * abs(shape).max(),
    )
    largest = every[abs(every).argmax()]
    scale = np.exp(1j * np.angle(largest)) * max(abs(largest), least)
    return Deflected(
        title=f"{name}, {quantity(mode.frequency_hz, scene.shown_units.of_frequency, 4)}"
        + (f"\nmostly {mode.mostly}" if mode.mostly else ""),
        lines=tuple(_triples(line.positions) for line in lines),
        motions=tuple(_triples((motion / scale).real, 3) for motion in motions),
    )


def _triples(points: Real, decimals: int = 5) -> tuple[Any, ...]:
    return tuple(map(tuple, (np.round(np.reshape(points, (-1, 3)), decimals) + 0.0).tolist()))
