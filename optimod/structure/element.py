"""The protocol of an element: small matrices on a few DOFs, for a whole batch of designs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from optimod.common.arrays import Value
from optimod.common.errors import InputError, located
from optimod.common.registry import Plugin, Registry
from optimod.linalg.matrices import Matrices, translational_mass
from optimod.structure.layout import Layout
from optimod.structure.material import Material, find_material

_HERE = "optimod.structure.elements"
ELEMENTS = Registry(
    "element",
    {
        "mass": f"{_HERE}.mass:Mass",
        "spring": f"{_HERE}.spring:Spring",
        "damper": f"{_HERE}.spring:Damper",
        "absorber": f"{_HERE}.absorber:Absorber",
        "disk": f"{_HERE}.disk:Disk",
        "bearing": f"{_HERE}.bearing:Bearing",
        "gear_mesh": f"{_HERE}.gear_mesh:GearMesh",
        "joint": f"{_HERE}.joint:Joint",
        "coupling": f"{_HERE}.coupling:Coupling",
        "feedback": "optimod.extensions.feedback.element:Feedback",
    },
)


@dataclass(frozen=True)
class Block:
    """What an element adds: matrices (..., m, m) on m rows, and pairs of rows that move as one."""

    rows: Sequence[int]
    matrices: Matrices
    ties: Sequence[tuple[int, int]] = ()


@dataclass(frozen=True)
class Site:
    """What an element may ask about the structure around it. `key` names the key, for errors."""

    layout: Layout
    materials: Mapping[str, Material]
    owner: str
    speed: Value = 0.0  # rad/s; only tabulated elements need it

    def dofs(self, place: str, key: str = "at") -> dict[str, int]:
        """Return direction -> row: all those of a point, or the one of a DOF."""
        with located(key):
            return self.layout.dofs(place)

    def some(self, place: str, wanted: Sequence[str], key: str = "at") -> dict[str, int]:
        """Return those of the `wanted` directions that `place` has; at least one."""
        present = self.dofs(place, key)
        found = {direction: present[direction] for direction in wanted if direction in present}
        if not found:
            raise InputError(
                f'"{place}" has only {", ".join(present)}; this element acts on '
                f"{', '.join(wanted)}.",
                key,
            )
        return found

    def row(self, dof: str, key: str = "at") -> int:
        with located(key):
            return self.layout.row(dof)

    def inner(self, name: str, direction: str) -> int:
        """Return the row of a DOF of the element's own."""
        return self.layout.inner(self.owner, name, direction)

    def speed_ratio(self, place: str) -> float:
        return self.layout.bodies[self.layout.point(place)[0]].speed_ratio

    def material(self, name: str) -> Material:
        return find_material(self.materials, name)


class Element(Plugin):
    """Subclass this, set `kind` and write `block`."""

    registry = ELEMENTS
    # Keys that a modification may make negative, to take something away.
    removable: ClassVar[tuple[str, ...]] = ()

    # Key -> 1 if it adds only stiffness, in proportion to itself; −1 if only mass. Bounds and
    # proofs rest on this and on `weight_keys`, so a subclass must declare both anew.
    monotone: ClassVar[Mapping[str, int]] = {}
    # The keys whose sum the element weighs, wherever it is put; None if that is not how it is.
    weight_keys: ClassVar[tuple[str, ...] | None] = None

    def __init_subclass__(cls, **keys: Any) -> None:
        super().__init_subclass__(**keys)
        cls.monotone, cls.weight_keys = vars(cls).get("monotone", {}), vars(cls).get("weight_keys")

    def block(self, site: Site) -> Block:
        """Return the matrices. Keys that are variables hold one number a design."""
        raise NotImplementedError

    def added_mass(self, site: Site) -> Value:
        """Return the kilograms that this element weighs: by default, what resists a translation."""
        if self.weight_keys is not None:
            return sum(getattr(self, key) for key in self.weight_keys)
        block = self.block(site)
        directions = [site.layout.directions[row] for row in block.rows]
        return translational_mass(block.matrices.mass, directions)

    @property
    def tabulated(self) -> bool:
        """Whether `block` depends on `site.speed`, beyond the gyroscopic and circulatory terms."""
        return False
