"""Says what a design adds to the problem and what it alters there, in the study's units."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from optimod.common.fields import Amount, is_point
from optimod.common.spec import Spec
from optimod.common.units import Quantity, Unit, unit_of
from optimod.receptance.variants import Design
from optimod.results.change import Change
from optimod.results.digits import AS_TYPED, quantity
from optimod.results.shown_units import ShownUnits
from optimod.structure.layout import ROTATIONS
from optimod.structure.system import PlacedElement, System
from optimod.study.compiled import CompiledStudy

_OWNER = re.compile(r"(elements\[\d+]|(?:parts|materials|loads)\.[^.]+)\.(?:part\.)?(.+)")
_WORKED_OUT = 6  # digits of a value that an expression gives


def is_there(placed: PlacedElement) -> bool:
    """A modification that the design leaves at nought is no change."""
    outer = ~np.isin(placed.block.rows, list(placed.site.layout.inner_rows()))
    acts = placed.block.ties or any(
        matrix[outer].any() for _, matrix in placed.block.matrices.items()
    )
    return bool(
        acts or placed.element.tabulated or not placed.site.owner.startswith("modifications")
    )


def is_fitted(placed: PlacedElement, compiled: CompiledStudy, rounded: Design) -> bool:
    """Nor is one that the rounding of the design takes to nought."""
    element = compiled.variants.modifications.get(placed.site.owner)
    if element and element.monotone and not element.tabulated:
        bound = element.bound({**compiled.study.problem.parameters, **rounded})
        numbers = [leaf for _, leaf in bound.leaves() if isinstance(leaf, float)]
        if numbers and not any(numbers):
            return False
    return is_there(placed)


def list_changes(compiled: CompiledStudy, design: Design, system: System) -> tuple[Change, ...]:
    """Return the changes that a design makes. `system` is it, or the same before rounding."""
    values = {**compiled.study.problem.parameters, **compiled.design_space.with_units(design)}
    placed = {each.site.owner: each for each in system.placed}
    return (*_additions(compiled, values, placed), *_alterations(compiled, values, placed))


def _additions(
    compiled: CompiledStudy, values: Design, placed: dict[str, PlacedElement]
) -> Iterator[Change]:
    shown = compiled.shown_units
    for owner, written in compiled.variants.modifications.items():
        element, item = written.bound(values), placed.get(owner)
        places = {key for key, _ in element.leaves_of_type(is_point)}
        given = {
            key: text
            for key, text in _settings(written, element, _turns(item))
            if key not in places and key not in ("name", "present")
        }
        if not (item and is_fitted(item, compiled, values)):
            continue
        rows = _chosen_rows(compiled, written.names(), values)
        name = "".join(f' "{value}"' for key, value in element.leaves() if key == "name" and value)
        yield Change(
            what=f"Add {_words(element.kind)}{name}",
            where=_where(item),
            settings=(
                *rows,
                *(f"{_words(key)} {text}" for key, text in given.items()),
            ),
            derived=tuple(
                f"{label} {quantity(figure, _derived_unit(figure, element, shown))}"
                for label, figure in item.element.derived_figures(item.site).items()
                if label.removeprefix("own ").replace(" ", "_") not in given
            ),
        )


def _alterations(
    compiled: CompiledStudy, values: Design, placed: dict[str, PlacedElement]
) -> Iterator[Change]:
    problem, variables = compiled.study.problem, compiled.design_space.variables
    uses = [(key, use.name) for key, use in problem.references() if use.name in variables]
    if not uses:
        return
    turning = {owner for owner, item in placed.items() if _turns(item)}
    before, after = (
        {
            key: text
            for turns in (False, True)
            for key, text in _settings(problem, bound, turns)
            if (key.partition(".")[0] in turning) == turns
        }
        for bound in (problem.bound(problem.parameters), problem.bound(values))
    )
    settings: dict[str, dict[str, None]] = {}
    for key, variable in uses:
        key = re.sub(r"\[\d+]$", "", key)  # a list of plain values is one setting
        if (match := _OWNER.fullmatch(key)) and before.get(key) != after.get(key):
            was = f"{before.get(key, '–')} → " * (variable in problem.parameters)
            text = f"{_words(match[2])} {was}{after.get(key, '–')}"
            told = [*_chosen_rows(compiled, {variable}, values), text]
            settings.setdefault(match[1], {}).update(dict.fromkeys(told))
    for owner, texts in settings.items():
        group, _, name = owner.partition(".")
        what, where = f'{group.removesuffix("s")} "{name}"', ""
        if item := placed.get(owner):
            what, where = _words(item.element.kind), _where(item)
        what = what if name or item else owner
        yield Change(what=f"Change {what}", where=where, settings=tuple(texts))


def _chosen_rows(compiled: CompiledStudy, names: set[str], values: Design) -> list[str]:
    """Return, in quotes, the parts that those of these variables take from their catalogues."""
    variables = compiled.study.variables.items()
    return [f'"{values[n]}"' for n, v in variables if n in names and (v.catalogue or v.rows)]


def _settings(
    written: Spec, bound: Spec, turning: bool, prefix: str = ""
) -> Iterator[tuple[str, str]]:
    """Yield each key that was given, also in inner tables, with its value as text."""
    worked_out = {key for key, use in written.references() if not use.is_direct}
    for key, field in type(bound).model_fields.items():
        source, value = getattr(written, key), getattr(bound, key)
        if value is None or key not in bound.model_fields_set:
            continue
        # A key of two kinds takes the second on a rotation.
        kinds = next((rule.kinds for rule in field.metadata if isinstance(rule, Amount)), ())
        bare = Unit(kinds[-turning].unit if kinds else "", 1.0)
        digits = _WORKED_OUT if key in worked_out else AS_TYPED
        for step, inner, entry in _entries(source, value):
            if isinstance(entry, Spec):
                yield from _settings(inner, entry, turning, f"{prefix}{key}{step}.")
            else:
                yield prefix + key + step, _text(entry, bare, digits)


def _entries(source: Any, value: Any) -> list[tuple[str, Any, Any]]:
    """Return the tables within a value, each with its key and as written; or else the value."""
    if isinstance(value, dict):
        return [(f".{name}", source[name], entry) for name, entry in value.items()]
    if isinstance(value, tuple) and value and isinstance(value[0], Spec):
        return [(f"[{i}]", source[i], entry) for i, entry in enumerate(value)]
    return [("", source, value)]


def _text(value: Any, bare: Unit, digits: int) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(_text(entry, bare, digits) for entry in value)
    if isinstance(value, float):
        typed = value.unit if isinstance(value, Quantity) else None
        return quantity(value, typed or bare, digits)
    return "a matrix" if np.ndim(value) else str(value)


def _words(key: str) -> str:
    """Return "section 2 diameter" for "sections[1].diameter"."""
    key = re.sub(r"s?\[(\d+)]", lambda match: f" {int(match[1]) + 1}", key)
    return re.sub(r"\bpoints\.", "position of ", key).replace(".", " ").replace("_", " ")


def _turns(item: PlacedElement | None) -> bool:
    rows = item.block.touched_rows if item else []
    return bool(item and {item.site.layout.directions[row] for row in rows} <= set(ROTATIONS))


def _where(item: PlacedElement) -> str:
    places = [str(place) for place in item.element.attachment_points(item.site.layout)]
    if len(places) == 2 and not item.element.is_controller:
        return f"between {' and '.join(places)}"
    return f"at {', '.join(places)}" if places else ""


def _derived_unit(figure: Quantity, element: Spec, shown: ShownUnits) -> Unit:
    """Return a unit that the element was given in, or else the study's counterpart."""
    unit = unit_of(figure)
    if unit.symbol.startswith("Hz/"):
        above, below = shown.of_frequency, shown.instead_of(unit.symbol[3:], 1 / unit.size)
        return Unit(f"{above.symbol}/{below.symbol}", above.size / below.size)
    typed = (leaf.unit for _, leaf in element.leaves() if isinstance(leaf, Quantity))
    alike = (
        each for each in typed if each and any(each.dimension) and each.dimension == unit.dimension
    )
    return next(alike, shown.instead_of(unit.symbol, unit.size))
