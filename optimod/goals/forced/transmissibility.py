"""What gets through an isolator: motion from the ground, or force into it."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError, located, suggestion
from optimod.common.fields import OneOrMany, Parsed
from optimod.common.spec import Spec
from optimod.goals.forced.forced_response import LoadedDesigns, Source
from optimod.goals.forced.motion import motion_gauge, translations_of
from optimod.goals.forced.named_elements import on_site, written_elements
from optimod.goals.forced.under_load import UnderLoad
from optimod.goals.forced.vibration import Places
from optimod.linalg.matrices import Matrices
from optimod.receptance.designs import Designs
from optimod.structure.drive import Drive
from optimod.structure.element import Element
from optimod.structure.elements.link import Link
from optimod.structure.gauge import Gauge, as_one_vector
from optimod.structure.layout import ROTATIONS, TRANSLATIONS
from optimod.structure.system import System


class Transmissibility(UnderLoad):
    """The largest ratio of out to in: of motion under a base load, or else of resultant force.

    It is minimised if nothing is said.
    """

    kind = "transmissibility"

    response: Parsed[Places | None] = None
    """Under a base load: the DOFs whose acceleration is divided by the ground's."""
    elements: Parsed[Annotated[tuple[str, ...], Field(min_length=1), OneOrMany] | None] = None
    """Under forces: the `name` of each element that carries them. By default all springs, dampers
    and bearings to the ground."""

    def check(self, system: System) -> None:
        super().check(system)
        from_the_ground = {drive.nominal.kind == "base" for drive in self._drives}
        if from_the_ground != {bool(self.response)} or (self.response and self.elements):
            raise InputError(
                "give a base load with a `response`; or forces and unbalances, with the "
                "`elements` that carry them."
            )
        with located("response"):
            system.observe(
                [dof for place in self.response or () for dof in translations_of(system, place)]
            )
        if len({tuple(drive.sweeps(system)) for drive in self._drives}) > 1 or (
            len(self._drives) > 1 and self.convention == "rms"
        ):
            raise InputError(
                "a ratio needs one load, or harmonic ones that share their frequencies.", "load"
            )

    def responses(self) -> Sequence[str]:
        return self.response or ()

    def gauged(self, designs: Designs) -> list[Spec]:
        return [] if self.response else list(self._carriers(designs).values())

    def gauges(self, designs: Designs) -> list[Gauge]:
        if self.response:
            return [motion_gauge(designs.system, self.response, None, derivatives=2)]
        layout, turning = designs.system.layout, self._turns(designs.system)
        rows: list[int] = []
        pieces = []
        for owner in self._carriers(designs):
            element, site = on_site(designs, owner)
            block, end = element.block_in_place(site), str(element.attachment_points(layout)[-1])
            if element.tabulated or block.ties or layout.inner_rows().keys() & set(block.rows):
                raise InputError(
                    f"the force in {owner} cannot be read: it must be a spring, a damper or a "
                    "bearing without a table.",
                    "elements",
                )
            resultant = _in_space(designs.system, block.rows, end, turning)
            pieces.append((len(rows), block.matrices.map(partial(np.matmul, resultant))))
            rows += block.rows
        terms = Matrices()
        for first, piece in pieces:
            terms += piece.map(lambda m, first=first: m @ np.eye(m.shape[-1], len(rows), first))  # type: ignore[misc]
        return [Gauge(np.array(rows), terms, as_one_vector)]

    def forced_response(self, designs: Designs) -> LoadedDesigns:
        system = designs.system
        vectors = [self._unit_input(system, drive) for drive in self._drives]

        def squared_input(source: Source, s: Complex) -> Real:
            sizes = ((term.size * s**term.derivatives)[..., None] for term in source.terms)
            return as_one_vector(
                np.sum(np.broadcast_arrays(*map(np.multiply, sizes, vectors)), axis=0)
            )

        return LoadedDesigns(designs, self.gauges(designs), squared_input)

    def _unit_input(self, system: System, drive: Drive) -> Complex:
        load = drive.excitation(system)
        if load.base:
            return np.array(load.base)
        return _in_space(system, load.rows, drive.nominal.at, self._turns(system)) @ load.amplitudes

    def _turns(self, system: System) -> bool:
        return system.layout.directions[system.layout.row(self._loaded[0])] in ROTATIONS

    def _carriers(self, designs: Designs) -> dict[str, Element]:
        written = written_elements(designs)
        if self.elements is None:
            layout = designs.system.layout
            held = any(len(body.held) for body in layout.bodies.values())
            grounded: dict[str, Element] = {
                k: e for k, e in written.items() if isinstance(e, Link) and e.between is None
            }
            if held or not grounded:
                raise InputError("give the `name` of each element whose force counts.", "elements")
            return grounded
        names = [element.name_for_goals for element in written.values() if element.name_for_goals]
        for name in (name for name in self.elements if name not in names):
            raise InputError(
                f'no element has the name "{name}". {suggestion(name, names)}', "elements"
            )
        return {
            owner: element
            for owner, element in written.items()
            if element.name_for_goals in self.elements
        }

    def describe(self) -> str:
        where = ", ".join(self.response or self.elements or ["the ground"])
        return self.described(
            f"transmissibility {'through' if self.elements else 'to'} {where}", False
        )


def _in_space(system: System, rows: Sequence[int], place: str, turning: bool) -> Real:
    """Return (3, rows): the force, or the moment, in space of unit loads on the rows of a point."""
    layout = system.layout
    own, wanted = (
        set(layout.dofs(place.partition(":")[0]).values()),
        ROTATIONS if turning else TRANSLATIONS,
    )
    # A row of no known direction is taken to lie along x.
    shares = [[row in own and (layout.directions[row] or "x") == d for row in rows] for d in wanted]
    return layout.rotation(place) @ np.array(shares, float)
