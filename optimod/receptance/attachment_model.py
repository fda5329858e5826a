"""The condensed model for a few elements among many candidates, such as 3 braces of 40.

One basis for all designs would need a vector for every DOF that any candidate acts on. Here each
design takes the fixed structure's lowest modes, and the static responses to forces at only those
DOFs that its own elements load (the attachment modes of component synthesis).
"""

from collections.abc import Callable, Hashable, Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.modal.modes import Group
from optimod.common.arrays import Index, Mask, Real
from optimod.common.cache import Cache
from optimod.common.errors import ImpossibleDesign
from optimod.linalg.matrices import Matrices
from optimod.linalg.solve import factorise
from optimod.linalg.subspaces import Basis
from optimod.receptance.designs import Designs
from optimod.receptance.mass import MassCalculator
from optimod.receptance.variable_part import VariablePart
from optimod.receptance.variants import Batch, Design, batch_length, group_by_values, select_designs
from optimod.structure.assembly import subsystem
from optimod.structure.element import Element
from optimod.structure.part import MeshChanged
from optimod.structure.system import PlacedElement

_FEWEST_MODES, _MOST_MODES = 6, 200
_PROBES = 12
# Of each vector's own stiffness: it keeps two that are alike from making the equations singular.
_APART = 1e-10
_SIZE_STEP = 6  # designs that load about as many DOFs are solved together


class Choices(NamedTuple):
    """The elements that a batch has: their designs, their slots among the rows, their matrices."""

    blocks: list[tuple[Index, Index, Matrices]]
    loaded: Mask  # (designs, slots)
    possible: Mask


class SmallModels(NamedTuple):
    """Some designs of a batch, each on its own columns of the basis."""

    designs: Index
    columns: Index  # (designs, r)
    matrices: Matrices


