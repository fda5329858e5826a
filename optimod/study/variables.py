"""What may change, as a study says it: variables, and linear constraints between them."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from optimod.common.errors import InputError, located
from optimod.common.fields import (
    AnyCase,
    AnyQuantity,
    Count,
    Direction,
    FilePath,
    OneOrMany,
    Parsed,
    PlainNumber,
)
from optimod.common.limits import LEVELS, VARIABLES
from optimod.common.spec import Spec
from optimod.common.tolerances import ROUNDING
from optimod.common.units import Dimension, Quantity, Unit, convert, parse_quantity
from optimod.structure.node_selection import Region, SetName

Names = Annotated[tuple[str, ...], Field(min_length=1)]


class Variable(Spec):
    """What may change: a range, a stepped range, a list, a catalogue's row, or a node.

    Give `min` and `max`; or `values`, a `catalogue` or `rows`; or a `node_set`, a `region` or both.
    All but a range without a `step` are discrete.
    """

    min: AnyQuantity = None
    """The lowest value of a range."""
    max: AnyQuantity = None
    """The highest value of a range."""
    step: AnyQuantity = None
    """Allows only `min` and whole steps above it."""
    values: Parsed[Annotated[tuple[Any, ...], Field(min_length=1)] | None] = None
    """The quantities, points, materials or standard sizes to choose from. Beside a catalogue, the
    names of the rows to keep."""
    catalogue: FilePath | None = None
    """A CSV or xlsx table, of which one row is chosen. The first column names the rows, and the
    others are headed like `stiffness [N/mm]`. "$name.stiffness" reads the chosen row; spaces in a
    heading become "_"."""
    sheet: str | None = None
    """The sheet of a catalogue that is a workbook."""
    rows: Annotated[dict[str, dict[str, Any]], Field(min_length=1)] | None = None
    """A catalogue written in place, as in `{ A = { stiffness = "20 N/mm", price = 9 } }`."""
    node_set: Parsed[SetName | None] = None
    """Chooses among the nodes of this set of a solver's model."""
    region: Parsed[Region | None] = None
    """Chooses among the nodes in this box."""
    part: str | None = None
    """The part whose nodes these are, where there are several."""
    direction: Direction | None = None
    """Makes each node a DOF in this direction."""
    shortlist: Count | None = None
    """How many nodes are sized after all are screened: by default 24, or 8 above 5,000 DOFs."""
    start: Any = None
    """Where gradient searches begin, what `change` is measured from, and what `predict` uses when
    it is given no value. By default the parameter's value, or else the allowed value nearest to
    zero."""
    scale: Annotated[Literal["linear", "log"], AnyCase] = "linear"
    """"log" suits a range of several decades."""
    scatter: AnyQuantity = None
    """The standard deviation of the value as built; with "%", a share of the value."""

    @model_validator(mode="after")
    def _is_one_form(self) -> Self:
        ranged = [getattr(self, key) is not None for key in ("min", "max", "step")]
        listed = self.values or self.catalogue or self.rows
        for key in ("part", "direction", "shortlist"):
            if getattr(self, key) and not self.selects_nodes:
                raise InputError("goes with `node_set` or `region`.", key)
        if self.selects_nodes:
            if listed or any(ranged):
                raise InputError("a `node_set` or a `region` takes no `values` and no range.")
            return self
        if (any(ranged) if listed else not all(ranged[:2])) or (self.catalogue and self.rows):
            raise InputError(
                "give `min` and `max` (and any `step`), or else `values`, a `catalogue`, `rows`, "
                "a `node_set` or a `region`."
            )
        return self

    @property
    def selects_nodes(self) -> bool:
        return self.node_set is not None or self.region is not None

    def quantities(self) -> dict[str, Quantity]:
        """Return every number that the variable names, by key."""
        given = {key: getattr(self, key) for key in ("max", "min", "step", "start")}
        given |= {f"values[{i}]": value for i, value in enumerate(self.values or ())}
        quantities = {}
        for key, value in given.items():
            if value is not None:
                with located(key):
                    quantities[key] = parse_quantity(value)
        return quantities

    def convert_units(self, *dimensions: Dimension) -> Self:
        """Return a copy whose `lb` and the like are read as the keys that use it expect."""
        numbers = {key: convert(q, *dimensions) for key, q in self.quantities().items()}
        values = tuple(numbers.pop(f"values[{i}]") for i in range(len(self.values or ())))
        return self.model_copy(update=numbers | {"values": values or None})

    def unit(self) -> Unit | None:
        """Return the unit that it was written in, once all its numbers are seen to agree."""
        written = [(key, q.unit) for key, q in self.quantities().items() if q.unit]
        for key, unit in written:
            if unit.dimension != written[0][1].dimension:
                first, other = written[0]
                raise InputError(
                    f'"{unit.symbol}" does not go with "{other.symbol}" in `{first}`.', key
                )
        return written[0][1] if written else None

    def levels(self) -> list[float] | None:
        """Return the numbers that it can take, or None if it is continuous."""
        if self.values:
            return sorted({float(q) for key, q in self.quantities().items() if key != "start"})
        if self.min > self.max:
            raise InputError(
                f"must not be above `max`, but {self.min:g} > {self.max:g} (SI).", "min"
            )
        if self.scale == "log" and self.min <= 0:
            raise InputError("must be above zero on a log scale.", "min")
        if self.step is None:
            return [float(self.min)] if self.min == self.max else None
        if self.step <= 0:
            raise InputError("must be above zero.", "step")
        steps = (self.max - self.min) / self.step
        if steps >= LEVELS:
            raise InputError(f"this makes {steps:.3g} levels; the limit is {LEVELS:,}.", "step")
        count = math.floor(steps + ROUNDING) + 1
        return [float(f"{self.min + i * self.step:.14g}") for i in range(count)]


