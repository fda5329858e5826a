"""What trials may correct in a study, how uncertain each thing was before, and how it is put in."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.extensions.updating.trials.modal_update import ModalBasis, ModalUpdate
from optimod.extensions.updating.trials.mounting import Mounted, mounted_slots
from optimod.extensions.updating.trials.observations import Observation
from optimod.measurement.coverage import loaded_rows
from optimod.measurement.parts.corrected import CorrectedPart, modal_coordinates
from optimod.measurement.parts.measured import UNSCALED, Measured
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import Variants, split_batch
from optimod.structure.part import Body
from optimod.structure.problem import refuse_removal
from optimod.structure.system import PlacedElement, System
from optimod.study.compiled import CompiledStudy

MODEL = ""  # stands for a part's name, where the modes are those of the whole model
_MOST_MODES = 12
_MOST_COORDINATES = 1500  # of a model that is updated mode by mode, which fills its matrices
# Standard deviations before any trial, of logarithms.
_CALIBRATION, _NO_SCALE, _MODEL_MASS = 1.5, 10.0, 0.3
_MODAL_MASS, _UNSCALED_MODE = 0.05, 3.0
_MODEL_FREQUENCIES, _MODEL_FREQUENCY, _TYPED_FREQUENCY = 0.05, 0.02, 0.01
_MOUNTING = 0.3  # of an element's dynamic stiffness over its mounting's


@dataclass(frozen=True)
class Unknown:
    """A logarithm of a factor; or a mounting's flexibility. Without trials it is zero."""

    role: Literal["gain", "strength", "shift", "mounting"]
    owner: str  # a part, or a modification's key
    prior: float  # its standard deviation
    mode: int | None = None  # from 0; None for all
    seen: bool = True  # False for a mode above all that the trials measured
    step: float = 1e-4  # for a slope, in standard deviations
    turning: bool = False


