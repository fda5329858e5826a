"""The nodes and coordinate systems of a Universal File, which give each node's own axes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from optimod.common.arrays import Real
from optimod.common.tolerances import TINY
from optimod.formats.frf.uff_records import Dataset, numbers

NODE_DATASETS, SYSTEM_DATASETS = (15, 781, 2411), (18, 2420)
_CARTESIAN, _CYLINDRICAL, _SPHERICAL = range(3)


class Node(NamedTuple):
    position_system: int | None  # None for the global one
    displacement_system: int
    position: Real


class Definition(NamedTuple):
    """A coordinate system as its dataset gives it."""

    kind: int
    reference: int | None  # the system that `rows` are written in
    # Dataset 18: the origin, a point on +x and one in the +xz plane.
    # Dataset 2420: the x, y and z axes, then the origin.
    rows: Real


@dataclass(frozen=True)
class CoordinateSystem:
    """Cartesian (x, y, z), cylindrical (r, θ, z) or spherical (r, θ from z, φ), in degrees."""

    kind: int
    origin: Real
    axes: Real  # (3, 3): a row for each Cartesian axis, in global components

    def global_position(self, position: Real) -> Real:
        radius, theta, phi = position[0], *np.radians(position[1:])
        if self.kind == _CYLINDRICAL:
            position = np.array([radius * np.cos(theta), radius * np.sin(theta), position[2]])
        elif self.kind == _SPHERICAL:
            position = radius * _spherical_axes(theta, phi)[0]
        return self.origin + position @ self.axes

    def axes_at(self, global_position: Real) -> Real:
        """Return (3, 3): the directions of the three coordinates at a point, a row each."""
        if self.kind == _CARTESIAN:
            return self.axes
        x, y, z = self.axes @ (global_position - self.origin)
        if np.hypot(x, y) <= 1e-9 * np.abs([self.origin, global_position]).max():
            x = y = 0.0  # on the axis, where only round-off would give an azimuth
        if self.kind == _SPHERICAL:
            return _spherical_axes(np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)) @ self.axes
        radial, down, around = _spherical_axes(np.pi / 2, np.arctan2(y, x))
        return np.array([radial, around, -down]) @ self.axes


def _spherical_axes(theta: float, phi: float) -> Real:
    outward, up = np.array([np.cos(phi), np.sin(phi), 0]), np.array([0, 0, 1])
    radial = np.sin(theta) * outward + np.cos(theta) * up
    return np.array([radial, np.cos(theta) * outward - np.sin(theta) * up, np.cross(up, outward)])


@dataclass(frozen=True)
class Geometry:
    nodes: dict[str, Node] = field(default_factory=dict)
    systems: dict[int | None, Definition] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.nodes or self.systems)

    def add(self, dataset: Dataset) -> None:
        """Take in a dataset of nodes or of systems. Raise ValueError if it is damaged."""
        if dataset.number in SYSTEM_DATASETS:
            self.systems.update(_definitions(dataset))
            return
        values = numbers(dataset.body)
        if len(values) % 7 or not np.isfinite(values).all():
            raise ValueError("each node needs four whole numbers and three coordinates.")
        for row in values.reshape(-1, 7):
            # The later datasets give every position in the global system.
            within = int(row[1]) if dataset.number == 15 else None
            self.nodes[str(int(row[0]))] = Node(within, int(row[2]), row[4:])

    def node_axes(self, point: str, others: Sequence["Geometry"]) -> Real:
        """Return (3, 3): a node's x, y and z in global components, a row each.

        A system that is not defined here is sought in `others`. Raise ValueError if none has it.
        """
        node = self.nodes[point]
        system = _system(node.displacement_system, [self, *others])
        if system.kind == _CARTESIAN:
            return system.axes
        placed = _system(node.position_system, [self, *others])
        return system.axes_at(placed.global_position(node.position))


def _definitions(dataset: Dataset) -> Iterator[tuple[int, Definition]]:
    by_points = dataset.number == 18
    # Dataset 2420 starts with its part's number and name.
    lines = iter(dataset.body.rstrip().split(b"\n")[0 if by_points else 2 :])
    for line in filter(bytes.strip, lines):
        codes, count = numbers(line), 9 if by_points else 12
        values: list[float] = []
        next(lines, None)  # the name
        while len(values) < count and (row := next(lines, None)) is not None:
            values += numbers(row).tolist()
        if len(codes) < 3 or len(values) != count or not np.isfinite([*codes, *values]).all():
            raise ValueError(f"each coordinate system needs its codes, a name and {count} numbers.")
        if codes[1] not in range(3) or (by_points and (codes[4:] > 1).any()):
            raise ValueError(f"coordinate system {codes[0]:g} is of an unknown type or method.")
        reference = int(codes[2]) if by_points and codes[2] != codes[0] else None
        yield int(codes[0]), Definition(int(codes[1]), reference, np.reshape(values, (-1, 3)))


def _system(label: int | None, geometries: Sequence[Geometry], depth: int = 0) -> CoordinateSystem:
    definition = next((g.systems[label] for g in geometries if label in g.systems), None)
    # Programs that write no systems call the global one 0 or 1.
    if definition is None and label in (None, 0, 1):
        return CoordinateSystem(_CARTESIAN, np.zeros(3), np.eye(3))
    if definition is None:
        raise ValueError(f"no dataset 18 or 2420 defines coordinate system {label}")
    if depth > 50:
        raise ValueError("coordinate systems are defined by each other")
    if len(definition.rows) == 4:
        axes, origin = definition.rows[:3], definition.rows[3]
    else:
        reference = _system(definition.reference, geometries, depth + 1)
        origin, on_x, in_xz = map(reference.global_position, definition.rows)
        y = np.cross(in_xz - origin, on_x - origin)
        axes = np.array([on_x - origin, y, np.cross(on_x - origin, y)])
    axes = axes / np.linalg.norm(axes, axis=1, keepdims=True).clip(TINY)
    if not np.allclose(axes @ axes.T, np.eye(3), atol=0.01):
        raise ValueError(f"coordinate system {label} has no three axes at right angles")
    return CoordinateSystem(definition.kind, origin, axes)
