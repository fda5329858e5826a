"""The matrix entries that a study's variables change, and their derivatives in all the variables.

Each variable reaches only a few finite elements. So many are stepped at once, and all the
derivatives cost a few builds of the structure, however many variables there are.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optimod.common.arrays import Complex, Index, Mask, Real, Sparse, Value
from optimod.common.cache import Cache
from optimod.common.tolerances import ROUNDING
from optimod.linalg.matrices import Matrices, term_factors
from optimod.linalg.sparsity import colour_inputs, find_dependence
from optimod.receptance.mass import MassCalculator
from optimod.receptance.variants import Batch, make_batch
from optimod.receptance.varying_pieces import VaryingPieces, has_same_ties
from optimod.structure.part import MeshChanged

# Of a variable's range. The entries of a fine mesh cancel to many digits in a mode's energy, so the
# differences are central ones, over a step that leaves round-off far below them.
_STEP = 1e-4
_CHANGED = 1e-10  # relative; less is round-off
_SAME = 1e-8
_NUMBERS, _FEWEST = 1_000_000, 8  # that are built at a time; and designs, at least
_HOLD = 1e-12  # of the reference stays in every design, so that no coordinate is left empty


class _Piece(NamedTuple):
    """A part or an element, for a batch."""

    owner: str
    rows: Index  # (finite elements, m)
    matrices: Matrices  # (..., finite elements, m, m)
    weights: Real  # (..., finite elements), in kg


class VaryingEntries:
    """Raises `MeshChanged` unless the designs between `bounds` (2, variables) share one mesh.

    A design's *numbers* are those entries, followed by the weights of its finite elements.
    """

    def __init__(self, pieces: VaryingPieces, bounds: Real, probes: Batch) -> None:
        self.pieces, self.system, self.bounds = pieces, pieces.system, bounds
        self.names = list(pieces.reference)
        self._reference = np.array(list(pieces.reference.values()))
        self._groups = {name: pieces.groups_of(name) for name in pieces.parts}
        tried = np.vstack([self._reference, self.as_array(probes)])
        self._index(built := self._build(tried))
        numbers = self._flatten(built, len(tried))
        self._at_reference, self._linear = numbers[0], None
        self._fixed = self.system.on_rows - self._assemble((1 - _HOLD) * self._at_reference)

        dependence = find_dependence(self._changed_elements, len(self.names))
        self._colours = colour_inputs(dependence)
        self._pattern = sparse.coo_array(dependence @ self._members)
        slopes = self._differences(self._reference, *bounds)
        if np.allclose(
            numbers[0] + (tried - tried[0]) @ slopes, numbers, 0, self._margins(numbers)
        ):
            self._linear = slopes

        # Weights are known element by element only if they add up to what a design weighs.
        self._scales, self._masses = MassCalculator(pieces.variants, self.system), Cache[Real]()
        for part in pieces.parts:
            masses = self._scales.mass(dict(zip(self.names, tried.T, strict=True)), part)
            self._masses[part] = masses[:1]
            if (abs(self.mass(numbers, part) - masses) > _SAME * masses).any():
                raise MeshChanged

    def as_array(self, batch: Batch) -> Real:
        """Return (designs, variables)."""
        return np.array([batch[name] for name in self.names]).T

    def numbers(self, values: Real) -> Real:
        """Return (designs, numbers); NaN for a design that cannot be built."""
        if self._linear is not None:
            return self._at_reference + (self._linear.T @ (values - self._reference).T).T
        return np.vstack([self._flatten(self._build(c), len(c)) for c in self._chunks(values)])

    def slopes(self, design: Real) -> Sparse:
        """Return the derivatives (variables, numbers) at one design."""
        if self._linear is not None:
            return self._linear
        step = _STEP * np.ptp(self.bounds, axis=0)
        step = np.where(design > 0, np.clip(10 * _STEP * design, _STEP * step, step), step)
        return self._differences(design, *np.clip([design - step, design + step], *self.bounds))

    def _differences(self, design: Real, below: Real, above: Real) -> Sparse:
        moved = self._colours == np.arange(self._colours.max() + 1)[:, None]
        ends = self.numbers(np.vstack([np.where(moved, end, design) for end in (above, below)]))
        rises, (variables, columns) = np.subtract(*np.split(ends, 2)), self._pattern.coords
        slopes = rises[self._colours[variables], columns] / (above - below)[variables]
        return sparse.csr_array((np.nan_to_num(slopes), (variables, columns)), self._pattern.shape)

    def on_rows(self, numbers: Real) -> Matrices | None:
        """Return one design's matrices on the reference's layout; None if it cannot be built."""
        if not np.isfinite(numbers).all():
            return None
        on_rows = self._fixed + self._assemble(numbers)
        masses = on_rows.mass.diagonal()[self.system.free]
        return on_rows if masses.min() >= -ROUNDING * masses.max() else None

    def forms(
        self, slopes: Sparse, left: Complex, right: Complex, factors: Mapping[str, Value]
    ) -> Complex:
        """Return (variables, k): the derivatives of leftᵀ (Σ factor × matrix) right, by column."""
        total = np.zeros((slopes.shape[0], left.shape[1]), complex)
        left, right = (np.ascontiguousarray(v if v.imag.any() else v.real) for v in (left, right))
        for name, at in self._spans.items():
            if np.any(factors[name]):
                total += factors[name] * (
                    slopes[:, at] @ (left[self._rows[at]] * right[self._columns[at]])
                )
        return total

    def pseudo_loads(self, slopes: Sparse, motion: Complex, factors: Mapping[str, Value]) -> Sparse:
        """Return (variables, rows): each derivative of Σ factor × matrix, times a `motion`."""
        forces = np.zeros(slopes.shape[1], complex)
        for name, span in self._spans.items():
            forces[span] = factors.get(name, 0.0) * motion[self._columns[span]]
        # A row may be listed many times, and is then summed in any product.
        listed = (slopes.data * forces[slopes.indices], self._rows[slopes.indices], slopes.indptr)
        return sparse.csr_array(listed, (slopes.shape[0], self.system.layout.size))

    def weights_of(self, part: str | None) -> Real:
        """Return the factors that sum numbers to the weight of a part, or of everything."""
        chosen = np.ones(len(self._owners)) if part is None else self._owners == part
        return np.append(np.zeros(len(self._at_reference) - len(chosen)), chosen)

    def mass(self, numbers: Real, part: str | None) -> Real:
        if part not in self._masses:
            self._masses[part] = self._scales.mass(make_batch([self.pieces.reference]), part)
        return self._masses[part] + (numbers - self._at_reference) @ self.weights_of(part)

    def added_mass(self, numbers: Real) -> Real:
        return self._added + (numbers - self._at_reference) @ self.weights_of(None)

    @cached_property
    def _added(self) -> Real:
        return self._scales.added_mass(make_batch([self.pieces.reference]))

    def _chunks(self, values: Real) -> Iterator[Real]:
        size = max(_FEWEST, _NUMBERS // len(self._at_reference))
        return (values[first : first + size] for first in range(0, len(values), size))

    def _build(self, values: Real) -> list[_Piece]:
        batch, pieces, built = dict(zip(self.names, values.T, strict=True)), self.pieces, []
        materials = pieces.materials(batch)
        with np.errstate(invalid="ignore", divide="ignore"):
            for name, rows in self._groups.items():
                matrices = pieces.rebuilt(name, batch).matrices
                moves = 1.0 * (self.system.directions[rows] == "x")
                weights = np.einsum("gi,...gij,gj->...g", moves, matrices.mass, moves)
                built.append(_Piece(name, rows, matrices, weights))
            for written, placed in pieces.varying:
                element, site = written.bound(batch), replace(placed.site, materials=materials)
                block = element.block_in_place(site)
                same = list(block.rows) == list(placed.block.rows)
                if element.tabulated or not (same and has_same_ties(block, placed.block)):
                    raise MeshChanged
                matrices = block.matrices.map(lambda matrix: matrix[..., None, :, :])
                weight = np.asarray(element.added_mass(site), float)[..., None]
                built.append(_Piece("", np.array([block.rows], int), matrices, weight))
        return built

    def _index(self, built: list[_Piece]) -> None:
        """Note which entries are ever filled, term by term, and where each of them belongs."""
        firsts = np.cumsum([0, *(len(piece.rows) for piece in built)])
        self._filled: list[tuple[int, str, tuple[Index, ...]]] = []
        self._spans: dict[str, slice] = {}
        places, count = [], 0
        for name in term_factors(0.0):
            start = count
            for k, piece in enumerate(built):
                if (matrix := getattr(piece.matrices, name)) is not None:
                    filled = (np.nan_to_num(matrix) != 0).reshape(-1, *matrix.shape[-3:])
                    g, i, j = np.nonzero(filled.any(axis=0))
                    self._filled.append((k, name, (g, i, j)))
                    places.append([firsts[k] + g, piece.rows[g, i], piece.rows[g, j]])
                    count += len(g)
            if count > start:
                self._spans[name] = slice(start, count)
        each = np.arange(firsts[-1])
        elements, self._rows, self._columns = np.hstack([*places, [each, 0 * each, 0 * each]])
        members = (np.ones(len(elements), bool), (elements, np.arange(len(elements))))
        self._members = sparse.csr_array(members)  # (finite elements, numbers)
        self._owners = np.repeat([piece.owner for piece in built], np.diff(firsts))

    def _flatten(self, built: list[_Piece], designs: int) -> Real:
        arrays = [getattr(built[k].matrices, name)[(..., *at)] for k, name, at in self._filled]
        arrays += [piece.weights for piece in built]
        return np.hstack([np.broadcast_to(array, (designs, array.shape[-1])) for array in arrays])

    def _assemble(self, numbers: Real) -> Matrices:
        shape = (self.system.layout.size,) * 2
        return Matrices(
            **{
                name: sparse.csr_array((numbers[at], (self._rows[at], self._columns[at])), shape)
                for name, at in self._spans.items()
            }
        )

    def _changed_elements(self, moved: Mask) -> Mask:
        # Steps of unlike sizes, so that two variables cannot cancel.
        steps = np.random.default_rng(0).uniform(10, 20, len(self.names)) * _STEP
        tried = self._reference + moved * steps * (self.bounds[1] - self._reference)
        changed = []
        for chunk in self._chunks(tried):
            same = np.isclose(self.numbers(chunk), self._at_reference, _CHANGED, 0)
            changed.append((self._members @ ~same.T).T)
        return np.vstack(changed)

    def _margins(self, numbers: Real) -> Real:
        """Return how far round-off may put each number off: an entry that should be zero, too."""
        sizes = np.nan_to_num(abs(numbers)).max(axis=0)
        for span in self._spans.values():
            sizes[span] += 1e-4 * sizes[span].max()
        return _CHANGED * sizes
