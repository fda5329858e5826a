"""One variable as the search uses it: its axis, its start, and the keys that it fills."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optimod.common import units
from optimod.common.errors import InputError, located, suggestion, warn
from optimod.common.fields import Amount, Place, Rule, is_point
from optimod.common.tolerances import ROUNDING
from optimod.solvers.space import Axis
from optimod.structure.problem import Problem
from optimod.study.node_candidates import candidate_nodes
from optimod.study.variables import Variable


@dataclass(frozen=True)
class DesignVariable:
    """One variable as the search uses it."""

    axis: Axis
    start: Any
    start_given: bool
    rules: tuple[Rule, ...]  # of the keys that use it
    unit: units.Unit | None = None  # as written
    places: Mapping[str, Any] | None = None  # each candidate point, and how it was written
    # All that a node set or a region offers; screening leaves only some of them in `places`.
    nodes: Mapping[str, Any] | None = None

    @property
    def shown_unit(self) -> units.Unit:
        return self.unit or units.unit_of(None, *_kinds(self.rules)[:1])

    def among(self, chosen: Sequence[str]) -> "DesignVariable":
        """Return the variable with only some of its candidates. A given start stays one."""
        assert self.places
        places = {p: self.places[p] for p in [*chosen, *[self.start] * self.start_given]}
        start = self.start if self.start_given else chosen[0]
        return replace(self, axis=_choice_axis(len(places)), start=start, places=places)

    def read(self, given: Any) -> Any:
        """Return a value that a user gave, checked against every use."""
        value = Place().read(given) if self.places else _quantity(given, self.rules)
        for rule in self.rules:
            rule.read(value)
        return value


def find_variable(variables: Mapping[str, DesignVariable], name: str) -> DesignVariable:
    if name not in variables:
        raise InputError(f'no variable "{name}". {suggestion(name, variables)}')
    return variables[name]


def design_variable(
    name: str, variable: Variable, rules: tuple[Rule, ...], problem: Problem
) -> DesignVariable:
    parameters = problem.parameters
    variable = variable.bound(parameters)
    if variable.names():
        raise InputError("its limits may use parameters, but not other variables.")
    start = parameters.get(name) if variable.start is None else variable.start
    if variable.selects_nodes:
        if not all(map(is_point, rules)):
            raise InputError("it stands for a node, so only keys that take a point can use it.")
        values = candidate_nodes(variable, problem)
        located_at = _place_variable(variable.copy_with(values=values), start, rules)
        return replace(located_at, nodes=located_at.places)
    if any(isinstance(rule, Place) for rule in rules):
        return _place_variable(variable, start, rules)
    variable = variable.convert_units(*(kind.dimension for kind in _kinds(rules)))
    unit = variable.unit()
    for key, quantity in variable.quantities().items():
        for rule in rules:
            with located(key):
                rule.read(quantity) if key != "step" else None
    levels = variable.levels()
    low, high = (levels[0], levels[-1]) if levels else (float(variable.min), float(variable.max))
    axis = Axis(low, high, variable.scale == "log", None if levels is None else np.array(levels))
    if start is None:
        return DesignVariable(axis, float(np.clip(0, low, high)), False, rules, unit)
    start = float(_quantity(start, rules))
    if variable.start is not None and not _is_within(start, axis):
        raise InputError("lies outside the variable's range.", "start")
    return DesignVariable(axis, start, True, rules, unit)


def _kinds(rules: tuple[Rule, ...]) -> list[units.Kind]:
    return [kind for rule in rules if isinstance(rule, Amount) for kind in rule.kinds]


def _quantity(given: Any, rules: tuple[Rule, ...]) -> units.Quantity:
    return units.convert(units.parse_quantity(given), *(k.dimension for k in _kinds(rules)))


def _place_variable(variable: Variable, start: Any, rules: tuple[Rule, ...]) -> DesignVariable:
    if not variable.values or not all(isinstance(rule, Place) for rule in rules):
        raise InputError("it stands for a point, so it needs `values` and no use as a number.")
    with located("values"):
        places = {Place().read(value): value for value in variable.values}
    first = next(iter(places)) if start is None else Place().read(start)
    if first not in places:
        if variable.start is not None:
            raise InputError(
                "is not among its candidates."
                if variable.selects_nodes
                else "is not among the `values`.",
                "start",
            )
        first, start = next(iter(places)), None
    return DesignVariable(_choice_axis(len(places)), first, start is not None, rules, places=places)


def _choice_axis(count: int) -> Axis:
    return Axis(0, count - 1, levels=np.arange(count, dtype=float), ordered=False)


def warn_if_outside(name: str, variable: DesignVariable, value: Any) -> None:
    places = variable.nodes or variable.places
    if not (value in places if places else _is_within(value, variable.axis)):
        warn(f"The value of {name} lies outside what the study allows; it is used as given.")


def _is_within(value: float, axis: Axis) -> bool:
    slack = ROUNDING * abs(value)
    return axis.low - slack <= value <= axis.high + slack
