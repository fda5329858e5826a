"""Ways to name many nodes at once: by a set of the deck, or by where they are."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from optimod.common import units
from optimod.common.errors import InputError, suggestion
from optimod.common.fields import Amount, OneOrMany, Parsed
from optimod.common.spec import Spec

Position = Sequence[float]  # x, y and z in m
SetName = Annotated[str, BeforeValidator(lambda n: str(n) if type(n) is int else n)]
_Span = Annotated[
    tuple[Annotated[Any, Amount(units.LENGTH)], ...], Field(min_length=1, max_length=2), OneOrMany
]
# Of the model's size: result files print coordinates to six digits.
_ON_THE_EDGE = 1e-5


class Region(Spec):
    """A box on a part's own axes, which selects the nodes in it. An empty one is the whole part."""

    x: Parsed[_Span | None] = None
    """The lowest and the highest x, or just one value."""
    y: Parsed[_Span | None] = None
    """The lowest and the highest y, or just one value."""
    z: Parsed[_Span | None] = None
    """The lowest and the highest z, or just one value."""

    @model_validator(mode="before")
    @classmethod
    def _is_a_table(cls, keys: Any) -> Any:
        if not isinstance(keys, dict | Region):
            raise InputError('expected ranges, as in { x = ["0 mm", "50 mm"], z = "10 mm" }.')
        return keys

    def inside(self, positions: Mapping[Any, Position]) -> list[Any]:
        """Return the names of the positions in the box, its faces included."""
        if not positions:
            raise InputError("the coordinates are not known. Give the part its `nodes`.", "region")
        places, chosen = np.array(list(positions.values()), float), np.ones(len(positions), bool)
        slack = _ON_THE_EDGE * abs(places).max()
        for along, span in zip(places.T, (self.x, self.y, self.z), strict=True):
            if span:
                chosen &= (along >= min(span) - slack) & (along <= max(span) + slack)
        if not chosen.any():
            ends = zip("xyz", places.min(axis=0), places.max(axis=0), strict=True)
            extent = ", ".join(f"{axis} from {low:g} to {high:g} m" for axis, low, high in ends)
            raise InputError(f"no node lies in it. The nodes have {extent}.", "region")
        return [name for name, is_in in zip(positions, chosen, strict=True) if is_in]


def set_members(sets: Mapping[str, Sequence[int]], name: str) -> Sequence[int]:
    if name.upper() not in sets:
        hint = suggestion(name, sets) if sets else "Give the deck that defines it as `nodes`."
        raise InputError(f'no node set "{name}". {hint}', "node_set")
    return sets[name.upper()]


class Patch(Spec):
    """A point that moves as the mean of some nodes, and spreads a force evenly over them.

    Its nodes are those that every given key allows.
    """

    nodes: Parsed[Annotated[tuple[int, ...], Field(min_length=1)] | None] = None
    """The nodes' numbers."""
    node_set: Parsed[SetName | None] = None
    """The name of a set in the deck that the part has as `nodes`."""
    region: Parsed[Region | None] = None
    """The box in which the nodes lie."""
    around: int | None = None
    """The number of the node at the centre; it goes with `radius`."""
    radius: Annotated[Any, Amount(units.LENGTH, positive=True)] = None
    """How far from that node the others may lie."""

    @model_validator(mode="after")
    def _selects(self) -> Self:
        if (self.around is None) != (self.radius is None):
            raise InputError("`around` and `radius` go together.")
        if not (self.nodes or self.node_set or self.region or self.radius):
            raise InputError("give `nodes`, `node_set`, `region`, or `around` and `radius`.")
        return self

    def members(
        self,
        free: Sequence[int],
        positions: Mapping[int, Position],
        sets: Mapping[str, Sequence[int]],
    ) -> list[int]:
        """Return the patch's nodes among the `free` ones."""
        chosen = set(free)
        for node in sorted(set(self.nodes or ()) - chosen)[:1]:
            raise InputError(f"node {node} is clamped, or is not in the model.", "nodes")
        chosen.intersection_update(self.nodes or free)
        if self.node_set:
            chosen.intersection_update(set_members(sets, self.node_set))
        if self.region:
            chosen.intersection_update(self.region.inside(positions))
        if self.around is not None:
            if self.around not in positions:
                cause = f"the coordinates of node {self.around} are not known. See `nodes`."
                raise InputError(cause, "around")
            gaps = np.array(list(positions.values())) - positions[self.around]
            near = np.linalg.norm(gaps, axis=1) <= self.radius * (1 + _ON_THE_EDGE)
            chosen.intersection_update(np.array(list(positions))[near].tolist())
        if not chosen:
            raise InputError("it holds no node that is free to move.")
        return sorted(chosen)
