"""FRFs that were measured along their nodes' own axes, turned to the global ones."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, permutations
from typing import NamedTuple, TypeVar

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError, warn
from optimod.formats.frf.curve import DIRECTIONS, Channel, Frf, FrfFile

_File = TypeVar("_File", bound=FrfFile)
_ENDS = {"response": "excitation", "excitation": "response"}  # each, and the other
# A smaller component is below a sensor's own sensitivity across its axis.
_ALIGNED = np.sin(np.radians(1))
_ROUNDING = 1e-5


class Frame(NamedTuple):
    """A node and its own axes: nine global components, of x, then y, then z."""

    point: str
    axes: tuple[float, ...]


def rotate_to_global(files: Sequence[_File]) -> list[_File]:
    """Return the files of one measurement, with their FRFs along global axes, in the same order.

    A node whose FRFs are too few for that keeps its own axes, under the name `7_local`.
    """
    frfs = [frf for file in files for frf in file.frfs]
    users: dict[Frame, dict[str, list[int]]] = defaultdict(lambda: {end: [] for end in _ENDS})
    frames = [
        file_frames for file in files for file_frames in [_frames(file, files)] * len(file.frfs)
    ]
    for i, frf in enumerate(frfs):
        for end in _ENDS:
            channel = getattr(frf, end)
            if channel.direction and channel.point in frames[i]:
                users[frames[i][channel.point]][end].append(i)
    local: dict[str, str] = {}
    for frame, ends in users.items():
        if rotated := _rotate_node(frfs, ends, np.reshape(frame.axes, (3, 3))):
            frfs = rotated
            continue
        earlier = list(local.values()).count(frame.point)  # with the sensor turned another way
        name = f"{frame.point}_local{earlier + 1 if earlier else ''}"
        local[name] = frame.point
        for end, indices in ends.items():
            for i in indices:
                frfs[i] = _with_end(frfs[i], end, getattr(frfs[i], end)._replace(point=name))
    if local:
        warn(
            f"The axes of node {_name_list(list(local.values()))} are oblique, and the FRFs lack a "
            "direction that is needed to turn them to global axes. They stay along the node's own "
            f"x, y and z, at the point {_name_list(list(local))}."
        )
    remaining = iter(frfs)
    return [replace(file, frfs=tuple(islice(remaining, len(file.frfs)))) for file in files]


def _name_list(names: list[str]) -> str:
    return ", ".join(names[:10]) + ", ..." * (len(names) > 10)


def _frames(file: FrfFile, files: Sequence[FrfFile]) -> dict[str, Frame]:
    """Return a file's measured nodes that have axes of their own. Its own geometry comes first."""
    geometries = [other.geometry for other in files if other.geometry]
    sources = {getattr(frf, end).point: frf.source for frf in file.frfs for end in _ENDS}
    frames: dict[str, Frame] = {}
    for point, source in sources.items() if geometries else ():
        owners = [file.geometry] if point in file.geometry.nodes else geometries
        try:
            axes = [g.node_axes(point, geometries) for g in owners if point in g.nodes]
        except ValueError as error:
            warn(f"{source}: {error}; taking the directions at node {point} as global.")
            continue
        if not all(np.allclose(other, axes[0], atol=_ROUNDING) for other in axes):
            raise InputError(f"the other files give node {point} different axes.", file=source)
        if axes and not np.allclose(axes[0], np.eye(3), atol=_ROUNDING):
            frames[point] = Frame(point, tuple(axes[0].ravel()))
    return frames


def _rotate_node(frfs: list[Frf], ends: dict[str, list[int]], axes: Real) -> list[Frf] | None:
    """Rotate all of a node's FRFs or none, so that its driving points remain such."""
    frfs = list(frfs)
    for end, indices in ends.items():
        # The FRFs that share their other end are the components of one vector.
        vectors: dict[tuple[Channel, bool], dict[int, list[int]]] = defaultdict(dict)
        for i in indices:
            channel = getattr(frfs[i], end)
            vector = vectors[getattr(frfs[i], _ENDS[end]), channel.is_rotation]
            vector.setdefault(DIRECTIONS.index(channel.direction) % 3, []).append(i)
        for vector in vectors.values():
            components = {axis: [frfs[i] for i in repeats] for axis, repeats in vector.items()}
            rotated = _rotate_vector(components, end, axes)
            if rotated is None:
                return None
            for axis, repeats in vector.items():
                for i, frf in zip(repeats, rotated[axis], strict=True):
                    frfs[i] = frf
    return frfs


def _rotate_vector(
    components: dict[int, list[Frf]], end: str, axes: Real
) -> dict[int, list[Frf]] | None:
    """Replace the repeats of each local component with those of the nearest global one."""
    measured = axes[list(components)]
    spanned = np.flatnonzero((abs(measured) > _ALIGNED).any(axis=0))
    if len(spanned) != len(measured):
        return None
    measured = measured / np.linalg.norm(measured[:, spanned], axis=1, keepdims=True)
    nearest = max(permutations(spanned), key=lambda order: abs(measured[:, order]).trace())
    rotated: dict[int, list[Frf]] = {}
    for (axis, repeats), target in zip(components.items(), nearest, strict=True):
        rotated[axis] = []
        for n, frf in enumerate(repeats):
            terms = [
                (weight, others[n % len(others)])
                for weight, others in zip(measured[:, target], components.values(), strict=True)
                if abs(weight) > _ROUNDING
            ]
            if not all(_can_be_added(frf, term) for _, term in terms):
                return None
            channel = getattr(frf, end)
            direction = DIRECTIONS[target + 3 * channel.is_rotation]
            total = _weighted_sum(frf, terms)
            rotated[axis].append(_with_end(total, end, channel._replace(direction=direction)))
    return rotated


def _can_be_added(first: Frf, other: Frf) -> bool:
    return first.quantity == other.quantity and np.array_equal(first.frequencies, other.frequencies)


def _weighted_sum(frf: Frf, terms: list[tuple[float, Frf]]) -> Frf:
    """Return the sum in the unit of `frf`, with the lowest coherence of its terms."""
    values = sum(weight * term.si_values for weight, term in terms) / (frf.scale or 1.0)
    coherences = [term.coherence for _, term in terms if term.coherence is not None]
    coherence = np.min(coherences, axis=0) if coherences else None
    return replace(frf, values=np.asarray(values), coherence=coherence, rotated=True)


def _with_end(frf: Frf, end: str, channel: Channel) -> Frf:
    return replace(frf, response=channel) if end == "response" else replace(frf, excitation=channel)
