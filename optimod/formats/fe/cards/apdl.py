"""Commands for ANSYS Mechanical APDL, which asks its own database for free numbers."""

from itertools import count, pairwise

import numpy as np

from optimod.common.arrays import Real
from optimod.formats.fe.ansys import COMPONENTS
from optimod.formats.fe.cards.hardware import Additions, Member
from optimod.formats.fe.cards.writer import CardWriter, Dof, Terms, real, shear_modulus

_NEW = 10**12  # a node above this is one of ours, counted from the highest in the database
_HIGHEST = {
    "NODE": "NODE,0,NUM,MAXD",
    "TYPE": "ETYP,0,NUM,MAX",
    "REAL": "RCON,0,NUM,MAX",
    "MAT": "MAT,0,NUM,MAX",
    "SECT": "SECP,0,NUM,MAX",
}


class AnsysWriter(CardWriter):
    solver = "ANSYS"
    comment_mark = "!"

    def __init__(self, additions: Additions, first_number: int | None = None) -> None:
        super().__init__(additions, _NEW + 1)
        self._kinds = count(1)
        self._held: list[str] = []

    def text(self) -> str:
        # A constraint must follow the elements that bring its DOF into the model.
        return super().text() + "".join(f"{line}\n" for line in self._held)

    def begin(self) -> None:
        self.comment("Read this file with /INPUT once the model is built, and then enter /SOLU.")
        self.lines += ["/PREP7", "CSYS,0", "ALLSEL"]
        self.lines += [f"*GET,OM_{name},{query}" for name, query in _HIGHEST.items()]

    def node(self, place: Real) -> int:
        self._command("N", _name(node := self.number()), *place)
        return node

    def hold(self, dof: Dof) -> None:
        self._held.append(f"D,{_name(dof[0])},{COMPONENTS[dof[1] - 1]},0")

    def equation(self, terms: Terms) -> None:
        for i, (node, component, factor) in enumerate(terms):
            term = f"{_name(node)},{COMPONENTS[component - 1]},{real(factor)}"
            self._held.append(f"CE,{'HIGH,' if i else 'NEXT,0'},{term}")

    def point_mass(self, node: int, mass: float) -> None:
        self._type("MASS21", {3: 2}, mass)
        self._command("E", _name(node))

    def scalar_mass(self, mass: float, dof: Dof) -> None:
        if dof[1] <= 3:
            self.point_mass(dof[0], mass)
            return
        self._type("MASS21", {}, 0, 0, 0, mass, mass, mass)
        self._command("E", _name(dof[0]))
        for component in (1, 2, 3):
            self.hold((dof[0], component))

    def spring(self, stiffness: float, dofs: list[Dof], loss_factor: float) -> None:
        self._link(dofs, stiffness)

    def damper(self, damping: float, ends: list[Terms], component: int, place: Real) -> None:
        self._link([self.dof_of(terms, component, place) for terms in ends], 0, damping)

    def member(self, member: Member, nodes: list[int]) -> None:
        number = self._type(
            "BEAM188" if member.section else "LINK180", {3: 3} if member.section else {}
        )
        material, section, guide = f"OM_MAT+{number}", f"OM_SECT+{number}", []
        properties = {"EX": member.youngs_modulus, "PRXY": member.poisson, "DENS": member.density}
        for name, value in properties.items():
            self._command("MP", name, material, value)
        if member.section is None:
            self._command("SECTYPE", section, "LINK")
            self._command("SECDATA", member.area)
        else:
            iy, iz, torsion, *shear_areas = member.section
            along_y, along_z = (shear_modulus(member) * area for area in shear_areas)
            self._command("SECTYPE", section, "BEAM", "ASEC")
            self._command("SECDATA", member.area, iy, 0, iz, 0, torsion)
            self._command("SECCONTROL", along_z, "", along_y)
            start, end = np.array(member.ends)
            guide = [self.node(start + np.cross(end - start, member.y_axis))]  # on its own z
        self.lines += [f"MAT,{material}", f"SECNUM,{section}"]
        for pair in pairwise(nodes):
            self._command("E", *map(_name, [*pair, *guide]))

    def _link(self, dofs: list[Dof], *constants: float) -> None:
        (first, component), nodes = dofs[0], [node for node, _ in dofs]
        if not dofs[1:]:
            nodes.append(self.node(self._position(first)))
            self.hold((nodes[1], component))
        self._type("COMBIN14", {2: component}, *constants)
        self._command("E", *map(_name, nodes))

    def _type(self, element: str, options: dict[int, int], *constants: float) -> int:
        """Make a new type of element, with its real constants, the current one."""
        number = next(self._kinds)
        self._command("ET", kind := f"OM_TYPE+{number}", element)
        for option, value in options.items():
            self._command("KEYOPT", kind, option, value)
        if constants:
            self._command("R", f"OM_REAL+{number}", *constants)
        self.lines += [f"TYPE,{kind}", f"REAL,OM_REAL+{number}"]
        return number

    def _command(self, *fields: str | float) -> None:
        self.lines.append(",".join(str(f) if isinstance(f, str | int) else real(f) for f in fields))


def _name(node: int) -> str:
    return f"OM_NODE+{node - _NEW}" if node > _NEW else str(node)
