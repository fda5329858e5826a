"""A part that stands for a substructure by its lowest damped modes."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Annotated, Self

import numpy as np
from scipy import sparse

from optimod.common.arrays import Real, Sparse
from optimod.common.cache import Cache
from optimod.common.errors import InputError, located
from optimod.common.fields import Count, Parsed, Speed
from optimod.common.spec import Spec
from optimod.linalg import eigen
from optimod.linalg.eigen import quadratic_form
from optimod.linalg.matrices import Matrices
from optimod.linalg.rayleigh_ritz import undamped_modes
from optimod.linalg.subspaces import Basis
from optimod.reduction.synthesised_model import kept_modes
from optimod.reduction.transformation import Transformation, diagonalise
from optimod.structure.assembly import assemble
from optimod.structure.element import ELEMENTS, Element
from optimod.structure.elements.disk import Disk
from optimod.structure.material import Material
from optimod.structure.outline import Outline
from optimod.structure.part import PARTS, Body, MeshChanged, Part
from optimod.structure.problem import Problem
from optimod.structure.system import System

_built = Cache[Body](16)  # a structure is assembled many times in one run


class ReducedPart(Part):
    """Another part with its own elements, reduced to its lowest modes for a quicker search.

    The chosen design is verified on the unreduced part. A variable inside is allowed but slow,
    since each design is reduced anew. The basis spans the kept left and right modes, and the static
    response of the others at every named point. One basis on both sides keeps the part stable, and
    lets it turn at any speed.
    """

    kind = "reduced"
    part: Parsed[Annotated[Part, PARTS]]
    """The part to reduce, which also takes the keys that place it. It may have no hysteretic
    damping."""
    elements: Parsed[tuple[Annotated[Element, ELEMENTS], ...]] = ()
    """The elements that act on this part alone, such as its bearings and disks."""
    modes: Count
    """How many modes to keep. Rigid-body modes count."""
    speed: Speed = 0.0
    """The spin speed at which those modes are found."""

    def in_full(self) -> Self:
        return self.copy_with(modes=None)

    def outline(self) -> Outline | None:
        inner = self.part.outline()
        disks = [e.at.rpartition(".")[2] for e in self.elements if isinstance(e, Disk)]
        return inner and replace(inner, nodes=(), disks=[*inner.disks, *disks])

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        specs: tuple[Spec, ...] = (self, *materials.values())
        if any(isinstance(leaf, np.ndarray) for spec in specs for _, leaf in spec.leaves()):
            raise MeshChanged  # each design has modes of its own
        with located("part"):
            inner = self.part.build_in_place(materials, self.part)
            if inner.shapes is not None:
                raise InputError("it is already in modal form; use it as it is.")
        alone = Problem.model_construct(
            materials=dict(materials), parts={"part": self.part}, elements=self.elements
        )
        system = assemble(alone, bodies={"part": replace(inner, elements=None)})
        for placed in system.tabulated:
            raise InputError(
                "it changes with speed, so list it among the problem's own elements.",
                placed.site.owner,
            )
        whole = _on_named_points(system, inner)
        if self.modes is None:
            return replace(whole, elements=inner.elements)
        key = _fingerprint(whole, self.modes, self.speed)
        reduced = _built.get_or_make(
            key, partial(_project_body, system, whole, self.modes, float(self.speed))
        )
        # Elements that come with the part may change with speed, so they stay outside the basis.
        return replace(reduced, elements=inner.elements)


def _on_named_points(system: System, inner: Body) -> Body:
    rows = sorted({row for dofs in inner.points.values() for row in dofs.values()})
    shapes = system.motion[rows].toarray()
    number = {row: i for i, row in enumerate(rows)}
    points = {
        name: {d: number[row] for d, row in dofs.items() if shapes[number[row]].any()}
        for name, dofs in inner.points.items()
    }
    return Body(
        system.directions[system.free].tolist(),
        points,
        system.matrices,
        shapes=shapes,
        speed_ratio=inner.speed_ratio,
        precision=inner.precision,
        positions=inner.positions,
        axis=inner.axis,
        placement=inner.placement,
        in_space=inner.in_space,
    )


def _fingerprint(body: Body, *settings: float) -> bytes:
    digest = hashlib.sha256(repr((settings, body.points, body.speed_ratio)).encode())
    digest.update(repr(body.directions).encode() + np.asarray(body.shapes).tobytes())
    for name, matrix in body.matrices.items():
        for array in (matrix.data, matrix.indices, matrix.indptr):
            digest.update(name.encode() + array.tobytes())
    return digest.digest()


def _project_body(system: System, whole: Body, count: int, speed: float) -> Body:
    matrices, ports = system.at(speed), np.asarray(whole.shapes).T
    transformation = diagonalise(matrices, count, ports)
    if transformation is None:
        raise InputError(
            "this cannot be reduced: it is statically unstable, has a loss factor or a damping "
            "ratio, or has a damper on a point without mass. List such an element among the "
            "problem's own."
        )
    count = kept_modes({"part": transformation}, count)["part"]
    cutoff = transformation.frequencies[count:].min(initial=np.inf)
    top = transformation.frequencies[: count + 1].max() or 1.0
    standing = Matrices(matrices.mass, None, system.matrices.stiffness).undamped()
    metric = standing.dynamic_stiffness(top)
    vectors = _basis_vectors(transformation, count, ports, metric)

    columns, rigid = [], []
    # A basis for each plane keeps them apart for the solvers, and gives each mode its family.
    for group in eigen.uncoupled_groups([standing.mass, standing.stiffness]):
        in_group = np.zeros_like(vectors)
        in_group[group] = vectors[group]
        if (basis := Basis(metric).add(in_group, 1e-10, scale=False)).size:
            modes = undamped_modes(standing, basis)
            columns += [modes.shapes, modes.massless * top]
            rigid += [modes.rigid, np.zeros(modes.massless.shape[1], bool)]
    basis, elastic = np.hstack(columns), ~np.concatenate(rigid)
    small = system.matrices.project(basis)
    # Rounding would give the rigid-body modes a little stiffness, and their neighbours a mass.
    skew = (small.stiffness - small.stiffness.T) / 2
    stiffness = (small.stiffness - skew) * np.outer(elastic, elastic)
    stiffness += skew * (not eigen.is_symmetric(system.matrices.stiffness))
    small = replace(small, mass=(small.mass + small.mass.T) / 2, stiffness=stiffness)
    return replace(
        whole,
        directions=_directions(basis, metric, matrices.mass, np.array(whole.directions)),
        matrices=small.map(sparse.csr_array),
        shapes=ports.T @ basis,
        band=(0.0, float(cutoff / (2 * np.pi))) if np.isfinite(cutoff) else None,
    )


def _basis_vectors(transformation: Transformation, count: int, ports: Real, metric: Sparse) -> Real:
    kept = transformation.only(np.arange(count))
    rates = np.column_stack([np.ones(count), np.maximum(kept.frequencies, 1.0)]).ravel()
    vectors = []
    # The two columns of a mode are scaled together: one may be nothing but rounding.
    for side in (kept.motion * rates, kept.loading * rates):
        sizes = np.sqrt(abs(quadratic_form(metric, side)).reshape(-1, 2).sum(axis=1)).repeat(2)
        vectors.append(side[:, sizes > 0] / sizes[sizes > 0])
    static = transformation.residual(count, ports)
    sizes = np.sqrt(abs(quadratic_form(metric, static)))
    return np.hstack([*vectors, static[:, sizes > 0] / sizes[sizes > 0]])


def _directions(basis: Real, metric: Sparse, mass: Sparse, directions: Real) -> list[str]:
    """Name each vector by the direction that holds most of its kinetic energy."""
    energy = basis * ((mass + 1e-30 * metric) @ basis)
    names = np.unique(directions)
    return names[np.argmax([energy[directions == d].sum(axis=0) for d in names], axis=0)].tolist()
