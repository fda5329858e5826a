"""Copies of a study whose measured parts are each off in one direction of their uncertainty."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np

from optimod.common.errors import InputError, collected_warnings
from optimod.measurement.uncertainty import FitUncertainty
from optimod.receptance.variants import Variants
from optimod.structure.material import Material
from optimod.structure.part import Body, Part
from optimod.structure.system import System


class _Built(Part):
    kind = "built"
    body: Any

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        return self.body


class Replicas:
    """A figure's variance is the sum of its squared changes in the replicas, over `step`²."""

    def __init__(self, variants: Variants, system: System, places: Iterable[str]) -> None:
        """`places` are words of the study, among them all the points and DOFs that it names."""
        rows: set[int] = set()
        for place in places:
            with suppress(InputError):
                rows |= set(system.layout.dofs(place).values())
        self._variants, self._bodies = variants, system.layout.bodies
        self._fits, self._directions = {}, {}
        self.sources = []
        for name, body in self._bodies.items():
            if body.measurement is not None:
                first, count = system.layout.first_dof[name], len(body.measurement.model.dofs)
                wanted = [row - first for row in rows if 0 <= row - first < count]
                fit = self._fits[name] = FitUncertainty(body.measurement, wanted)
                part = variants.problem.parts[name].bound(variants.problem.parameters)
                with collected_warnings():  # they were given when the part was built
                    between = fit.between(part.read() if hasattr(part, "read") else [])
                self._directions[name] = np.vstack([fit.directions, between])
                self.sources.append(f"the fit{' and the repeats' * bool(len(between))} of {name}")

    def made(self, most: int, step: float) -> list[Variants]:
        """Return as many as there are directions, or `most`; together they have the covariance."""
        sizes = [len(directions) for directions in self._directions.values()]
        total = sum(sizes)
        # Mixed, no one replica carries a whole weak direction, in which the model is not linear.
        mixes = np.linalg.qr(np.random.default_rng(0).normal(size=(total, min(total, most))))[0].T
        mixes *= step * np.sqrt(total / len(mixes))
        problem, found = self._variants.problem, []
        for mix in mixes:
            parts = dict(problem.parts)
            for name, own in zip(self._fits, np.split(mix, np.cumsum(sizes)[:-1]), strict=True):
                body = self._fits[name].moved(own @ self._directions[name]).body()
                parts[name] = _Built(body=replace(body, measurement=self._bodies[name].measurement))
            found.append(
                replace(self._variants, problem=problem.model_copy(update={"parts": parts}))
            )
        return found
