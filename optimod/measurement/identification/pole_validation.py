"""Tells which poles of a generous fit are modes of the structure.

A fit with enough poles follows every flaw of a measurement: it puts a pole on a stray line, and
several into a peak that leakage or drift has widened. So poles are judged peak by peak.
"""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.common.tolerances import TINY
from optimod.measurement.identification.pole_residue_fit import PoleResidueFit
from optimod.measurement.signals import noise

Disturbance: TypeAlias = Literal["hum", "tone", "spike"]

CLEAR = 0.7  # a mode this high, against all else around its frequency, shows as a peak
FAINT = 0.15  # below this, a gain that ripples by a few percent would make a mode as good
_MAINS = (50.0, 60.0)
_UNDYING = 0.05  # a motion that loses less than this share within the record is steady
_DIP = 0.85  # two maxima are two peaks if the response between them falls this far
_UNLIKE_WIDTHS = 5.0  # a ratio of bandwidths beyond which two poles are not one peak
_REAL, _SURELY_REAL = 0.6, 0.8  # of `realness`, which random phases put at 0.5
_MAINS_WANDER = 0.003  # of its frequency, in a public grid
# The MAC below which two poles differ in shape; and the same where only noise is left.
_UNLIKE, _UNLIKE_IF_EXACT = 0.6, 0.95


def find_disturbance(
    fit: PoleResidueFit, k: int, hertz: float, driving: Mask
) -> Disturbance | None:
    """Say whether pole k is something other than a resonance.

    `hertz` is the frequency at s = i, and `driving` marks the entries that are driving points.
    """
    pole, line = fit.poles[k], fit.nearest_line(fit.poles[k])
    step = np.gradient(fit.s.imag)[line]
    if -pole.real > 0.25 * step:
        return None
    term = fit.term(k)
    share = np.linalg.norm(term, axis=1) / np.linalg.norm(fit.fitted, axis=1)
    run = sum(np.cumprod(side > 0.5).sum() for side in (share[line:], share[:line][::-1]))
    steady = -2 * np.pi * pole.real / step < _UNDYING
    frequency = pole.imag * hertz
    harmonics = np.array([mains * max(round(frequency / mains), 1) for mains in _MAINS])
    at_mains = abs(harmonics - frequency).min() < min(
        _MAINS_WANDER * frequency + 0.25 * step * hertz, 1
    )
    if at_mains and (run <= 5 or (steady and np.median(-fit.poles.real[fit.in_band]) > step / 4)):
        return "hum"
    if run > 8:
        scatter = np.median(abs(fit.values - fit.fitted) / abs(fit.fitted))
        alone = np.count_nonzero(abs(fit.poles - pole) < 3 * step) == 1 and fit.present[line].any()
        return "tone" if steady and alone and (realness(fit, k) < _REAL or scatter > 0.3) else None
    # However sharp, a mode has skirts: it falls off only as the distance from it grows.
    skirts = np.delete(abs(term) / noise.local_size(fit.fitted), line, axis=0).max()
    return "spike" if realness(fit, k, driving) < _REAL or skirts < 0.1 else None


def select_modes(fit: PoleResidueFit, driving: Mask) -> tuple[Complex, Complex, Complex]:
    """Return the poles of the modes, of peaks too faint to count, and of those cut by an edge.

    The pole of a clean peak is returned unchanged.
    """
    exact = noise.only_noise_left(fit.weighted_errors)
    modes: list[complex] = []
    faint: list[complex] = []
    cut: list[complex] = []
    for members in _group_by_peak(fit):
        peak = _Peak(fit, members, driving)
        local = peak.fit_modes()
        if len(local.poles) == 1 < len(members):
            # Poles far out on the flanks are faint neighbours, and must not pull at the mode.
            members = members[overlaps(fit, bandwidths=0.5)[members[0], members]]
            peak = _Peak(fit, members, driving)
            local = peak.fit_one_mode()
        pole = local.poles[0]
        height = prominence(fit.s, pole, peak.term, fit.fitted - peak.term)
        if len(local.poles) == 1 and _is_at_an_edge(fit, pole, height, exact):
            cut.append(pole)
            continue
        if len(local.poles) == 1 and -pole.real > (0.9 if exact else 0.3) * pole.imag:
            continue
        needed = (2 if exact else 10) * fit.needed_gain()
        # A faint mode is believed only where a driving point confirms its phase.
        confirmed = (
            height >= FAINT
            and -pole.real < 0.1 * pole.imag
            and driving.any()
            and realness(local, 0, driving) > _SURELY_REAL
            and (-pole.real > np.diff(local.s.imag).mean() / 2 or height >= CLEAR / 2)
            and fit.worth()[members].max() > needed
        )
        if height >= CLEAR or confirmed:
            modes += list(local.poles)
        elif -pole.real < 0.05 * pole.imag and height >= FAINT / 2:
            faint.append(pole)
    return np.array(modes, complex), np.array(faint, complex), np.array(cut, complex)


