"""FRFs that are given as arrays, and from there on are read like those of a file."""

from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator

from optimod.common import units
from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount
from optimod.common.pint_quantities import is_pint
from optimod.common.user_function import PYTHON_ONLY
from optimod.formats.frf.curve import Channel, Frf
from optimod.formats.frf.files import tidy_lines
from optimod.measurement.sources import Content, FrfSource, Measurement, Reading

_OF_ARRAYS = ("response", "excitation", "unit", "quantity")
_SI_UNITS = {2: "m/N", 1: "m/s/N", 0: "m/s^2/N"}  # by the power of time


def _lines(given: Any) -> Real | None:
    entries = np.array([] if is_pint(given) else given, object)
    if given is None or (isinstance(given, tuple) and not given):
        return None
    if entries.ndim != 1 or not len(entries):
        raise InputError("expected one row of real frequencies.")
    rule = Amount(units.FREQUENCY, least=0)
    return _frozen(np.array([rule.read(entry) for entry in entries], float))


def _values(given: Any) -> Complex | None:
    if given is None:
        return None
    listed = given if isinstance(given, list | tuple) else ()
    if any(is_pint(entry) or isinstance(entry, units.Quantity) for entry in listed):
        raise InputError("give values that have a unit as one complex pint array.")
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError("its rows differ in length.") from None
    if values.dtype.kind not in "cfiu" or not 1 <= values.ndim <= 3 or not values.size:
        raise InputError(
            "expected complex numbers as (lines,), (lines, FRFs) or (lines, responses, "
            f"excitations), not {values.dtype} of shape {values.shape}."
        )
    return _frozen(np.where(np.ma.getmaskarray(given), np.nan, values).astype(complex))


def _frozen(array: Any) -> Any:
    array.flags.writeable = False
    return array


FrequencyLines = Annotated[Any, PlainValidator(_lines), PYTHON_ONLY]
FrfValues = Annotated[Any, PlainValidator(_values), PYTHON_ONLY]


def with_unit_of_values(keys: dict[str, Any]) -> dict[str, Any]:
    """Return a part's keys with pint `values` as SI numbers and their `unit`."""
    if not is_pint(keys.get("values")):
        return keys
    if keys.get("unit"):
        raise InputError("the values have a unit of their own, so leave this out.", "unit")
    with located("values"):
        values, unit = units.pint_in_si(keys["values"])
    mass, length, time, angle = unit.dimension
    motions = ((0, 0), (-1, 0), (-2, 0), (-1, 1), (-2, 1))  # over a force, or over a moment
    if mass != -1 or time not in _SI_UNITS or (length, angle) not in motions:
        cause = f'"{unit.symbol}" is not a unit of motion per force, such as m/N or m/s^2/N.'
        raise InputError(cause, "values")
    return keys | {"values": values, "unit": _SI_UNITS[time]}


class ArraySource(FrfSource):
    """Its `file` is only the name by which messages call it."""

    frequencies: Any
    columns_of_values: Any  # (lines, FRFs)

    @classmethod
    def of(cls, part: Measurement, frequencies: Real | None, values: Complex | None) -> Self:
        """Check a part's arrays against each other and against its other keys."""
        if frequencies is None or values is None:
            missing = "values" if values is None else "frequencies"
            raise InputError("`frequencies` and `values` go together; this is missing.", missing)
        for key in ("file", "frfs", *Reading.model_fields):
            if key not in _OF_ARRAYS and getattr(part, key):
                raise InputError("is for files, and does not go with `values`.", key)
        if not (part.unit or part.quantity):
            raise InputError('say what the values are in, as in "m/N" or "g/lbf".', "unit")
        _check_values(frequencies, values)
        return cls.model_construct(
            file=Path("values"),
            frequencies=frequencies,
            columns_of_values=values.reshape(len(values), -1),
            unit=part.unit,
            quantity=part.quantity,
            **_dofs_of_columns(part, values.shape),
        )

    def _content(self, top: float | None) -> Content:
        curves = (
            Frf(Channel(), Channel(), self.frequencies, column, source=f"values, column {number}")
            for number, column in enumerate(self.columns_of_values.T, 1)
        )
        return Content(tuple(map(tidy_lines, curves)), {})


def _check_values(frequencies: Real, values: Complex) -> None:
    if len(values) != len(frequencies):
        hint = " Transpose them." * (len(frequencies) in values.shape)
        raise InputError(
            f"they have the shape {values.shape}, but need a row for each of the "
            f"{len(frequencies)} frequencies.{hint}",
            "values",
        )
    empty = ~np.isfinite(values).reshape(len(values), -1).all(axis=1) & (frequencies > 0)
    if empty.any():
        raise InputError(
            f"{empty.sum()} of {len(empty)} lines are not finite, the first at "
            f"{frequencies[empty][0]:g} Hz. Leave them out of both arrays.",
            "values",
        )


def _dofs_of_columns(part: Measurement, shape: tuple[int, ...]) -> dict[str, Any]:
    """Return `response` and `excitation`: one DOF for all the FRFs, or one for each."""
    is_matrix, count = len(shape) == 3, int(np.prod(shape[1:]))
    for axis, key in enumerate(("response", "excitation"), 1):
        given = len(getattr(part, key))
        if not given:
            raise InputError(f'say where the {key} is, as in "3:x".', key)
        if given not in ((shape[axis],) if is_matrix else (1, count)):
            needed = shape[axis] if is_matrix else "one" + f" for all, or {count}" * (count > 1)
            raise InputError(f"names {given} DOFs; values of shape {shape} need {needed}.", key)
    if not is_matrix:
        return {"response": part.response, "excitation": part.excitation}
    responses = tuple(dof for dof in part.response for _ in part.excitation)
    return {"response": responses, "excitation": part.excitation * len(part.response)}
