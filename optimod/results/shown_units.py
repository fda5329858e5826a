"""The units in which a study speaks, for the figures that it gave no unit of their own."""

from optimod.common.spec import Spec
from optimod.common.unit_symbols import POUND_FORCE
from optimod.common.units import Unit, from_rpm
from optimod.results.digits import span

_INCH, _POUND = 0.0254, 0.45359237
_MOMENT = POUND_FORCE * _INCH
# The unit that optimod would choose -> its US customary counterpart, and that one's size in SI.
_CUSTOMARY = {
    **dict.fromkeys(("m", "mm"), ("in", _INCH)),
    **dict.fromkeys(("m/s", "mm/s"), ("in/s", _INCH)),
    **dict.fromkeys(("Pa", "MPa"), ("psi", POUND_FORCE / _INCH**2)),
    "um": ("mil", _INCH / 1000),
    "m/s^2": ("in/s^2", _INCH),
    "m^2": ("in^2", _INCH**2),
    "kg": ("lb", _POUND),
    "kg*m^2": ("lb*in^2", _POUND * _INCH**2),
    "N": ("lbf", POUND_FORCE),
    "N*m": ("lbf*in", _MOMENT),
    "N/m": ("lbf/in", POUND_FORCE / _INCH),
    "N*s/m": ("lbf*s/in", POUND_FORCE / _INCH),
    "N*m/rad": ("lbf*in/rad", _MOMENT),
    "N*m*s/rad": ("lbf*in*s/rad", _MOMENT),
    "m/N": ("in/lbf", _INCH / POUND_FORCE),
    "rad/N": ("rad/lbf", 1 / POUND_FORCE),
    "m/(N*m)": ("in/(lbf*in)", 1 / POUND_FORCE),
    "rad/(N*m)": ("rad/(lbf*in)", 1 / _MOMENT),
}


class ShownUnits(Spec):
    """Each unit is a symbol and its size: in Hz for a frequency, and in rad/s for a spin speed."""

    frequency: tuple[str, float] = ("Hz", 1.0)
    speed: tuple[str, float] = ("rpm", from_rpm(1.0))
    customary: bool = False  # inches and pounds

    @property
    def of_frequency(self) -> Unit:
        return Unit(*self.frequency)

    def instead_of(self, symbol: str, size: float = 1.0) -> Unit:
        """Return the study's counterpart of a metric unit, which may be that unit itself."""
        if symbol == "Hz":
            return self.of_frequency
        known = _CUSTOMARY if self.customary else {}
        return Unit(*known.get(symbol.replace("·", "*"), (symbol, size)))

    def at_speed(self, low: float, high: float | None = None) -> str:
        """Return "at rest" or, say, "at 2900 to 2980 rpm", from rad/s."""
        high = low if high is None else high
        return f"at {span(low, high, Unit(*self.speed))}" if high else "at rest"
