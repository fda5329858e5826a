"""A batch of designs on the attachment model. What it cannot answer raises `MeshChanged`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from optimod.analysis.modal.mode_table import (
    ModeTable,
    Wanted,
    growth_rate,
    is_elastic,
    merge_groups,
)
from optimod.common.arrays import Complex, Index, Mask, Real, Selection
from optimod.common.cache import Cache
from optimod.common.tolerances import TINY
from optimod.linalg import eigen
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.receptance import dense_receptance
from optimod.receptance.attachment_model import (
    AttachmentBasis,
    AttachmentModel,
    Choices,
    SmallModels,
)
from optimod.receptance.basis_selection import CHECKED_LINES
from optimod.receptance.designs import Designs
from optimod.receptance.mass import MassCalculator
from optimod.receptance.reduced_model import dense_roots
from optimod.receptance.variable_part import VariablePart
from optimod.receptance.variants import Batch, Design, select_designs
from optimod.structure.excitation import Excitation
from optimod.structure.part import MeshChanged
from optimod.structure.system import System

_WIDE = 60  # DOFs that the candidates load, from which one basis for all grows too large
_FEW = 0.7  # of those, that a usual design loads at most
_WATCHED = 6  # responses whose static shapes all designs share
_ERROR = 1e-5  # relative, on the probes: a hundredth of the default tolerance


def attachment_model(
    variable: VariablePart, probes: Batch, original: Designs, questions: Callable[[Designs], object]
) -> AttachmentModel | None:
    """Return the model if each design loads few of many DOFs, and it can answer the questions."""
    system = variable.system
    plain = not any(placed.block.ties or placed.element.tabulated for _, placed in variable.varying)
    if not (system.in_space and plain) or variable.parts or len(variable.rows) < _WIDE:
        return None
    if system.band != (0.0, np.inf) or system.controllers:
        return None
    with suppress(MeshChanged):
        model = AttachmentModel(variable, probes, original)
        if np.median(model.choices(model.probes).loaded.sum(axis=1)) <= _FEW * len(variable.rows):
            questions(AttachmentBatch(model, model.probes))
            return model
    return None


class AttachmentBatch(Designs):
    def __init__(self, model: AttachmentModel, values: Batch) -> None:
        super().__init__(model.variants, values)
        self.model = model
        self._small = Cache[list[SmallModels]]()
        self._tables = Cache[ModeTable]()

    @property
    def system(self) -> System:
        return self.model.system

    @property
    def original(self) -> Designs:
        return self.model.original

    @property
    def possible(self) -> Mask:
        return self._choices.possible

    @property
    def scales(self) -> MassCalculator:
        return self.model.scales

    def only(self, index: Selection) -> "AttachmentBatch":
        return AttachmentBatch(self.model, select_designs(self.values, index))

    @cached_property
    def _choices(self) -> Choices:
        return self.model.choices(self.values)

    def _small_models(self, basis: AttachmentBasis) -> list[SmallModels]:
        return self._small.get_or_make(basis, lambda: list(basis.small_models(self._choices)))

    def modes(
        self, wanted: Wanted, speed: float = 0.0, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        if speed or speeds is not None or wanted.family:
            raise MeshChanged

        def frequencies(basis: AttachmentBasis) -> Real:
            table = AttachmentBatch(self.model, self.model.probes)._table(basis, False)
            count = max(wanted.mode, (table.frequencies <= wanted.up_to).sum(axis=1).max())
            return table.poles[:, :count]

        basis = self.model.basis(wanted, np.zeros((self.model.fixed.size, 0)), frequencies, _ERROR)
        table = self._tables.get_or_make((basis, shapes), lambda: self._table(basis, shapes))
        return self.variants.apply_numbering(table, wanted, speed)

    def _table(self, basis: AttachmentBasis, shapes: bool) -> ModeTable:
        parts = self._small_models(basis)
        width = 2 * max(part.columns.shape[1] for part in parts)
        roots, solved = np.full((len(self), width), NO_POLE), []
        for part in parts:
            found, vectors = dense_roots(part.matrices, basis.shift, shapes)
            roots[part.designs, : found.shape[1]] = found
            solved.append(vectors)

        def motion(rows: Sequence[int]) -> Complex:
            whole = np.zeros((*roots.shape, len(rows)), complex)
            for part, vectors in zip(parts, solved, strict=True):
                if vectors is None:
                    raise ValueError("ask for the modes with shapes=True")
                sizes = np.sqrt(abs(eigen.quadratic_form(part.matrices.mass, vectors)) + TINY)
                seen = basis.vectors[list(rows)].T[part.columns]
                whole[part.designs, : vectors.shape[2]] = (vectors / sizes[:, None]).mT @ seen
            return whole

        ringing = is_elastic(roots, basis.floor, self.system.band) & self.possible[:, None]
        blank = np.zeros(roots.shape, int)
        growth = growth_rate(roots, basis.floor)
        return merge_groups(
            [ModeTable(np.where(ringing, roots, NO_POLE), blank - 1, blank, growth, motion, True)]
        )

    def receptance(
        self,
        frequencies: ArrayLike,
        responses: Sequence[str],
        excitations: Sequence[str],
        speed: float = 0.0,
        up_to: float | None = None,
        speeds: Real | None = None,
    ) -> Complex:
        rows = np.array([self.system.layout.row(dof) for dof in responses])
        each = (Excitation((self.system.layout.row(dof),), (1.0,)) for dof in excitations)
        top = up_to or float(np.max(np.abs(frequencies)))
        return np.stack(
            [self.response(frequencies, load, rows, top, speed, speeds) for load in each], axis=-1
        )

    def response(
        self,
        frequencies: ArrayLike,
        load: Excitation,
        rows: Index,
        up_to: float,
        speed: float = 0.0,
        speeds: Real | None = None,
    ) -> Complex:
        model = self.model
        of_candidates = np.isin([*rows, *load.rows], model.rows[model.is_inner]).any()
        if speed or speeds is not None or load.base is not None or of_candidates:
            raise MeshChanged

        def sizes(basis: AttachmentBasis) -> Real:
            probes = AttachmentBatch(model, model.probes)
            return np.linalg.norm(
                probes._response(basis, up_to * CHECKED_LINES, load, rows), axis=2
            )

        forces = model.fixed.motion[[*load.rows, *rows[:_WATCHED]]].T.toarray()
        basis = model.basis((load, rows.tobytes(), up_to), forces, sizes, 10 * _ERROR)
        return self._response(basis, frequencies, load, rows)

    def _response(
        self, basis: AttachmentBasis, frequencies: ArrayLike, load: Excitation, rows: Index
    ) -> Complex:
        s = 2j * np.pi * np.broadcast_to(frequencies, (len(self), np.shape(frequencies)[-1]))
        forces = np.array(load.amplitudes) @ basis.vectors[list(load.rows)]
        whole = np.full((*s.shape, len(rows)), np.nan, complex)
        for designs, columns, matrices in self._small_models(basis):
            read = basis.vectors[rows].T[columns].mT
            whole[designs] = dense_receptance(
                matrices, s[designs], read, forces[columns][..., None]
            )[..., 0]
        return np.where(self.possible[:, None, None], whole, np.nan)

    @property
    def meshed_design(self) -> Design:
        return self.model.variable.reference

    def synchronous(
        self, speeds: Real, responses: Sequence[str], excitations: Sequence[str], order: float = 1.0
    ) -> Complex:
        raise MeshChanged

    def nearest_zero(
        self, frequency: float, response: str, excitation: str, speed: float = 0.0
    ) -> Complex:
        raise MeshChanged