def prominence(s: Complex, pole: complex, term: Complex, rest: Complex) -> float:
    """Return a mode's height over the rest of the response around it, in all FRFs or its best.

    `term` and `rest` are (lines, entries). Only lines near the pole count, so that the answer
    does not depend on the band.
    """
    distance = abs(np.log(s.imag / pole.imag))
    line = np.argmin(distance)
    around = abs(rest[distance <= max(0.25, distance[line])]) + 1e-100
    level = np.maximum(np.exp(np.log(around).mean(axis=0)), abs(rest[line]))
    heights = abs(term[line]) / level
    return float(max(np.sqrt(np.mean(heights**2)), heights.max() / 2))


def realness(fit: PoleResidueFit, k: int, driving: Mask | None = None) -> float:
    """Return 1 for a mode whose points all move in or against phase, and 0.5 for random phases.

    It is 0 if the pole gives out energy at the entries marked as `driving` points. A record that
    ends before the mode has died away turns all its residues, which is allowed for.
    """
    residues = fit.residues[:, k] / np.sqrt(fit.covariance[:, k, k])  # noisy FRFs count less
    line = fit.nearest_line(fit.poles[k])
    exponent = 2 * np.pi * (fit.poles[k] - fit.s[line]) / np.gradient(fit.s.imag)[line]
    turned = [residues] + ([residues / (1 - np.exp(exponent))] if -exponent.real > _UNDYING else [])
    shares = [
        (r.imag**2).sum() / (np.vdot(r, r).real + TINY)
        for r in turned
        if driving is None or r[driving].imag.sum() <= 0
    ]
    return float(max(shares, default=0.0))


def overlaps(fit: PoleResidueFit, bandwidths: float = 1.0) -> Mask:
    """Return, for each two poles, whether their peaks run into each other."""
    poles = fit.poles
    steps = np.interp(poles.imag, fit.s.imag, np.gradient(fit.s.imag))
    reach = -2 * bandwidths * (poles.real + poles.real[:, None]) + 2.5 * steps
    return np.abs(poles.imag - poles.imag[:, None]) < reach


def _group_by_peak(fit: PoleResidueFit) -> list[Index]:
    """Gather the poles of the band about the strongest ones; each group has its strongest first."""
    steps = np.interp(fit.poles.imag, fit.s.imag, np.gradient(fit.s.imag))
    widths = np.log(np.maximum(-fit.poles.real, steps))
    together = overlaps(fit) & (abs(widths - widths[:, None]) < np.log(_UNLIKE_WIDTHS))
    terms = (fit.term(k) * fit.weights for k in range(len(fit.poles)))
    left = np.argsort([-np.linalg.norm(term) for term in terms])
    left, groups = left[fit.in_band[left]], []
    while len(left):
        groups.append(left[together[left[0], left]])
        left = left[~together[left[0], left]]
    return groups


def _is_at_an_edge(fit: PoleResidueFit, pole: complex, height: float, exact: bool) -> bool:
    """Whether a pole stands for drift at the band's foot, or for what lies beyond an edge."""
    line, ratio = fit.nearest_line(pole), -pole.real / pole.imag
    over_the_foot = pole.imag + 4 * pole.real < fit.s[0].imag and ratio > 0.1
    return bool(
        pole.imag < 5 * np.gradient(fit.s.imag)[line]
        or (over_the_foot and height < 2 * CLEAR)
        or (not exact and not 2 <= line <= len(fit.s) - 3 and height < 4 * CLEAR)
    )