class Unknowns:
    """A vector of them holds each in units of its prior standard deviation."""

    def __init__(
        self,
        compiled: CompiledStudy,
        observations: Sequence[Observation],
        original: FullBatch | None,
    ) -> None:
        self.variants, self.observations = compiled.variants, observations
        self.systems = [compiled.variants.system(each.design) for each in observations]
        # Mountings come first, so that the covariance's triangular root moves them one way.
        self.listed: list[Unknown] = self._mountings(compiled)
        self.parts: dict[str, CorrectedPart] = {}
        self.basis: ModalBasis | None = None
        self.hertz: dict[str, Real] = {}  # of each owner's modes
        measured = np.concatenate([each.hertz for each in observations])
        before = [each.before(original).imag / (2 * np.pi) for each in observations if original]
        self._top = 1.02 * np.nanmax(np.concatenate([measured, *before]))
        problem = self.variants.problem
        for name, part in problem.parts.items():
            if part.from_test:
                self._add_test(name, compiled.system.layout.bodies[name], compiled)
        if not self.parts:
            self._add_model(compiled, original)

    @property
    def unscaled(self) -> list[str]:
        return [name for name, part in self.parts.items() if part.scaled_dofs]

    def frequency_doubt(self) -> float:
        """Return how well the frequencies of the unmodified problem were known, as a share."""
        return max((u.prior for u in self.listed if u.role == "shift"), default=0.0)

    def factors(self, vector: Real, role: str, owner: str) -> Real:
        """Return an owner's factor for each of its modes, or one for all."""
        logs = np.zeros(max(len(self.hertz.get(owner, ())), 1))
        for unknown, value in zip(self.listed, vector, strict=True):
            if (unknown.role, unknown.owner) == (role, owner):
                logs[slice(None) if unknown.mode is None else unknown.mode] += unknown.prior * value
        return np.exp(logs)

    def applied(self, vector: Real, variants: Variants | None = None) -> Variants:
        """Return the study's structures with these corrections."""
        problem, variants = self.variants.problem, variants or self.variants
        parts, elements = dict(problem.parts), problem.elements
        for name, part in self.parts.items():
            count = len(self.hertz.get(name, [0]))
            parts[name] = part.copy_with(
                gain=float(self.factors(vector, "gain", name)[0]),
                strengths=tuple(self.factors(vector, "strength", name)[:count]),
                shifts=tuple(self.factors(vector, "shift", name)[:count]),
            )
        if self.basis:
            gains, strengths, shifts = (
                self.factors(vector, role, MODEL) for role in ("gain", "strength", "shift")
            )
            elements += (
                ModalUpdate(
                    basis=self.basis, strengths=tuple(gains * strengths), shifts=tuple(shifts)
                ),
            )
        modifications = dict(variants.modifications)
        for unknown, value in zip(self.listed, vector, strict=True):
            if unknown.role == "mounting":
                element = self.variants.modifications[unknown.owner]
                if value > 0:
                    stiffness = 1 / (unknown.prior * value)
                    element = Mounted(element=element, mounting=stiffness, turning=unknown.turning)
                modifications[unknown.owner] = element
        problem = problem.copy_with(parts=parts, elements=elements)
        return replace(variants, problem=problem, modifications=modifications)

    def _add_test(self, name: str, body: Body, compiled: CompiledStudy) -> None:
        part, hertz = self.variants.problem.parts[name], modal_coordinates(body)[1][:_MOST_MODES]
        first = compiled.system.layout.first_dof[name]
        tried = {row - first for system in self.systems for row in loaded_rows(system)}
        is_test = isinstance(part, Measured)
        # A saved part's shapes may have no common scale, so only a tried DOF gains one.
        scaled = [
            d for d, why in body.barred.items() if (why == UNSCALED if is_test else d in tried)
        ]
        for dof in tried & body.barred.keys() - {*scaled}:
            raise InputError(f"no trial can mend the measurement. {body.barred[dof]}", "trials")
        by_mode = bool(scaled) and body.measurement is None
        count = self._modes_tried(compiled) if by_mode else None
        self.parts[name] = CorrectedPart(part=part, scaled_dofs=tuple(scaled), scaled_modes=count)
        self.hertz[name] = hertz[:count]
        self.listed.append(Unknown("gain", name, _NO_SCALE if scaled else _CALIBRATION, step=1e-5))
        noise = float(np.median(np.concatenate([each.noise for each in self.observations])))
        strength = _UNSCALED_MODE if by_mode else _MODAL_MASS
        self._add_modes(name, strength, noise if is_test else max(noise, _TYPED_FREQUENCY))

    def _modes_tried(self, compiled: CompiledStudy) -> int:
        """Return how many modes, from the first, the trials give a scale."""
        numbers = {int(n) for each in self.observations for n in each.modes}
        if gaps := set(range(1, max(numbers))) - numbers:
            raise InputError(
                f"the shapes have no scale, so mode {min(gaps)} must be measured too.", "trials"
            )
        return max(max(numbers) - sum(e.own_modes for e in compiled.study.modifications), 1)

    def _add_model(self, compiled: CompiledStudy, original: FullBatch | None) -> None:
        problem, variables = self.variants.problem, compiled.study.variables.keys()
        is_fixed = not problem.copy_with(elements=()).names() & variables
        if original and is_fixed and original.system.size <= _MOST_COORDINATES:
            with suppress(np.linalg.LinAlgError):
                if compiled.unreduced is compiled.variants:
                    self.basis = ModalBasis.of(
                        original.system, original.pole(1)[0].imag, _MOST_MODES
                    )
        if self.basis:
            self.hertz[MODEL] = self.basis.hertz
            self._add_modes(MODEL, _MODAL_MASS, _MODEL_FREQUENCY)
        else:
            self.parts = {name: CorrectedPart(part=part) for name, part in problem.parts.items()}
        for owner in [MODEL] if self.basis else self.parts:
            self.listed.append(Unknown("gain", owner, _MODEL_MASS))
            self.listed.append(Unknown("shift", owner, _MODEL_FREQUENCIES))

    def _add_modes(self, owner: str, strength: float, shift: float) -> None:
        for mode, hertz in enumerate(self.hertz[owner]):
            seen = bool(hertz <= self._top)
            self.listed.append(Unknown("strength", owner, strength, mode, seen))
            self.listed.append(Unknown("shift", owner, shift, mode, seen, step=1e-6 / shift))

    def _mountings(self, compiled: CompiledStudy) -> list[Unknown]:
        """Return one for each mass, disk, spring or absorber at a point that some trial has."""
        hertz = np.concatenate([each.hertz for each in self.observations])
        # Nobody designs with a mounting that gives way below the frequencies of the goals.
        goals = (goal.bound(compiled.reference) for goal in compiled.goals)
        usual = max([hertz.min(), *(f for goal in goals for f in goal.frequencies_of_interest())])
        listed = []
        for key in self.variants.modifications:
            placed = [_placed(system, key) for system in self.systems]
            if not _can_be_mounted(placed[0], compiled):
                continue
            for turning in (False, True):
                if size := max(_stiffness(each, usual, turning) for each in placed):
                    step = 1e-2 * min(usual / hertz.max(), 1) ** 2
                    listed.append(
                        Unknown("mounting", key, _MOUNTING / size, None, True, step, turning)
                    )
                    break
        return listed


def _placed(system: System, key: str) -> PlacedElement:
    return next(placed for placed in system.placed if placed.site.owner == key)


def _can_be_mounted(placed: PlacedElement, compiled: CompiledStudy) -> bool:
    element, written = placed.element, compiled.variants.modifications[placed.site.owner]
    try:  # what is taken away has no mounting
        for design in split_batch(compiled.probes):
            refuse_removal(written.bound({**compiled.study.problem.parameters, **design}))
        refuse_removal(element)
    except InputError:
        return False
    # A goal reads the force or the stress of a named element from its own rows.
    is_bound = element.name_for_goals or element.follows_geometry or placed.block.ties
    is_simple = (element.monotone or element.own_modes) and not (is_bound or element.tabulated)
    return bool(is_simple and len(element.attachment_points(placed.site.layout)) == 1)


def _stiffness(placed: PlacedElement, hertz: float, turning: bool) -> float:
    """Return the size of an element's dynamic stiffness at its point."""
    slots = mounted_slots(placed.element, placed.block, placed.site, turning)
    dynamic = placed.block.matrices.dynamic_stiffness(2j * np.pi * hertz)
    return float(abs(dynamic.diagonal()[slots]).max(initial=0))
