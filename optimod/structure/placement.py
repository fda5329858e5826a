"""Where a part lies in space, and how it is turned."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import BeforeValidator
from scipy.spatial.transform import Rotation

from optimod.common.arrays import Real, Value
from optimod.common.errors import ImpossibleDesign, InputError
from optimod.common.fields import PlainNumber
from optimod.linalg.matrices import matrix_of
from optimod.linalg.pairing import cheapest_pairs

AXES = ("x", "y", "z")
# The sine of an angle below which two directions are one: coordinates typed to six digits.
PARALLEL = 1e-5
_ROUND_OFF = 1e-12


def _as_vector(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    word = given.strip().lower()
    if word.lstrip("+-") not in AXES:
        raise InputError(f'expected a direction such as "x", "-z" or [1, 1, 0], not "{given}".')
    return [(axis == word[-1]) * (-1 if word[0] == "-" else 1) for axis in AXES]


_Triple = tuple[PlainNumber, PlainNumber, PlainNumber]
Vector: TypeAlias = Annotated[
    _Triple, BeforeValidator(_as_vector, json_schema_input_type=_Triple | str)
]


@dataclass(frozen=True, eq=False)
class Placement:
    """A point p on a part's own axes lies at `origin` + `rotation` p."""

    origin: Real
    rotation: Real

    def locate(self, position: Real) -> Real:
        return self.origin + position @ self.rotation.T


IN_PLACE = Placement(np.zeros(3), np.eye(3))


def as_array(vector: tuple[Value, ...]) -> Real:
    """Return (..., 3) from three numbers, each of which may hold one a design."""
    return matrix_of([vector])[..., 0, :]


def rotation_from(orientation: Mapping[Any, tuple[float, ...]]) -> Real:
    """Return the rotation that points one or two own axes as given; for one, the least such."""
    own = np.eye(3)[[AXES.index(axis) for axis in orientation]]
    wanted = np.array(list(orientation.values()), float)
    sizes = np.linalg.norm(wanted, axis=1, keepdims=True)
    if not sizes.all() or np.linalg.matrix_rank(wanted / sizes, PARALLEL) < len(own):
        raise InputError("the directions must not be zero or parallel.", "orientation")
    weights = [np.inf, 1.0][: len(own)]
    rotation = Rotation.align_vectors(wanted / sizes, own, weights)[0].as_matrix()
    return np.where(abs(rotation) < _ROUND_OFF, 0.0, rotation)


def member_axes(span: Real, up: Real | None) -> tuple[Real, Real]:
    """Return the lengths of straight members, and their own x, y and z as rows (..., 3, 3).

    z is `up`, made normal to the member. Where `up` is NaN or None it is the global z; or the
    global x, for a vertical member. A member without length, or along its `up`, gives NaN.
    """
    length = np.linalg.norm(span, axis=-1, keepdims=True)
    along = span / np.where(length > 0, length, np.nan)
    vertical = np.hypot(along[..., :1], along[..., 1:2]) < PARALLEL
    usual = np.where(vertical, [1.0, 0.0, 0.0], [0.0, 0.0, 1.0])
    up = usual if up is None else np.where(np.isnan(up), usual, up)
    across = np.cross(up, along)
    size = np.linalg.norm(across, axis=-1, keepdims=True)
    least = PARALLEL / 2 * np.linalg.norm(up, axis=-1, keepdims=True)
    across = across / np.where(size > least, size, np.nan)
    axes = np.stack(np.broadcast_arrays(along, across, np.cross(along, across)), axis=-2)
    return np.where(length > 0, length, np.nan)[..., 0], axes


def refuse_degenerate(length: float, axes: Real, ends: str) -> None:
    """Say what is wrong with one member that `member_axes` has given NaN for."""
    if np.isnan(length):
        raise ImpossibleDesign(f"it has no length: {ends} are at the same place.")
    if np.isnan(axes).any():
        raise ImpossibleDesign(
            f"it lies along the line from {ends.replace(' and ', ' to ')}; point it across.", "up"
        )


def turned_rows(
    rows: Mapping[str, int], rotation: Real
) -> tuple[dict[str, int], dict[int, dict[int, float]]]:
    """Return a point's directions on other axes, on which its motion is `rotation` times its own.

    Each direction borrows one of the point's rows; the second result gives the sum that it means.
    A direction is left out if it needs one that the point lacks.
    """
    if np.allclose(rotation, np.eye(3), rtol=0, atol=_ROUND_OFF):
        return dict(rows), {}
    borrowed, turned, sums = (
        cheapest_pairs(np.where(abs(rotation) > _ROUND_OFF, -abs(rotation), np.inf)),
        {},
        {},
    )
    for prefix in ("", "r"):
        for axis, factors, own in zip(AXES, rotation.tolist(), borrowed, strict=True):
            terms = {
                prefix + a: c for a, c in zip(AXES, factors, strict=True) if abs(c) > _ROUND_OFF
            }
            if terms.keys() <= rows.keys():
                turned[prefix + axis] = row = rows[prefix + AXES[own]]
                sums[row] = {rows[direction]: c for direction, c in terms.items()}
    return turned, sums
