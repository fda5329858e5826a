"""How well FRFs determine their modal model: from the fit's covariance, and from repeats.

Both come as *directions*: changes d of the model's numbers such that Σ ddᵀ is their covariance.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from optimod.common.arrays import Complex, Mask, Real
from optimod.common.errors import collected_warnings
from optimod.datafiles.frf import Frf
from optimod.measurement import noise
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification import Identification
from optimod.measurement.model import ModalModel

_BY_CHANCE = 0.01  # that repeats which differ only by noise are taken to differ by more
# Terms that nearly cancel, as poles beyond the band do, can move far together without showing.
# They are held to this many times what each could move alone, within which the model is linear.
_MOST_INFLATION = 300
_MOST_NUMBERS = 800  # of the shapes


class FitUncertainty:
    """The model's numbers are its poles, shapes and residual terms, as far as they are in use."""

    def __init__(self, found: Identification, wanted: Sequence[int] = ()) -> None:
        """Of a large test only the `wanted` DOFs and a sample of the others are used.

        Leaving FRFs out can only widen the uncertainty.
        """
        self.found, model = found, found.model
        chosen = _chosen_dofs(found, wanted)
        self._entries = np.flatnonzero(
            found.frfs.coupling & chosen[found.frfs.pairs].all(axis=1)
        ).tolist()
        residuals = np.triu(np.array([model.upper, model.lower]))
        self._values = np.concatenate(
            [part.ravel() for x in (model.poles, model.shapes) for part in (x.real, x.imag)]
            + [residuals.ravel()]
        )
        shapes = np.repeat(chosen, len(model.poles))
        among = np.outer(chosen, chosen).ravel()
        counted = np.concatenate(
            [np.ones(2 * len(model.poles), bool), shapes, shapes, among, among]
        )
        self._used = np.flatnonzero(self._values * counted)

    def moved(self, step: Real) -> ModalModel:
        model, values = self.found.model, self._values.copy()
        values[self._used] += step
        sizes = np.cumsum([len(model.poles)] * 2 + [model.shapes.size] * 2)
        sigma, omega, real, imaginary, residuals = np.split(values, sizes)
        upper, lower = (r + np.triu(r, 1).T for r in residuals.reshape(2, *model.upper.shape))
        shapes = (real + 1j * imaginary).reshape(model.shapes.shape)
        return replace(model, poles=sigma + 1j * omega, shapes=shapes, upper=upper, lower=lower)

    @cached_property
    def directions(self) -> Real:
        """(directions, numbers), by Gauss and Markov; wider where the misfit is more than noise."""
        found = self.found
        errors = (found.frfs.values - found.fitted) * self._weights
        curvature = np.zeros((len(self._used),) * 2)
        for entry in self._entries:
            own, slopes = self._slopes(entry)
            curvature[np.ix_(own, own)] += (slopes.conj().T @ slopes).real
        curvature /= noise.redundancy(errors[:, found.frfs.coupling])
        # What the data leave open, such as the mix of a repeated pair, changes no FRF.
        sizes = np.minimum(self._sizes, _MOST_INFLATION / np.sqrt(curvature.diagonal() + 1e-300))
        scaled = curvature * np.outer(sizes, sizes) + np.eye(len(sizes))
        scale = np.sqrt(scaled.diagonal())
        squares, axes = np.linalg.eigh(scaled / np.outer(scale, scale))
        return (axes / np.sqrt(np.maximum(squares, 1e-12))).T * sizes / scale

    def between(self, frfs: Sequence[Frf]) -> Real:
        """Return directions for what repeated measurements differ by beyond their noise.

        Each repeat is fitted by one Gauss-Newton step. There are none if the repeats agree.
        """
        from scipy.special import chdtri, stdtrit

        repeats, nothing = self._repeats(frfs), np.zeros((0, len(self._used)))
        count = len(repeats)
        if count < 2:
            return nothing
        gaps = (repeats - repeats.mean(axis=0)) * self._weights
        pulls = np.zeros((count, len(self._used)))
        for entry in self._entries:
            own, slopes = self._slopes(entry)
            pulls[:, own] += (gaps[:, :, entry] @ slopes.conj()).real
        errors = (self.found.frfs.values - self.found.fitted) * self._weights
        pulls /= noise.redundancy(errors[:, self.found.frfs.coupling])
        steps = pulls @ self.directions.T @ self.directions / np.sqrt(count * (count - 1))
        ratios = (steps**2).sum(axis=0) / (self.directions**2).sum(axis=0)
        if ratios.max() * (count - 1) < chdtri(count - 1, _BY_CHANCE / len(ratios)):
            return nothing
        # Few repeats tell their own scatter only roughly, which Student's t allows for.
        return steps * stdtrit(count - 1, 0.975) / 1.96

    def _repeats(self, frfs: Sequence[Frf]) -> Complex:
        """Return (repeats, lines, entries). An FRF with fewer repeats than most has its mean."""
        whole, groups = self.found.frfs, {}  # type: ignore[var-annotated]
        for frf in frfs:
            groups.setdefault((frf.response, frf.excitation), []).append(frf)
        count = max(map(len, groups.values()), default=1)
        repeats = np.repeat(whole.values[None], count, axis=0)
        for entry, (i, j) in enumerate(whole.pairs.tolist()):
            group = groups.get((whole.dofs[i], whole.dofs[j]), [])
            spans = all(
                f.frequencies[0] <= whole.band[0] * 1.001
                and f.frequencies[-1] >= whole.band[1] * 0.999
                for f in group
            )
            for r, frf in enumerate(group if len(group) > 1 and spans else ()):
                with collected_warnings():
                    own = FrfSet.of([frf], whole.band)
                repeats[r, :, entry] = np.interp(
                    whole.frequencies, own.frequencies, own.values[:, 0]
                )
        return repeats

    @cached_property
    def _weights(self) -> Real:
        return self.found.frfs.present / self.found.deviations

    @cached_property
    def _sizes(self) -> Real:
        """What each number is surely known to within, even where the data say nothing."""
        model = self.found.model
        shapes = np.broadcast_to(abs(model.shapes).max(axis=1, keepdims=True), model.shapes.shape)
        residuals = abs(np.array([model.upper, model.lower]))
        roots = np.sqrt(residuals.max(axis=2))
        sizes = [abs(model.poles.real), 0.1 * abs(model.poles), 0.3 * shapes, 0.3 * shapes]
        sizes.append(roots[:, :, None] * roots[:, None, :])
        return np.concatenate([each.ravel() for each in sizes])[self._used]

    def _slopes(self, entry: int) -> tuple[Real, Complex]:
        """Return the numbers that one FRF depends on, and its weighted slopes (lines, numbers)."""
        model, s = self.found.model, self.found.frfs.s[:, None]
        (i, j), (dofs, modes) = sorted(self.found.frfs.pairs[entry]), model.shapes.shape
        omega = model.poles.imag
        near, far = 1 / (s - model.poles), 1 / (s - model.poles.conj())

        def paired(factor: Complex, power: int = 1) -> Complex:
            return factor * near**power + factor.conj() * far**power

        residues = model.shapes[i] * model.shapes[j] / (2j * omega)
        each = np.arange(modes)
        columns = [(each, paired(residues, 2))]
        columns.append((modes + each, paired(1j * residues, 2) - paired(residues) / omega))
        for part, turn in enumerate((1, 1j)):
            first = modes * (2 + part * dofs)
            for own, other in {(i, j), (j, i)}:
                factor = (1 + (i == j)) * turn * model.shapes[other] / (2j * omega)
                columns.append((first + own * modes + each, paired(factor)))
        first = 2 * modes * (1 + dofs) + i * dofs + j
        columns.append((first + np.array([0, dofs**2]), s ** np.array([0, -2])))
        numbers = np.concatenate([where for where, _ in columns])
        kept = np.isin(numbers, self._used)
        slopes = np.hstack([slope for _, slope in columns])[:, kept]
        return np.searchsorted(self._used, numbers[kept]), slopes * self._weights[:, entry, None]


def _chosen_dofs(found: Identification, wanted: Sequence[int]) -> Mask:
    """Return the wanted DOFs, those with the most FRFs, and an even sample of the rest."""
    size = len(found.model.dofs)
    room = max(4, _MOST_NUMBERS // (2 * len(found.model.poles) + 1))
    chosen = np.zeros(size, bool)
    chosen[:: -(-size // room)] = True
    chosen[list(wanted)] = True
    chosen[np.argsort(-np.bincount(found.frfs.pairs.ravel(), minlength=size))[:4]] = True
    return chosen
