"""What writing cards is for any solver: model units, new numbers, and nodes for sums of DOFs."""

import re
import textwrap
from collections.abc import Sequence
from itertools import count
from typing import ClassVar

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError, Mistakes
from optimod.formats.fe.cards.hardware import Additions, Hardware, Member, Motion, Scalar
from optimod.formats.fe.units import ModelUnits

Dof = tuple[int, int]  # a node and a component
Terms = Sequence[tuple[int, int, float]]  # of an equation whose first DOF follows the others
BEAM_ELEMENTS = 24


class CardWriter:
    """A subclass writes its solver's cards. All the numbers that it is given are in model units."""

    solver: ClassVar[str]
    comment_mark: ClassVar[str]
    has_members: ClassVar[bool] = True
    has_loss_factor: ClassVar[bool] = False
    # Whether a scalar element can be a mass, and can join unlike components.
    has_scalar_elements: ClassVar[bool] = False

    def __init__(self, additions: Additions, first_number: int | None = None) -> None:
        self.additions, self.units = additions, ModelUnits(*additions.units)
        self.lines: list[str] = []
        self.notes = list(additions.notes)
        self.first_number = first_number or self.free_number()
        self._numbers = count(self.first_number)
        self._own: dict[int, Dof] = {}

    def text(self) -> str:
        """Return the cards, or refuse all that the solver cannot express."""
        mistakes = Mistakes()
        for cause in self.additions.refusals:
            mistakes.add(f"{cause} `--to csv` gives a parts list.")
        for hardware in self.additions.hardware:
            with mistakes.at(hardware.title):
                self._write(hardware)
        mistakes.raise_any()
        cards, self.lines = self.lines, []
        self.comment(f"Written by optimod for {self.solver}. Units: {self.units.name}.")
        for note in self.notes:
            self.comment(note)
        self.begin()
        return "\n".join([*self.lines, *cards]) + "\n"

    def free_number(self) -> int:
        """Return a round number above all those of the deck."""
        highest = self.additions.highest_number
        if not self.additions.deck_was_read:
            highest = self.guess_highest(highest)
            self.notes.append(
                f"The deck's numbers are not known, so the new ones start above {highest}. To be "
                "sure that none clash, give the deck as the part's `nodes`, or use --first-number."
            )
        step = 10 ** max(3, len(str(highest)) - 2)
        return (highest // step + 1) * step + 1

    def guess_highest(self, highest_node: int) -> int:
        # Elements may outnumber nodes, and CalculiX takes memory for every number up to the last.
        return max(10 * highest_node, 100_000)

    def number(self) -> int:
        return next(self._numbers)

    def comment(self, text: str) -> None:
        """Write a user's words so that no solver can take any of them for a command."""
        plain = re.sub(r"[^\w .,:;=()\[\]/+'\"`-]", "?", " ".join(text.split()), flags=re.ASCII)
        self.lines += [f"{self.comment_mark} {line}" for line in textwrap.wrap(plain, 68)]

    def _write(self, hardware: Hardware) -> None:
        is_empty = not (hardware.point_masses or hardware.scalars or hardware.held)
        self.comment(hardware.title + ": adds nothing" * is_empty)
        length, mass = self.units
        if (member := hardware.member) and self.has_members:
            self._member(member)
            return
        masses = [m for _, m in hardware.point_masses]
        if min([*masses, *(s.value for s in hardware.scalars if s.kind == "mass")], default=0) < 0:
            raise InputError(
                "it takes mass away, which no card should. Do that in the deck itself."
            )
        for node, value in hardware.point_masses:
            self.point_mass(node, value / mass)
        for scalar in hardware.scalars:
            if scalar.loss_factor and not self.has_loss_factor:
                raise InputError(f"{self.solver} has no spring with a loss factor. Use a damper.")
            self._scalar(scalar, scalar.value / mass / (length**2 if scalar.ends[0].turning else 1))
        for terms in self.constraints([self._terms(motion) for motion in hardware.held]):
            self.equation(terms) if terms[1:] else self.hold(terms[0][:2])

    def constraints(self, sums: list[Terms]) -> list[Terms]:
        """Return the same constraints, each led by a DOF that is in no other (Gauss-Jordan)."""
        dofs = list(dict.fromkeys(term[:2] for terms in sums for term in terms))
        matrix, pivots = np.zeros((len(sums), len(dofs))), []
        for row, terms in zip(matrix, sums, strict=True):
            row[[dofs.index(term[:2]) for term in terms]] = [term[2] for term in terms]
        for i, row in enumerate(matrix):
            pivots.append(pivot := int(abs(row).argmax()))
            leading = row / row[pivot]
            matrix -= np.outer(matrix[:, pivot], leading)
            matrix[i] = leading
        return [
            [(*dofs[j], row[j]) for j in dict.fromkeys([pivot, *np.flatnonzero(abs(row) > 1e-9)])]
            for pivot, row in zip(pivots, matrix, strict=True)
        ]

    def _scalar(self, scalar: Scalar, value: float) -> None:
        ends, place = [self._terms(motion) for motion in scalar.ends], self._place(scalar.ends)
        if all(len(terms) == 1 and terms[0][2] < 0 for terms in ends):
            ends = [[(node, component, -factor)] for ((node, component, factor),) in ends]
        lone = [terms[0][1] for terms in ends[::-1] if len(terms) == 1]  # an own DOF comes last
        turning = scalar.ends[0].turning
        component = next((c for c in lone if (c > 3) == turning and c), 4 if turning else 1)
        if scalar.kind == "damper":
            self.damper(value, ends, component, place)
        elif scalar.kind == "spring":
            self.spring(
                value, [self.dof_of(terms, component, place) for terms in ends], scalar.loss_factor
            )
        else:
            # A point mass acts in one direction only on a node that is held in the others.
            direct = self.has_scalar_elements or ends[0][0][:2] in self._own.values()
            self.scalar_mass(value, self.dof_of(ends[0], component, place, direct))

    def dof_of(self, terms: Terms, component: int, place: Real, direct: bool = True) -> Dof:
        """Return one DOF that moves as the sum does: the sum's only one, or that of a new node."""
        (node, own, factor), *others = terms
        suits = self.has_scalar_elements or own == component
        if direct and suits and not others and abs(factor - 1) < 1e-9 and self.takes_directly(node):
            return node, own
        dof = self.free_dof(component, place)
        self.equation([(*dof, 1.0), *((n, c, -f) for n, c, f in terms)])
        return dof

    def free_dof(self, component: int, place: Real) -> Dof:
        """Return a new DOF, of a node that is held in the others of its kind."""
        node = self.node(place)
        for other in (4, 5, 6) if component > 3 else (1, 2, 3):
            if other != component:
                self.hold((node, other))
        return node, component

    def _terms(self, motion: Motion) -> Terms:
        terms = []
        for node, component, factor in motion.terms:
            if component > 3 and not motion.turning:
                factor /= self.units.length
            if node < 0:
                if node not in self._own:
                    self._own[node] = self.free_dof(component, self._position(node))
                node, component = self._own[node]
            terms.append((node, component, factor))
        return terms

    def _position(self, node: int) -> Real:
        return np.array(self.additions.positions.get(node, (0, 0, 0))) / self.units.length

    def _place(self, ends: Sequence[Motion]) -> Real:
        return np.mean([self._position(node) for node, _, _ in ends[0].terms], axis=0)

    def _member(self, member: Member) -> None:
        length, mass = self.units
        start, end = np.array(member.ends) / length
        places = np.linspace(start, end, BEAM_ELEMENTS + 1 if member.section else 2)
        nodes = [member.nodes[0], *map(self.node, places[1:-1]), *member.nodes[1:]]
        if not member.nodes[1:]:
            nodes.append(self.fixed_node(end, 6 if member.section else 3))
        sizes = length ** np.array([4, 4, 4, 2, 2])
        scaled = member.copy_with(
            ends=(start, end),
            youngs_modulus=member.youngs_modulus * length / mass,
            density=member.density * length**3 / mass,
            area=member.area / length**2,
            section=member.section and tuple(member.section / sizes),
        )
        self.member(scaled, nodes)

    def fixed_node(self, place: Real, components: int = 3) -> int:
        node = self.node(place)
        for component in range(1, components + 1):
            self.hold((node, component))
        return node

    def takes_directly(self, node: int) -> bool:
        """Whether springs on a node act along the axes that its equations are on."""
        return True

    def begin(self) -> None:
        """Write what must come before the cards."""

    def node(self, place: Real) -> int:
        raise NotImplementedError

    def hold(self, dof: Dof) -> None:
        raise NotImplementedError

    def equation(self, terms: Terms) -> None:
        raise NotImplementedError

    def point_mass(self, node: int, mass: float) -> None:
        raise NotImplementedError

    def scalar_mass(self, mass: float, dof: Dof) -> None:
        raise NotImplementedError

    def spring(self, stiffness: float, dofs: list[Dof], loss_factor: float) -> None:
        raise NotImplementedError

    def damper(self, damping: float, ends: list[Terms], component: int, place: Real) -> None:
        raise NotImplementedError

    def member(self, member: Member, nodes: list[int]) -> None:
        raise NotImplementedError


def real(value: float) -> str:
    """Return ten digits with a decimal point, in at most 16 characters."""
    return f"{value if abs(value) > 1e-99 else 0.0:.9E}"


def shear_modulus(member: Member) -> float:
    return member.youngs_modulus / (2 * (1 + member.poisson))
