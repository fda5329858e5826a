"""The alternating stress in a member, a shaft or an absorber's bar."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic import model_validator

from optimod.common import units
from optimod.common.errors import InputError, located, suggestion
from optimod.common.spec import Spec
from optimod.goals.forced.named_elements import filled_in, on_site, written_elements
from optimod.goals.forced.under_load import UnderLoad
from optimod.goals.outcome import Outcome
from optimod.receptance.designs import Designs
from optimod.structure.gauge import Gauge
from optimod.structure.load import Convention, with_convention


class Stress(UnderLoad):
    """The largest von Mises stress that a load causes, without any concentration factor.

    It is the alternating stress, and is minimised if nothing is said.
    """

    kind = "stress"
    quantity = units.Kind("a stress", units.MODULUS.dimension, "Pa", "40 MPa")

    member: str
    """The name of a frame's member, of a whole frame or shaft, or of a cantilever absorber."""
    amplitude: Convention | None = None
    """By default what follows the limit's unit; or else "peak", or "rms" under a random load."""

    @model_validator(mode="before")
    @classmethod
    def _other_spellings(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "absorber" in keys and "member" not in keys:
            keys = {"member" if key == "absorber" else key: value for key, value in keys.items()}
        return with_convention(keys, "at_least", "at_most")

    @property
    def convention(self) -> str:
        return self.amplitude or super().convention

    def gauged(self, designs: Designs) -> list[Spec]:
        named = (
            element
            for element in written_elements(designs).values()
            if element.name_for_goals == self.member
        )
        return [*named, *designs.variants.problem.parts.values()]

    def gauges(self, designs: Designs) -> list[Gauge]:
        with located("member"):
            gauges = [*self._of_elements(designs), *self._of_parts(designs)]
            if not gauges:
                members = (
                    m.name for body in designs.system.layout.bodies.values() for m in body.members
                )
                known = [
                    *members,
                    *filter(None, (e.name_for_goals for e in written_elements(designs).values())),
                ]
                raise InputError(
                    f'"{self.member}" is no member, frame, shaft or cantilever absorber. '
                    + suggestion(self.member, known)
                )
        return gauges

    def _of_elements(self, designs: Designs) -> Iterator[Gauge]:
        for owner, written in written_elements(designs).items():
            if written.name_for_goals == self.member:
                element, site = on_site(designs, owner)
                yield from filter(None, [element.stress_gauge(site)])

    def _of_parts(self, designs: Designs) -> Iterator[Gauge]:
        layout, problem = designs.system.layout, designs.variants.problem
        for name, written in problem.parts.items():
            member = None if self.member == name else self.member.removeprefix(f"{name}.")
            if member is None or any(each.name == member for each in layout.bodies[name].members):
                part, materials = filled_in(designs, written)
                reference = written.bound({**problem.parameters, **designs.meshed_design})
                for gauge in part.stress_gauges(materials, reference, member):
                    yield replace(gauge, rows=gauge.rows + layout.first_coordinate[name])

    def outcome(self, design: Designs) -> Outcome:
        outcome = super().outcome(design)
        return outcome if self._limits else outcome.copy_with(unit=("MPa", 1e6))

    def describe(self) -> str:
        return self.described(f"stress in {self.member}")
