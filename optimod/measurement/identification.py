"""From measured FRFs to a reciprocal modal model, with no setting to tune."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError
from optimod.measurement import noise
from optimod.measurement.fractions import Fractions
from optimod.measurement.frfset import FrfSet
from optimod.measurement.lscf import Stabilisation
from optimod.measurement.model import ModalModel
from optimod.measurement.poles import MOST_POLES, find_poles
from optimod.measurement.shapes import ShapeFit, factors, first_shapes, symmetric

POOR_FIT = 0.2
_LEFT_OUT = {
    "hum": "mains hum",
    "spike": "a disturbance on a line or two, without a mode's phase",
    "faint": "too faint to be told from the measurement's flaws",
}


@dataclass(frozen=True, eq=False)
class Identification:
    frfs: FrfSet
    model: ModalModel
    diagrams: tuple[Stabilisation, ...] = field(repr=False)  # one for each uncoupled group
    left_out: tuple[tuple[float, str], ...]  # peaks that are no modes: Hz, and why

    @cached_property
    def fitted(self) -> Complex:
        return self.model.receptances(self.frfs.s, self.frfs.pairs)

    @cached_property
    def errors(self) -> Real:
        """Each FRF's RMS relative misfit. Near a zero, it is relative to the level around."""
        misfit = np.abs(self.frfs.values - self.fitted) / noise.local_size(self.frfs.values)
        return (
            np.sqrt(np.mean(np.minimum(misfit, 1) ** 2, axis=0, where=self.frfs.present))
            * self.frfs.coupling
        )

    @cached_property
    def deviations(self) -> Real:
        """The standard deviation of each measured value's real part, as the misfit shows it."""
        frfs, size = self.frfs, noise.local_size(self.frfs.values).mean(axis=0)
        errors = (frfs.values - self.fitted) / size
        return size * noise.deviations(
            frfs.s / abs(frfs.s[-1]), self.fitted / size, errors, frfs.present
        )

    @property
    def error(self) -> float:
        """The misfit of the median FRF or, if that is worse, of the worst driving point."""
        driving = self.errors[self.frfs.pairs[:, 0] == self.frfs.pairs[:, 1]]
        return float(max([np.median(self.errors[self.frfs.coupling]), *driving]))

    def doubts(self) -> list[str]:
        """Return what a user must know before trusting the model."""
        low, high = self.frfs.band
        found = []
        if not self.model.in_band.any():
            found.append(f"No mode was found between {low:g} and {high:g} Hz.")
        scatter = ((self.frfs.values - self.fitted) / self.deviations)[:, self.frfs.coupling]
        if self.error > POOR_FIT and noise.redundancy(scatter) < 1.15:
            found.append(
                f"The FRFs are noisy: they scatter by {self.error:.0%} about the modal fit."
            )
        elif self.error > POOR_FIT:
            worst = int(np.argmax(self.errors))
            found.append(
                f"The modal fit is poor: it misses the FRFs by {self.error:.0%} "
                f"({self.errors[worst]:.0%} for {self.frfs.name(worst)}). Narrow the band to "
                "where the data are clean, and see what `optimod inspect` finds."
            )
        if self.model.in_band.sum() > 0.7 * MOST_POLES * len(self.diagrams):
            found.append("The band holds so many modes that some may be missing; narrow it.")
        return found


def identify(frfs: FrfSet) -> Identification:
    """Find the modes in the FRFs' band. DOFs that no FRF links are fitted apart."""
    merged = frfs.reciprocal()
    moving = merged.coupling
    if not moving.any():
        raise InputError("every FRF is zero.")
    labels = merged.groups[merged.pairs[:, 0]]
    models, diagrams, left_out = [], [], {}
    for label in np.unique(labels[moving]):
        group = merged.picked(np.flatnonzero(moving & (labels == label)))
        fit, diagram, refused = find_poles(group)
        models.append(_reciprocal_model(group, fit))
        diagrams.append(diagram)
        for pole, why in refused:
            if why in _LEFT_OUT and -pole.real < 0.05 * pole.imag:
                left_out[float(f"{pole.imag * frfs.band[1]:.4g}")] = _LEFT_OUT[why]
    model = ModalModel.joined(models, frfs.dofs)
    return Identification(frfs, model, tuple(diagrams), tuple(sorted(left_out.items())))


