"""Values that are possible but unlikely, most often because a unit was left out."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from optimod.common import units
from optimod.common.errors import InputError, Mistake, warn
from optimod.common.units import Quantity, from_rpm
from optimod.structure.problem import Document

_MOST = 10


class _UsualRange(NamedTuple):
    keys: str
    kind: units.Kind
    least: float
    most: float
    # What a bare number outside the range was probably meant to be in, with each unit's size.
    meant: Mapping[str, float] = {}


_MM, _PERCENT = {"mm": 1e-3}, {"%": 1e-2}
_RANGES = [
    _UsualRange("length stem_length span", units.LENGTH, 1e-6, 50, _MM),
    _UsualRange("diameter width base_radii", units.LENGTH, 1e-5, 5, _MM),
    _UsualRange("youngs_modulus", units.MODULUS, 5e5, 1.5e12, {"GPa": 1e9, "MPa": 1e6}),
    _UsualRange("density", units.DENSITY, 20, 25e3, {"g/cm^3": 1e3, "t/mm^3": 1e12}),
    _UsualRange("tolerance shape_tolerance", units.RATIO, 0, 0.49, _PERCENT),
    _UsualRange("frequency frequencies", units.FREQUENCY, 0.01, 1e6),
    _UsualRange("speed speeds speed_range", units.SPEED, 0, from_rpm(1e6)),
]
_USUAL = {key: usual for usual in _RANGES for key in usual.keys.split()}
_DIRECT = ("kxx", "kyy", "kzz", "cxx", "cyy", "czz")


def check_plausibility(document: Document, values: Mapping[str, Any]) -> None:
    """Warn of each unlikely value in a problem or a study, with `values` for its `$names`."""
    with suppress(InputError):  # a real mistake is reported by whatever uses the value
        leaves = document.bound(values).leaves()
        doubts = list(
            _implausible_values({key: leaf for key, leaf in leaves if isinstance(leaf, Quantity)})
        )
        for key, cause in doubts[:_MOST]:
            warn(str(Mistake(cause, key, str(document.file or ""))))
        if len(doubts) > _MOST:
            warn(f"{len(doubts) - _MOST} more values are as doubtful.")


def _implausible_values(numbers: Mapping[str, Quantity]) -> Iterator[tuple[str, str]]:
    for key, value in numbers.items():
        owner, _, last = key.rpartition(".")
        name = last.partition("[")[0]
        if not value or owner.endswith(("parameters", "points", "shape", "scatter", "sum")):
            continue
        if name == "youngs_modulus" and numbers.get(f"{owner}.density") == 0:
            continue  # a material without mass is meant as a rigid link
        if name in _USUAL and (doubt := _describe_unusual(value, _USUAL[name])):
            yield key, doubt
        elif name in _DIRECT and value < 0 and not key.startswith("modifications"):
            what = "stiffness" if name[0] == "k" else "damping"
            yield key, f"a negative direct {what} is rare outside seals. Check its sign."
        elif name == "polar_inertia":
            diametral = numbers.get(f"{owner}.diametral_inertia")
            if diametral and value > 2.02 * diametral:  # beyond the rounding of a thin disk's
                yield key, "is over twice `diametral_inertia`, as no body's is. Are they swapped?"


def _describe_unusual(value: Quantity, usual: _UsualRange) -> str:
    if usual.least <= value <= usual.most:
        return ""
    shown = units.unit_of(value, usual.kind).show(value)
    doubt = f"{shown} is unusually {'large' if value > usual.most else 'small'}."
    for symbol, size in () if value.unit else usual.meant.items():
        if usual.least <= value * size <= usual.most:
            return f'{doubt} A bare number is in SI; did you mean "{value:g} {symbol}"?'
    return f"{doubt} Check its unit."
