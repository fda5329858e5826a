"""Copies of a study whose measured parts are each off in one direction of their uncertainty."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.linalg import block_diag

from optimod.common.errors import InputError, collected_warnings
from optimod.measurement.identification.identify import measured_parts
from optimod.measurement.identification.uncertainty import FitUncertainty
from optimod.measurement.parts.corrected import CorrectedPart
from optimod.measurement.parts.measured import Measured
from optimod.receptance.variants import Variants
from optimod.structure.material import Material
from optimod.structure.part import Body, Part
from optimod.structure.system import System
from optimod.study.extension import Uncertainty

_LEFT_OUT = (
    "the sensors' own mass",
    "the flexibility of the mounting",
    "modes that the fit lacks",
    "leakage that leaves no trace",
    "any change of the structure since the test",
)
_LEFT_OUT_AFTER_TRIALS = (
    "errors of the mode shapes away from the trials' points",
    "a mounting unlike the trials'",
    "any change of the structure since",
)


class _Built(Part):
    kind = "built"
    from_test = True
    built: Any

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        return self.built


class Replicas:
    """A figure's variance is the sum of its squared changes in the replicas, over `step`²."""

    def __init__(
        self,
        variants: Variants,
        system: System,
        places: Iterable[str],
        others: Sequence[Uncertainty] = (),
    ) -> None:
        """`places` are words of the study, among them all the points and DOFs that it names."""
        rows: set[int] = set()
        for place in places:
            with suppress(InputError):
                rows |= set(system.layout.dofs(place).values())
        self._variants, self._bodies = variants, system.layout.bodies
        self._fits: dict[str, FitUncertainty] = {}
        self._others, self.sources = others, []
        self.left_out = list(_LEFT_OUT_AFTER_TRIALS if others else _LEFT_OUT)
        for name, measurement in measured_parts(self._bodies).items():
            first, count = system.layout.first_dof[name], len(measurement.model.dofs)
            wanted = [row - first for row in rows if 0 <= row - first < count]
            part: Any = variants.problem.parts[name].bound(variants.problem.parameters)
            part = part.part if isinstance(part, CorrectedPart) else part
            measured = isinstance(part, Measured)
            with collected_warnings():  # they were given when the part was built
                frfs, calibration = (part.read(), part.calibration) if measured else ([], 0.0)
                flaws = [frf.scale_error for frf in frfs if np.isfinite(frf.scale_error)]
                calibration = float(np.hypot(calibration, max(flaws, default=0)))
                fit = self._fits[name] = FitUncertainty(measurement, frfs, calibration, wanted)
            self.sources.append(f"the fit{' and the repeats' * fit.repeats_differ} of {name}")
            if calibration and not others:
                self.sources.append(f"its calibration ({100 * calibration:.3g} %)")
            elif not others:
                self.left_out.append(f"the calibration of {name}")
        self.sources += [other.source for other in others]

    def make_variants(self, most: int, step: float) -> list[Variants]:
        """Return a few more than `most`; together they have the covariance."""
        others = [each for other in self._others for each in other.replicas(self._variants, step)]
        return [*(self._of_the_fits(most, step) if self._fits else ()), *others]

    def _of_the_fits(self, most: int, step: float) -> list[Variants]:
        random = block_diag(*(fit.random for fit in self._fits.values()))
        # The first systematic cause is the calibration, for which the others then answer.
        systematic = block_diag(
            *(fit.systematic[bool(self._others) :] for fit in self._fits.values())
        )
        total = len(random)
        # Mixed, no one replica carries a whole weak direction, in which the model is not linear.
        mixes = np.linalg.qr(np.random.default_rng(0).normal(size=(total, min(total, most))))[0].T
        steps = np.vstack([np.sqrt(total / len(mixes)) * mixes @ random, systematic])
        ends = np.cumsum([fit.random.shape[1] for fit in self._fits.values()])[:-1]
        problem, replicas = self._variants.problem, []
        for direction in step * steps[steps.any(axis=1)]:
            parts = dict(problem.parts)
            for name, share in zip(self._fits, np.split(direction, ends), strict=True):
                body = self._fits[name].after_step(share).body()
                built = _Built(built=replace(body, measurement=self._bodies[name].measurement))
                is_corrected = isinstance(parts[name], CorrectedPart)
                parts[name] = parts[name].copy_with(part=built) if is_corrected else built
            replicas.append(replace(self._variants, problem=problem.copy_with(parts=parts)))
        return replicas
