"""A study's variables, checked against their uses and mapped to the solvers' unit cube."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, Mistakes, located, suggestion, warn
from optimod.common.fields import Amount, Place, Rule
from optimod.receptance.variants import Batch, Design, designs_in, size_of
from optimod.solvers.space import Axis, Space
from optimod.study.constraints import sum_row, tally
from optimod.study.study import Study
from optimod.study.variables import Variable


@dataclass(frozen=True)
class Freedom:
    """One variable as the search uses it."""

    axis: Axis
    start: Any
    start_given: bool
    rules: tuple[Rule, ...]  # of the keys that use it
    unit: units.Unit | None = None  # as written
    places: Mapping[str, Any] | None = None  # each candidate point, and how it was written

    @property
    def shown_unit(self) -> units.Unit:
        return self.unit or units.unit_of(None, *_kinds(self.rules)[:1])

    def read(self, given: Any) -> Any:
        """Return a value that a user gave, checked against every use."""
        value = Place().read(given) if self.places else _quantity(given, self.rules)
        for rule in self.rules:
            rule.read(value)
        return value


class DesignSpace:
    def __init__(self, study: Study) -> None:
        self.study, file = study, study.file or ""
        uses: dict[str, list[Rule]] = {}
        for _, reference in study.references():
            uses.setdefault(reference.name, []).append(reference.rule)
        mistakes = Mistakes()
        self.freedoms: dict[str, Freedom] = {}
        for name, variable in study.variables.items():
            with mistakes.at(f"variables.{name}", file):
                if name not in uses:
                    raise InputError(f'nothing uses it: write "${name}" where it belongs.')
                self.freedoms[name] = self._freedom(name, variable, tuple(uses[name]))
        mistakes.raise_any()
        sums, self._tallies = [], {}
        written = {name: freedom.unit for name, freedom in self.freedoms.items()}
        for i, constraint in enumerate(study.constraints):
            with mistakes.at(f"constraints[{i}]", file):
                constraint = constraint.bound(study.problem.parameters).convert_units(written)
                sums.append(sum_row(constraint, self))
                if constraint.count:
                    self._tallies[i] = tally(constraint, self)
        for i, group in enumerate(study.distinct):
            with mistakes.at(f"distinct[{i}]", file):
                for name in group:
                    self.named(name)
        mistakes.raise_any()
        table = np.array(sums, float).reshape(len(sums), len(self.freedoms) + 2)
        points = list(dict.fromkeys(p for f in self.freedoms.values() for p in f.places or ()))
        # Below any number, so that a point never equals one.
        axes = tuple(
            replace(f.axis, labels=np.array([-(2**40) - points.index(p) for p in f.places]))
            if f.places
            else f.axis
            for f in self.freedoms.values()
        )
        start = self.positions({name: np.array([f.start]) for name, f in self.freedoms.items()})
        distinct = tuple(tuple(map(self.index, group)) for group in study.distinct)
        tallies = tuple(self._tallies.values())
        self.space = Space(
            axes, start[0], table[:, 2:], table[:, 0], table[:, 1], tallies, distinct
        )

    def index(self, name: str) -> int:
        self.named(name)
        return list(self.freedoms).index(name)

    def named(self, name: str) -> Freedom:
        if name not in self.freedoms:
            raise InputError(f'no variable "{name}". {suggestion(name, self.freedoms)}')
        return self.freedoms[name]

    def batch(self, positions: Real) -> Batch:
        values = self.space.values(positions)
        return {
            name: np.array(list(f.places))[column.astype(int)] if f.places else column
            for (name, f), column in zip(self.freedoms.items(), values.T, strict=True)
        }

    def design(self, position: Real) -> Design:
        return designs_in(self.batch(position[None]))[0]

    def positions(self, batch: Batch) -> Real:
        positions = np.zeros((size_of(batch), len(self.freedoms)))
        for i, (name, f) in enumerate(self.freedoms.items()):
            values = batch[name]
            if f.places:
                values = np.array([list(f.places).index(place) for place in values])
            positions[:, i] = f.axis.position(np.clip(values, f.axis.low, f.axis.high))
        return positions

    def with_units(self, design: Design) -> Design:
        """Return the design with its units, so that elements can check them."""
        return {
            name: value
            if self.freedoms[name].places
            else units.Quantity(value, self.freedoms[name].unit)
            for name, value in design.items()
        }

    def as_written(self, design: Design) -> dict[str, Any]:
        return {
            name: places.get(value, value)
            if (places := self.freedoms[name].places)
            else float(value)
            for name, value in design.items()
        }

    def broken_rules(self, design: Design) -> list[str]:
        """Return, in words, the constraints between variables that a design breaks."""
        broken = [
            f"{' and '.join(pair)} must differ, but both are {design[pair[0]]}."
            for group in self.study.distinct
            for pair in combinations(group, 2)
            if design[pair[0]] == design[pair[1]]
        ]
        values = np.array([0.0 if f.places else design[name] for name, f in self.freedoms.items()])
        space = self.space
        for i, (row, least, most) in enumerate(
            zip(space.sums, space.least, space.most, strict=True)
        ):
            total, slack = row @ values, 1e-8 * (abs(row) @ abs(values))
            if not least - slack <= total <= most + slack:
                broken.append(f"constraints[{i}] does not hold: its sum is {total:.6g} (SI).")
        for i, rule in self._tallies.items():
            if rule.past(values[None])[0]:
                total = rule.used(values[None]).sum()
                broken.append(f"constraints[{i}] does not hold: its count is {total}.")
        return broken

    def given(self, values: Mapping[str, Any]) -> Design:
        """Return the design that a user names. A variable left out keeps its `start`."""
        mistakes, design = Mistakes(), {}
        for name, value in values.items():
            with mistakes.at(name):
                design[name] = self.named(name).read(value)
                _warn_if_outside(name, self.freedoms[name], design[name])
        for name, freedom in self.freedoms.items():
            if name not in values and not freedom.start_given:
                mistakes.add(f"give it a value, as in {name}=..., or a `start`.", name)
        mistakes.raise_any()
        return {name: design.get(name, freedom.start) for name, freedom in self.freedoms.items()}

    def _freedom(self, name: str, variable: Variable, rules: tuple[Rule, ...]) -> Freedom:
        parameters = self.study.problem.parameters
        variable = variable.bound(parameters)
        if variable.names():
            raise InputError("its limits may use parameters, but not other variables.")
        start = parameters.get(name) if variable.start is None else variable.start
        if any(isinstance(rule, Place) for rule in rules):
            return _place_freedom(variable, start, rules)
        variable = variable.convert_units(*(kind.dimension for kind in _kinds(rules)))
        unit = variable.unit()
        for key, quantity in variable.quantities().items():
            for rule in rules:
                with located(key):
                    rule.read(quantity) if key != "step" else None
        levels = variable.levels()
        low, high = (
            (levels[0], levels[-1]) if levels else (float(variable.min), float(variable.max))
        )
        axis = Axis(
            low, high, variable.scale == "log", None if levels is None else np.array(levels)
        )
        if start is None:
            return Freedom(axis, float(np.clip(0, low, high)), False, rules, unit)
        start = float(_quantity(start, rules))
        if variable.start is not None and not low - 1e-12 * abs(low) <= start <= high + 1e-12 * abs(
            high
        ):
            raise InputError("lies outside the variable's range.", "start")
        return Freedom(axis, start, True, rules, unit)


def _kinds(rules: tuple[Rule, ...]) -> list[units.Kind]:
    return [kind for rule in rules if isinstance(rule, Amount) for kind in rule.kinds]


def _quantity(given: Any, rules: tuple[Rule, ...]) -> units.Quantity:
    return units.convert(units.parse_quantity(given), *(k.dimension for k in _kinds(rules)))


def _place_freedom(variable: Variable, start: Any, rules: tuple[Rule, ...]) -> Freedom:
    if not variable.values or not all(isinstance(rule, Place) for rule in rules):
        raise InputError("it stands for a point, so it needs `values` and no use as a number.")
    with located("values"):
        places = {Place().read(value): value for value in variable.values}
    first = next(iter(places)) if start is None else Place().read(start)
    if first not in places:
        if variable.start is not None:
            raise InputError("is not among the `values`.", "start")
        first, start = next(iter(places)), None
    axis = Axis(0, len(places) - 1, levels=np.arange(len(places), dtype=float), ordered=False)
    return Freedom(axis, first, start is not None, rules, places=places)


def _warn_if_outside(name: str, freedom: Freedom, value: Any) -> None:
    if freedom.places:
        inside = value in freedom.places
    else:
        slack = 1e-9 * abs(value)
        inside = freedom.axis.low - slack <= value <= freedom.axis.high + slack
    if not inside:
        warn(f"The value of {name} lies outside what the study allows; it is used as given.")
