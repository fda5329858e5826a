"""Quantities of any pint registry. pint is never imported for them: whoever has one has done so."""

import math
import sys
from collections import Counter
from typing import Any

from optimod.common.errors import InputError
from optimod.common.unit_symbols import BaseUnits

_BASE = ("gram", "meter", "second", "turn", "radian")


def is_pint(value: object) -> bool:
    pint = sys.modules.get("pint")
    return pint is not None and isinstance(value, pint.Quantity)


def base_units(quantity: Any) -> BaseUnits:
    """Return the size and the exponents of a quantity's unit.

    To pint, 1 Hz is 1/s and so 1 rad/s. Here it is one turn a second, as it is in text.
    """
    size, powers = 1.0, Counter[str]()
    for name, power in quantity.unit_items():
        root = type(quantity)(1.0, name).to_root_units()
        exponents = dict(root.unit_items())
        if name.endswith("hertz") and "radian" not in exponents:  # ROSS's registry has the turn
            exponents["turn"] = 1
        size *= float(root.magnitude) ** power
        powers.update({base: exponent * power for base, exponent in exponents.items()})
    whole = all(math.isclose(n, round(n), abs_tol=1e-9) for n in powers.values())
    if not whole or any(n and base not in _BASE for base, n in powers.items()):
        raise InputError(f'"{quantity.units:C}" is no unit of mechanics.')
    return size * 1e-3 ** powers["gram"], tuple(round(powers[base]) for base in _BASE)


def spellings(quantity: Any) -> list[str]:
    """Return a quantity's unit in symbols, and in words."""
    return [format(quantity.units, style).replace("**", "^") for style in ("~C", "C")]
