"""Proven limits on the natural frequencies of every design within a study's bounds.

Undamped and at rest, the j-th frequency in sorted order falls with any mass and rises with any
stiffness (Courant and Fischer), so it lies between those of the softest and the stiffest design.
And wherever a mass or spring on r DOFs is put, it moves that frequency no further than to the r-th
neighbour (interlacing). Nothing is claimed where these do not apply.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

import numpy as np

from optimod.analysis.mode_table import SAME_FREQUENCY, Wanted
from optimod.analysis.modes import Spectrum
from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.goals.frequencies import KeepOut
from optimod.receptance.variants import Variants
from optimod.search.advice.subjects import Subject
from optimod.search.prepared import Prepared
from optimod.structure.layout import ROTATIONS
from optimod.structure.system import FAMILIES

_SLACK = 1e-6  # relative: the eigen-solver's error
_PLACINGS = 24  # combinations of locations, up to which each is bounded on its own
_DENSE = 300  # coordinates, up to which a negative mass or spring is followed
_SOFTENS = {
    "mass": ("mass",),
    "absorber": ("mass",),
    "disk": ("mass", "polar_inertia", "diametral_inertia"),
}
_STIFFENS = {
    **dict.fromkeys(("spring", "damper", "absorber", "gear_mesh"), ("stiffness",)),
    "bearing": ("kxx", "kyy", "kzz", "tilt_stiffness"),
}


@dataclass(frozen=True)
class Intervals:
    """Where each sorted frequency lies, rigid ones too. The last stands for all the higher ones."""

    least: Real
    most: Real
    # Whether these are the frequencies of the asked family alone.
    pure: bool

    def of_mode(self, mode: int) -> list[tuple[float, float]]:
        """Return the intervals of which a numbered mode lies in one; with 0, any mode."""
        least, most = self.least, self.most
        # Numbering skips rigid modes, close twins and other families, but never goes back.
        first = min(int(np.count_nonzero(most == 0)) + max(mode - 1, 0), len(least) - 1)
        last, counted, before = len(least) - 1, 0, None
        for j in np.flatnonzero(least[:-1] > 0).tolist() if mode and self.pure else ():
            if before is None or least[j] > most[before] * (1 + SAME_FREQUENCY) ** (j - before):
                counted, before = counted + 1, j
                if counted == mode:
                    last = j
                    break
        return [(float(least[j]), float(most[j])) for j in range(first, max(first, last) + 1)]


@dataclass(frozen=True)
class Proof:
    low: float
    high: float
    # Why the goal cannot be met; empty if that is not proven.
    impossible: str


def proof(prepared: Prepared, subject: Subject) -> Proof | None:
    """Return what is proven about a mode's frequency; None if nothing is."""
    goal, (family, _, speed) = subject.goal, subject.selection
    named = next((each for each in prepared.goals if each.name == goal.name), goal)
    if subject.kind != "mode" or speed or prepared.loop or named.names():
        return None
    top = max([subject.target or 0.0, *goal.frequencies_of_interest()])
    found = _Bounder(prepared, Wanted(1.05 * top, subject.mode + 2), family).intervals()
    if found is None:
        return None
    cases, theorem = found
    own = [span for case in cases for span in case.of_mode(subject.mode)]
    low, high = min(a for a, _ in own), max(b for _, b in own)
    if isinstance(goal, KeepOut):
        edges = np.array(goal.band) * [1 + 2 * (goal.tolerance or 0), 1 - (goal.tolerance or 0)]
        trapped = [(case.least > edges[0]) & (case.most < edges[1]) for case in cases]
        caught = all(
            t.any() and (c.pure or not family) for t, c in zip(trapped, cases, strict=True)
        )
        return Proof(low, high, f"by {theorem}, a mode stays in the band" if caught else "")
    if subject.window is None:
        return Proof(low, high, "")
    numbered = getattr(goal, "mode", None)
    spans = own if numbered else [span for case in cases for span in case.of_mode(0)]
    if any(a <= subject.window[1] and b >= subject.window[0] for a, b in spans):
        return Proof(low, high, "")
    below = max((b for _, b in spans if b < subject.window[0]), default=None)
    above = min((a for a, _ in spans if subject.window[1] < a < np.inf), default=None)
    what = subject.label if numbered else " ".join(filter(None, ["a", family, "mode"]))
    if below is None and above is None:
        where = "at all"
    elif below is None or above is None:
        where = f"below {above:.5g} Hz" if below is None else f"above {below:.5g} Hz"
    else:
        where = f"between {below:.5g} and {above:.5g} Hz"
    return Proof(low, high, f"by {theorem}, no design within the bounds has {what} {where}")


