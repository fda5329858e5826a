"""The consistent units in which solvers work. All have the second as their unit of time."""

from typing import NamedTuple

_INCH, _POUND_FORCE = 0.0254, 4.4482216152605


class ModelUnits(NamedTuple):
    length: float = 1.0  # m
    mass: float = 1.0  # kg

    @property
    def name(self) -> str:
        same = (name for name, other in UNITS.items() if self.agrees_with(other))
        return next(same, f"{self.length:g} m and {self.mass:g} kg")

    def agrees_with(self, other: "ModelUnits") -> bool:
        return all(abs(mine / theirs - 1) < 1e-4 for mine, theirs in zip(self, other, strict=True))


UNITS = {
    "m-kg": ModelUnits(),
    "mm-tonne": ModelUnits(1e-3, 1e3),
    "mm-kg": ModelUnits(1e-3, 1.0),
    "in-lbf": ModelUnits(_INCH, _POUND_FORCE / _INCH),
}
