"""The unit labels that analysers write, such as `g/lbf`, `(m/s2)/N` and `rad/Nm`.

Here g is gravity and lb a force, and any other word is no unit, so they have a vocabulary of
their own.
"""

import math
import re
from dataclasses import dataclass
from typing import Literal, get_args

from optimod.common.unit_symbols import GRAVITY, POUND_FORCE, unit_factors

Quantity = Literal["receptance", "mobility", "accelerance"]
QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)  # a quantity's index is its power of s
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
_FORCES = {"N": 1.0, "mN": 1e-3, "daN": 10.0, "kN": 1e3, "MN": 1e6, "kgf": GRAVITY}
_FORCES |= dict.fromkeys(("lbf", "lb", "lbs", "pound", "pounds"), POUND_FORCE)
_FORCES |= {
    "oz": POUND_FORCE / 16,
    "ozf": POUND_FORCE / 16,
    "kip": 1e3 * POUND_FORCE,
    "kips": 1e3 * POUND_FORCE,
}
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
    factors = (
        None if re.search(r"\.|-(?!\d)", text) else unit_factors(text.strip(), lasting_slash=True)
    )
    unit = Unit()
    for name, power in factors or ():
        if not (factor := _SYMBOLS.get(name) or _ANY_CASE.get(name.lower())):
            return None
        unit = unit.times(factor, power)
    return unit if factors else None
