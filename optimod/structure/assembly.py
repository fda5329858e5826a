"""Builds the equation of motion of a problem, with any modifications, at one design."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from optimod.common.arrays import Mask, Matrix, Sparse
from optimod.common.errors import ImpossibleDesign, InputError, Mistakes, located
from optimod.common.limits import DOFS
from optimod.linalg.matrices import Matrices, assemble_blocks, assemble_sparse
from optimod.linalg.solve import is_symmetric_solid
from optimod.structure.element import Block, Element, Site, Tie
from optimod.structure.layout import Layout
from optimod.structure.mechanisms import refuse_mechanisms
from optimod.structure.part import Body
from optimod.structure.problem import Problem, check_names, refuse_removal
from optimod.structure.system import PlacedElement, System

Modifications = Mapping[str, Element]  # by key, as in "modifications[0]"
_REDUNDANT = 1e-12  # a constraint whose terms cancel this far follows from the earlier ones
_NO_MASS = 1e-12  # of the largest mass: taking all away may leave as much of either sign


def assemble(
    problem: Problem,
    values: Mapping[str, Any] | None = None,
    modifications: Modifications | None = None,
    study_file: Path | None = None,
    bodies: Mapping[str, Body] | None = None,
) -> System:
    """Return the system with `values` in place of the parameters of the same names.

    `bodies` stand in for the parts of the same names.
    """
    Problem.require(problem)
    values = {**problem.parameters, **(values or {})}
    file = problem.file or ""
    check_names(problem, values, problem.file)
    with located(file=file):
        bound = problem.bound(values)
    # A part that is too large by itself says so, at its own key.
    sizes = [part.least_dofs() for part in bound.parts.values()]
    if (total := sum(size for size in sizes if size <= DOFS)) > DOFS:
        raise InputError(f"they make {total:,.0f} DOFs; the limit is {DOFS:,}.", "parts", file)
    mistakes = Mistakes()
    built = {}
    for name, part in bound.parts.items():
        with mistakes.at(f"parts.{name}", file):
            part = part.for_points(problem)
            built[name] = (bodies or {}).get(name) or part.build_in_place(bound.materials, part)
            _require_real(built[name], Body, "build")
    mistakes.raise_any()

    layout = Layout(built)
    placed = []
    for key, element, holder in _elements(bound, modifications or {}, study_file):
        with mistakes.at(key, holder):
            if key.startswith("elements"):
                refuse_removal(element)
            element = element.bound(values)
            site = Site(layout, bound.materials, key)
            placed.append(PlacedElement(element, site, element.block_in_place(site)))
            _require_real(placed[-1].block, Block, "block")
    for name, body in built.items():
        for label, element in (body.elements(name) if body.elements else {}).items():
            with mistakes.at(f"parts.{name} ({label})", file):
                site = Site(layout, bound.materials, f"parts.{name} ({label})")
                placed.append(PlacedElement(element, site, element.block_in_place(site)))
    mistakes.raise_any()

    on_rows = _part_matrices(layout, built) + _element_matrices(placed, layout.size)
    with located(file=(modifications and study_file) or file):
        _refuse_negative_mass(on_rows, layout)
        motion, kept = _coordinates(layout, built, placed, on_rows)
        if not kept.any():
            raise InputError("the structure has neither mass nor stiffness.")
    system = System(layout, motion, kept, on_rows, tuple(placed))
    with located(file=file):
        refuse_mechanisms(system)
    return system


def subsystem(
    system: System,
    parts: Collection[str],
    placed: Sequence[PlacedElement],
    open_rows: Sequence[int] = (),
) -> System:
    """Return some parts and elements on their own, on the rows that they have in `system`.

    `open_rows` stay free to move even if nothing here acts on them.
    """
    layout = system.layout
    on_rows = _part_matrices(layout, parts) + _element_matrices(placed, layout.size)
    motion, free = _coordinates(layout, parts, placed, on_rows, open_rows)
    return replace(system, motion=motion, free=free, on_rows=on_rows, placed=tuple(placed))


def _require_real(made: Body | Block, kind: type, method: str) -> None:
    """Check what a part or an element has made, since it may be a user's own."""
    if not isinstance(made, kind) or not isinstance(made.matrices, Matrices):
        raise InputError(f"`{method}` must return a {kind.__name__} that holds Matrices.")
    for name, matrix in made.matrices.items():
        if np.iscomplexobj(matrix) and abs(matrix.imag).max():
            raise InputError(
                f"its {name} matrix is complex, and only real ones are taken. For a loss factor η, "
                "give ηK as the `hysteretic` matrix."
            )


