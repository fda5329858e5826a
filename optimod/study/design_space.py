"""A study's variables, checked against their uses and mapped to the solvers' unit cube."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, Mistakes
from optimod.common.fields import QuantityLike, Rule
from optimod.receptance.variants import Batch, Design, batch_length, split_batch
from optimod.results.presentable import DesignValues
from optimod.solvers.space import Space
from optimod.study.constraints import cardinality_constraint, sum_row
from optimod.study.design_variables import (
    DesignVariable,
    design_variable,
    find_variable,
    warn_if_outside,
)
from optimod.study.study import Study

_SUM_SLACK = 1e-8  # of a sum's terms: what projecting on to it leaves


class DesignSpace:
    def __init__(self, study: Study, known: Mapping[str, DesignVariable] | None = None) -> None:
        """`known` variables are taken in place of the study's own of the same names."""
        self.study, file = study, study.file or ""
        uses: dict[str, list[Rule]] = {}
        for _, reference in study.references():
            uses.setdefault(reference.name, []).append(reference.rule)
        mistakes = Mistakes()
        self.variables: dict[str, DesignVariable] = {}
        for name, variable in study.variables.items():
            with mistakes.at(f"variables.{name}", file):
                if name not in uses:
                    raise InputError(f'nothing uses it: write "${name}" where it belongs.')
                self.variables[name] = (known or {}).get(name) or design_variable(
                    name, variable, tuple(uses[name]), study.problem
                )
        mistakes.raise_any()
        sums, self._tallies = [], {}
        written = {name: variable.unit for name, variable in self.variables.items()}
        for i, constraint in enumerate(study.constraints):
            with mistakes.at(f"constraints[{i}]", file):
                constraint = constraint.bound(study.problem.parameters).convert_units(written)
                sums.append(sum_row(constraint, self.variables))
                if constraint.count:
                    self._tallies[i] = cardinality_constraint(constraint, self.variables)
        for i, group in enumerate(study.distinct):
            with mistakes.at(f"distinct[{i}]", file):
                for name in group:
                    find_variable(self.variables, name)
        mistakes.raise_any()
        table = np.array(sums, float).reshape(len(sums), len(self.variables) + 2)
        named = dict.fromkeys(p for f in self.variables.values() for p in f.places or ())
        points = {point: i for i, point in enumerate(named)}
        # Below any number, so that a point never equals one.
        axes = tuple(
            replace(f.axis, labels=np.array([-(2**40) - points[p] for p in f.places]))
            if f.places
            else f.axis
            for f in self.variables.values()
        )
        start = self.positions({name: np.array([f.start]) for name, f in self.variables.items()})
        distinct = tuple(tuple(map(list(self.variables).index, group)) for group in study.distinct)
        tallies = tuple(self._tallies.values())
        alike = tuple(
            axes
            for axes, names in zip(distinct, study.distinct, strict=True)
            if self._may_swap(names)
        )
        self.space = Space(
            axes, start[0], table[:, 2:], table[:, 0], table[:, 1], tallies, distinct, alike
        )

    def _may_swap(self, names: tuple[str, ...]) -> bool:
        """Whether swapping any two of these variables only reorders the modifications."""
        study, places = self.study, [self.variables[name].places for name in names]
        shared = study.copy_with(modifications=()).names() & set(names)
        grouped = sum(name in group for group in study.distinct for name in names) > len(names)
        if shared or grouped or any(goal.reads_variables for goal in study.goals):
            return False
        if not all(each and list(each) == list(places[0] or ()) for each in places):
            return False

        def structure(rows: Sequence[str]) -> list[str]:
            values = dict(zip(names, rows, strict=True))
            return sorted(repr(element.bound(values)) for element in study.modifications)

        # Each variable takes each candidate once, beside every other's neighbouring ones.
        candidates = list(places[0] or ())
        windows = [np.roll(candidates, -i)[: len(names)].tolist() for i in range(len(candidates))]
        return len(candidates) >= len(names) and all(
            structure(rows)
            == structure([*rows[1:], rows[0]])
            == structure([*rows[1::-1], *rows[2:]])
            for rows in windows
        )

    def batch(self, positions: Real) -> Batch:
        values = self.space.values(positions)
        return {
            name: np.array(list(f.places))[column.astype(int)] if f.places else column
            for (name, f), column in zip(self.variables.items(), values.T, strict=True)
        }

    def design(self, position: Real) -> Design:
        return split_batch(self.batch(position[None]))[0]

    def positions(self, batch: Batch) -> Real:
        positions = np.zeros((batch_length(batch), len(self.variables)))
        for i, (name, f) in enumerate(self.variables.items()):
            values = batch[name]
            if f.places:
                values = np.array([list(f.places).index(place) for place in values])
            positions[:, i] = f.axis.position(np.clip(values, f.axis.low, f.axis.high))
        return positions

    def with_units(self, design: Design) -> Design:
        """Return the design with its units, so that elements can check them."""
        return {
            name: value
            if self.variables[name].places
            else units.Quantity(value, self.variables[name].unit)
            for name, value in design.items()
        }

    def as_written(self, design: Design) -> DesignValues:
        return {
            name: places.get(value, value)
            if (places := self.variables[name].nodes or self.variables[name].places)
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
        values = np.array([0.0 if f.places else design[name] for name, f in self.variables.items()])
        space = self.space
        for i, (row, least, most) in enumerate(
            zip(space.sums, space.least, space.most, strict=True)
        ):
            total, slack = row @ values, _SUM_SLACK * (abs(row) @ abs(values))
            if not least - slack <= total <= most + slack:
                broken.append(f"constraints[{i}] does not hold: its sum is {total:.6g} (SI).")
        for i, rule in self._tallies.items():
            if rule.past(values[None])[0]:
                total = rule.used(values[None]).sum()
                broken.append(f"constraints[{i}] does not hold: its count is {total}.")
        return broken

    def read_design(self, values: Mapping[str, QuantityLike]) -> Design:
        """Return the design that a user names. A variable left out keeps its `start`."""
        mistakes, design = Mistakes(), {}
        for name, value in values.items():
            with mistakes.at(name):
                design[name] = find_variable(self.variables, name).read(value)
                warn_if_outside(name, self.variables[name], design[name])
        for name, variable in self.variables.items():
            if name not in values and not variable.start_given:
                mistakes.add(f"give it a value, as in {name}=..., or a `start`.", name)
        mistakes.raise_any()
        return {name: design.get(name, variable.start) for name, variable in self.variables.items()}
