"""An expression in place of a number, as in "0.5 * $span + 20 mm"."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optimod.common import arithmetic, units
from optimod.common.arrays import Real
from optimod.common.errors import ImpossibleDesign, InputError
from optimod.common.spec import Reference

_BASE_SYMBOLS = ("kg", "m", "s")


@dataclass(frozen=True, repr=False)
class Expression(Reference):
    """`name` is the text. Each operand is a reference until it is filled in with a number."""

    tree: arithmetic.Tree
    operands: tuple[Any, ...]
    literals: frozenset[int]  # the operands that are written in the text

    @classmethod
    def read(cls, text: str, rule: Any, operand_rule: Any) -> Any:
        """Return the expression; or its value, if it has no names."""
        tree, given = arithmetic.parse(text)
        operands = (Reference(o, operand_rule) if isinstance(o, str) else o for o in given)
        literals = frozenset(i for i, each in enumerate(given) if not isinstance(each, str))
        return cls(text, rule, tree, tuple(operands), literals).filled({})

    def __repr__(self) -> str:
        return self.name

    def uses(self) -> tuple[Reference, ...]:
        return tuple(each for each in self.operands if isinstance(each, Reference))

    def relinked(self, change: Callable[[Reference], Reference]) -> Reference:
        if (whole := change(self)) is not self:
            return whole
        operands = tuple(change(o) if isinstance(o, Reference) else o for o in self.operands)
        return self if operands == self.operands else replace(self, operands=operands)

    def filled(self, values: Mapping[str, Any]) -> Any:
        if self.name[1:] in values:  # a name may be spelt like an expression, as "k-1" is
            return Reference(self.name[1:], self.rule).filled(values)
        operands = tuple(o.filled(values) if isinstance(o, Reference) else o for o in self.operands)
        if any(isinstance(each, Reference) for each in operands):
            return replace(self, operands=operands)
        value = arithmetic.evaluate(self.tree, operands)
        if np.ndim(value):
            return self.rule.batch(np.where(self.rule.allows(value), value, np.nan))
        try:
            if not np.isfinite(value):
                raise ImpossibleDesign("it has no finite value.")
            typed = all(isinstance(each, units.Quantity) for each in operands)
            unit = self._unit(operands) if typed else None
            if not self.rule.allows(value):
                shown = units.unit_of(units.Quantity(value, unit)).show(value)
                raise ImpossibleDesign(f"it gives {shown}; the key takes {self.rule.describe()}.")
            return self.rule.read(units.Quantity(value, unit)) if typed else self.rule.batch(value)
        except InputError as error:
            raise type(error)(f'in "{self.name}", {error}') from None

    def _unit(self, operands: tuple[units.Quantity, ...]) -> units.Unit | None:
        """Return the unit of the result. None stands for a bare number, which is in SI."""
        known = [_exponents(each, i in self.literals) for i, each in enumerate(operands)]
        powers = arithmetic.exponents(self.tree, operands, known)
        if powers is None or not any(each is not None and each.any() for each in known):
            return None
        if not np.allclose(powers, np.rint(powers)):
            raise InputError("the result has a fractional power of a unit.")
        dimension = units.Dimension(*np.rint(powers).astype(int).tolist())
        if dimension.angle or dimension == units.Dimension(time=-1):
            dimension = self._in_cycles(dimension, operands)
        if dimension == units.RATIO.dimension and self.rule.kinds == (units.ANGLE,):
            return None
        alike = [each.unit for each in operands if each.unit and each.dimension == dimension]
        return replace(alike[0], alternatives=()) if alike else _si_unit(dimension)

    def _in_cycles(
        self, dimension: units.Dimension, operands: tuple[units.Quantity, ...]
    ) -> units.Dimension:
        """A frequency counts in Hz, so only a factor of 2π leads to or from ω."""
        if dimension == units.FREQUENCY.dimension:
            return dimension
        rates = [o.unit for o in operands if o.unit and o.dimension == units.FREQUENCY.dimension]
        if not re.search(r"\bpi\b", self.name) or any("rad" in unit.symbol for unit in rates):
            raise InputError(
                "cycles and radians may be mixed up. A frequency counts in Hz here: give it in "
                'Hz, and write the 2π, as in "$m * (2 * pi * $f)^2" or "sqrt($k / $m) / (2 * pi)".'
            )
        return dimension._replace(angle=int(dimension[:3] == units.FREQUENCY.dimension[:3]))


def _exponents(operand: units.Quantity, literal: bool) -> Real | None:
    """A bare name may hold any quantity, but a bare number in the text is a plain one."""
    if operand.dimension == units.ANGLE.dimension or (literal and operand.dimension is None):
        return np.zeros(len(units.Dimension()))
    return None if operand.dimension is None else np.array(operand.dimension, float)


def _si_unit(dimension: units.Dimension) -> units.Unit:
    if kind := units.kind_with(dimension):
        return units.Unit(kind.unit, 1.0, dimension)
    factors = (f"{name}^{n}" for name, n in zip(_BASE_SYMBOLS, dimension, strict=False) if n)
    return units.Unit("*".join(factors).replace("^1", ""), 1.0, dimension)