def _elements(
    problem: Problem, modifications: Modifications, study_file: Path | None
) -> Iterator[tuple[str, Element, Path | str]]:
    for i, element in enumerate(problem.elements):
        yield f"elements[{i}]", element, problem.file or ""
    for key, element in modifications.items():
        yield key, element, study_file or ""


def _part_matrices(layout: Layout, parts: Collection[str]) -> Matrices:
    empty = sparse.csr_array((layout.size, layout.size))
    total = Matrices(mass=empty, stiffness=empty)
    for name in parts:
        body, first = layout.bodies[name], layout.first_coordinate[name]
        if body.groups is not None:
            total += assemble_sparse(body.matrices, first + body.groups, layout.size)
        elif len(body.directions) == layout.size and is_symmetric_solid(body.matrices.stiffness):
            # A solid by itself lends its matrices, which spares a copy of each.
            return replace(total, **dict(body.matrices.map(sparse.csr_array).items()))
        else:
            total += body.matrices.map(partial(_embed, first=first, size=layout.size))
    return total


def _embed(matrix: Matrix, first: int, size: int) -> Sparse:
    """Return a matrix as a diagonal block of a larger one, from its row `first`."""
    block = sparse.csr_array(matrix)
    starts = np.pad(block.indptr, (first, size - first - block.shape[0]), "edge")
    return sparse.csr_array((block.data, block.indices + first, starts), (size, size))


def _element_matrices(placed: Sequence[PlacedElement], size: int) -> Matrices:
    """Add up the elements. Tabulated ones stay out."""
    blocks = (item.block for item in placed if not item.element.tabulated)
    return assemble_blocks(((block.rows, block.matrices) for block in blocks), size)


def _refuse_negative_mass(on_rows: Matrices, layout: Layout) -> None:
    # The mass of a modal part sits in its coordinates, so nothing can be said of its DOFs.
    masses = on_rows.mass.diagonal()
    for name, body in layout.bodies.items():
        first = layout.first_coordinate[name]
        of_part = masses[first : first + len(body.directions)]
        if body.shapes is None and (of_part < -_NO_MASS * abs(masses).max()).any():
            raise ImpossibleDesign(f'more mass is taken from part "{name}" than its point has.')


def _coordinates(
    layout: Layout,
    parts: Collection[str],
    placed: Sequence[PlacedElement],
    on_rows: Matrices,
    open_rows: Sequence[int] = (),
) -> tuple[Sparse, Mask]:
    """Return the motion of every row per free coordinate, and which rows those coordinates are."""
    motion = sparse.eye_array(layout.size, format="csr")
    free = np.ones(layout.size, bool)
    for name in parts:
        body = layout.bodies[name]
        free[layout.first_coordinate[name] + np.array(body.held, int)] = False
        if body.shapes is not None:
            shapes = sparse.coo_array(body.shapes)
            first = layout.first_dof[name]
            at = (shapes.row + first, shapes.col + layout.first_coordinate[name])
            motion = motion + sparse.csr_array((shapes.data, at), shape=motion.shape)
            free[first : first + shapes.shape[0]] = False
    motion = motion @ sparse.diags_array(free.astype(float))

    for item in placed:
        for tie in item.block.ties:
            motion = _impose_tie(motion.tocsr(), tie, free)

    # A direction with neither mass nor stiffness takes no part in anything.
    loaded = np.zeros(layout.size)
    loaded[list(open_rows)] = 1.0
    for _, matrix in on_rows.at(0.0).items():
        loaded += abs(matrix).sum(axis=1)
    for item in placed:
        if item.element.tabulated:
            loaded[list(item.block.rows)] = 1.0
    free &= abs(motion).T @ loaded > 0
    return motion.tocsc()[:, free].tocsr(), free


def _impose_tie(motion: Sparse, tie: Tie, free: Mask) -> Sparse:
    """Impose a linear constraint, by writing one coordinate in terms of the others."""
    rows, factors = list(tie), list(tie.values()) if isinstance(tie, Mapping) else [-1.0, 1.0]
    terms = sparse.diags_array(np.array(factors, float)) @ motion[rows]
    gap = (sparse.csr_array(np.ones((1, len(rows)))) @ terms).sorted_indices().tocoo()
    if not gap.nnz or abs(gap.data).max() <= _REDUNDANT * abs(terms).max():
        return motion
    pivot = np.argmax(abs(gap.data))
    coordinate = gap.col[pivot]
    free[coordinate] = False
    tied = motion - motion[:, [coordinate]] @ (gap / gap.data[pivot]).tocsr()
    tied.eliminate_zeros()
    return tied
