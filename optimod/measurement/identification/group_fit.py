"""Fits the FRFs among one group of linked DOFs, from its poles to a passive model in SI units."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.calibration import reciprocal_signs, sensor_gains
from optimod.measurement.identification.line_errors import LineErrors
from optimod.measurement.identification.modal_model import ModalModel, damping_matrix
from optimod.measurement.identification.model_selection import best_passive_fit, line_errors
from optimod.measurement.identification.passive_fit import PassiveFit
from optimod.measurement.identification.pole_residue_fit import PoleResidueFit
from optimod.measurement.identification.pole_validation import CLEAR, prominence
from optimod.measurement.identification.poles import Poles, disturbance_terms, free_fit

# Why an FRF that is labelled a driving point cannot be one.
Impostor: TypeAlias = Literal["flipped", "transfer"]

_DISPUTED = np.log(1.3)
_MOST_LINES, _MOST_VALUES = 2000, 40_000  # that are fitted
_CERTAIN = 5  # standard deviations of a residue, before its sign may bar a point
# The sine of 20°. Leakage turns a residue by less than a right angle, and so does any usable phase
# error, so one that is this far beyond gives out energy.
_LEADING = 0.35


@dataclass(frozen=True, eq=False)
class GroupFit:
    """Arrays are (lines, entries) on all lines and in SI, or as their comment says."""

    frfs: FrfSet
    poles: Poles
    fit: PassiveFit  # on `lines`, and scaled
    lines: Index
    dof_scales: Real  # of each DOF of the fit
    gains: Real  # see `sensor_gains`
    # Of each mode of the fit: the factor on its residue if the record was cut short, where the
    # lines hint that it was but do not prove it; else 1.
    undecided_leakage: Real
    # Of each mode: the factor by which a fit with free residues differs, if it is large; else 1.
    disputed: Real
    impostors: dict[int, Impostor]  # by DOF
    leading: dict[int, Real]  # Hz: the modes at which each of those gives out energy
    errors: LineErrors
    fitted: Complex  # what the structure alone would give
    corrected: Complex  # the lines without the faults that were found
    present: Mask  # the lines that are fit to be used
    as_measured: Complex  # the fit with those faults
    phase_errors: Real  # rad

    @property
    def top(self) -> float:
        """The top of the band in rad/s, by which the fit's s is scaled."""
        return float(self.frfs.s[-1].imag)

    def is_blurred_at(self, hertz: float) -> bool:
        """Whether a frequency lies on the top of a blurred peak, where any line may be off."""
        peaks = self.fit.poles[self.fit.in_band].imag[self.errors.blurred] * self.frfs.band[1]
        step = np.interp(hertz, self.frfs.frequencies, np.gradient(self.frfs.frequencies))
        return bool((abs(peaks - hertz) < 2.5 * step).any())

    def model(self, step: Real | None = None) -> ModalModel:
        """Return the structure in SI, with a `step` added to the fit's unknowns if one is given."""
        fit = self.fit if step is None else self.fit.after_step(step)
        count, size = len(fit.poles), len(self.frfs.dofs)
        modes, residuals = np.split((fit.shapes * self.dof_scales[:, None])[:size], [count], axis=1)
        upper, lower = (residuals[:, fit.powers == power] for power in (0, -2))
        coupling = damping_matrix(0 * fit.poles, fit.coupled, fit.coupling) * self.top
        return ModalModel(
            self.frfs.dofs,
            fit.poles * self.top,
            modes * self.top + 0j,
            upper @ upper.T,
            lower @ lower.T * self.top**2,
            self.frfs.band,
            coupling if coupling.any() else None,
        )


def fit_group(frfs: FrfSet, poles: Poles, chosen: Complex) -> GroupFit:
    """Fit a passive structure with these poles. Those in `chosen` are kept at any rate."""
    gains = sensor_gains(frfs)
    factors = reciprocal_signs(frfs) * np.exp(np.nan_to_num(gains))[frfs.pairs[:, 0]]
    even = replace(frfs, values=frfs.values / factors)
    sizes, top = abs(even.values).mean(axis=0), frfs.s[-1].imag
    every = np.r_[poles.modes, poles.beyond, np.array(list(poles.disturbances), complex)]
    lines = _thin_lines(frfs.s / top, every, len(frfs.pairs))
    free = free_fit(even, every, lines, np.arange(len(frfs.pairs))).reweight().reweight()
    causes = dict(enumerate(poles.disturbances.values(), len(every) - len(poles.disturbances)))
    disturbance, spoiled = disturbance_terms(free, causes, frfs.s / top)
    present = frfs.present & ~spoiled
    calm = even.values - disturbance * sizes
    free = replace(
        free,
        values=(calm / sizes)[lines],
        present=present[lines],
        weights=free.weights * present[lines],
        poles=np.r_[poles.modes, poles.beyond],
    )

    pairs, signs, impostors, leading = _usable_pairs(frfs, free)
    scales = even.dof_scales()
    scales = np.r_[scales, scales[[dof for dof, why in impostors.items() if why == "transfer"]]]
    units = signs * scales[pairs].prod(axis=1)
    free = replace(
        free, values=free.values * sizes / units, weights=free.weights * abs(units) / sizes
    )
    record = _record_length(frfs.frequencies)
    fit, undecided = best_passive_fit(free, pairs, poles.sharp, chosen, record)

    whole = fit.on_lines(frfs.s / top, calm / units)
    errors = line_errors(whole, present)
    turn = np.exp(1j * whole.phase_errors)
    return GroupFit(
        frfs,
        poles,
        fit,
        lines,
        scales,
        gains,
        undecided,
        _compare_residues(fit, free, errors.blurred),
        impostors,
        {dof: leads * frfs.band[1] for dof, leads in leading.items()},
        replace(errors, deviations=errors.deviations * abs(units)),
        whole.receptances * abs(units),
        (whole.receptances + (whole.values - whole.fitted) / turn) * abs(units),
        present & ~errors.strays,
        (whole.fitted * units + disturbance * sizes) * factors,
        whole.phase_errors,
    )