def _reciprocal_model(frfs: FrfSet, free: Fractions) -> ModalModel:
    scales, size = frfs.dof_scales(), len(frfs.dofs)
    rescale = np.abs(frfs.values).mean(axis=0) / scales[frfs.pairs].prod(axis=1)
    known = symmetric(np.ones(len(frfs.pairs), bool), frfs.pairs, size)
    inside = np.flatnonzero(free.in_band)
    guesses = [
        first_shapes(symmetric(free.residues[:, k] * rescale, frfs.pairs, size), known)
        for k in inside
    ]
    fit = ShapeFit(
        free.s,
        free.values * rescale,
        free.present,
        free.weights / rescale,
        frfs.pairs,
        np.r_[free.poles[inside], free.poles[~free.in_band]],
        np.array([guess[:, 0] for guess in guesses], complex).reshape(-1, size).T,
    ).refined()
    fit = _with_repeated_modes(fit, free, guesses).reweighted().refined()
    fit = _simplest(_without_spare_modes(fit))

    top = frfs.s[-1].imag
    poles, shapes = list(fit.poles[: fit.modes]), [fit.shapes]
    for pole, residues in zip(fit.poles[fit.modes :], fit.residues.T[fit.modes :], strict=True):
        shapes.append(factors(symmetric(residues, frfs.pairs, size)))
        poles += [pole] * shapes[-1].shape[1]
    unit_mass = np.hstack(shapes) * scales[:, None] * top * np.sqrt(2j * np.imag(poles))
    for part in (unit_mass.real, unit_mass.imag):
        part[np.abs(part) < 1e-12 * np.abs(unit_mass)] = 0
    upper, lower = (
        symmetric(r, frfs.pairs, size) * np.outer(scales, scales) for r in fit.residuals.T
    )
    return ModalModel(
        frfs.dofs, np.array(poles, complex) * top, unit_mass, upper, lower * top**2, frfs.band
    )


def _with_repeated_modes(fit: ShapeFit, free: Fractions, guesses: list[Complex]) -> ShapeFit:
    """Give a pole a second or third shape where its residue needs one, as an isotropic rotor's."""
    exact = noise.only_noise_left(free.weighted_errors)
    needed = noise.needed_gain(2 * len(fit.shapes) + 2, free.weighted_errors)
    extra = [
        (np.linalg.norm(shape) / np.linalg.norm(guess[:, 0]), pole, shape)
        for pole, guess in zip(free.poles[free.in_band], guesses, strict=True)
        for shape in guess.T[1:3]
    ]
    for ratio, pole, shape in sorted(extra, key=lambda found: -found[0]):
        if ratio < (0.05 if exact else 0.5) or fit.cost - free.cost < needed:
            break
        poles, shapes = np.insert(fit.poles, fit.modes, pole), np.column_stack([fit.shapes, shape])
        trial = replace(fit, poles=poles, shapes=shapes).refined(10)
        if fit.cost - trial.cost > max(needed, 0 if exact else 0.1 * fit.cost):
            fit = trial
    return fit


def _without_spare_modes(fit: ShapeFit) -> ShapeFit:
    """Drop a shape that others of nearly the same frequency can stand in for."""
    needed = noise.needed_gain(2 * len(fit.shapes) + 2, fit.weighted_errors)
    for pole_size in np.sort(np.linalg.norm(fit.shapes, axis=0)):
        k = int(np.argmin(np.abs(np.linalg.norm(fit.shapes, axis=0) - pole_size)))
        gaps = np.abs(fit.poles[: fit.modes] - fit.poles[k])
        if np.count_nonzero(gaps < 0.005 * abs(fit.poles[k])) > 1:
            poles, shapes = np.delete(fit.poles, k), np.delete(fit.shapes, k, axis=1)
            trial = replace(fit, poles=poles, shapes=shapes).refined(10)
            fit = trial if trial.cost - fit.cost < needed else fit
    return fit


def _simplest(fit: ShapeFit) -> ShapeFit:
    """Take real modes, and leave out a residual term, wherever the data do not object."""
    entries = len(fit.pairs)
    phases = fit.shapes.size + entries * (len(fit.poles) - fit.modes)
    for simplified, saved in (
        (ShapeFit.with_real_modes, phases),
        (lambda fit: replace(fit, lower=False), entries),
        (lambda fit: replace(fit, upper=False), entries),
    ):
        trial = simplified(fit).refined(8)
        if trial.cost - fit.cost < noise.needed_gain(saved, fit.weighted_errors) / 2 and (
            len(trial.poles) or trial.upper or trial.lower
        ):
            fit = trial
    return fit.reweighted().refined()
