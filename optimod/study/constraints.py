"""A study's `[[constraints]]`, checked against its variables and turned into numbers."""

from collections.abc import Mapping

import numpy as np

from optimod.common.errors import InputError, located
from optimod.common.tolerances import ROUNDING
from optimod.solvers.space import CardinalityConstraint
from optimod.study.design_variables import DesignVariable, find_variable
from optimod.study.variables import LinearConstraint


def sum_row(constraint: LinearConstraint, variables: Mapping[str, DesignVariable]) -> list[float]:
    """Return the least and the most, then the factor of each variable.

    A count gives a row that always holds, so that rows and constraints are numbered alike.
    """
    if constraint.names():
        raise InputError("its limits and factors may use parameters, but not variables.")
    if constraint.sum is None:
        return [-1.0, 1.0, *np.zeros(len(variables))]
    factors = {name.lstrip("$"): factor for name, factor in constraint.sum.items()}
    with located("sum"):
        used = [find_variable(variables, name) for name in factors]
        if any(variable.places for variable in used):
            raise InputError("points cannot be added up.")
    least, most = constraint.limits()
    written = [variable.unit for variable in used]
    written += [getattr(limit, "unit", None) for limit in (least, most)]
    if len({unit.dimension for unit in written if unit}) > 1:
        symbols = ", ".join(dict.fromkeys(unit.symbol for unit in written if unit))
        raise InputError(f"it mixes quantities of different kinds: {symbols}.")
    ends = np.array([[f.axis.low, f.axis.high] for f in used]) * np.c_[list(factors.values())]
    slack = ROUNDING * abs(ends).sum()
    if max(least, ends.min(axis=1).sum()) > min(most, ends.max(axis=1).sum()) + slack:
        raise InputError("no design within the variables' ranges can keep it.")
    return [least, most, *(factors.get(name, 0.0) for name in variables)]


def cardinality_constraint(
    constraint: LinearConstraint, variables: Mapping[str, DesignVariable]
) -> CardinalityConstraint:
    groups = [[name.lstrip("$") for name in group] for group in constraint.count or ()]
    names = [name for group in groups for name in group]
    for key in ("equals", "at_least", "at_most"):
        limit = getattr(constraint, key)
        if limit is not None and (getattr(limit, "unit", None) or limit < 0 or limit % 1):
            raise InputError("a count is a whole number without a unit, such as 2.", key)
    least, most = (float(limit) for limit in constraint.limits())
    of = None if constraint.of is None else float(constraint.of)
    with located("count"):
        for name in names:
            find_variable(variables, name)
        rule = CardinalityConstraint(
            tuple(tuple(map(list(variables).index, g)) for g in groups), least, most, of
        )
        for name in names:
            if names.count(name) > 1:
                raise InputError(f'"{name}" is listed twice.')
            _check_countable(name, rule, variables)

    can, must = 0, 0
    for group in groups:
        axes = [find_variable(variables, name).axis for name in group]
        options = [rule.counts(np.array([0, 1]) if a.levels is None else a.levels) for a in axes]
        can += any(each.any() for each in options)
        must += any(each.all() for each in options)
    if of is not None:
        unit = getattr(constraint.of, "unit", None)
        dimensions = {f.unit.dimension for f in (variables[name] for name in names) if f.unit}
        if not can or (unit and dimensions - {unit.dimension}):
            raise InputError("none of the counted variables can take this value.", "of")
    if max(least, must) > min(most, can):
        raise InputError(
            f"no design can keep it: the count lies between {must} and {can}."
            + (" A variable counts unless it is zero." if of is None else "")
        )
    return rule


def _check_countable(
    name: str, rule: CardinalityConstraint, variables: Mapping[str, DesignVariable]
) -> None:
    variable = find_variable(variables, name)
    if variable.places:
        raise InputError(f'"{name}" is a point; count the variables that give the amounts.')
    if variable.axis.levels is not None:
        return
    if rule.of is not None or rule.least > 0:
        raise InputError(f'"{name}" needs a `step` or `values` for `of`, `at_least` or `equals`.')
    if variable.axis.low != 0:
        raise InputError(f'"{name}" needs `min = 0`, a `step` or `values` to be counted.')