class AttachmentBasis:
    """On the layout's rows: vectors that all designs share, one for each slot, and a zero one."""

    def __init__(self, model: "AttachmentModel", count: int, forces: Real) -> None:
        fixed, group = model.fixed, model.group
        group.solve(count)
        self.shift, self.floor = float(abs(group.roots[0])), group.floor
        metric = group.matrices.dynamic_stiffness(self.shift)
        shared = Basis(metric)
        shared.add(group.vectors[:, :count].real)
        shared.add(model.solve(forces))
        own = model.attachments - shared.vectors @ (shared.vectors.T @ (metric @ model.attachments))
        sizes, whole = (np.einsum("ij,ij->j", v, metric @ v) for v in (own, model.attachments))
        own /= np.sqrt(np.where(sizes > _APART * whole, sizes, np.inf))
        self.shared, self._rows = shared.vectors.shape[1], model.rows
        on_coordinates = np.hstack([shared.vectors, own, np.zeros((len(own), 1))])
        self._fixed = fixed.at(0.0).project(on_coordinates)
        self.vectors: Real = fixed.motion @ on_coordinates
        inner = np.flatnonzero(model.is_inner)
        self.vectors[model.rows[inner], self.shared + inner] = 1.0

    def small_models(self, choices: Choices) -> Iterator[SmallModels]:
        counts = -(-choices.loaded.sum(axis=1) // _SIZE_STEP) * _SIZE_STEP
        counts = np.minimum(counts, len(self._rows))
        for count in np.unique(counts):
            designs = np.flatnonzero(counts == count)
            loaded = choices.loaded[designs]
            slots = np.argsort(~loaded, axis=1, kind="stable")[:, :count]
            used = np.take_along_axis(loaded, slots, 1)
            columns = np.hstack(
                [
                    np.tile(np.arange(self.shared), (len(designs), 1)),
                    np.where(used, self.shared + slots, -1),
                ]
            )
            seen = self.vectors[self._rows[slots][:, :, None], columns[:, None]]
            total = self._fixed.map(lambda m, c=columns: m[c[:, :, None], c[:, None]])  # type: ignore[misc]
            total += _added(choices, designs, count).project(seen)
            diagonal = np.einsum("dii->di", total.stiffness)
            diagonal += np.where(diagonal == 0, 1.0, _APART * abs(diagonal))
            yield SmallModels(designs, columns, total)


def _added(choices: Choices, designs: Index, count: int) -> Matrices:
    """Return the chosen elements' matrices, each design's on the slots that it loads."""
    place = np.full(len(choices.possible), -1)
    place[designs] = np.arange(len(designs))
    ranks, total = choices.loaded[designs].cumsum(axis=1) - 1, dict[str, Real]()
    for index, slots, matrices in choices.blocks:
        here = place[index][place[index] >= 0]
        at = ranks[here[:, None], slots]
        for name, matrix in matrices.items() if len(here) else ():
            if name not in total:
                total[name] = np.zeros((len(designs), count, count))
            total[name][here[:, None, None], at[:, :, None], at[:, None]] += matrix
    return Matrices(**total)


class AttachmentModel:
    """Raises `MeshChanged` unless the structure stands by itself without the elements that vary."""

    def __init__(self, variable: VariablePart, probes: Batch, original: Designs) -> None:
        self.variable, self.original, self.rows = variable, original, variable.rows
        self.variants, self.system = variable.variants, variable.system
        self.probes = select_designs(probes, slice(2, 2 + _PROBES))  # the corners may hold all
        self.scales = MassCalculator(self.variants, self.system)
        system, varying = self.system, {placed.site.owner for _, placed in variable.varying}
        owners = system.layout.inner_rows()
        self.is_inner = np.array([owners.get(row) in varying for row in self.rows.tolist()])
        staying = [placed for placed in system.placed if placed.site.owner not in varying]
        self.fixed = subsystem(system, system.layout.bodies, staying)
        moving = (np.diff(each.motion[self.rows].indptr) > 0 for each in (system, self.fixed))
        if (next(moving) != next(moving))[~self.is_inner].any():
            raise MeshChanged
        self._blocks = Cache[tuple[Index, Matrices] | None](20_000)
        self._bases = Cache[AttachmentBasis]()

    @cached_property
    def group(self) -> Group:
        group = Group(self.fixed, self.fixed.at(0.0).undamped(), np.arange(self.fixed.size), 0.0)
        group.cover(Wanted(mode=1))
        if group.rigid.any() or not len(group.roots) or group.table.growth.any():
            raise MeshChanged
        return group

    @cached_property
    def solve(self) -> Callable[[Real], Real]:
        return factorise(self.group.matrices.stiffness)

    @cached_property
    def attachments(self) -> Real:
        return self.solve(self.fixed.motion[self.rows].T.toarray())

    def choices(self, batch: Batch) -> Choices:
        count = batch_length(batch)
        choices = Choices([], np.zeros((count, len(self.rows)), bool), np.ones(count, bool))
        in_materials = {
            name for m in self.variants.problem.materials.values() for name in m.names()
        }
        for element, placed in self.variable.varying:
            for setting, index in group_by_values(
                batch, sorted((element.names() | in_materials) & batch.keys())
            ):
                key = (placed.site.owner, *setting.values())
                block = self._blocks.get_or_make(
                    key, partial(self._block, element, placed, setting)
                )
                if block is None:
                    choices.possible[index] = False
                elif len(block[0]):
                    index = np.arange(count)[index]
                    choices.blocks.append((index, *block))
                    choices.loaded[index[:, None], block[0]] = True
        return choices

    def _block(
        self, element: Element, placed: PlacedElement, setting: Design
    ) -> tuple[Index, Matrices] | None:
        """Return an element's slots and matrices: no slots if it is absent, None if impossible."""
        try:
            block = self.variable.block(element, placed, setting, 0.0)
        except ImpossibleDesign:
            return None
        if not np.isin(block.rows, self.rows).all() or len(set(block.rows)) < len(block.rows):
            raise MeshChanged
        slots, matrices = np.searchsorted(self.rows, block.rows), block.matrices.at(0.0)
        acts = any(matrix[~self.is_inner[slots]].any() for _, matrix in matrices.items())
        return slots[: len(slots) * acts], matrices

    def basis(
        self, key: Hashable, forces: Real, answer: Callable[[AttachmentBasis], Any], error: float
    ) -> AttachmentBasis:
        """Return the first basis whose `answer` one of twice as many modes confirms.

        `forces` (coordinates, any) are those whose static responses all designs share.
        """

        def converge() -> AttachmentBasis:
            count, basis = _FEWEST_MODES, AttachmentBasis(self, _FEWEST_MODES, forces)
            rough = answer(basis)
            while count < min(_MOST_MODES, self.fixed.size):
                richer = AttachmentBasis(self, count := 2 * count, forces)
                fine = answer(richer)
                if (
                    np.shape(rough) == np.shape(fine)
                    and not (abs(rough - fine) > error * abs(fine)).any()
                ):
                    break
                basis, rough = richer, fine
            return basis

        return self._bases.get_or_make(key, converge)
