"""The protocol of a part: a body that gives receptances between named DOFs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from optimod.common.arrays import Index, Matrix, Real, Value
from optimod.common.registry import Plugin, Registry
from optimod.common.spec import Spec
from optimod.linalg.eigen import ROUND_OFF
from optimod.linalg.matrices import Matrices, assemble_sparse
from optimod.structure.gauge import Gauge
from optimod.structure.material import Material
from optimod.structure.outline import Outline
from optimod.structure.placement import IN_PLACE, Placement
from optimod.structure.slide_path import SlidePath

PARTS = Registry("part")


class MeshChanged(Exception):
    """A batch of designs cannot share the mesh of its reference."""

    def __init__(self, why: str = "as when a point slides past another") -> None:
        super().__init__(f"The designs cannot share one mesh, {why}")


class MeshedMember(NamedTuple):
    """A straight run of evenly spaced nodes between two points."""

    name: str
    ends: tuple[str, str]
    nodes: Sequence[int]  # the coordinate of each one's x, which y, z, rx, ry and rz follow


@dataclass(frozen=True)
class Body:
    """A part as matrices on its own coordinates q, whose DOFs are q or `shapes` @ q.

    Parameters
    ----------
    directions
        Of each coordinate, such as "x" or "rz"; "" where it is not known. They decide the
        family of a mode.
    points
        Point -> direction -> coordinate, or row of `shapes` if there are shapes.
    matrices
        Over all coordinates; or, with `groups`, one (..., g, m, m) to be added up.
    groups
        (g, m): the coordinates of each of g finite elements.
    shapes
        (DOFs, coordinates), for a part in modal or reduced coordinates.
    energy
        The kinetic energy of each coordinate at unit speed. Give it where M does not tell, as
        in first-order coordinates; these are then never reduced.
    orbits
        The (x, y) coordinates that form an orbit; by default, those of the points.
    speed_ratio
        The part's speed over the spin speed.
    precision
        The relative accuracy of the stiffness entries; below it, a mode is a rigid-body mode.
    band
        In Hz. Outside it the part says nothing, and modes are counted from its foot.
    measurement
        The lines and the fit of a measured part, on which designs are verified.
    barred
        The rows of `shapes` at which no design can be trusted, each with the reason.
    elements
        Given the part's name, returns the elements that come with it, by their labels.
    advice
        Is added to the error about a DOF that the part lacks; "{dof}" stands for it.
    positions
        Point -> (x, y, z) in m on the part's own axes, where that is known.
    axis
        The direction about which the part turns, if it is a shaft.
    placement
        Where the part's own axes lie in space.
    held
        The coordinates that the part's own supports hold at rest.
    in_space
        Whether it is a structure such as a frame, whose modes are no bending, torsion or thrust
        and come in no pairs.
    members
        Its straight members, by which it is drawn and checked for mechanisms.
    damping_ratio
        What springs between its points take on.

    Examples
    --------
    >>> import optimod as om
    >>> import numpy as np
    >>> matrices = om.Matrices(mass=np.eye(2), stiffness=np.array([[2.0, -1], [-1, 1]]))
    >>> body = om.Body(["x", "x"], {"floor": {"x": 0}, "roof": {"x": 1}}, matrices)
    >>> body.points["roof"]
    {'x': 1}
    """

    directions: Sequence[str]
    points: Mapping[str, Mapping[str, int]]
    matrices: Matrices
    groups: Index | None = None
    shapes: Real | None = None
    energy: Real | None = None
    orbits: Index | None = None
    speed_ratio: float = 1.0
    precision: float = ROUND_OFF
    band: tuple[float, float] | None = None
    measurement: object = None
    barred: Mapping[int, str] = field(default_factory=dict, kw_only=True)
    elements: Callable[[str], Mapping[str, Any]] | None = None
    advice: str = ""
    positions: Mapping[str, tuple[Value, Value, Value]] = field(default_factory=dict, kw_only=True)
    axis: Literal["x", "y", "z"] | None = field(default=None, kw_only=True)
    placement: Placement = field(default=IN_PLACE, kw_only=True)
    held: Sequence[int] = field(default=(), kw_only=True)
    in_space: bool = field(default=False, kw_only=True)
    members: Sequence["MeshedMember"] = field(default=(), kw_only=True)
    damping_ratio: Value = field(default=None, kw_only=True)


class Part(Plugin):
    """A body with named points. Subclass this, set `kind` and write `build`.

    The annotated fields of a subclass are the keys of its table.

    Examples
    --------
    >>> import optimod as om
    >>> import numpy as np
    >>> class Oscillator(om.Part):
    ...     kind = "oscillator"
    ...
    ...     def build(self, materials, reference):
    ...         matrices = om.Matrices(mass=np.eye(1), stiffness=np.array([[4e4]]))
    ...         return om.Body(["x"], {"tip": {"x": 0}}, matrices)
    >>> round(om.modes(om.Problem(parts={"a": Oscillator()}))[0].frequency_hz, 2)
    31.83
    """

    registry = PARTS
    # Whether `weight` can take one number a design in its keys and materials.
    weighs_batches: ClassVar[bool] = False
    # Whether its modes come from a test, and so have no mass and stiffness matrices behind them.
    from_test: ClassVar[bool] = False

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        """Return the body. Keys that are variables hold one number a design.

        `reference` is this part at a single design, and fixes the mesh for the whole batch.
        """
        raise NotImplementedError

    def build_in_place(self, materials: Mapping[str, Material], reference: Self) -> Body:
        """Return the body as the structure has it: what `build` gives, and any further steps."""
        return self.build(materials, reference)

    def weight(self, materials: Mapping[str, Material]) -> Value | None:
        """Return the part's mass in kg, without any elements; None if its matrices do not tell."""
        whole = self.in_full()
        body = whole.build(materials, whole)
        mass, size = body.matrices.mass, len(body.directions)
        if mass is not None and body.groups is not None:
            mass = assemble_sparse(Matrices(mass), body.groups, size).mass
        known = mass is None or set(body.directions) & {"x", "y", "z"}
        return translational_mass(mass, body.directions) if known else None

    def stress_gauges(
        self, materials: Mapping[str, Material], reference: Self, member: str | None
    ) -> list[Gauge]:
        """Return gauges on its own coordinates, for the members of a name or else for all."""
        return []

    def slide_paths(
        self, materials: Mapping[str, Material], reference: Mapping[str, Any]
    ) -> tuple[Self, dict[str, SlidePath]]:
        """Return the part with its sliding points held as in one design, and their paths."""
        return self, {}

    def least_dofs(self) -> float:
        """Return how many DOFs `build` will make at least, so that too many are refused unbuilt."""
        return 0

    def in_full(self) -> "Part":
        """Return the part as verification should see it: unreduced, if this one is reduced."""
        return self

    def for_points(self, document: Spec, places: Iterable[str] = ()) -> "Part":
        """Return the part with `places` and the points that a problem or study names.

        One that is read from a huge file may leave out the others.
        """
        return self

    def outline(self) -> Outline | None:
        """Return the part's side view for the report, if it has one. All its keys are numbers."""
        return None


def translational_mass(mass: Matrix, directions: Sequence[str]) -> Value:
    """Return uᵀMu for a unit translation u, along the axis on which that is largest."""
    if mass is None:
        return 0.0
    moves = [1.0 * (np.array(directions) == axis) for axis in "xyz"]
    return np.max([(mass @ move) @ move for move in moves], axis=0)