def _few_enough(given: Any) -> Any:
    """Count them before any is read, so that too many are refused at once."""
    if isinstance(given, dict) and len(given) > VARIABLES:
        raise InputError(f"takes at most {VARIABLES} entries.")
    return given


Variables = Annotated[
    dict[str, Variable], Field(max_length=VARIABLES), BeforeValidator(_few_enough)
]


class LinearConstraint(Spec):
    """A weighted sum of variables, or a count of those in use, held to a value or within limits.

    Give `sum` or `count`, with `equals` or with limits. Every solver keeps it.
    """

    sum: Parsed[Annotated[dict[str, PlainNumber], Field(min_length=1)] | None] = None
    """The variables to add up: a list, or variable = factor."""
    count: Parsed[
        Annotated[tuple[Annotated[Names, OneOrMany], ...], Field(min_length=1)] | None
    ] = None
    """Variables, each of which counts if it is not zero. An entry may be a list, which counts once
    if any of its variables does. A continuous variable needs `min = 0`, and allows only `at_most`.
    """
    of: AnyQuantity = None
    """With `count`: counts the variables that have this value instead."""
    equals: AnyQuantity = None
    """The value that the sum or the count must have."""
    at_least: AnyQuantity = None
    """Its lower limit."""
    at_most: AnyQuantity = None
    """Its upper limit."""

    @model_validator(mode="before")
    @classmethod
    def _plain_sum(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(keys.get("sum"), list | tuple):
            names = [str(name) for name in keys["sum"]]
            return keys | {"sum": {name: names.count(name) for name in names}}
        return keys

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if (self.sum is None) == (self.count is None):
            raise InputError("give either `sum` or `count`.")
        if self.of is not None and self.count is None:
            raise InputError("goes with `count`, not with `sum`.", "of")
        if (self.equals is None) == (self.at_least is None and self.at_most is None):
            raise InputError("give either `equals`, or `at_least`, `at_most` or both.")
        return self

    def convert_units(self, units: Mapping[str, Unit | None]) -> Self:
        """Return a copy whose `lb` and the like are read as in its variables' `units`."""
        names = [*(self.sum or ()), *(name for group in self.count or () for name in group)]
        dimensions = [unit.dimension for name in names if (unit := units.get(name.lstrip("$")))]
        keys = ("of", "equals", "at_least", "at_most")
        return self.model_copy(update={k: convert(getattr(self, k), *dimensions) for k in keys})

    def limits(self) -> tuple[float, float]:
        if self.equals is not None:
            return self.equals, self.equals
        least = -math.inf if self.at_least is None else self.at_least
        return least, math.inf if self.at_most is None else self.at_most
