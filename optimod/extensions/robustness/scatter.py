"""The numbers of a study that scatter, and quasi-random draws of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, Mistakes, suggestion
from optimod.common.fields import Amount
from optimod.common.spec import Reference
from optimod.study.compiled import CompiledStudy


@dataclass(frozen=True)
class Scatter:
    """A normal distribution about a value, cut off where the value would lose its meaning."""

    deviation: float
    relative: bool
    least: float
    most: float

    def draw_values(self, values: Real, normal: Real) -> Real:
        spread = self.deviation * (abs(values) if self.relative else 1.0)
        return np.clip(values + spread * normal, self.least, self.most)


def read_scatters(compiled: CompiledStudy) -> dict[str, Scatter]:
    """Return each variable's and parameter's scatter, checked against the keys that use it."""
    study, mistakes, scatters = compiled.study, Mistakes(), {}
    given = {
        f"variables.{name}.scatter": (name, variable.scatter)
        for name, variable in study.variables.items()
        if variable.scatter is not None
    }
    given |= {f"scatter.{n}": (n.removeprefix("$"), v) for n, v in (study.scatter or {}).items()}
    for key, (name, deviation) in given.items():
        with mistakes.at(key, compiled.file):
            if name in scatters:
                raise InputError(f"variables.{name} has its own `scatter`; give it once.")
            scatters[name] = _scatter(compiled, name, deviation)
    mistakes.raise_any()
    return {name: scatter for name, scatter in scatters.items() if scatter.deviation}


def _scatter(compiled: CompiledStudy, name: str, deviation: Any) -> Scatter:
    study, variables = compiled.study, compiled.design_space.variables
    parameters = study.problem.parameters
    if name not in variables and name not in parameters:
        hint = suggestion(name, [*parameters, *variables])
        raise InputError(f'no parameter or variable "{name}". {hint}')
    if isinstance(deviation, Reference):
        if deviation.name not in parameters or deviation.name in variables:
            raise InputError("may be a parameter, but not a variable.")
        deviation = units.parse_quantity(parameters[deviation.name])
    structure = (study.problem, *study.modifications, *study.loads.values())
    rules = [ref.rule for spec in structure for _, ref in spec.references() if ref.name == name]
    if not rules:
        raise InputError(f'nothing in the structure uses "${name}", so its scatter has no effect.')
    if not all(isinstance(rule, Amount) for rule in rules):
        raise InputError("a point cannot scatter.")
    if deviation < 0:
        raise InputError("a standard deviation must not be negative.")
    relative = bool(deviation.unit) and deviation.dimension == units.RATIO.dimension
    for rule in rules if not relative else ():
        if rule.kinds:
            deviation = units.convert(deviation, *(kind.dimension for kind in rule.kinds))
            units.require(deviation, *rule.kinds)
    for rule in rules if name not in variables else ():
        if rule.kinds:  # its samples are bare numbers, so no key can settle an "lb" any more
            units.require(parameters[name], *rule.kinds)
    lowest = variables[name].axis.low if name in variables else float(parameters[name])
    least = max(rule.least for rule in rules)
    if lowest >= 0 and any(rule.kinds for rule in rules):  # a mass stays a mass
        least = max(least, 1e-6 * lowest if any(rule.positive for rule in rules) else 0.0)
    return Scatter(float(deviation), relative, least, min(rule.most for rule in rules))


def normal_draws(count: int, columns: int, linear: bool = False) -> Real:
    """Return scrambled Sobol points as standard normal numbers, with exact means and covariance.

    For `linear` effects a Latin hypercube does as well, and spares a second of imports.
    """
    from scipy.special import ndtri

    if linear:
        strata = np.tile((np.arange(count)[:, None] + 0.5) / count, columns)
        draws = ndtri(np.random.default_rng(count).permuted(strata, axis=0))
    else:
        from scipy.stats import qmc

        draws = ndtri(qmc.Sobol(columns, seed=count).random(count).clip(1e-12, 1 - 1e-12))
    draws -= draws.mean(axis=0)
    if columns >= count // 2:
        return draws / draws.std(axis=0)
    return np.linalg.solve(np.linalg.cholesky(draws.T @ draws / count), draws.T).T
