"""What a design adds: as rows for a person, and on a solver's nodes for its cards."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any, get_args

import numpy as np

from optimod.common.errors import InputError
from optimod.common.fields import Amount, is_point
from optimod.common.spec import Spec
from optimod.common.units import kind_with
from optimod.extensions.finite_elements.additions import additions_to
from optimod.extensions.finite_elements.models import solver_parts
from optimod.formats.fe.cards.hardware import Additions
from optimod.results.parts_list import PartsList
from optimod.structure.layout import ROTATIONS
from optimod.structure.system import PlacedElement, System
from optimod.study.compiled import CompiledStudy
from optimod.study.verification import VerifiedDesign

Row = dict[str, str | float]


def attached_points(system: System, owners: Collection[str] | None = None) -> dict[str, list[str]]:
    """Return, by part, the points that some elements act on; by default, all that a user wrote."""
    rows = {
        row
        for placed in system.placed
        if (placed.site.owner in owners if owners is not None else not _is_of_a_part(placed))
        for row in placed.block.touched_rows
    }
    found: dict[str, dict[str, None]] = {}
    for part, point, _, row in system.layout.named_dofs():
        if row in rows:
            rows.remove(row)  # a point may have several names
            found.setdefault(part, {})[point] = None
    return {part: list(points) for part, points in found.items()}


def _is_of_a_part(placed: PlacedElement) -> bool:
    return placed.site.owner.startswith("parts.")


def parts_list(compiled: CompiledStudy, verified: VerifiedDesign) -> PartsList:
    study, system, variables = (
        compiled.study,
        verified.analysis.system,
        compiled.design_space.variables,
    )
    written = {f"elements[{i}]": element for i, element in enumerate(study.problem.elements)}
    fixed = [key for key, element in written.items() if not element.names() & variables.keys()]
    written |= compiled.variants.modifications
    chosen = [p for p in system.placed if not _is_of_a_part(p) and p.site.owner not in fixed]
    rows = []
    for placed in chosen:
        names = written[placed.site.owner].names() if placed.site.owner in written else ()
        picks = [n for n in variables if n in names and variables[n].places]
        picked = [verified.design[n] for n in picks if not any(map(is_point, variables[n].rules))]
        rows.append(_row(placed) | ({"choice": ", ".join(picked)} if picked else {}))
    # These change a part itself, or a material that one may use.
    inside = study.problem.copy_with(elements=()).names() & variables.keys()
    elsewhere = [name for name in variables if name in inside]
    for name in elsewhere:
        variable, value = variables[name], verified.design[name]
        shown = value if variable.places else variable.shown_unit.show(value, 10)
        rows.append({"item": name, "kind": "variable", "choice": shown})
    additions = _additions(compiled, system, chosen)
    refusals = [
        f'The variable "{name}" changes a part or a material, which no card can.'
        for name in elsewhere
    ]
    named = ", ".join(fixed[:5]) + ", ..." * (len(fixed) > 5)
    note = f"The cards leave out the problem's own {named}. The deck needs that too."
    return PartsList(
        rows=tuple(rows),
        additions=additions.copy_with(
            refusals=(*additions.refusals, *refusals),
            notes=(*additions.notes, *[note] * bool(fixed)),
        ),
    )


def _additions(compiled: CompiledStudy, system: System, chosen: list[PlacedElement]) -> Additions:
    models = solver_parts(compiled)
    if not models:
        cause = "No part is a solver's model with node numbers, so there is no deck to add to."
        return Additions(refusals=(cause,))
    touched = attached_points(system, [placed.site.owner for placed in chosen])
    name = next((name for name in models if name in touched), next(iter(models)))
    return additions_to(name, models[name][1], system.layout, {_title(p): p for p in chosen})


def _title(placed: PlacedElement) -> str:
    element = placed.element
    name = "".join(f' "{value}"' for key, value in element.leaves() if key == "name" and value)
    places = " and ".join(map(str, element.attachment_points(placed.site.layout)))
    return f"{placed.site.owner}, {element.kind}{name}" + f" at {places}" * bool(places)


def _row(placed: PlacedElement) -> Row:
    element, layout = placed.element, placed.site.layout
    turning = all(layout.directions[row] in ROTATIONS for row in placed.block.touched_rows)
    row: Row = {"item": placed.site.owner, "kind": element.kind, **dict(_cells(element, turning))}
    with suppress(InputError, StopIteration):
        place = layout.position(str(next(iter(element.attachment_points(layout)))))
        row |= {f"{axis} [m]": float(value) for axis, value in zip("xyz", place, strict=True)}
    for name, figure in element.derived_figures(placed.site).items():
        kind = kind_with(figure.dimension) if figure.dimension else None
        unit = kind.unit if kind else ""
        row.setdefault(name + f" [{unit}]" * bool(unit), float(figure))
    weight = element.added_mass(element.site_on_own_axes(placed.site))
    return row | ({"weight [kg]": float(weight)} if np.isfinite(weight) else {})


def _cells(spec: Spec, turning: bool, prefix: str = "") -> Iterator[tuple[str, str | float]]:
    """Yield each key that was given, headed with its SI unit."""
    for key, field in type(spec).model_fields.items():
        value = getattr(spec, key)
        if value is None or key not in spec.model_fields_set:
            continue
        if isinstance(value, Spec):
            yield from _cells(value, turning, f"{prefix}{key}.")
            continue
        # A key of two kinds takes the second on a rotation.
        kinds = next(_amounts([field.annotation, *field.metadata]), Amount()).kinds
        unit = kinds[-1 if turning else 0].unit if kinds else ""
        heading = prefix + key + f" [{unit}]" * bool(unit)
        is_number = isinstance(value, float) and np.isfinite(value)
        yield heading, float(value) if is_number else _as_text(value)


def _amounts(annotations: Collection[Any]) -> Iterator[Amount]:
    for each in annotations:
        yield from [each] if isinstance(each, Amount) else _amounts(get_args(each))


def _as_text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_as_text, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)
