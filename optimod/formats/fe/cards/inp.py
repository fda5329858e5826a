"""Cards for Abaqus and CalculiX, to be included before the first *STEP."""

from itertools import pairwise

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.formats.fe.cards.hardware import Member
from optimod.formats.fe.cards.writer import CardWriter, Dof, Terms, real, shear_modulus


class AbaqusWriter(CardWriter):
    solver = "Abaqus"
    comment_mark = "**"

    def begin(self) -> None:
        self.comment("Include this file before the first STEP.")

    def node(self, place: Real) -> int:
        node = self.number()
        self.lines += ["*NODE", _row(node, *place)]
        return node

    def hold(self, dof: Dof) -> None:
        self.lines += ["*BOUNDARY", _row(*dof, dof[1])]

    def equation(self, terms: Terms) -> None:
        self.lines += ["*EQUATION", str(len(terms))]
        self.lines += [_row(*sum(terms[i : i + 3], ())) for i in range(0, len(terms), 3)]

    def point_mass(self, node: int, mass: float) -> None:
        self._elements("MASS", [[node]], "*MASS", real(mass))

    def scalar_mass(self, mass: float, dof: Dof) -> None:
        if dof[1] > 3:
            self._elements("ROTARYI", [dof[:1]], "*ROTARY INERTIA", _row(mass, mass, mass))
        else:
            self.point_mass(dof[0], mass)

    def spring(self, stiffness: float, dofs: list[Dof], loss_factor: float) -> None:
        self._link("SPRING", stiffness, dofs)

    def damper(self, damping: float, ends: list[Terms], component: int, place: Real) -> None:
        self._link("DASHPOT", damping, [self.dof_of(terms, component, place) for terms in ends])

    def member(self, member: Member, nodes: list[int]) -> None:
        if member.section is None:
            name = f"OPTIMOD{self.number()}"
            self.lines += [f"*MATERIAL, NAME={name}", "*ELASTIC"]
            self.lines += [
                _row(member.youngs_modulus, member.poisson),
                "*DENSITY",
                real(member.density),
            ]
            self._elements("T3D2", [nodes], f"*SOLID SECTION, MATERIAL={name}", real(member.area))
            return
        iy, iz, torsion, *shear_areas = member.section
        self._elements(
            "B31",
            list(pairwise(nodes)),
            f"*BEAM GENERAL SECTION, SECTION=GENERAL, DENSITY={real(member.density)}",
            _row(member.area, iy, 0.0, iz, torsion),
            _row(*member.y_axis),
            _row(member.youngs_modulus, shear_modulus(member)),
            "*TRANSVERSE SHEAR STIFFNESS",
            _row(*(shear_modulus(member) * area for area in shear_areas)),
        )

    def _link(self, keyword: str, value: float, dofs: list[Dof]) -> None:
        nodes, components = zip(*dofs, strict=True)
        self._elements(
            f"{keyword}{len(dofs)}", [nodes], f"*{keyword}", _row(*components), real(value)
        )

    def _elements(self, kind: str, nodes: list, keyword: str, *data: str) -> None:
        numbers = [self.number() for _ in nodes]
        self.lines.append(f"*ELEMENT, TYPE={kind}, ELSET=OPTIMOD{numbers[0]}")
        self.lines += [_row(number, *each) for number, each in zip(numbers, nodes, strict=True)]
        self.lines += [f"{keyword}, ELSET=OPTIMOD{numbers[0]}", *data]


class CalculixWriter(AbaqusWriter):
    """It swells bars and beams into solids, so they go as equivalent springs and masses."""

    solver = "CalculiX"
    has_members = False

    def takes_directly(self, node: int) -> bool:
        return node not in self.additions.axes

    def constraints(self, sums: list[Terms]) -> list[Terms]:
        return sums  # each is along one global axis, and so leads with a DOF of its own there

    def hold(self, dof: Dof) -> None:
        _refuse_rotation(dof[1])
        super().hold(dof)

    def equation(self, terms: Terms) -> None:
        _refuse_rotation(max(component for _, component, _ in terms))
        first, nodes = self._dependent(terms), [node for node, _, _ in terms]
        others = [term for term in terms if term is not first]
        for i, (node, component, factor) in enumerate(others):
            # It miscounts several terms of one turned node, so each gets a node of its own.
            if node != first[0] and node in self.additions.axes and nodes.count(node) > 1:
                place = self._position(node)
                others[i] = (*self.dof_of([(node, component, 1.0)], component, place), factor)
        super().equation([first, *others])

    def _dependent(self, terms: Terms) -> tuple[int, int, float]:
        """It turns an equation to the global axes, where the first term must not cancel."""
        node = terms[0][0]
        if node not in self.additions.axes:
            return terms[0]
        axes, own = np.array(self.additions.axes[node]), [t for t in terms if t[0] == node]
        total = abs(np.sum([factor * axes[component - 1] for _, component, factor in own], axis=0))

        def leads_with(component: int) -> int:
            cycle = np.roll(np.arange(3), 1 - component)
            return cycle[(abs(axes[component - 1, cycle]) > 1e-5).argmax()]

        return max(own, key=lambda term: total[leads_with(term[1])])

    def scalar_mass(self, mass: float, dof: Dof) -> None:
        super().scalar_mass(mass, dof)
        if dof not in self._own.values():
            # It leaves out the terms that a mass couples through an equation, unless a spring
            # couples them too.
            self.spring(0.0, [dof], 0.0)

    def spring(self, stiffness: float, dofs: list[Dof], loss_factor: float) -> None:
        _refuse_rotation(dofs[0][1])
        super().spring(stiffness, dofs, loss_factor)

    def damper(self, damping: float, ends: list[Terms], component: int, place: Real) -> None:
        """Its only dashpot acts along the line of two nodes, so these are set a little apart."""
        _refuse_rotation(component)
        apart = place + np.eye(3)[component - 1] * 1e-3 / self.units.length
        nodes = [
            self.dof_of(terms, component, at, False)[0]
            for terms, at in zip(ends, (place, apart), strict=False)
        ]
        nodes += [] if ends[1:] else [self.fixed_node(apart)]
        self._elements("DASHPOTA", [nodes], "*DASHPOT", "", real(damping))


def _refuse_rotation(component: int) -> None:
    if component > 3:
        raise InputError("CalculiX has no springs, dampers or inertias on a rotation.")


def _row(*values: float) -> str:
    return ", ".join(str(v) if isinstance(v, int) else real(v) for v in values)
