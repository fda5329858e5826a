"""Makes nodes of the points that lie at given distances along a frame's member."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from optimod.common.arrays import Value
from optimod.common.errors import ImpossibleDesign
from optimod.structure.part import MeshChanged

_SAME_NODE = 1e-6  # of the member's length: a sliver only adds round-off


def insert_points(
    between: Sequence[str], points: Mapping[str, Value], nodes: Mapping[str, Any]
) -> tuple[tuple[str, ...], dict[str, Any], dict[str, str]]:
    """Return the member's nodes in order, where the new ones are, and the others' twins."""
    corners = [nodes[name] for name in between]
    if any(map(np.ndim, chain(points.values(), *corners))):
        raise MeshChanged("since a variable moves a point along a member")
    path = np.array(corners, float)
    ends = np.append(0.0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    stations, new, twins = list(zip(ends.tolist(), between, strict=True)), {}, {}
    for name, distance in points.items():
        gap, nearest = min((abs(distance - station), node) for station, node in stations)
        if gap <= _SAME_NODE * ends[-1]:
            twins[name] = nearest
        elif distance > ends[-1]:
            cause = f"{distance:g} m lies beyond the member, which is {ends[-1]:g} m long."
            raise ImpossibleDesign(cause, name)
        else:
            stations.append((distance, name))
            new[name] = tuple(float(np.interp(distance, ends, along)) for along in path.T)
    return tuple(name for _, name in sorted(stations)), new, twins
