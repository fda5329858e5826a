"""A matrix as a key takes it: a file, an array, or a function of parameters and variables."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, WithJsonSchema
from scipy import sparse

from optimod.common import units
from optimod.common.arrays import Sparse
from optimod.common.content_hash import content_hash
from optimod.common.errors import InputError, kind_of
from optimod.common.fields import Amount, resolve_path
from optimod.common.pint_quantities import is_pint
from optimod.common.spec import Reference
from optimod.common.user_function import HoldsFunction, UserFunction
from optimod.structure.part import MeshChanged

_RATES = (units.DAMPING, units.TILT_DAMPING)
_INERTIAS = (units.MASS, units.INERTIA)
_KINDS = {
    "mass": _INERTIAS,
    "stiffness": (units.STIFFNESS, units.TILT_STIFFNESS),
    "damping": _RATES,
    "gyroscopic": _INERTIAS,  # per rad/s
}


@dataclass(frozen=True, eq=False, repr=False)
class GivenMatrix:
    """A matrix that came with units, and is now in SI; or that a function returned."""

    matrix: Sparse
    written: tuple[units.Unit, ...] = ()
    call: str = ""

    def __repr__(self) -> str:
        return f"<matrix {content_hash(sparse.find(self.matrix))} {self.written}>"

    def checked(self, key: str, in_si: bool) -> Sparse:
        """Return the matrix, if its units suit the key and the part."""
        if self.written and not in_si:
            raise InputError("the matrix has a unit of its own, so leave out the part's `units`.")
        # The entries between a translation and a rotation lie between the two kinds.
        along, about = (kind.dimension for kind in _KINDS[key])
        mixed = along._replace(length=1) if {along, about} <= self._dimensions else along
        for unit in (unit for unit in self.written if unit.dimension != mixed):
            units.require(units.Quantity(unit.size, unit), *_KINDS[key])
        return self.matrix

    @property
    def _dimensions(self) -> set[units.Dimension]:
        return {unit.dimension for unit in self.written}


class _Argument(Amount):
    """The rule of a name that a function takes. No bound or proof may rest on it."""

    takes_value_itself = False


@dataclass(frozen=True, repr=False)
class MatrixOfNames(Reference, HoldsFunction):
    """A function that is called once all its arguments are filled in, with one design."""

    function: UserFunction
    arguments: Mapping[str, Any] = field(hash=False)  # each a reference, and then a number
    defaulted: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Callable[..., Any]) -> Self:
        function = UserFunction(given)
        try:
            taken = inspect.signature(given).parameters.values()
        except ValueError:
            raise InputError(f"{function.text()} does not show its arguments.") from None
        if any(p.kind not in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) for p in taken):
            raise InputError(
                f"{function.text()} must take each parameter or variable by its name, as in "
                "`lambda k1, k2: ...`."
            )
        names = {p.name: Reference(p.name, _Argument()) for p in taken if p.default is p.empty}
        defaulted = tuple(p.name for p in taken if p.name not in names)
        return cls(function.name, _Argument(), function, names, defaulted)

    def __repr__(self) -> str:
        return f"{self.function!r}{dict(self.arguments)}"

    def uses(self) -> tuple[Reference, ...]:
        return tuple(each for each in self.arguments.values() if isinstance(each, Reference))

    def relinked(self, change: Callable[[Reference], Reference]) -> Self:
        changed = {use.name: change(use) for use in self.uses()}
        return replace(self, arguments={**self.arguments, **changed})

    def filled(self, values: Mapping[str, Any]) -> Any:
        for name in (name for name in self.defaulted if name in values):
            raise InputError(
                f'"{name}" is a parameter or variable, but {self.function.text()} gives it a '
                "default, and would never see it. Take the default away, or rename the argument."
            )
        partial = self.relinked(lambda use: use.filled(values))
        if partial.uses():
            return partial
        if any(np.ndim(value) for value in partial.arguments.values()):
            raise MeshChanged("since a function gives the matrices of one design at a time")
        numbers = {name: float(value) for name, value in partial.arguments.items()}
        returned, call = self.function(keywords=numbers), self.function.text(numbers)
        if (given := _read(returned)) is None:
            raise InputError(
                f"{call} returned {kind_of(returned)} that is no matrix; expected rows of real "
                "numbers of equal length, dense or sparse."
            )
        return replace(given, call=call)


def _read(given: Any) -> GivenMatrix | None:
    """Return a copy of an array as a sparse matrix, or None if it is no real matrix."""
    if is_pint(given):
        given, unit = units.pint_in_si(given)
        written = [unit]
    else:
        given = units.without_pint(given)
        written = _units_in(given)
    try:
        if given is None or np.iscomplexobj(given):
            return None
        numbers = given if sparse.issparse(given) else np.array(given, float, ndmin=2)
        matrix = sparse.csr_array(numbers, dtype=float, copy=True)
    except (TypeError, ValueError):
        return None
    return GivenMatrix(matrix, tuple(dict.fromkeys(written)))


def _units_in(given: Any) -> list[units.Unit]:
    if isinstance(given, list | tuple):
        return [unit for entry in given for unit in _units_in(entry)]
    return [given.unit] if isinstance(given, units.Quantity) and given.unit else []


def _matrix_input(given: Any) -> Any:
    if isinstance(given, str | Path):
        return resolve_path(given)
    if isinstance(given, GivenMatrix | MatrixOfNames):
        return given
    if callable(given):
        return MatrixOfNames.of(given)
    if (read := _read(given)) is None:
        raise InputError("expected a file name, or rows of real numbers of equal length.")
    return read if read.written else read.matrix


_ROWS = {"type": ["string", "array", "number"], "description": "a file name, or rows of numbers"}
MatrixInput = Annotated[Any, PlainValidator(_matrix_input), WithJsonSchema(_ROWS)]
