"""The size and the base units of a unit symbol, such as "lbf*s/in".

Everyday units come from a table, because pint takes half a second to start; it is asked only
about the other mechanical ones.
"""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from optimod.common.errors import InputError, suggestion

# A factor, and the exponents of kg, m, s, turns and radians.
BaseUnits = tuple[float, tuple[int, ...]]

GRAVITY = 9.80665
POUND_FORCE = 0.45359237 * GRAVITY
_TABLE: dict[tuple[int, ...], dict[str, float]] = {
    (0, 0, 0, 0, 0): {"1": 1, "%": 0.01, "percent": 0.01},
    (1, 0, 0, 0, 0): {"kg": 1, "g": 1e-3, "t": 1e3, "lb": 0.45359237, "lbm": 0.45359237},
    (0, 1, 0, 0, 0): {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 0.0254, "mil": 2.54e-5}
    | {"ft": 0.3048},
    (0, 0, 1, 0, 0): {"s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600},
    (0, 0, 0, 1, 0): {"rev": 1, "turn": 1, "revolution": 1, "cycle": 1, "cycles": 1},
    (0, 0, 0, 0, 1): {"rad": 1, **dict.fromkeys(("deg", "degree", "degrees"), math.pi / 180)},
    (0, 0, -1, 1, 0): {"Hz": 1, "hertz": 1, "cps": 1, "rps": 1, "kHz": 1e3}
    | {"mHz": 1e-3, "MHz": 1e6, "rpm": 1 / 60, "cpm": 1 / 60, "krpm": 1e3 / 60, "kcpm": 1e3 / 60},
    (0, 1, -2, 0, 0): {"g_n": GRAVITY},
    (1, 1, -2, 0, 0): {"N": 1, "mN": 1e-3, "kN": 1e3, "MN": 1e6, "GN": 1e9, "lbf": POUND_FORCE}
    | {"kgf": GRAVITY},
    (1, -1, -2, 0, 0): {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9},
    (1, 2, -2, 0, 0): {"Nm": 1, "mNm": 1e-3, "kNm": 1e3, "MNm": 1e6, "Nmm": 1e-3},
    (1, 1, -1, 0, 0): {"Ns": 1, "kNs": 1e3},
    (1, 2, -1, 0, 0): {"Nms": 1, "kNms": 1e3},
}
_UNITS = {name: (size, powers) for powers, row in _TABLE.items() for name, size in row.items()}
_SIGNS = str.maketrans({"·": "*", "⋅": "*", "μ": "u", "°": "deg", "−": "-", "–": "-", "‐": "-"})
_PER_MINUTE = re.compile(r"(?i)\b(?:1|r|u|tr)/min\b|^min\^?-1$")
_SPELLINGS = {"kgm": "kg*m", "kgmm": "kg*mm", "gmm": "g*mm", "kgcm": "kg*cm", "gm": "g"}
_SPELLINGS |= {"mils": "mil", "rads": "rad", "revs": "rev", "mins": "min", "ins": "in"}
_SPELLINGS |= {"lbs": "lb", "pound": "lb", "pounds": "lb", "ounce": "oz", "ounces": "oz"}
_SPELLINGS |= {"lb_f": "lbf", "lb_m": "lbm", "kp": "kgf", "msi": "Mpsi"}
_SPELLINGS |= {"inlb": "(in*lb)", "ftlb": "(ft*lb)", "ozin": "(oz*in)"}
_SPELLINGS |= {"plf": "(lb/ft)", "pcf": "(lb/ft^3)", "pci": "(lb/in^3)", "psf": "(lbf/ft^2)"}
_SECOND_MEANINGS = {"lb": "lbf", "oz": "ozf", "kg": "kgf", "g": "g_n"}
_NAME = re.compile(r"[A-Za-z_]+")
_FACTOR = re.compile(
    r"([*/\s.-]*)(?:(\()|([A-Za-z_%]+|1)|(\)))(?:(?<!\()(?:\s*\^|\s(?=[2-9]))?(-?\d))?"
)
_LONGEST = 60  # characters
_DENOMINATOR = re.compile(r"/((?!\s*s)[^/()]+/\s*s(?:ec)?|[^/()]+)$", re.IGNORECASE)

# pint also knows the grain (gr), the gon (grad), the short ton (ton), the milli-tonne (mt) and a
# thousand more that nobody means here. These are its names for what is meant, with the prefixes.
_METRIC = "nano micro milli centi deci deca hecto kilo mega giga tera"
_FROM_PINT = {
    name: ("", *prefixes.split())
    for names, prefixes in (
        ("meter gram second newton pascal bar joule hertz radian liter", _METRIC),
        ("pound force_pound pound_force_per_square_inch", "kilo mega"),
        ("inch", "micro"),
        ("foot yard mile thou micron angstrom minute hour day", ""),
        ("square_inch square_foot cubic_inch cubic_foot cubic_centimeter", ""),
        ("metric_ton long_ton ounce slug slinch", ""),
        ("force_gram force_kilogram force_metric_ton force_ounce kip dyne poundal", ""),
        ("kip_per_square_inch standard_atmosphere foot_pound standard_gravity", ""),
        ("degree arcminute arcsecond turn revolutions_per_minute revolutions_per_second", ""),
        ("permille ppm pi", ""),
    )
    for name in names.split()
}


def readings(symbol: str) -> list[BaseUnits]:
    """Return each thing that a symbol may mean, the literal one first.

    A weight may stand for its force, g for gravity, and "rad/in-lb" for "rad/(in*lb)".
    """
    text = unicodedata.normalize("NFKC", symbol).replace("**", "^").translate(_SIGNS)
    text = _PER_MINUTE.sub("rpm", text.removesuffix("."))
    text = re.sub(r"^%\s*g$", "%*g_n", text)  # as comfort limits are written
    texts = [_NAME.sub(lambda name: _SPELLINGS.get(name[0].lower(), name[0]), text)]
    meanings = [_product(texts[0], symbol)]
    for name, meaning in _SECOND_MEANINGS.items():
        word = re.compile(rf"(?<![a-z_]){name}(?![a-z_])", re.IGNORECASE)
        texts += [word.sub(meaning, text) for text in texts if word.search(text)]
    texts += [_DENOMINATOR.sub(r"/(\1)", text) for text in texts]
    return list(dict.fromkeys(meanings + [_product(text, symbol) for text in texts[1:]]))


def unit_factors(text: str, lasting_slash: bool = False) -> list[tuple[str, int]] | None:
    """Split a symbol such as "N*s/m" into names and their powers; None if it is no product.

    With `lasting_slash`, a slash holds for all that follows, as analysers mean "rad/N m".
    """
    factors: list[tuple[str, int]] = []
    brackets: list[tuple[int, int, bool]] = []  # each open one's first factor, sign and slash
    position, below = 0, False
    while position < len(text):
        if len(text) > 2 * _LONGEST or not (token := _FACTOR.match(text, position)):
            return None
        joint, opens, name, closes, power = token.groups()
        below = "/" in joint or (below and lasting_slash and not (opens and "*" in joint))
        if opens:
            brackets.append((len(factors), -1 if below else 1, below))
            below = False
        elif name:
            factors.append((name, (-1 if below else 1) * int(power or 1)))
        elif closes and brackets and not joint.strip():
            first, sign, below = brackets.pop()
            factors[first:] = [(inner, n * sign * int(power or 1)) for inner, n in factors[first:]]
        else:
            return None
        position = token.end()
    return None if brackets else factors


def _product(text: str, symbol: str) -> BaseUnits:
    if len(symbol) >= _LONGEST or (factors := unit_factors(text)) is None:
        raise InputError(f'cannot read the unit "{symbol}".')
    size, powers = 1.0, [0] * 5
    for name, power in factors:
        factor, exponents = _single(name)
        size *= factor**power
        powers = [total + power * e for total, e in zip(powers, exponents, strict=True)]
    return size, tuple(powers)


def _single(name: str) -> BaseUnits:
    if name in _UNITS:
        return _UNITS[name]
    alike = [known for known in _UNITS if known.lower() == name.lower()]
    if len(alike) > 1:
        raise InputError(f'the unit "{name}" is ambiguous: write {" or ".join(alike)}.')
    # By letter case alone these are units in their own right: nm is not N*m, nor Mg a mg.
    if alike and name not in ("nm", "ns"):
        return _UNITS[alike[0]]
    return _from_pint(name)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _from_pint(name: str) -> BaseUnits:
    for spelling in (name, name.lower()):
        for prefix, unit, _ in _registry().parse_unit_name(spelling):
            if prefix in _FROM_PINT.get(unit, ()):
                base = _registry().Quantity(1.0, prefix + unit).to_base_units()
                powers = dict(base.unit_items())
                mass, length, time, radians = (
                    int(powers.get(key, 0)) for key in ("kilogram", "meter", "second", "radian")
                )
                return float(base.magnitude), (mass, length, time, int(unit == "hertz"), radians)
    if name.lower() in ("ton", "tons"):
        raise InputError(f'the unit "{name}" is ambiguous: write t for 1000 kg, or use lb.')
    raise InputError(f'unknown unit "{name}". {suggestion(name, _UNITS)}')
