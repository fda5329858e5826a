"""The modes in a solver's result file as a part, read only at the nodes that are needed."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PrivateAttr
from scipy import sparse

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, FilePath, OneOrMany, Parsed
from optimod.common.spec import Spec
from optimod.formats.fe.mode_file import ModeFile
from optimod.formats.fe.reading import reading
from optimod.formats.fe.units import ModelUnits
from optimod.linalg.matrices import Matrices
from optimod.structure.layout import DIRECTIONS, TRANSLATIONS
from optimod.structure.part import Body
from optimod.structure.parts.finite_element import (
    ABSENT_NODE,
    FiniteElementPart,
    Nodes,
    Points,
    SolverModel,
    remembered,
    units_warning,
)
from optimod.structure.problem import Problem

ModalMass = Annotated[Any, Amount(units.MASS, positive=True)]
UNSCALED = (
    "The shapes in {} are unscaled, so they serve for correlation, but not for design or for "
    "responses. Give their `modal_mass`, or write mass-normalised shapes."
)
# A larger file is read at the nodes that are named, and at a sample that shows its shapes.
_READ_WHOLE, _SAMPLE = 2000, 300
_NOT_READ = " Of a large file only the nodes in use are read; add others, as in points = { a = 7 }."
_SPARE_POINTS, _MOST_SPARE = 4, 144
_FEWEST_TO_TELL, _LITTLE_MOMENTUM = 10, 0.15  # nodes; and a share of a shape's square
_MOST_RIGID = 6
_AT_REST = 1e-12  # of a shape's largest motion


class SolverModes(FiniteElementPart):
    file: FilePath | None = None
    """A solver's result file (.frd, .op2, .rst or a Universal File), or modes saved by `optimod
    identify`. It should hold every mode from the lowest, rigid-body ones included."""
    modal_mass: Parsed[Annotated[tuple[ModalMass, ...], OneOrMany]] = ()
    """With a solver's file: one modal mass, or one for each mode, in place of the file's."""
    _wanted: frozenset[int] | None = PrivateAttr(None)
    _spare: int | None = PrivateAttr(None)
    # (rows, k) in SI: a residual flexibility F Fᵀ that stands for the modes left out.
    _residual: Real | None = PrivateAttr(None)

    def mode_file(self) -> ModeFile | None:
        """Return None if there is no `file`, or it is one of optimod's own."""
        if not self.file or self.file.suffix.lower() == ".toml":
            return None
        from optimod.formats.fe.files import holds_modes, read_modes

        return remembered(read_modes, self.file) if holds_modes(self.file) else None

    def for_points(self, document: Spec, places: Iterable[str] = ()) -> Self:
        file = self.mode_file()
        if file is None or self._spare is not None:
            return self
        alone = isinstance(document, Problem) and len(document.parts) == 1 and document.elements
        if alone and self.is_unscaled:
            raise InputError(UNSCALED.format(self.file and self.file.name), "file")
        # Every whole number in the document may be a node; a few too many do no harm.
        words = [*places, *(f"{key} {leaf}" for key, leaf in document.leaves())]
        named = frozenset(map(int, re.findall(r"\d+", " ".join(words)))) & set(file.nodes.tolist())
        part = self.model_copy()
        part._wanted = named if len(file.nodes) > _READ_WHOLE else None
        points = len(named) + len(self.patches) + _SPARE_POINTS
        part._spare = 0 if isinstance(document, Problem) else min(6 * points, _MOST_SPARE)
        return part

    def with_residual(self, factors: Real) -> Self:
        """Return the part with the flexibility `factors` @ `factors`ᵀ added between its rows."""
        part = self.model_copy()
        part._residual = factors
        return part

    def solver_body(self) -> Body:
        if self._residual is not None:
            return self._body()
        return remembered(SolverModes._body, self._as_read(), key=(self._wanted, self._spare))

    def _body(self) -> Body:
        """Add coordinates without mass, each as stiff as the highest mode, for the flexibility.

        They are there, idle, without one too, so that every row keeps its number.
        """
        model = self.solver_model()
        assert model
        body = model.body
        assert body.shapes is not None
        if not self._spare:
            return body
        top, factors = body.matrices.stiffness.max(), np.zeros((len(body.shapes), self._spare))
        for i, column in enumerate(() if self._residual is None else self._residual.T):
            factors[:, i % self._spare] += column
        empty = sparse.csr_array((self._spare, self._spare))
        matrices = body.matrices.map(lambda matrix: sparse.block_diag([matrix, empty], "csr"))
        used = np.append(np.zeros(len(body.directions)), factors.any(axis=0))
        return replace(
            body,
            directions=[*body.directions, *[""] * self._spare],
            matrices=matrices + Matrices(stiffness=sparse.diags_array(top * used)),
            shapes=np.hstack([body.shapes, np.sqrt(top) * factors]),
        )

    @property
    def is_unscaled(self) -> bool:
        file = self.mode_file()
        return bool(file and not self.modal_mass and np.isnan(file.modal_masses).any())

    def solver_nodes(self) -> Nodes | None:
        return remembered(SolverModes._nodes, self._as_read()) if self.mode_file() else None

    def solver_model(self) -> SolverModel | None:
        if not self.mode_file():
            return None
        return remembered(SolverModes._read, self._as_read(), key=self._wanted)

    def translations(self, nodes: Sequence[int], vectors: Real) -> Real:
        shapes = np.nan_to_num(self._shapes(nodes)[:, :3])
        return shapes @ vectors[: shapes.shape[-1]]

    def _nodes(self) -> Nodes:
        file = self.mode_file()
        assert file and self.file
        with reading(self.file, "a solver's result file"):
            mesh = self._given_mesh() or file.read_mesh()
            axes = file.shape_axes(mesh) if self.nodes or not file.along_own_axes else mesh.axes
            mesh = replace(mesh, axes=mesh.axes or axes)
            # Only the nodes that stand still in the first mode are followed through the others.
            moving = np.zeros(len(file.nodes), bool)
            for modes in (slice(1), slice(None)):
                if len(still := np.flatnonzero(~moving)):
                    moving[still] = np.nan_to_num(file.read(still, modes)).any(axis=(1, 2))
        nodes = Nodes(mesh, file.nodes[moving].tolist(), self._given_units() or file.units, axes)
        if self.nodes:
            with located("nodes"):
                nodes.require_placed()
        return nodes

    def _shapes(self, wanted: Sequence[int]) -> Real:
        """Return (nodes, 6, modes) in SI, along the global axes, and at unit modal mass."""
        file, nodes = self.mode_file(), self.solver_nodes()
        assert file and nodes and self.file
        places = {node: place for place, node in enumerate(file.nodes.tolist())}
        with reading(self.file, "a solver's result file"):
            shapes = file.read(np.array([places.get(node, 0) for node in wanted], int), slice(None))
            if np.isinf(shapes).any() or not np.isfinite(file.eigenvalues).all():
                raise ValueError("it holds numbers that are not finite")
        for i, node in enumerate(wanted):
            if node not in places:
                shapes[i] = np.nan
            elif node in nodes.shape_axes:
                for triple in (shapes[i, :3], shapes[i, 3:]):
                    if not np.isnan(triple).all():
                        triple[:] = nodes.shape_axes[node].T @ np.nan_to_num(triple)
        length, mass = nodes.units or ModelUnits()
        if len(self.modal_mass) not in (0, 1, len(file.eigenvalues)):
            raise InputError(
                f"give one, or one for each of {shapes.shape[-1]} modes.", "modal_mass"
            )
        masses = self.modal_mass or np.nan_to_num(file.modal_masses * mass, nan=1.0)
        return shapes / np.repeat([1, length], 3)[:, None] / np.sqrt(np.array(masses, float))

    def _read(self) -> SolverModel:
        file, nodes = self.mode_file(), self.solver_nodes()
        assert file and nodes and self.file
        for key, _ in self.references():
            raise InputError("the numbers of a solver's modes cannot be variables.", key)
        patches = self._patch_members(nodes)
        read = set(nodes.free)
        if self._wanted is not None:
            sample = nodes.free[:: -(-len(nodes.free) // _SAMPLE)]
            read &= self._wanted.union(sample, *patches.values())
        shapes = dict(zip(sorted(read), self._shapes(sorted(read)), strict=True))
        rows: list[Real] = []
        points: Points = {}
        members: dict[str, Sequence[int]] = {}

        def add_point(name: str, its_nodes: Sequence[int], shape: Real) -> None:
            # A solid's node has zeros for rotations. Its translations all stay, since a zero
            # there may mean only that the modes in that direction lie higher.
            present = np.isfinite(shape.sum(axis=1))
            present[3:] &= shape[3:].any()
            if shape[present].any():
                members[name], points[name] = its_nodes, {}
                for i in np.flatnonzero(present):
                    points[name][DIRECTIONS[i]] = len(rows)
                    rows.append(shape[i])

        for node, shape in shapes.items():
            add_point(str(node), [node], shape)
        if not rows:
            raise InputError("all its shapes are zero.", file=self.file)
        for name, point in self._aliases(list(points)).items():
            points[name], members[name] = points[point], members[point]
        for name, patch in patches.items():
            add_point(name, patch, np.mean([shapes[node][:3] for node in patch], axis=0))
        motion = np.array(rows)
        with located(file=self.file):
            squares = _without_rigid_noise(file.eigenvalues)
        damping = 2 * file.damping_ratios * np.sqrt(squares)
        unscaled = UNSCALED.format(self.file.name)
        # With as many modes as DOFs that move, none is left out.
        moving = np.count_nonzero(abs(motion).max(axis=1) > _AT_REST * abs(motion).max())
        whole = len(nodes.mesh.positions) <= len(file.nodes) and not patches
        complete = whole and self._wanted is None and moving == len(squares)
        body = Body(
            _main_directions(points, motion, nodes),
            points,
            Matrices(
                sparse.eye_array(len(squares), format="csr"),
                sparse.diags_array(damping, format="csr") if damping.any() else None,
                sparse.diags_array(squares, format="csr"),
            ),
            shapes=motion,
            # Above its highest mode the file says nothing.
            band=None
            if complete
            else (0.0, float(np.sqrt(squares.max()) / (2 * np.pi) * (1 + 1e-6))),
            barred=dict.fromkeys(range(len(rows)), unscaled) if self.is_unscaled else {},
            advice=ABSENT_NODE + _NOT_READ * (self._wanted is not None),
            positions=nodes.centres(members),
            axis=self.axis or nodes.axis,
            in_space=not (self.axis or nodes.axis),
        )
        warnings = [unscaled] if self.is_unscaled else self._scale_warnings(file, nodes, shapes)
        if squares.all() and len(nodes.free) == len(file.nodes) and _looks_free(shapes, nodes):
            warnings.append(
                f"{self.file.name} has the shapes of a free structure, but no rigid-body modes. "
                "Without them, a spring or a mass is predicted wrongly. Extract modes from 0 Hz."
            )
        if complete:
            warnings.append(
                f"{self.file.name} has as many modes as DOFs that move, so it is taken as the "
                "whole structure, with no truncation error."
            )
        unsure = file.along_own_axes and not nodes.positions
        return SolverModel(body, nodes, members, tuple(warnings), axes_unknown=unsure)

    def _scale_warnings(
        self, file: ModeFile, nodes: Nodes, shapes: Mapping[int, Real]
    ) -> list[str]:
        assert self.file
        if self.modal_mass and (nodes.units or not nodes.positions):
            return []
        warnings = list(file.warnings)
        if not nodes.units:
            # At unit modal mass, the mean square of a shape is about the inverse of the mass.
            squares = np.nansum(np.array(list(shapes.values()))[:, :3] ** 2, axis=1)
            mass = 1 / max(np.median(squares.mean(axis=0)), np.finfo(float).tiny)
            warnings.append(units_warning(self.file, f"about {mass:.2g} kg, going by its shapes"))
        elif file.units and not file.units.agrees_with(nodes.units):
            warnings.append(
                f"{self.file.name} says that its units are {file.units.name}. It is read as "
                f"{self.units}, as `units` says."
            )
        return warnings


def _without_rigid_noise(squares: Real) -> Real:
    """Make the eigenvalues of rigid-body modes zero. A solver leaves them small, of either sign."""
    sizes = np.sort(abs(squares))
    first = sizes[: _MOST_RIGID + 1]
    # The gap above them, in ω², must be the wider the less they look like noise.
    gap = 1e4 if (squares <= 0).any() else np.where(first[:-1] < (2 * np.pi) ** 2, 1e6, 1e8)
    rigid = first[:-1][first[1:] > gap * first[:-1]]
    squares = np.where(abs(squares) <= rigid.max(initial=0), 0.0, squares)
    if (squares < 0).any():
        raise InputError("a mode has a negative eigenvalue: the structure buckles, or is not held.")
    if not squares.any():
        raise InputError("it holds only rigid-body modes.")
    return squares


def _looks_free(shapes: Mapping[int, Real], nodes: Nodes) -> bool:
    """Whether the lowest modes have next to no momentum, as they do when nothing holds a body."""
    placed = [node for node in shapes if node in nodes.positions]
    if len(placed) < _FEWEST_TO_TELL:
        return False
    places = np.array([nodes.positions[node] for node in placed])
    motions = [np.broadcast_to(axis, places.shape) for axis in np.eye(3)]
    motions += [np.cross(axis, places - places.mean(axis=0)) for axis in np.eye(3)]
    rigid = np.reshape(motions, (6, -1)).T
    lowest = np.nan_to_num(np.vstack([shapes[node][:3, :3] for node in placed]))
    along = rigid @ np.linalg.lstsq(rigid, lowest)[0]
    return bool(((along**2).sum(axis=0) < _LITTLE_MOMENTUM * (lowest**2).sum(axis=0)).all())


def _main_directions(points: Points, shapes: Real, nodes: Nodes) -> list[str]:
    """Return the direction in which each mode moves most."""
    squares = np.zeros((6, shapes.shape[1]))
    for dofs in points.values():
        squares[[DIRECTIONS.index(d) for d in dofs]] += shapes[list(dofs.values())] ** 2
    # A radian counts as the radius of a slender model, so that only a pure twist is one.
    size = np.ptp(list(nodes.positions.values()), axis=0).max() if nodes.positions else 0.0
    squares[len(TRANSLATIONS) :] *= (1e-3 * size or 1e-3) ** 2
    return [DIRECTIONS[i] for i in squares.argmax(axis=0)]