class _Bounder:
    def __init__(self, prepared: Prepared, wanted: Wanted, family: str | None) -> None:
        self.prepared, self.wanted, self.family = prepared, wanted, family
        self.variants = prepared.unreduced
        self.axes = {n: f.axis for n, f in prepared.design_space.freedoms.items() if not f.places}

    def intervals(self) -> tuple[list[Intervals], str] | None:
        system, places = self.prepared.system, self.variants.places
        pulls = self._pulls()
        if pulls is None or system.measured or system.band != (0.0, np.inf):
            return None
        negative = any(axis.low < 0 for axis in self.axes.values())
        if system.irreducible.any() or (negative and system.size > _DENSE):
            return None
        with suppress(InputError, _Unproven):
            if prod(map(len, places.values())) <= (_PLACINGS if system.size < 2000 else 1):
                placings = [dict(zip(places, p, strict=True)) for p in product(*places.values())]
                return [self._between(self.variants, pulls, p) for p in placings], "monotonicity"
        with suppress(InputError, _Unproven):
            if places:
                return [self._interlaced(pulls)], "interlacing"
        return None

    def _pulls(self) -> dict[str, int] | None:
        """Return −1 for a variable that is only ever a mass, and 1 for a stiffness."""
        problem = self.variants.problem
        free = {name for name, axis in self.axes.items() if axis.low < axis.high}
        if problem.model_copy(update={"elements": ()}).names() & free:
            return None
        pulls: dict[str, int] = {}
        for element in (*problem.elements, *self.variants.modifications.values()):
            for key, reference in element.references():
                pull = (key in _STIFFENS.get(element.kind, ())) - (
                    key in _SOFTENS.get(element.kind, ())
                )
                name = reference.name
                if name in free and (not pull or pulls.setdefault(name, pull) != pull):
                    return None
        return pulls

    def _between(
        self, variants: Variants, pulls: dict[str, int], placing: dict[str, Any]
    ) -> Intervals:
        def corner(high: tuple[int, ...]) -> Spectrum:
            values = {n: a.high if pulls.get(n) in high else a.low for n, a in self.axes.items()}
            spectrum = Spectrum(variants.system(values | placing))
            if not all(group.conservative for group in spectrum.groups):
                raise _Unproven
            return spectrum

        soft, stiff = corner((-1,)), corner((1,))
        pure = not self.family or all(map(self._stands_alone, (soft, stiff, corner((-1, 1)))))
        least, known = self._sorted(soft, pure, may_be_unstable=True)
        most, _ = self._sorted(stiff, pure, may_be_unstable=False)
        size = max(len(least), len(most)) + 1
        return Intervals(
            np.pad(least, (0, size - len(least)), constant_values=known) * (1 - _SLACK),
            np.pad(most, (0, size - len(most)), constant_values=np.inf) * (1 + _SLACK),
            pure,
        )

    def _interlaced(self, pulls: dict[str, int]) -> Intervals:
        """Bound the structure without whatever moves, and then widen by the rank of that."""
        variants, layout = self.variants, self.prepared.system.layout
        if variants.problem.names() & set(variants.places):
            raise _Unproven
        lowest = {**variants.problem.parameters, **{n: a.low for n, a in self.axes.items()}}
        ranks, staying = {"mass": 0, "spring": 0}, {}
        for key, element in variants.modifications.items():
            moving = sorted(element.names() & set(variants.places))
            own: Any = element.bound(lowest)
            if not moving:
                staying[key] = element
            elif (
                own.kind not in ranks
                or getattr(own, "damping", None)
                or (getattr(own, own.removable[0]) < 0)
            ):
                raise _Unproven
            else:
                candidates = [layout.dofs(p) for name in moving for p in variants.places[name]]
                turning = getattr(own, "directions", None) or getattr(own, "between", None)
                ranks[own.kind] += max(
                    len(dofs) if turning else max(1, len(dofs.keys() - {*ROTATIONS}))
                    for dofs in candidates
                )
        fixed = replace(variants, modifications=staying)
        self.family, pure = None, not self.family  # what moves may couple the families
        self.wanted = replace(self.wanted, mode=self.wanted.mode + ranks["spring"])
        base = self._between(fixed, pulls, {})
        if self._has_idle_candidates(fixed):
            raise _Unproven
        least = np.pad(base.least, (ranks["mass"], 0))
        most = np.pad(base.most[ranks["spring"] :], (0, len(least)), constant_values=np.inf)
        return Intervals(least, most[: len(least)], pure)

    def _has_idle_candidates(self, fixed: Variants) -> bool:
        """A mass on a DOF that nothing else holds is a structure of its own."""
        system = fixed.system(self.prepared.reference)
        places = [place for own in self.variants.places.values() for place in own]
        rows = [row for place in places for row in system.layout.dofs(place).values()]
        return not abs(system.motion[rows]).sum(axis=1).all()

    def _stands_alone(self, spectrum: Spectrum) -> bool:
        system = spectrum.system
        own = system.family_energies[FAMILIES.index(self.family or "")].diagonal()
        other = abs(system.energy.diagonal() - own) > 1e-12 * abs(own)
        return not any(g.has(self.family) and other[g.coordinates].any() for g in spectrum.groups)

    def _sorted(self, spectrum: Spectrum, pure: bool, may_be_unstable: bool) -> tuple[Real, float]:
        """Return the lowest frequencies, with 0 for a rigid mode, and how far they are complete."""
        groups = [g for g in spectrum.groups if not pure or g.has(self.family)]
        found = [np.zeros(0)]
        for group in groups:
            group.cover(self.wanted)
            ringing = (group.roots.imag > abs(group.roots.real)) & ~group.rigid
            if not may_be_unstable and (~ringing & ~group.rigid).any():
                raise _Unproven
            found.append(np.where(ringing, group.roots.imag, 0.0) / (2 * np.pi))
        known, hertz = (
            min((g.complete_to for g in groups), default=np.inf),
            np.sort(np.concatenate(found)),
        )
        return hertz[hertz <= known], known


class _Unproven(Exception):
    """The theorems do not apply."""
