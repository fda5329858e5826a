"""Measured receptances between named DOFs, on shared frequency lines."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.common.errors import InputError, suggestion, warn
from optimod.common.tolerances import TINY
from optimod.common.viewable import Viewable
from optimod.formats.frf.curve import Channel, Frf, parse_channel

FEWEST_LINES = 12
PLANES = {"x": "xz", "ry": "xz", "y": "yz", "rx": "yz", "z": "axial", "rz": "torsion", "": ""}
_CROSSTALK = 0.03  # about a sensor's own sensitivity across its axis


@dataclass(frozen=True, eq=False)
class FrfSet(Viewable):
    """Receptances in SI on shared lines. An entry is one measured response and excitation.

    Parameters
    ----------
    dofs
        The measured DOFs, each a point and a direction.
    pairs
        (entries, 2): the places in `dofs` of the response and of the excitation.
    frequencies
        The lines, in Hz.
    values
        (lines, entries), complex.
    present
        (lines, entries): False where the value is interpolated, or an analyser left it 0.

    Examples
    --------
    >>> import optimod as om
    >>> frfs = om.Measured(file="problems/data/t_block_frfs.ufb").frf_set()
    >>> frfs.values.shape == (len(frfs.frequencies), len(frfs.pairs))
    True
    """

    dofs: tuple[Channel, ...]
    pairs: Index = field(repr=False)
    frequencies: Real = field(repr=False)
    values: Complex = field(repr=False)
    present: Mask = field(repr=False)

    @classmethod
    def of(cls, frfs: Sequence[Frf], band: tuple[float, float] | None = None) -> "FrfSet":
        """Gather FRFs of any quantity and grid. Repeated measurements are averaged."""
        repeats: dict[tuple[Channel, Channel], list[Frf]] = {}
        for frf in frfs:
            repeats.setdefault((frf.response, frf.excitation), []).append(
                frf.converted("receptance")
            )
        lines = _shared_lines(list(repeats.values()), band)
        columns = [_average_repeats(group, lines) for group in repeats.values()]
        numbers = {
            dof: i for i, dof in enumerate(dict.fromkeys(d for pair in repeats for d in pair))
        }
        return cls(
            tuple(numbers),
            np.array([[numbers[dof] for dof in pair] for pair in repeats]),
            lines,
            np.column_stack([values for values, _ in columns]),
            np.column_stack([present for _, present in columns]),
        )

    @property
    def band(self) -> tuple[float, float]:
        return float(self.frequencies[0]), float(self.frequencies[-1])

    @property
    def s(self) -> Complex:
        return 2j * np.pi * self.frequencies

    def name(self, entry: int) -> str:
        return " / ".join(str(self.dofs[i]) for i in self.pairs[entry])

    def number(self, dof: str) -> int:
        """Return the index of a DOF, or of a point that has only one."""
        point, direction = parse_channel(dof)[0]
        matches = [
            i
            for i, d in enumerate(self.dofs)
            if d.point == point and direction in ("", d.direction)
        ]
        if len(matches) != 1:
            raise InputError(f'no measured DOF "{dof}". {suggestion(dof, map(str, self.dofs))}')
        return matches[0]

    @cached_property
    def entries(self) -> dict[tuple[int, int], int]:
        """The entry for each pair of DOFs, measured that way round or else the other."""
        direct = {(i, j): entry for entry, (i, j) in enumerate(self.pairs.tolist())}
        return {(j, i): entry for (i, j), entry in direct.items()} | direct

    def receptance(self, response: str, excitation: str) -> Complex:
        """Return one receptance on the lines, by reciprocity if need be."""
        entry = self.entries.get((self.number(response), self.number(excitation)))
        if entry is None:
            raise InputError(f"the response at {response} to {excitation} was not measured.")
        return self.values[:, entry]

    def frfs(self) -> list[Frf]:
        return [
            Frf(self.dofs[i], self.dofs[j], self.frequencies, values, "receptance", 1.0)
            for (i, j), values in zip(self.pairs, self.values.T, strict=True)
        ]

    def picked(self, entries: Index) -> "FrfSet":
        """Return some entries, on only the DOFs that they touch."""
        used, pairs = np.unique(self.pairs[entries], return_inverse=True)
        return FrfSet(
            tuple(self.dofs[i] for i in used),
            pairs.reshape(-1, 2),
            self.frequencies,
            self.values[:, entries],
            self.present[:, entries],
        )

    def on_lines(self, lines: Index) -> "FrfSet":
        return replace(
            self,
            frequencies=self.frequencies[lines],
            values=self.values[lines],
            present=self.present[lines],
        )

    def reciprocal(self) -> "FrfSet":
        """Return one entry for each unordered pair: the mean of both ways where they agree."""
        values, kept = self.values.copy(), []
        for entry, (i, j) in enumerate(self.pairs.tolist()):
            other = self.entries[j, i]
            if other >= entry:
                kept.append(entry)
            if other > entry and mismatch(values[:, entry], values[:, other]) < 0.5:
                values[:, entry] = (values[:, entry] + values[:, other]) / 2
        return replace(self, values=values).picked(np.array(kept))

    @cached_property
    def groups(self) -> Index:
        """A label for each DOF. A chain of FRFs links those that share it; crosstalk does not."""
        i, j = self.pairs.T
        sizes = np.linalg.norm(self.values * self.s[:, None], axis=0)
        driving = np.zeros(len(self.dofs))
        driving[i[i == j]] = sizes[i == j]
        planes = np.array([PLANES[dof.direction] for dof in self.dofs])
        least = np.where(planes[i] == planes[j], 1e-10, _CROSSTALK) * np.sqrt(
            driving[i] * driving[j]
        )
        links = sparse.coo_array(((sizes > least) * 1.0, (i, j)), shape=(len(self.dofs),) * 2)
        return connected_components(links > 0, directed=False)[1]

    @property
    def coupling(self) -> Mask:
        """The entries that are neither zero nor crosstalk between uncoupled planes."""
        first, other = self.groups[self.pairs.T]
        return self.values.any(axis=0) & (first == other)

    def references(self) -> list[int]:
        """Return the DOFs whose receptances to all DOFs are known."""
        known = np.bincount([j for _, j in self.entries], minlength=len(self.dofs))
        return np.flatnonzero(known == len(self.dofs)).tolist()

    def dof_scales(self) -> Real:
        """Return d such that entry (i, j) is about dᵢdⱼ in size, whatever its units."""
        sizes = np.log(np.abs(self.values).mean(axis=0))
        touches = np.eye(len(self.dofs))[self.pairs].sum(axis=1)
        return np.exp(np.linalg.lstsq(touches, sizes, rcond=None)[0])


def mismatch(first: Complex, other: Complex) -> float:
    """Return the median difference of two FRFs, relative to their mean size: 0 to 2."""
    size = (np.abs(first) + np.abs(other)) / 2
    return float(np.median(np.abs(first - other) / np.maximum(size, TINY)))


def interpolate_frf(lines: Real, values: Complex, wanted: Real) -> Complex:
    """Interpolate an FRF. Near a resonance it is 1/H that is nearly straight, so that is used."""
    straight = np.interp(wanted, lines, values)
    if len(lines) < 3 or not values.all():
        return straight

    def bend(curve: Complex) -> Real:
        inner = np.abs(np.diff(curve, 2)) / (np.abs(curve[2:]) + np.abs(curve[:-2]))
        return np.interp(wanted, lines[1:-1], inner)

    inverse = np.interp(wanted, lines, 1 / values)
    resonant = (bend(1 / values) < bend(values)) & (inverse != 0)
    return np.divide(1, inverse, out=straight, where=resonant)


def _shared_lines(repeats: list[list[Frf]], band: tuple[float, float] | None) -> Real:
    if any(not len(frf.frequencies) for group in repeats for frf in group):
        raise InputError("an FRF has no line above 0 Hz.")
    low = max(min(frf.frequencies[0] for frf in group) for group in repeats)
    high = min(max(frf.frequencies[-1] for frf in group) for group in repeats)
    if low >= high:
        raise InputError("the FRFs have no range of frequencies in common.")
    grids = list({f.frequencies.tobytes(): f.frequencies for g in repeats for f in g}.values())
    lines = np.unique(np.concatenate(grids))
    lines = lines[np.r_[True, np.diff(lines) > 1e-6 * lines[1:]]]
    if len(lines) > 4 * max(map(len, grids)):
        lines = max(grids, key=len)
    first, last = band or (low, high)
    if first >= last:
        raise InputError("give the lower frequency first, then a higher one.", "band")
    kept = lines[(lines >= max(first, low) * (1 - 1e-6)) & (lines <= min(last, high) * (1 + 1e-6))]
    if len(kept) < FEWEST_LINES:
        raise InputError(
            f"{first:g} to {last:g} Hz holds {len(kept)} lines, and at least {FEWEST_LINES} are "
            f"needed. The FRFs run from {low:g} to {high:g} Hz.",
            "band" if band else "",
        )
    step = 1.5 * np.diff(kept).max()
    if first < low - step or last > high + step:
        warn(f"The band is cut to {kept[0]:g} to {kept[-1]:g} Hz, where all FRFs were measured.")
    return kept


def _average_repeats(repeats: list[Frf], lines: Real) -> tuple[Complex, Mask]:
    total, weights = np.zeros(len(lines), complex), np.zeros(len(lines))
    for frf in repeats:
        measured = frf.frequencies
        nearest = np.rint(np.interp(lines, measured, np.arange(len(measured)))).astype(int)
        exact = np.abs(measured[nearest] - lines) <= 2e-6 * lines
        values = frf.values[nearest]
        if not exact.all():
            values = np.where(exact, values, interpolate_frf(measured, frf.values, lines))
        # A measured line outweighs an interpolated one, and that one a line out of range.
        weight = np.where(
            exact, 1.0, np.where((lines > measured[0]) & (lines < measured[-1]), 1e-6, 1e-12)
        )
        total += weight * values
        weights += weight
    present = (weights >= 1) & (total != 0)
    return total / weights, present if present.sum() >= FEWEST_LINES else weights > 0
