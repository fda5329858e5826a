"""A mesh coloured by where a change helps most."""

from optimod.common.spec import Spec


class NodeSlopes(Spec):
    """How one mode's frequency changes with a small mass, or spring to the ground, at each node."""

    frequency_hz: float
    """The mode's undamped frequency."""
    per_mass: tuple[float, ...]  # Hz per kg
    per_stiffness: tuple[float, ...]  # Hz per N/m
    direction: str = ""  # of the spring; by default it acts in all translations


class MeshView(Spec):
    part: str
    """The part's name."""
    nodes: tuple[int, ...]
    """The numbers of the nodes on its surface."""
    positions: tuple[tuple[float, float, float], ...]  # m
    # Four places in `nodes` each; a triangle or a line repeats one. Without any, dots are drawn.
    faces: tuple[tuple[int, int, int, int], ...] = ()
    modes: tuple[NodeSlopes, ...]
    """The slopes of up to three modes."""
    marks: tuple[int, ...] = ()  # the nodes at which the design acts
    unit: tuple[str, float] = ("mm", 1e-3)  # in which to draw, and its size
