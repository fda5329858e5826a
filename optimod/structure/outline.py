"""What a part looks like from the side, for drawings. Lengths are in m, along its own z."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Stretch(NamedTuple):
    """A round piece of shaft, which may taper."""

    left: float
    right: float
    diameters: tuple[float, float]
    bore: float = 0.0


@dataclass(frozen=True)
class Outline:
    stretches: Sequence[Stretch]
    points: Mapping[str, float]
    # Where each node lies, if the body's coordinates are the six DOFs of one node after another.
    nodes: Sequence[float] = ()
    # The points that carry a disk of the part's own.
    disks: Sequence[str] = ()
