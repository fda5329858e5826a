"""The structure from the side, with what the design changes."""

import re
from collections.abc import Iterator
from typing import Any

from optimod.report.plot_data.changes import describe_change, design_settings
from optimod.report.plot_data.placing import Sheet, points_of, sheet
from optimod.report.plot_data.scene import Scene, round_values
from optimod.results.plot_data import Drawing, DrawnElement, DrawnPart
from optimod.structure.system import PlacedElement
from optimod.study.changes import is_fitted


def drawing(scene: Scene) -> Drawing:
    now, earlier = sheet(scene.after), scene.before and sheet(scene.before)
    parts, elements = [], []
    for name, outline in now.outlines.items():
        row, offset = now.rows[name], now.offsets[name]
        stretches, old = (_stretches(side, name, offset) for side in (now, earlier or now))
        points = dict(
            zip(
                outline.points,
                round_values([offset + z for z in outline.points.values()], 6),
                strict=True,
            )
        )
        parts.append(
            DrawnPart(
                name=name,
                row=row,
                points=points,
                stretches=stretches,
                earlier=old if old != stretches else (),
            )
        )
        elements += [DrawnElement(kind="disk", spots=((row, points[p]),)) for p in outline.disks]
        elements += _changes_to(scene, parts[-1])
    elements += [
        _draw_element(scene, now, placed)
        for placed in scene.after.system.placed
        if is_fitted(placed, scene.compiled, scene.subject.rounded)
    ]
    unit = scene.shown_units.instead_of("mm", 1e-3)
    return Drawing(
        parts=tuple(parts),
        elements=tuple(element for element in elements if element.spots or element.change),
        unit=(unit.symbol, unit.size),
    )


def _stretches(placed: Sheet, part: str, offset: float) -> tuple[Any, ...]:
    return tuple(
        round_values(
            [offset + stretch.left, offset + stretch.right, *stretch.diameters, stretch.bore], 6
        )
        for stretch in placed.outlines[part].stretches
    )


def _draw_element(scene: Scene, placed: Sheet, item: PlacedElement) -> DrawnElement:
    element, points = item.element, points_of(scene.after.system, item)
    symbol = element.drawn_as()
    return DrawnElement(
        kind=symbol.name,
        spots=tuple(
            (spot[0], round_values(spot[1], 6)[0]) for spot in map(placed.spot, points) if spot
        ),
        diameter=symbol.diameter,
        width=symbol.width,
        change=describe_change(scene, item),
    )


def _changes_to(scene: Scene, drawn: DrawnPart) -> Iterator[DrawnElement]:
    """Yield a mark for each section, point or whole part that has a variable in it."""
    variables: dict[str, set[str]] = {}
    for key, reference in scene.compiled.study.problem.parts[drawn.name].references():
        inner = re.match(r"(?:part\.)?(sections\[\d+]|points\..+)", key)
        variables.setdefault(inner[1] if inner else "", set()).add(reference.name)
    whole: Any = scene.compiled.study.problem.parts[drawn.name]
    for key, leaf in whole.leaves():
        if key.endswith("material") and leaf in (known := scene.compiled.study.problem.materials):
            variables.setdefault("", set()).update(known[leaf].names())
    for key, names in variables.items():
        if settings := design_settings(scene, names):
            stations, what = list(drawn.points.values()), f"Part {drawn.name}"
            if key.startswith("sections"):
                index = int(key[9:-1])
                stations, what = drawn.stretches[index][:2], f"Section {index + 1} of {drawn.name}"  # type: ignore[assignment]
            elif key[7:] in drawn.points:
                stations, what = [drawn.points[key[7:]]], f"Point {key[7:]} of {drawn.name}"
            ends = dict.fromkeys((drawn.row, end(stations)) for end in (min, max))
            yield DrawnElement(
                kind="part", spots=tuple(ends), change=f"{what}: {', '.join(settings)}"
            )
