"""A part as trials have corrected it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from optimod.common.arrays import Index, Matrix, Real, Value
from optimod.common.errors import collected_warnings, warn
from optimod.common.spec import Spec
from optimod.linalg.matrices import Matrices
from optimod.measurement.identification.identify import Identification
from optimod.measurement.parts.measured import UNSCALED
from optimod.structure.gauge import Gauge
from optimod.structure.material import Material
from optimod.structure.outline import Outline
from optimod.structure.part import Body, Part


def modal_coordinates(body: Body) -> tuple[Index, Real]:
    """Return the coordinates that are real modes of a tested part, and their frequencies in Hz."""
    mass, stiffness = body.matrices.mass.diagonal(), body.matrices.stiffness.diagonal()
    hertz = np.sqrt(np.where((mass > 0) & (stiffness > 0), stiffness / (mass + (mass == 0)), 0))
    hertz /= 2 * np.pi
    low, high = body.band or (0, np.inf)
    inside = np.flatnonzero((hertz > low) & (hertz <= high))
    inside = inside[np.argsort(hertz[inside], kind="stable")]
    return inside, hertz[inside]


def _stiffened(matrices: Matrices, change: Callable[[Matrix], Matrix]) -> Matrices:
    elastic = Matrices(stiffness=matrices.stiffness, hysteretic=matrices.hysteretic).map(change)
    return replace(matrices, stiffness=elastic.stiffness, hysteretic=elastic.hysteretic)


class CorrectedPart(Part):
    """Its receptances are `gain` times the part's, and each mode's `strengths` times that.

    A modelled part is corrected as a whole, with one of `shifts`.
    """

    kind = "corrected"
    part: Any
    gain: float = 1.0
    # Factors on the residues and on the frequencies, from the first mode.
    strengths: tuple[float, ...] = ()
    shifts: tuple[float, ...] = ()
    # Of a part that had no scale: the DOFs that now have one, and the number of modes that do.
    scaled_dofs: tuple[int, ...] = ()
    scaled_modes: int | None = None

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        with collected_warnings() as messages:
            body = self.part.build_in_place(materials, reference.part)
        for message in messages:
            if message != UNSCALED:
                warn(message)
        if self.part.from_test:
            return self._of_a_test(body)
        matrices = body.matrices.map(lambda matrix: matrix / self.gain)
        return replace(body, matrices=_stiffened(matrices, lambda k: k * self.shifts[0] ** 2))

    def _of_a_test(self, body: Body) -> Body:
        assert body.shapes is not None
        (modes, hertz), band = modal_coordinates(body), body.band
        strengths, shifts = np.ones((2, len(body.directions)))
        strengths[modes[: len(self.strengths)]] = self.strengths
        shifts[modes[: len(self.shifts)]] = self.shifts
        if (count := self.scaled_modes) and count < len(modes):
            strengths[modes[count:]] = 0
            band = (band[0] if band else 0.0, float(np.sqrt(hertz[count - 1] * hertz[count])))
        stretch, measurement = sparse.diags_array(shifts), body.measurement
        if isinstance(measurement, Identification):
            measurement = replace(measurement, gain=self.gain)
        return replace(
            body,
            matrices=_stiffened(body.matrices, lambda k: sparse.csr_array(stretch @ k @ stretch)),
            shapes=body.shapes * np.sqrt(self.gain * strengths),
            band=band,
            measurement=measurement,
            barred={dof: why for dof, why in body.barred.items() if dof not in self.scaled_dofs},
        )

    def weight(self, materials: Mapping[str, Material]) -> Value | None:
        return self.part.weight(materials)

    def stress_gauges(
        self, materials: Mapping[str, Material], reference: Self, member: str | None
    ) -> list[Gauge]:
        return self.part.stress_gauges(materials, reference.part, member)

    def for_points(self, document: Spec, places: Iterable[str] = ()) -> Part:
        return self.copy_with(part=self.part.for_points(document, places))

    def least_dofs(self) -> float:
        return self.part.least_dofs()

    def in_full(self) -> Part:
        whole = self.part.in_full()
        return self if whole is self.part else self.copy_with(part=whole)

    def outline(self) -> Outline | None:
        return self.part.outline()
