"""What a design adds to a solver's model, in terms that every solver has. All numbers are SI."""

from typing import Literal

from pydantic import Field

from optimod.common.spec import Spec

Vector = tuple[float, float, float]


class Motion(Spec):
    """A sum of DOFs: each a node, a component from 1 to 6 on its own axes, and a factor.

    A negative node is a DOF of the design's own, such as an absorber's mass.
    """

    terms: tuple[tuple[int, int, float], ...]
    turning: bool = False  # else it is a length, and the factor of a rotation is one too


class Scalar(Spec):
    """A mass on one motion; or a spring or a damper between two, or from one to the ground."""

    kind: Literal["mass", "spring", "damper"]
    value: float
    ends: tuple[Motion, ...]
    loss_factor: float = 0.0


class Member(Spec):
    """A straight bar or beam from a node to another, or to a fixed point."""

    nodes: tuple[int, ...]
    ends: tuple[Vector, Vector]
    youngs_modulus: float
    poisson: float
    density: float  # with all that it carries
    area: float
    # Of a beam: iy, iz, the torsion constant and the shear areas along y and z; and its own y.
    section: tuple[float, float, float, float, float] | None = None
    y_axis: Vector = (0.0, 1.0, 0.0)


class Hardware(Spec):
    """One element. A `member` stands for all the rest, in a solver that has such elements."""

    title: str
    point_masses: tuple[tuple[int, float], ...] = ()
    scalars: tuple[Scalar, ...] = ()
    held: tuple[Motion, ...] = ()
    member: Member | None = None


class Additions(Spec):
    hardware: tuple[Hardware, ...] = ()
    # Why no cards can be written; and what a user of the cards must know.
    refusals: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    units: tuple[float, float] = (1.0, 1.0)  # the model's length in m, and its mass in kg
    highest_number: int = 0  # of the model's nodes; of its elements too, if the deck was read
    deck_was_read: bool = False
    mass_factor: float | None = None  # Nastran's WTMASS
    positions: dict[int, Vector] = Field(default_factory=dict)
    axes: dict[int, tuple[Vector, ...]] = Field(default_factory=dict)  # of nodes with their own
