"""A part given by its matrices, inline, from a function or as another program exported them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, get_args

import numpy as np
from pydantic import Field
from scipy import sparse

from optimod.common.arrays import Real, Sparse, Value
from optimod.common.errors import InputError, located, warn
from optimod.common.fields import Directions, FilePath, Number, Parsed
from optimod.common.limits import DOFS
from optimod.common.tolerances import TINY
from optimod.formats.fe.mesh import Labels, Mesh
from optimod.formats.fe.units import UNITS, ModelUnits
from optimod.linalg.eigen import ROUND_OFF
from optimod.linalg.matrices import Matrices
from optimod.linalg.solve import is_symmetric_solid
from optimod.structure.layout import ROTATIONS, TRANSLATIONS
from optimod.structure.material import Material
from optimod.structure.part import Body, translational_mass
from optimod.structure.parts.finite_element import (
    ABSENT_NODE,
    LOCAL,
    Axis,
    FiniteElementPart,
    Nodes,
    Points,
    SolverModel,
    remembered,
    units_warning,
)
from optimod.structure.parts.matrix_input import GivenMatrix, MatrixInput, MatrixOfNames
from optimod.structure.parts.nodal_dofs import MeanMotion, nodal_dofs

if TYPE_CHECKING:
    from optimod.formats.fe.matrices import MatrixFile

_KEYS = ("stiffness", "mass", "damping", "gyroscopic")
_PENALTY = 1e35
_GIVE_A_MAP = "Give the solver's map as `dofs`: the .dof, .mapping or .asm file."
_OBLIQUE = f' A node that is held along an oblique axis keeps its own directions, as "7{LOCAL}".'
_EXPORT_ROUNDING = 1e-6  # of the largest entry: the skew that printing few digits leaves


class MatrixPart(FiniteElementPart):
    """Mass, stiffness, damping and gyroscopic matrices, in SI or in a solver's `units`.

    Points are node numbers where the file or `dofs` gives them. Otherwise they count from 1 the
    rows, or the groups of `directions`. `points` names them: in order, or as name = number.
    """

    kind = "matrices"
    mass: MatrixInput
    """The symmetric mass matrix: a file, or rows of numbers. From Python also a dense or sparse
    array, or a function that returns one. The function's arguments are named after parameters or
    variables, and are given one design at a time, in SI with frequencies in Hz."""
    stiffness: MatrixInput
    """The stiffness matrix, given like `mass`, with both its triangles. One that is not symmetric
    is used as it is, with a warning."""
    damping: MatrixInput | None = None
    """The viscous damping matrix, given like `mass`."""
    gyroscopic: MatrixInput | None = None
    """The gyroscopic matrix per rad/s, given like `mass`."""
    directions: Directions | None = None
    """The directions of each node, in the order of the rows. With them the points count nodes and
    not rows, the modes have families, and the part has a known mass."""
    speed_ratio: Number = 1.0
    """The part's speed over the spin speed."""
    dofs: FilePath | None = None
    """The solver's map of rows to nodes: a .dof, .mapping or .asm file, or a list of nodes. Listed
    nodes have the part's `directions`; by default x, y and z, or all six."""
    matrix_names: Parsed[dict[Literal["mass", "stiffness", "damping", "gyroscopic"], str]] = Field(
        default_factory=dict
    )
    """Which to take from a file of several matrices, as in { stiffness = "KGG" }. By default the
    first of KAAX, KXX, KAA, KFF, KGG, KJJ and KHH, and likewise M and B; among arrays, the one
    named like the key, or M, K, C or G."""

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        model = self.solver_model()
        for message in model.warnings:
            warn(message)
        matrices = model.body.matrices
        if matrices.gyroscopic is not None:
            matrices = replace(matrices, gyroscopic=matrices.gyroscopic * self.speed_ratio)
        return replace(model.body, matrices=matrices, speed_ratio=self.speed_ratio)

    def weight(self, materials: Mapping[str, Material]) -> Value | None:
        # An unknown mass is taken never to change, which one from a function may.
        varies = isinstance(self.mass, GivenMatrix) and self.mass.call
        if varies and not (self.directions or self.dofs):
            raise InputError(
                "a part whose `mass` is a function can only be weighed if it has `directions`, "
                'such as "x".'
            )
        return super().weight(materials)

    def solver_model(self) -> SolverModel:
        if all(isinstance(getattr(self, key), Path | None) for key in _KEYS):
            return remembered(MatrixPart._read, self._as_read().copy_with(speed_ratio=1.0))
        return self._read()

    def nodes_moving_in(self, direction: str | None) -> Sequence[int]:
        model = self.solver_model()
        wanted = {direction} if direction else set(TRANSLATIONS)
        return [node for node in model.nodes.free if wanted & model.body.points[str(node)].keys()]

    def translations(self, nodes: Sequence[int], vectors: Real) -> Real:
        points = self.solver_model().body.points
        dofs = (points.get(str(node)) or points.get(f"{node}{LOCAL}", {}) for node in nodes)
        rows = [[each.get(direction, -1) for direction in TRANSLATIONS] for each in dofs]
        return np.pad(vectors, ((0, 1), (0, 0)))[np.array(rows, int).reshape(-1, 3)]

    def _read(self) -> SolverModel:
        matrices, source = self._matrices()
        computed = isinstance(self.stiffness, GivenMatrix)  # and so never printed and rounded
        precision, mesh = ROUND_OFF if computed else _precision(matrices.stiffness), self._mesh()
        labels = self._labels(source)
        if labels is None:
            model = self._by_position(matrices, source, mesh)
        else:
            model = self._by_node(matrices, labels, source, mesh)
        body, warnings = model.body, model.warnings
        if self.units:
            body = replace(body, matrices=_in_si(body, UNITS[self.units]))
        elif isinstance(self.stiffness, Path) and (source.solver or self.dofs):
            warnings = (units_warning(self.stiffness, _describe_mass(body)), *warnings)
        if not _is_symmetric(matrices.stiffness):
            warnings += ("A stiffness matrix is not symmetric; it is used as given.",)
        # A solver's model may lie along any axis; what is typed or spins has always lain along z.
        along_z = self.gyroscopic is not None or (labels is None and self.directions is not None)
        axis = self.axis or ("z" if along_z else model.nodes.axis or _beam_axis(body))
        if axis in ("x", "y") and not (self.axis or model.nodes.axis):
            warnings += (f"The matrices are those of a beam along {axis}; say so with `axis`.",)
        # An Abaqus file with no other keys keeps the families and mode numbers that it always had.
        is_bare = source.solver == "Abaqus" and not (self.units or self.nodes or self.dofs)
        in_space = labels is not None and not axis and not is_bare
        body = replace(body, precision=precision, axis=axis, in_space=in_space)
        return replace(model, body=body, warnings=warnings)

    def _matrices(self) -> tuple[Matrices, "MatrixFile"]:
        """Return them all on the same rows, and what their files say of those."""
        from optimod.formats.fe.matrices import MatrixFile, read_matrix

        matrices: dict[str, Sparse] = {}
        for key in _KEYS:
            if (given := getattr(self, key)) is None:
                continue
            with located(key), _naming_the_call(given):
                if isinstance(given, MatrixOfNames):
                    raise InputError(f'no parameter "{given.uses()[0].name}".')
                if isinstance(given, GivenMatrix):
                    given = given.checked(key, in_si=not self.units)
                is_file, name = isinstance(given, Path), self.matrix_names.get(key)  # type: ignore[call-overload]
                file = remembered(read_matrix, given, key, name) if is_file else MatrixFile(given)
                matrices[key] = file.matrix
                if key == "stiffness":
                    source = file
                elif file.labels and source.labels and file.labels != source.labels:
                    matrices[key] = _align_rows(file.matrix, file.labels, source.labels)
                source = replace(source, labels=source.labels or file.labels)
                _check(matrices[key], key, source.matrix.shape[0])
        return Matrices(**matrices), source

    def _mesh(self) -> Mesh:
        from optimod.formats.fe.files import has_grids, read_mesh

        mesh = self._given_mesh()
        # A punch or an assembly file may bring its grids, and so their systems.
        for key in ("dofs", "stiffness"):
            path = getattr(self, key)
            if isinstance(path, Path) and remembered(has_grids, path):
                with located(key):
                    own = remembered(read_mesh, path)
                mesh = replace(mesh, axes={**mesh.axes, **own.axes}) if mesh else own
        return mesh or Mesh()

    def _labels(self, source: "MatrixFile") -> Labels | None:
        from optimod.formats.fe.files import read_dof_map

        if not self.dofs:
            if self.nodes and source.solver == "Nastran" and not source.labels:
                with located("nodes"):
                    return read_dof_map(self.nodes, source.matrix.shape[0], self.directions)
            return source.labels
        with located("dofs"):
            if source.labels:
                raise InputError("the matrices name their own rows, so leave this out.")
            return read_dof_map(self.dofs, source.matrix.shape[0], self.directions)

    def _by_node(
        self, matrices: Matrices, labels: Labels, source: "MatrixFile", mesh: Mesh
    ) -> SolverModel:
        stiffness = matrices.stiffness.diagonal()
        # Abaqus holds a DOF with a huge spring; other solvers may leave its row empty.
        empty = sum(abs(matrix).sum(axis=1) for _, matrix in matrices.items()) == 0
        kept = np.flatnonzero((stiffness < _PENALTY) & ~(empty & (source.solver != "Abaqus")))
        if not len(kept):
            raise InputError("every row is held or empty.", "stiffness")
        dofs = nodal_dofs([labels[row] for row in kept.tolist()], mesh, source.solver == "CalculiX")
        directions, points = dofs.directions, dofs.points
        members = {point: [int(point.removesuffix(LOCAL))] for point in points}
        nodes = Nodes(mesh, [int(p) for p in points if LOCAL not in p], self._given_units())
        if self.nodes:
            with located("nodes"):
                replace(nodes, free=sorted({int(node) for node, _ in labels})).require_placed()
        for name, point in self._aliases(list(points)).items():
            if name.isdigit() and name != point:
                raise InputError(f'"{name}" would name node {point}. Use its own number.', "points")
            points[name], members[name] = points[point], members[point]
        patches = self._patch_members(nodes)
        for name, patch in patches.items():
            members[name], points[name] = patch, {}
            for direction in TRANSLATIONS:
                if all(direction in points[str(node)] for node in patch):
                    points[name][direction] = len(directions)
                    directions.append(direction)
            if not points[name]:
                raise InputError("its nodes share no translation.", f"patches.{name}")
        rows = sparse.eye_array(len(labels), format="csr")[:, kept] @ dofs.rows
        rows = rows @ sparse.eye_array(len(kept), len(directions))
        if rows.shape[0] != rows.shape[1] or (rows != sparse.eye_array(len(labels))).nnz:
            # Indices of 32 bits keep every copy of a large model a quarter smaller.
            rows.indices, rows.indptr = sparse.safely_cast_index_arrays(rows, np.int32)
            matrices = matrices.map(lambda matrix: sparse.csr_array(rows.T @ matrix @ rows))
        body = Body(
            directions,
            points,
            matrices,
            elements=partial(_patch_ties, patches) if patches else None,
            advice=ABSENT_NODE + _OBLIQUE * any(LOCAL in point for point in points),
            positions=nodes.centres(members),
        )
        unsure = source.solver not in ("", "CalculiX") and not mesh.positions
        return SolverModel(body, nodes, members, axes_unknown=unsure)

    def _by_position(self, matrices: Matrices, source: "MatrixFile", mesh: Mesh) -> SolverModel:
        for key in ("nodes", "patches"):
            if getattr(self, key):
                raise InputError("the matrices have no node numbers. Give `dofs` too.", key)
        size, each = matrices.stiffness.shape[0], self.directions or ("x",)
        if size % len(each) or len(set(each)) < len(each):
            raise InputError(f"{size} rows are not whole nodes of {', '.join(each)}.", "directions")
        points: Points = {
            str(i + 1): {d: i * len(each) + j for j, d in enumerate(each)}
            for i in range(size // len(each))
        }
        named = {name: points[point] for name, point in self._aliases(list(points)).items()}
        advice, warnings = "", tuple[str, ...]()
        if any(name.isdigit() for name in named):
            points, advice = {}, 'Node "{dof}" is clamped there, or is not among the `points`.'
        elif not source.counts_rows:
            points = {f"row{position}": dofs for position, dofs in points.items()}
            advice = f"The export has no node numbers. {_GIVE_A_MAP}"
        elif source.solver and not isinstance(self.points, list | tuple):
            warnings = (
                f"{self.stiffness.name} has no node numbers, so a point's number is its position "
                f"among the rows, and not the solver's node. {_GIVE_A_MAP}",
            )
        directions = list(self.directions or [""]) * (size // len(each))
        body = Body(directions, points | named, matrices, advice=advice)
        return SolverModel(body, Nodes(mesh, [], self._given_units()), warnings=warnings)


@contextmanager
def _naming_the_call(given: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if isinstance(given, GivenMatrix) and given.call:
            raise InputError(f"from {given.call}, {error}") from None
        raise


def _patch_ties(patches: dict[str, list[int]], part: str) -> dict[str, MeanMotion]:
    return {"patches": MeanMotion.parsed(part=part, patches=patches)}


def _beam_axis(body: Body) -> Axis | None:
    """Return the axis of a straight beam: only there do no stretch and no twist bend it."""
    directions, stiffness = np.array(body.directions), body.matrices.stiffness
    moves, turns = np.isin(directions, TRANSLATIONS), np.isin(directions, ROTATIONS)
    if not turns.any():
        return None
    scale = sparse.diags_array(1 / np.sqrt(abs(stiffness.diagonal()) + TINY))
    coupling = abs(scale @ stiffness @ scale) > _EXPORT_ROUNDING
    bending = set(directions[(moves & (coupling @ turns)) | (turns & (coupling @ moves))])
    axes: list[Axis] = [a for a in get_args(Axis) if bending and not {a, f"r{a}"} & bending]
    return axes[0] if len(axes) == 1 else None


def _in_si(body: Body, units: ModelUnits) -> Matrices:
    """Each matrix is an energy per two motions. A row of unknown direction is a translation."""
    turning = np.isin(body.directions, ROTATIONS)
    scales = np.sqrt(units.mass) * np.where(turning, units.length, 1.0)

    def convert(matrix: Sparse) -> Sparse:
        entries = np.repeat(scales, np.diff(matrix.indptr)) * matrix.data * scales[matrix.indices]
        return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)

    return body.matrices.map(convert)


def _describe_mass(body: Body) -> str:
    if any(body.directions):
        return f"{translational_mass(body.matrices.mass, body.directions):.4g} kg"
    return f"{body.matrices.mass.sum() / 3:.4g} kg, if each node has three translations"


def _align_rows(matrix: Sparse, its_labels: Labels, labels: Labels) -> Sparse:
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
    if key == "mass" and (matrix.diagonal() < -1e-12 * abs(matrix).max()).any():
        raise InputError(f"row {matrix.diagonal().argmin() + 1} has a negative mass.")
    if key in ("mass", "stiffness") and not _is_symmetric(matrix):
        if not (sparse.triu(matrix, 1).count_nonzero() and sparse.tril(matrix, -1).count_nonzero()):
            raise InputError(
                "only one triangle is given. Give both, or mark a Matrix Market file `symmetric`."
            )
        if key == "mass":
            raise InputError("a mass matrix must be symmetric.")


def _is_symmetric(matrix: Sparse) -> bool:
    if is_symmetric_solid(matrix):
        return True
    return bool(abs(matrix - matrix.T).max() <= _EXPORT_ROUNDING * abs(matrix).max())


def _precision(stiffness: Sparse) -> float:
    """Return the rounding of an export, which gives its rigid modes a little stiffness."""
    entries = stiffness.data[stiffness.data != 0]
    entries = entries[:: max(1, len(entries) // 500)]
    digits = max(
        (len(f"{abs(e):.14e}".partition("e")[0].rstrip("0")) - 1 for e in entries), default=0
    )
    # Fewer than six digits were typed, not rounded.
    return 10.0 ** (1 - digits) if digits >= 6 else ROUND_OFF