def _thin_lines(s: Complex, poles: Complex, entries: int) -> Index:
    """Return the lines to fit: all near a pole, and fewer the further they are from one."""
    most = int(np.clip(_MOST_VALUES // entries, _MOST_LINES // 3, _MOST_LINES))
    if len(s) <= most:
        return np.arange(len(s))
    distance = np.minimum(abs(s), 0.1)
    for pole in poles:
        distance = np.minimum(distance, abs(s - pole))
    density = np.gradient(s.imag) / distance
    share = most / density.sum()
    for _ in range(20):
        share *= most / np.minimum(share * density, 1).sum()
    counts = np.cumsum(np.minimum(share * density, 1))
    return np.union1d(np.unique(counts.astype(int), return_index=True)[1], [len(s) - 1])


def _usable_pairs(
    frfs: FrfSet, free: PoleResidueFit
) -> tuple[Index, Real, dict[int, Impostor], dict[int, Real]]:
    """Return the entries' DOFs and signs as they can be fitted, and the driving points that fail.

    Every mode of a true driving point takes energy in. If all give it out, the FRF is fitted with
    its sign changed; if some do, as a transfer FRF to a DOF of its own.
    """
    pairs, signs = frfs.pairs.copy(), np.ones(len(frfs.pairs))
    impostors: dict[int, Impostor] = {}
    leading = {}
    modes = np.flatnonzero(free.in_band)
    modes = modes[np.argsort(free.poles[modes].imag)]
    for entry in np.flatnonzero(pairs[:, 0] == pairs[:, 1]):
        terms = (free.term(k)[:, [entry]] for k in modes.tolist())
        heights = [
            prominence(free.s, free.poles[k], term, free.fitted[:, [entry]] - term)
            for k, term in zip(modes, terms, strict=True)
        ]
        residues = free.residues[entry, modes]
        certain = abs(residues) > _CERTAIN * np.sqrt(free.covariance[entry, modes, modes])
        clear = (np.array(heights) >= CLEAR) & certain
        giving = residues.imag[clear] > _LEADING * abs(residues[clear])
        # A sensor's own resonance turns the highest modes, and leaves the others as they are.
        if giving[: max(4, len(giving) // 2)].any():
            dof = int(pairs[entry, 0])
            leading[dof] = free.poles[modes[clear][giving]].imag
            if (residues.imag[clear] > 0).all():
                impostors[dof], signs[entry] = "flipped", -1
            else:
                impostors[dof], pairs[entry, 0] = "transfer", pairs.max() + 1
    return pairs, signs, impostors, leading


def _compare_residues(fit: PassiveFit, free: PoleResidueFit, blurred: Mask) -> Real:
    """Return, for each mode, a free fit's residue over the passive one's if they are far apart.

    Where the FRFs are far from any structure's, passivity can be bought at a mode's expense.
    """
    driving, factors = fit.pairs[:, 0] == fit.pairs[:, 1], np.ones(len(fit.poles))
    inside = np.flatnonzero(fit.in_band)
    for k in inside[~blurred] if driving.any() else ():
        pole, twins = fit.poles[k], abs(fit.poles - fit.poles[k]) < -fit.poles[k].real
        nearest = np.argmin(abs(free.poles - pole))
        lost = np.exp(pole * fit.truncation.length) if fit.truncation else 0
        passive = (fit.shapes[fit.pairs[driving, 0], : len(twins)][:, twins] ** 2).sum() * abs(
            1 - lost
        )
        ratio = abs(free.residues[driving, nearest].sum()) * 2 * pole.imag / passive
        factors[k] = ratio if twins.sum() == 1 and abs(np.log(ratio)) > _DISPUTED else 1
    return factors


def _record_length(frequencies: Real) -> float | None:
    """Return the length, as the fit scales time, of a record whose transform has these lines."""
    numbers = frequencies * (len(frequencies) - 1) / np.ptp(frequencies)
    if abs(numbers - numbers.round()).max() > 0.05:
        return None
    step = frequencies @ numbers.round() / (numbers.round() @ numbers.round())
    return float(2 * np.pi * frequencies[-1] / step)
