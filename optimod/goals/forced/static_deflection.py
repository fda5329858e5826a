"""How far a structure sags under its own weight."""

from typing import Self

import numpy as np
from pydantic import PrivateAttr

from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.modal.modes import Spectrum
from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, located
from optimod.common.fields import Parsed
from optimod.common.unit_symbols import GRAVITY
from optimod.goals.forced.motion import BASE, motion_gauge
from optimod.goals.forced.under_load import in_groups, with_before
from optimod.goals.forced.vibration import Places
from optimod.goals.goal import StudyContext
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.receptance.designs import Designs
from optimod.structure.excitation import Excitation, rigid_translation
from optimod.structure.layout import TRANSLATIONS
from optimod.structure.placement import Vector
from optimod.structure.system import System

# Of the lowest natural frequency: a real s so small holds a free motion, and changes no other.
_ALMOST_STATIC = 1e-5
_FALLING = 1e-2  # of a free body's motion at that s: nothing holds what moves so far


class StaticDeflection(Measure):
    """The largest deflection under the structure's own weight.

    It is minimised if nothing is said. A structure that falls has none. The weight of a measured
    or modal part is not known.
    """

    states_needs = True
    kind = "static_deflection"
    quantity = units.LENGTH
    natural_sense = "minimize"

    response: Parsed[Places | None] = None
    """The DOFs or points to look at; by default the whole structure."""
    gravity: Parsed[Vector | None] = None
    """Its direction in space, of either sign, as in "z". By default that of a single DOF in
    `response`."""

    _lowest: float = PrivateAttr(1.0)  # Hz

    def within(self, context: StudyContext) -> Self:
        goal, system, copy = self.bound(context.reference), context.system, self.model_copy()
        if rigid_translation(system, goal._direction(system)).modal.any():
            raise InputError("the weight of a measured or modal part is not known.")
        with located("gravity"):
            if not (
                system.motion.T @ Excitation(base=goal._direction(system)).columns(system)
            ).any():
                raise InputError("nothing in the structure can sag in this direction.")
        frequencies = Spectrum(system).table(Wanted(mode=1)).frequencies
        copy._lowest = float(np.nan_to_num(frequencies[0, 0], nan=1.0))
        return copy

    def _direction(self, system: System) -> tuple[float, ...]:
        layout = system.layout
        if self.gravity and any(self.gravity):
            return tuple((np.array(self.gravity) / np.linalg.norm(self.gravity)).tolist())
        with located("response"):
            along = {
                tuple(abs(layout.rotation(place)[:, TRANSLATIONS.index(d)]).tolist())
                for place in self.response or ()
                for d in layout.dofs(place)
                if d in TRANSLATIONS
            }
        if len(along) != 1 or max(*along) < 1:
            raise InputError('say along which axis gravity acts, as in "z".', "gravity")
        return along.pop()

    def measure(self, designs: Designs) -> Real:
        return in_groups(designs, [], self._deflection)

    def _deflection(self, designs: Designs) -> Real:
        system, load = designs.system, Excitation(base=self._direction(designs.system))
        if self.response:
            with located("response"):
                rows = motion_gauge(system, self.response, BASE, 0).rows
        else:
            rows = np.flatnonzero(
                np.isin(system.directions, TRANSLATIONS) & (np.diff(system.motion.indptr) > 0)
            )
        slow = _ALMOST_STATIC * self._lowest
        sag = abs(designs.response(np.array([-1j * slow]), load, rows, self._lowest)).max((1, 2))
        falls = sag * (2 * np.pi * slow) ** 2 > _FALLING
        return np.where(falls, np.nan, GRAVITY * sag)

    def outcome(self, design: Designs) -> Outcome:
        outcome = with_before(super().outcome(design), self, design)
        return outcome if self._limits else outcome.copy_with(unit=("mm", 1e-3))

    def describe(self) -> str:
        return "static deflection" + (f" of {', '.join(self.response)}" if self.response else "")
