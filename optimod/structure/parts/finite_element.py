"""What the parts that come from a solver share: units, a mesh, and points by node number."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema

from optimod.common.arrays import Real
from optimod.common.cache import Cache
from optimod.common.errors import InputError, located
from optimod.common.fields import AnyCase, FilePath, Parsed, joined_by
from optimod.common.spec import Spec
from optimod.formats.fe.mesh import Mesh
from optimod.formats.fe.units import UNITS, ModelUnits
from optimod.structure.node_selection import Patch, Position
from optimod.structure.part import Body
from optimod.structure.placeable_part import PlaceablePart

T = TypeVar("T")
Points = dict[str, dict[str, int]]  # point -> direction -> row
Axis = Literal["x", "y", "z"]
LOCAL = "_local"  # ends the name of a node whose directions are its own
ABSENT_NODE = 'Node "{dof}" is clamped there, or is not in the solver\'s file.'
_NAMES = {"type": ["array", "object"], "description": "a name for each point, or name = number"}
_Patch = Annotated[Patch, BeforeValidator(lambda p: {"nodes": p} if isinstance(p, list) else p)]
_STRAIGHT = 1e-6  # of a model's length: how far its nodes may lie off one line
_files = Cache[Any](24)  # a part is built many times in a run


def remembered(make: Callable[..., T], *arguments: Any, key: Any = None) -> T:
    """Return `make(*arguments)`, made anew only if they, the `key` or their files have changed."""

    def identity(value: Any) -> Any:
        if isinstance(value, Spec):
            return tuple((name, identity(leaf)) for name, leaf in value.leaves())
        if isinstance(value, Path) and value.is_file():
            return value, value.stat().st_mtime_ns, value.stat().st_size
        return repr(value)

    entry = (make, key, *map(identity, arguments))
    _files.get_or_make(entry, lambda: make(*arguments))
    _files[entry] = _files.pop(entry)  # what is in use is the last to go
    return _files[entry]


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of a solver's model. `mesh` is in its own units."""

    mesh: Mesh
    free: Sequence[int]  # those that can move
    units: ModelUnits | None = None  # None if nothing says
    shape_axes: Mapping[int, Real] = field(default_factory=dict)  # as a result file has them

    @cached_property
    def positions(self) -> dict[int, Position]:
        """In m."""
        length = (self.mesh.units or self.units or ModelUnits()).length
        places = length * np.array(list(self.mesh.positions.values()))
        return dict(zip(self.mesh.positions, places.tolist(), strict=True))

    @property
    def axis(self) -> Axis | None:
        """The direction of a model that is one straight line."""
        if len(self.positions) < 2:
            return None
        spans = np.ptp(list(self.positions.values()), axis=0)
        axes: tuple[Axis, ...] = ("x", "y", "z")
        return axes[spans.argmax()] if np.sort(spans)[1] < _STRAIGHT * spans.max() else None

    def require_placed(self) -> None:
        """Refuse the mesh of another model. A solver may add nodes of its own."""
        strangers = [node for node in self.free if node > 0 and node not in self.mesh.positions]
        if len(self.free) - len(strangers) < min(len(self.free), len(self.mesh.positions)) / 2:
            raise InputError(
                f"it lacks {len(strangers):,} of the model's {len(self.free):,} free nodes, such "
                f"as {strangers[0]}. Is it of the same run?"
            )

    def centres(self, members: Mapping[str, Sequence[int]]) -> dict[str, Any]:
        """Return the mean position of each point's nodes, where all are known."""
        known = self.positions
        return {
            point: tuple(
                np.mean([known[n] for n in nodes], axis=0) if nodes[1:] else known[nodes[0]]
            )
            for point, nodes in members.items()
            if all(node in known for node in nodes)
        }


@dataclass(frozen=True, eq=False)
class SolverModel:
    body: Body
    nodes: Nodes
    # Point -> the solver's nodes whose mean motion it is; nothing where these are not known.
    members: Mapping[str, Sequence[int]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    axes_unknown: bool = False  # whether nodes could have axes of their own, unseen


class FiniteElementPart(PlaceablePart):
    units: Annotated[Literal["m-kg", "mm-tonne", "mm-kg", "in-lbf"], joined_by("-")] | None = None
    """The units of a solver's files. Without it they are read as SI, and a warning gives the total
    mass."""
    nodes: FilePath | None = None
    """A deck (.inp, bulk data, .cdb), a result file, or a table of node, x, y, z and any ANSYS
    angles. It gives coordinates, node sets and the nodes' own axes."""
    axis: Annotated[Axis, AnyCase] | None = None
    """The axis of a shaft or a beam; a straight one is recognised. Without an axis, modes have no
    family and every root counts."""
    points: Annotated[Any, WithJsonSchema(_NAMES)] = None
    """Further names for points: name = number, as in `{ tip = 698 }`, or a list with a name for
    each."""
    patches: Parsed[dict[str, _Patch]] = Field(default_factory=dict)
    """Name = a patch, or a list of nodes: a point that spreads an attachment over several nodes of
    a solid."""

    def solver_model(self) -> SolverModel | None:
        """Return None if the part is no solver's model."""
        raise NotImplementedError

    def solver_nodes(self) -> Nodes | None:
        """Return the nodes alone, which may be far cheaper."""
        model = self.solver_model()
        return model.nodes if model else None

    def nodes_moving_in(self, direction: str | None) -> Sequence[int]:
        """Return the nodes that can take a change, in one direction if that is given."""
        nodes = self.solver_nodes()
        return nodes.free if nodes else []

    def translations(self, nodes: Sequence[int], vectors: Real) -> Real:
        """Return (nodes, 3, k) for `vectors` (coordinates, k); zero where a node is held."""
        raise NotImplementedError

    def _as_read(self) -> Self:
        """Return the part without the keys that only act on its body once that is read."""
        return self.copy_with(**dict.fromkeys(PlaceablePart.model_fields))

    def _given_mesh(self) -> Mesh | None:
        from optimod.formats.fe.files import read_mesh

        with located("nodes"):
            return remembered(read_mesh, self.nodes) if self.nodes else None

    def _given_units(self) -> ModelUnits | None:
        return UNITS[self.units] if self.units else None

    def _patch_members(self, nodes: Nodes) -> dict[str, list[int]]:
        members = {}
        for name, patch in self.patches.items():
            with located(f"patches.{name}"):
                if name.isdigit() or ":" in name:
                    raise InputError("a patch's name must be no number, and have no colon.")
                members[name] = patch.resolved({}).members(
                    nodes.free, nodes.positions, nodes.mesh.sets
                )
        return members

    def _aliases(self, known: Sequence[str]) -> dict[str, str]:
        """Return each name that `points` gives, and the known point that it stands for."""
        if isinstance(self.points, list | tuple):
            if len(set(map(str, self.points))) != len(known) or len(self.points) != len(known):
                raise InputError(f"needs {len(known)} different names, one a point.", "points")
            return dict(zip(map(str, self.points), known, strict=True))
        if not isinstance(self.points, dict | None):
            raise InputError("expected a list of names, or a table of name = number.", "points")
        aliases = {str(name): str(number) for name, number in (self.points or {}).items()}
        for name, number in aliases.items():
            if number not in known:
                raise InputError(f"no point {number} among {len(known)}.", f"points.{name}")
        return aliases


def units_warning(file: Path, mass: str) -> str:
    return (
        f"{file.name} is a solver's export and no `units` are given, so it is read as m and kg: "
        f"the model's total mass is then {mass}. If that is wrong, give `units`: "
        f"{', '.join(UNITS)}."
    )