class _Peak:
    """The lines about one peak, with everything taken away but the poles that share it."""

    def __init__(self, fit: PoleResidueFit, members: Index, driving: Mask) -> None:
        self.driving, self.poles = driving, fit.poles[members]
        self.term = np.sum([fit.term(k) for k in members], axis=0)
        steps = np.gradient(fit.s.imag)[:, None]
        reach = np.maximum(-5 * self.poles.real, 10 * steps)
        self.near = (abs(fit.s.imag[:, None] - self.poles.imag) < reach).any(axis=1)
        self.rest = (fit.fitted - self.term)[self.near]
        self.lines = PoleResidueFit(
            fit.s[self.near],
            fit.values[self.near] - self.rest,
            fit.present[self.near],
            fit.weights[self.near],
            self.poles[:1],
            residuals=False,
        )
        self.clean = np.flatnonzero((abs(self.term[self.near]) * self.lines.weights).max(0) > 10)

    def fit_one_mode(self) -> PoleResidueFit:
        return self.lines if len(self.poles) == 1 else self.lines.refine(cross_edges=False)

    def fit_modes(self) -> PoleResidueFit:
        """Fit as many poles as the lines show peaks, or as the shapes prove."""
        best = self.fit_one_mode()
        for count in range(2, len(self.poles) + 1):
            trial = self.lines.with_poles(self.poles[:count]).refine(cross_edges=False)
            if self._are_modes(trial) and (
                self._count_maxima() >= count or self._shapes_prove(trial, best)
            ):
                best = trial
        return best

    def _are_modes(self, trial: PoleResidueFit) -> bool:
        return all(
            prominence(trial.s, pole, trial.term(k), self.rest) >= CLEAR
            and realness(trial, k, self.driving) > _REAL
            for k, pole in enumerate(trial.poles)
        )

    def _count_maxima(self) -> int:
        """Return the most peaks that any one clean FRF shows."""
        return max(map(_count_peaks, abs(self.term[self.near]).T[self.clean]), default=1)

    def _shapes_prove(self, trial: PoleResidueFit, fewer: PoleResidueFit) -> bool:
        """Whether the poles differ in shape, by more than a frequency that drifts would give.

        Leakage, and drift within an average, widen a peak alike in all FRFs, so that the poles
        which follow them share one shape. Drift from FRF to FRF leaves each with a single pole.
        """
        shapes = trial.residues / np.sqrt(trial.covariance[:, :1, 0])
        shapes = shapes / np.linalg.norm(shapes, axis=0)
        assurance = np.triu(abs(shapes.conj().T @ shapes) ** 2, 1).max()
        resolved = (-trial.poles.real).min() > 1.5 * np.diff(trial.s.imag).mean()
        exact = resolved and trial.cost < 4 * trial.present.sum()
        if assurance > (_UNLIKE_IF_EXACT if exact else _UNLIKE) or not len(self.clean):
            return False
        costs, misfits = [], []
        for entry in self.clean[:, None]:
            keys = {key: getattr(fewer, key)[:, entry] for key in ("values", "present", "weights")}
            alone, term = replace(fewer, **keys).refine(8), self.term[self.near][:, entry]
            costs.append(alone.cost - np.linalg.norm(trial.weighted_errors[:, entry]) ** 2)
            left = (term - alone.fitted) * alone.present
            misfits.append(np.linalg.norm(left) / np.linalg.norm(term))
        # A blur leaves every FRF much the same misfit, and never a large one.
        uneven = max(misfits) > min(max(0.06, 2.5 * min(misfits)), 0.4)
        return bool(uneven and sum(costs) > trial.needed_gain() + 0.5 * trial.cost * (not exact))


def _count_peaks(heights: Real) -> int:
    """Count the maxima that a real dip parts from every higher one."""
    count = 0
    inner = heights[1:-1]
    for top in 1 + np.flatnonzero((inner > heights[:-2]) & (inner >= heights[2:])):
        sides = (heights[top:], heights[top::-1])
        lowest = [side[np.maximum.accumulate(side) <= heights[top]].min() for side in sides]
        count += max(lowest) < _DIP * heights[top]
    return count
