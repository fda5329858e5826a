"""A part given by its matrices, inline or as another program exported them."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, WithJsonSchema
from scipy import sparse

from optimod.common.arrays import Sparse
from optimod.common.errors import InputError, located, warn
from optimod.common.fields import Directions, Number, resolve_path
from optimod.common.limits import DOFS
from optimod.linalg.eigen import ROUND_OFF
from optimod.linalg.matrices import Matrices
from optimod.structure.layout import DIRECTIONS
from optimod.structure.material import Material
from optimod.structure.part import Body, Part

_Labels = Sequence[tuple[str, str]]
_EXPORT_ROUNDING = 1e-6  # of the largest entry: the skew that printing few digits leaves


def _matrix_or_path(given: Any) -> Any:
    if isinstance(given, str | Path):
        return resolve_path(given)
    try:
        if np.iscomplexobj(given):
            raise TypeError
        return sparse.csr_array(
            given if sparse.issparse(given) else np.array(given, float, ndmin=2)
        )
    except (TypeError, ValueError):
        raise InputError("expected a file name, or rows of real numbers of equal length.") from None


_ROWS = {"type": ["string", "array", "number"], "description": "a file name, or rows of SI numbers"}
_NAMES = {"type": ["array", "object"], "description": "a name for each point, or name = number"}
_Matrix = Annotated[Any, PlainValidator(_matrix_or_path), WithJsonSchema(_ROWS)]


class MatrixPart(Part):
    """Mass, stiffness, damping and gyroscopic matrices, in SI.

    Points are row numbers from 1, or node numbers where the file or `directions` (those of each
    node, in row order) groups the rows. `points` names them: in order, or as name = number.
    """

    kind = "matrices"
    mass: _Matrix
    stiffness: _Matrix
    damping: _Matrix = None
    gyroscopic: _Matrix = None
    points: Annotated[Any, WithJsonSchema(_NAMES)] = None
    directions: Directions | None = None
    speed_ratio: Number = 1.0

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        matrices: dict[str, Sparse] = {}
        labels = None
        for key in ("stiffness", "mass", "damping", "gyroscopic"):
            if (given := getattr(self, key)) is not None:
                with located(key):
                    matrices[key], its_labels = _load_matrix(given, key)
                    if its_labels and labels:
                        matrices[key] = _align_rows(matrices[key], its_labels, labels)
                    labels = labels or its_labels
                    _check(matrices[key], key, matrices["stiffness"].shape[0])
        if "gyroscopic" in matrices:
            matrices["gyroscopic"] = matrices["gyroscopic"] * self.speed_ratio
        directions, points = self._points_by_row(matrices["stiffness"].shape[0], labels)
        return Body(
            directions,
            self._points_by_name(points),
            Matrices(**matrices),
            speed_ratio=self.speed_ratio,
            precision=_precision(matrices["stiffness"]),
        )

    def _points_by_row(self, size: int, labels: _Labels | None) -> tuple[list[str], Mapping]:
        if labels is not None:
            points: dict[str, dict[str, int]] = {}
            for row, (point, direction) in enumerate(labels):
                points.setdefault(point, {})[direction] = row
            return [d if d in DIRECTIONS else "" for _, d in labels], points
        each = self.directions or ("x",)
        if size % len(each) or len(set(each)) < len(each):
            raise InputError(f"{size} rows are not whole nodes of {', '.join(each)}.", "directions")
        nodes = size // len(each)
        points = {
            str(i + 1): {d: i * len(each) + j for j, d in enumerate(each)} for i in range(nodes)
        }
        return list(self.directions or [""]) * nodes, points

    def _points_by_name(self, points: Mapping) -> Mapping:
        if self.points is None:
            return points
        if isinstance(self.points, list | tuple):
            if len(set(map(str, self.points))) != len(points) or len(self.points) != len(points):
                raise InputError(f"needs {len(points)} different names, one a point.", "points")
            return {**points, **dict(zip(map(str, self.points), points.values(), strict=True))}
        if not isinstance(self.points, dict):
            raise InputError("expected a list of names, or a table of name = number.", "points")
        for name, number in self.points.items():
            if str(number) not in points:
                raise InputError(f"no point {number!r} among {len(points)}.", f"points.{name}")
        return {**points, **{name: points[str(number)] for name, number in self.points.items()}}


def _load_matrix(given: Any, key: str) -> tuple[Sparse, _Labels | None]:
    if not isinstance(given, Path):
        return given, None
    status = given.stat()
    return _read(given, key, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=16)
def _read(path: Path, key: str, version: tuple[int, int]) -> tuple[Sparse, _Labels | None]:
    from optimod.formats.fe.matrices import read_matrix

    content = read_matrix(path, key)
    return content.matrix, content.labels


def _align_rows(matrix: Sparse, its_labels: _Labels, labels: _Labels) -> Sparse:
    """Put a matrix on the stiffness's rows: exports leave out the rows that are empty."""
    rows = {label: row for row, label in enumerate(labels)}
    if strangers := [label for label in its_labels if label not in rows]:
        raise InputError(f'it has a DOF "{":".join(strangers[0])}" that the stiffness lacks.')
    move = sparse.eye_array(len(labels), format="csr")[[rows[label] for label in its_labels]]
    return (move.T @ matrix @ move).tocsr()


def _check(matrix: Sparse, key: str, size: int) -> None:
    if matrix.shape != (size, size) or not size:
        wanted = "square" if key == "stiffness" else f"{size}×{size}, as the stiffness is"
        raise InputError(f"the matrix is {'×'.join(map(str, matrix.shape))}; it must be {wanted}.")
    if size > DOFS:
        raise InputError(f"the matrix has {size:,} rows; the limit is {DOFS:,}.")
    if not np.isfinite(matrix.data).all():
        raise InputError("the matrix holds an entry that is not a finite number.")
    largest = abs(matrix).max()
    if key == "mass" and (matrix.diagonal() < -1e-12 * largest).any():
        raise InputError(f"row {matrix.diagonal().argmin() + 1} has a negative mass.")
    if key in ("mass", "stiffness") and abs(matrix - matrix.T).max() > _EXPORT_ROUNDING * largest:
        if not (sparse.triu(matrix, 1).count_nonzero() and sparse.tril(matrix, -1).count_nonzero()):
            raise InputError(
                "only one triangle is given. Give both, or mark a Matrix Market file `symmetric`."
            )
        if key == "mass":
            raise InputError("a mass matrix must be symmetric.")
        warn("A stiffness matrix is not symmetric; it is used as given.")


def _precision(stiffness: Sparse) -> float:
    """Return the rounding of an export, which gives its rigid modes a little stiffness."""
    entries = stiffness.data[stiffness.data != 0]
    entries = entries[:: max(1, len(entries) // 500)]
    digits = max(
        (len(f"{abs(e):.14e}".partition("e")[0].rstrip("0")) - 1 for e in entries), default=0
    )
    # Fewer than six digits were typed, not rounded.
    return 10.0 ** (1 - digits) if digits >= 6 else ROUND_OFF
