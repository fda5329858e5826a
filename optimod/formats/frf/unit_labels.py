"""The unit labels that analysers write, such as `g/lbf`, `(m/s2)/N` and `rad/Nm`.

A general unit library reads g as a gram and lb as a mass, so these few are parsed here.
"""

import math
import re
from dataclasses import dataclass

from optimod.formats.frf.curve import QUANTITIES, Quantity

GRAVITY = 9.80665
_PER_SECOND = r"(?:[/_ ]|[_ ]per[_ ])s(?:ec(?:ond)?)?|[ *·.]s\^?(?:-1|⁻¹)"
_PER_MINUTE = r"(?:1|r|u|tr|revs?|c|cycles?)/min|min\^?(?:-1|⁻¹)"
_HERTZ = {
    rf"hz|hertz|cps|rps|(?:revs?|cycles?)(?:{_PER_SECOND})": 1.0,
    "khz": 1e3,
    "(?-i:mHz)": 1e-3,
    "(?-i:MHz)": 1e6,
    rf"rad(?:ian)?s?(?:{_PER_SECOND})": 0.5 / math.pi,
    rf"[rc]pm|{_PER_MINUTE}": 1 / 60,
    "k[rc]pm": 1e3 / 60,
}


@dataclass(frozen=True)
class Unit:
    """An SI value and the powers of length, time and force. Angles have none."""

    scale: float = 1.0
    length: int = 0
    time: int = 0
    force: int = 0

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        return Unit(
            self.scale * other.scale**power,
            self.length + power * other.length,
            self.time + power * other.time,
            self.force + power * other.force,
        )

    @property
    def quantity(self) -> Quantity | None:
        """What a motion in this unit measures, per force or by itself."""
        is_motion = self.force in (0, -1) and -2 <= self.time <= 0 and abs(self.length) <= 1
        return QUANTITIES[-self.time] if is_motion else None


_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "mil": 25.4e-6}
_LENGTHS |= {"micron": 1e-6, "uin": 25.4e-9, "thou": 25.4e-6, "in": 0.0254, "ft": 0.3048}
_LENGTHS |= {"microns": 1e-6, "mils": 25.4e-6, "inch": 0.0254, "inches": 0.0254}
_POUND = 0.45359237 * GRAVITY
_FORCES = {"N": 1.0, "mN": 1e-3, "daN": 10.0, "kN": 1e3, "MN": 1e6, "kgf": GRAVITY}
_FORCES |= dict.fromkeys(("lbf", "lb", "lbs", "pound", "pounds"), _POUND)
_FORCES |= {"oz": _POUND / 16, "ozf": _POUND / 16, "kip": 1e3 * _POUND, "kips": 1e3 * _POUND}
_FORCES |= {"newton": 1.0, "newtons": 1.0}
_SYMBOLS = {
    **{name: Unit(value, length=1) for name, value in _LENGTHS.items()},
    **{name: Unit(value, force=1) for name, value in _FORCES.items()},
    **{name: Unit(GRAVITY, 1, -2) for name in ("g", "gn", "gs")},
    **{name: Unit(time=1) for name in ("s", "sec")},
    "1": Unit(),
    "rad": Unit(),
    "mrad": Unit(1e-3),
    "deg": Unit(math.pi / 180),
    "ips": Unit(0.0254, 1, -1),
    "kg": Unit(1.0, -1, 2, 1),
    "Nm": Unit(1.0, 1, 0, 1),
    "Nmm": Unit(1e-3, 1, 0, 1),
    "kNm": Unit(1e3, 1, 0, 1),
}
_ANY_CASE = {
    name.lower(): unit for name, unit in _SYMBOLS.items() if name not in ("MN", "mN", "nm")
}
_IMPEDANCES = {0: "dynamic stiffness", 1: "mechanical impedance", 2: "apparent mass"}
_LIKE_MOTIONS = [(0, 0), (0, 1), (0, 2)]  # powers of length and time, as in g/g and mm/g
_SPELLINGS = {"²": "^2", "¹": "1", "⁻": "^-", "µ": "u", "μ": "u", "°": "deg", "·": "*", "⋅": "*"}
_SPELLINGS |= {"[": "(", "]": ")", "'": ""}


def has_word(words: str, text: str) -> bool:
    """Whether the pattern `words` stands in `text` with no letter on either side."""
    return re.search(rf"(?<![^\W\d_])(?:{words})(?![^\W\d_])", text, re.IGNORECASE) is not None


def frequency_unit(text: str) -> float | None:
    """Return the size in Hz of the unit of frequency or speed that a label or heading names."""
    return next((size for words, size in _HERTZ.items() if has_word(words, text)), None)


def name_ratio(above: Unit | None, below: Unit | None, label: str) -> str:
    """Name a ratio of motions or forces that is not motion over force.

    `label` spells `above`, and may be the unit of the whole ratio.
    """
    if above and above.force == 1:
        ratio = above.times(below, -1) if below else above if "/" in label else None
        if ratio:
            return _IMPEDANCES.get(ratio.time, "") if ratio.force else "force transmissibility"
    elif below and below.force == 0:
        return "transmissibility"
    if above and not above.force and "/" in label and (above.length, above.time) in _LIKE_MOTIONS:
        return "transmissibility"
    return ""


def parse_unit(label: str) -> Unit | None:
    """Return the unit that a label spells, or None if it is not one of these."""
    text = label.translate(str.maketrans(_SPELLINGS)).replace("**", "^").replace("^-^", "^-")
    text = re.sub(r"\b(m?m(?=s\^?-)|k?N)s", r"\1 s", text)
    text = re.sub(r"(?<=[a-zA-Z])[-.](?=[a-zA-Z])", " ", text)
    unit = _parse_product(text)
    # 1/kg is an accelerance; in mm/kg, or by itself, the kilogram is a force.
    if unit and not unit.quantity:
        return _parse_product(re.sub(r"(?i)kg(?!f)", "kgf", text))
    return unit


def _parse_product(text: str) -> Unit | None:
    tokens = re.findall(r"[a-zA-Z]+|\^?-?\d+|\S", text)[::-1]
    if not 0 < len(tokens) < 40:
        return None
    try:
        unit = _product(tokens)
    except (KeyError, IndexError):
        return None
    return None if tokens else unit


def _product(tokens: list[str]) -> Unit:
    unit, sign = Unit(), 1
    while tokens and tokens[-1] != ")":
        token = tokens.pop()
        if token == "/":
            sign = -1  # holds for all that follows, as in rad/N m
            continue
        if token == "*":
            sign = 1 if tokens[-1] == "(" else sign  # but 1/N*(m/s^2) multiplies
            continue
        if token == "(":
            factor = _product(tokens)
            tokens.pop()
        else:
            factor = _SYMBOLS.get(token) or _ANY_CASE[token.lower()]
        has_power = tokens and re.fullmatch(r"\^?-?\d", tokens[-1])
        unit = unit.times(factor, sign * (int(tokens.pop().lstrip("^")) if has_power else 1))
    return unit
