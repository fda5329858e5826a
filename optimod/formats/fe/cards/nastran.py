"""Bulk data for Nastran, in large fields."""

from itertools import pairwise

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.formats.fe.cards.hardware import Member
from optimod.formats.fe.cards.writer import CardWriter, Dof, Terms, real

_HIGHEST = 99_999_999


class NastranWriter(CardWriter):
    solver = "Nastran"
    comment_mark = "$"
    has_loss_factor = has_scalar_elements = True

    def begin(self) -> None:
        self.comment("Include this file in the bulk data.")

    def guess_highest(self, highest_node: int) -> int:
        return max(highest_node, 90_000_000)

    def number(self) -> int:
        if (number := super().number()) > _HIGHEST:
            raise InputError(
                "Nastran's numbers have run out. Name a free range with --first-number."
            )
        return number

    def node(self, place: Real, held: int | None = 0) -> int:
        # The zeros overrule a GRDSET.
        self._card("GRID", node := self.number(), 0, *place, 0, held)
        return node

    def fixed_node(self, place: Real, components: int = 3) -> int:
        return self.node(place, 123456)

    def free_dof(self, component: int, place: Real) -> Dof:
        self._card("SPOINT", point := self.number())
        return point, 0

    def hold(self, dof: Dof) -> None:
        """A rigid link to a fixed grid needs no request in the case control, as an SPC does."""
        if not dof[1]:
            raise InputError("Nastran cannot hold a scalar point without the case control.")
        fixed = self.fixed_node(self._position(dof[0]))
        self._card("RBE2", self.number(), fixed, dof[1], dof[0])

    def equation(self, terms: Terms) -> None:
        self._note(
            f"Nastran ignores the MPC cards until you select them: add MPC = {self.first_number} "
            "to the case control, or that set to your MPCADD."
        )
        fields: list = []
        for i in range(0, len(terms), 2):
            fields += [
                None if i else self.first_number,
                *(sum(terms[i : i + 2], ()) + (None,) * 4)[:7],
            ]
        self._card("MPC", *fields)

    def point_mass(self, node: int, mass: float) -> None:
        self._card("CONM2", self.number(), node, 0, self._as_entered(mass))

    def scalar_mass(self, mass: float, dof: Dof) -> None:
        self._card("CMASS2", self.number(), self._as_entered(mass), *dof)

    def spring(self, stiffness: float, dofs: list[Dof], loss_factor: float) -> None:
        ends = (*sum(dofs, ()), None, None)[:4]
        self._card("CELAS2", self.number(), stiffness, *ends, loss_factor or None)

    def damper(self, damping: float, ends: list[Terms], component: int, place: Real) -> None:
        dofs = [self.dof_of(terms, component, place) for terms in ends]
        self._card("CDAMP2", self.number(), damping, *sum(dofs, ()))

    def member(self, member: Member, nodes: list[int]) -> None:
        density = self._as_entered(member.density)
        self._card(
            "MAT1", material := self.number(), member.youngs_modulus, None, member.poisson, density
        )
        if member.section is None:
            self._card("CONROD", self.number(), *nodes, material, member.area)
            return
        iy, iz, torsion, *shear_areas = member.section
        shear = (area / member.area for area in shear_areas)
        self._card(
            "PBAR",
            section := self.number(),
            material,
            member.area,
            iz,
            iy,
            torsion,
            *[None] * 10,
            *shear,
        )
        # A grid orients it, since a vector would be read on the first node's own axes.
        start, end = np.array(member.ends)
        guide = self.fixed_node(start + np.linalg.norm(end - start) * np.array(member.y_axis))
        for pair in pairwise(nodes):
            self._card("CBAR", self.number(), section, *pair, guide)

    def _as_entered(self, mass: float) -> float:
        factor = self.additions.mass_factor
        if factor is None:
            self._note(
                "The masses are for a deck without PARAM,WTMASS. If yours has it, give the deck as "
                "the part's `nodes`."
            )
        elif factor != 1:
            self._note(f"The masses are divided by the deck's WTMASS, {factor:g}.")
        return mass / (factor or 1)

    def _note(self, note: str) -> None:
        self.notes += [note] * (note not in self.notes)

    def _card(self, name: str, *values: float | None) -> None:
        fields = ["" if v is None else str(v) if isinstance(v, int) else real(v) for v in values]
        while not fields[-1]:
            fields.pop()
        # Large fields come in pairs of lines.
        for i in range(0, len(fields) + -len(fields) % 8, 4):
            line = f"{'*' if i else name + '*':8}" + "".join(f"{f:>16}" for f in fields[i : i + 4])
            self.lines.append(line.rstrip())
