"""A least-squares fit of FRFs by a structure that is passive and reciprocal by construction.

    H(s) = Φ (s² I + s C + Ω²)⁻¹ Φᵀ + A Aᵀ + B Bᵀ / s²

Φ, A and B are real and C is positive semi-definite, so no mass, spring or damper can make the
fitted structure unstable. What a measurement adds to H is fitted beside it and kept out of it: a
phase error and a drifting offset in each FRF, and the leakage of a record that ends too early.
s is scaled to end at i.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.measurement.identification.modal_model import damping_matrix
from optimod.measurement.identification.pole_residue_fit import keep_poles_physical

_FARTHEST = 40  # times the top of the band, for a pole
_FAULT_DEVIATION = 0.3  # what each share of a fault is expected to stay within
_MOST_SHAPE_NUMBERS = 700  # that are solved for together with the poles
_DOFS_AT_ONCE = 20  # of the others


@dataclass(frozen=True)
class Truncation:
    """A record of `length` that starts `pretrigger` before the hit, with no window."""

    length: float
    pretrigger: float = 0.0

    def lost_response(self, s: Complex, poles: Complex) -> Complex:
        """Return (lines, poles): what each unit mode would have added after the record's end."""
        offsets = (s[:, None] - poles, s[:, None] - poles.conj())
        near, far = (
            np.exp(roots * self.length + offset * self.pretrigger) / offset
            for roots, offset in zip((poles, poles.conj()), offsets, strict=True)
        )
        return (near - far) / (2j * poles.imag)


@dataclass(frozen=True, eq=False)
class PassiveFit:
    """The lines, their weights and the unknowns. A *term* is a mode, or a column of A or B."""

    s: Complex  # (lines,)
    values: Complex  # (lines, entries)
    weights: Real
    pairs: Index  # (entries, 2)
    poles: Complex  # of each mode on its own, without `coupling`
    # Where each pole is expected, and the standard deviations of its real and imaginary part.
    anchors: Complex
    slack: Complex
    powers: Index  # of s in each residual term: 0 for a flexibility, −2 for a mass
    shapes: Real  # (DOFs, terms)
    corner: float  # the frequency below which a high-pass filter's phase is looked for
    # (entries, 3): the shares of `phase_terms`, in rad; then any of `drift_terms`.
    faults: Real
    coupled: Index  # (pairs of modes, 2): where C is filled off its diagonal
    coupling: Real  # those entries
    truncation: Truncation | None = None
    drift_size: float = 0.0  # about that of the FRFs near the first mode

    @property
    def in_band(self) -> Mask:
        return (self.poles.imag >= self.s[0].imag) & (self.poles.imag <= self.s[-1].imag)

    @cached_property
    def terms(self) -> Complex:
        """(lines, terms): the receptance of each term at unit amplitude."""
        s = self.s[:, None]
        return np.hstack([1 / ((s - self.poles) * (s - self.poles.conj())), s**self.powers])

    @cached_property
    def lost(self) -> Complex:
        """(lines, terms): what the truncation of the record takes from `terms`."""
        return self._lost_with(self.poles)

    @cached_property
    def receptances(self) -> Complex:
        """(lines, entries): the structure's own FRFs."""
        if not len(self.coupling):
            return self.terms @ self.shapes[self.pairs].prod(axis=1).T
        total = np.zeros(self.values.shape, complex)
        # By reciprocity, the force may as well be at the end that more FRFs share.
        counts = np.bincount(self.pairs.ravel())[self.pairs]
        read, loaded = np.where(counts[:, :1] > counts[:, 1:], self.pairs[:, ::-1], self.pairs).T
        for dof in np.unique(loaded):
            total[:, loaded == dof] = self._motion(dof) @ self.shapes[read[loaded == dof]].T
        return total

    @cached_property
    def phase_terms(self) -> Real:
        """(lines, 3): an offset, a delay between the channels, and a high-pass filter's lead."""
        omega = self.s.imag
        return np.column_stack([np.ones(len(omega)), omega, 1 / (1 + omega / self.corner)])

    @cached_property
    def phase_errors(self) -> Real:
        """(lines, entries), in rad."""
        return self.phase_terms @ self.faults[:, :3].T

    @cached_property
    def drift_terms(self) -> Complex:
        """(lines, 2): what an offset and a slope in an accelerometer's signal add to a receptance.

        There are none unless they are being fitted.
        """
        return self.drift_size * (self.corner / self.s[:, None]) ** np.arange(
            3, self.faults.shape[1]
        )

    @cached_property
    def fitted(self) -> Complex:
        """(lines, entries): the FRFs as they would be measured."""
        lost = self.lost @ self.shapes[self.pairs].prod(axis=1).T if self.truncation else 0
        return (self.receptances - lost + self.drifts) * np.exp(1j * self.phase_errors)

    @cached_property
    def drifts(self) -> Complex:
        """(lines, entries)"""
        return self.drift_terms @ self.faults[:, 3:].T

    @cached_property
    def weighted_errors(self) -> Complex:
        return self.weights * (self.values - self.fitted)

    @cached_property
    def cost(self) -> float:
        """χ², with the little that the unknowns cost for being large."""
        misfit = np.vdot(self.weighted_errors, self.weighted_errors).real
        return float(misfit + self._prior @ self._departures**2)

    @cached_property
    def unknowns(self) -> Real:
        parts = (self.poles.real, self.poles.imag, self.coupling, self.shapes, self.faults)
        return np.concatenate([part.ravel() for part in parts])

    def shape_unknowns(self) -> Index:
        """Return (DOFs, terms): where each entry of `shapes` is among the unknowns."""
        first = 2 * len(self.poles) + len(self.coupling)
        return first + np.arange(self.shapes.size).reshape(self.shapes.shape)

    def after_step(self, step: Real) -> "PassiveFit":
        """Return the fit with a step added to the unknowns, as far as it stays passive."""
        sizes = np.cumsum([len(self.poles)] * 2 + [len(self.coupling), self.shapes.size])
        decay, omega, coupling, shapes, faults = np.split(self.unknowns + step, sizes)
        # Under a blurred top the flanks alone could take a mode's damping away altogether.
        least = np.minimum(self.poles.real / 10, self.anchors.real / 8 * self.in_band)
        poles = np.minimum(decay, least) + 1j * omega
        poles = keep_poles_physical(poles, self.s, self.poles, _FARTHEST)
        if len(coupling):
            damping = _nearest_positive(damping_matrix(poles, self.coupled, coupling), self.coupled)
            poles, coupling = (
                1j * poles.imag - damping.diagonal() / 2,
                damping[tuple(self.coupled.T)],
            )
        return replace(
            self,
            poles=poles,
            coupling=coupling,
            shapes=shapes.reshape(self.shapes.shape),
            faults=faults.reshape(self.faults.shape),
        )

    def with_terms(self, kept: Mask) -> "PassiveFit":
        """Return the fit with only some of its terms, and no coupling."""
        modes, residuals = np.split(kept, [len(self.poles)])
        return replace(
            self,
            poles=self.poles[modes],
            anchors=self.anchors[modes],
            slack=self.slack[modes],
            powers=self.powers[residuals],
            shapes=self.shapes[:, kept],
            coupled=self.coupled[:0],
            coupling=self.coupling[:0],
        )

    def with_drift(self) -> "PassiveFit":
        """Return the fit with room for a drifting offset in each FRF."""
        size = 3 * np.median(abs(self.values[self.s.imag <= 2 * self.corner]))
        return replace(self, faults=np.pad(self.faults, ((0, 0), (0, 2))), drift_size=size)

    def with_damped_flexibility(self, pole: complex) -> "PassiveFit":
        """Return the fit with each column of A turned into a mode, far above the band."""
        count, upper = len(self.poles), self.powers == 0
        modes, residuals = np.split(self.shapes, [count], axis=1)
        poles = np.full(upper.sum(), pole)
        return replace(
            self,
            poles=np.r_[self.poles, poles],
            anchors=np.r_[self.anchors, poles],
            slack=np.r_[self.slack, poles.imag * (0.5 + 0.3j)],
            powers=self.powers[~upper],
            shapes=np.hstack([modes, residuals[:, upper] * abs(pole), residuals[:, ~upper]]),
        )

    def on_entries(self, entries: Index | Mask) -> "PassiveFit":
        return replace(
            self,
            values=self.values[:, entries],
            weights=self.weights[:, entries],
            pairs=self.pairs[entries],
            faults=self.faults[entries],
        )

    def on_lines(self, s: Complex, values: Complex) -> "PassiveFit":
        """Return the same structure and faults on other lines, unweighted."""
        return replace(self, s=s, values=values, weights=np.ones(values.shape))

    def with_free_poles(self) -> "PassiveFit":
        """Return the fit with its poles free to go where the lines take them."""
        return replace(self, anchors=self.poles, slack=0.1 * (1 + 1j) * self.poles.imag)

    def core_dofs(self) -> Mask:
        """Return the DOFs with the most FRFs and a sample of the rest: all of a small test."""
        size = len(self.shapes)
        room = max(6, _MOST_SHAPE_NUMBERS // max(self.shapes.shape[1], 1))
        counts = np.bincount(self.pairs.ravel(), minlength=size)
        core = counts > 2 * np.median(counts)
        core[:: -(-size // room)] = core[np.argmax(counts)] = True
        return core

    def entries_among(self, dofs: Mask) -> Mask:
        return dofs[self.pairs[:, 0]] & dofs[self.pairs[:, 1]]

    def refine(self, steps: int = 20) -> "PassiveFit":
        """Lower χ² by Levenberg and Marquardt's method.

        In a large test a sample of the DOFs settles the poles, and the others follow.
        """
        core = self.core_dofs()
        fit = self._descend(core, self.entries_among(core), steps, True)
        others = np.flatnonzero(~core)
        for first in range(0, len(others), _DOFS_AT_ONCE):
            dofs = np.isin(np.arange(len(core)), others[first : first + _DOFS_AT_ONCE])
            fit = fit._descend(dofs, ~self.entries_among(~dofs), min(steps, 4), False)
        return fit

    def free_unknowns(self, dofs: Mask, poles: bool = True) -> Index:
        """Return the unknowns of some DOFs, of all faults and, if wished, of the poles."""
        shared = np.full(2 * len(self.poles) + len(self.coupling), poles)
        shapes = np.repeat(dofs, self.shapes.shape[1])
        return np.flatnonzero(np.r_[shared, shapes, np.ones(self.faults.size, bool)])

    def normal_equations(self, free: Index, errors: Complex | None = None) -> tuple[Real, Real]:
        """Return JᵀJ and Jᵀe over some unknowns. `errors` (..., lines, entries) may replace e."""
        place = np.full(len(self.unknowns), -1)
        place[free] = np.arange(len(free))
        curvature = np.diag(self._prior[free])
        if errors is None:
            errors, slope = self.weighted_errors, -(self._prior * self._departures)[free]
        else:
            slope = np.zeros((*errors.shape[:-2], len(free)))
        for entry in range(len(self.pairs)):
            unknowns, columns = self._jacobian(entry, place >= 0)
            stacked = np.vstack([columns.real, columns.imag])
            curvature[np.ix_(place[unknowns], place[unknowns])] += stacked.T @ stacked
            slope[..., place[unknowns]] += (errors[..., entry].conj() @ columns).real
        return curvature, slope

    def _descend(self, dofs: Mask, entries: Mask, steps: int, poles: bool) -> "PassiveFit":
        fit, marquardt = self.on_entries(entries), 1e-4
        free = fit.free_unknowns(dofs, poles)
        for _ in range(steps):
            curvature, slope = fit.normal_equations(free)
            scale = (curvature.diagonal() + 1e-100) ** -0.5
            curvature *= np.outer(scale, scale)
            step = np.zeros(len(fit.unknowns))
            for _ in range(8):
                damped = curvature + marquardt * np.eye(len(free))
                step[free] = scale * np.linalg.solve(damped, scale * slope)
                if (trial := fit.after_step(step)).cost < fit.cost:
                    break
                marquardt *= 8
            else:
                break
            gain, fit, marquardt = fit.cost - trial.cost, trial, max(marquardt / 10, 1e-12)
            if gain < 0.05 + 2e-4 * fit.cost:
                break
        faults = self.faults.copy()
        faults[entries] = fit.faults
        return replace(
            self, poles=fit.poles, coupling=fit.coupling, shapes=fit.shapes, faults=faults
        )

    @cached_property
    def _departures(self) -> Real:
        """How far each unknown is from where it is expected."""
        expected = np.r_[self.anchors.real, self.anchors.imag]
        return self.unknowns - np.pad(expected, (0, len(self.unknowns) - len(expected)))

    @cached_property
    def _prior(self) -> Real:
        """1/σ² of each unknown before any data: it settles those that the FRFs leave open."""
        # A term's amplitude² is expected within so many times that which would double the FRFs.
        sizes = np.median(abs(self.values), axis=1, keepdims=True) + 1e-100
        reach = np.quantile(abs(self.terms) / sizes, 0.9, axis=0)
        allowed = np.r_[np.where(self.in_band, 1e4, 3.0), np.full(len(self.powers), 3.0)]
        return np.r_[
            self.slack.real**-2,
            self.slack.imag**-2,
            np.zeros(len(self.coupling)),
            np.tile(reach / allowed, len(self.shapes)),
            np.full(self.faults.size, _FAULT_DEVIATION**-2),
        ]

    def _lost_with(self, poles: Complex) -> Complex:
        lost = np.zeros(self.terms.shape, complex)
        if self.truncation:
            inside = np.flatnonzero(self.in_band)
            lost[:, inside] = self.truncation.lost_response(self.s, poles[inside])
        return lost

    @cached_property
    def _lost_slopes(self) -> Complex:
        """(lines, 2 poles): how `lost` changes with each pole's real and imaginary part."""
        nudge = 1e-5 / self.truncation.length if self.truncation else 1.0
        slopes = [
            (self._lost_with(self.poles + nudge * way) - self.lost) / nudge for way in (1, 1j)
        ]
        return np.hstack([slope[:, : len(self.poles)] for slope in slopes])

    @cached_property
    def _modal_receptance(self) -> Complex:
        """(lines, modes, modes), for coupled modes."""
        s, identity = self.s[:, None, None], np.eye(len(self.poles))
        damping = damping_matrix(self.poles, self.coupled, self.coupling)
        return np.linalg.inv((s**2 + abs(self.poles) ** 2) * identity + s * damping)

    def _motion(self, dof: int) -> Complex:
        """Return (lines, terms): how far a unit force at a DOF moves each term."""
        motion = self.terms * self.shapes[dof]
        if len(self.coupling):
            count = len(self.poles)
            motion[:, :count] = self._modal_receptance @ self.shapes[dof, :count]
        return motion

    def _jacobian(self, entry: int, free: Mask) -> tuple[Index, Complex]:
        """Return the free unknowns that one FRF depends on, and its weighted slopes along them."""
        (i, j), count, s = self.pairs[entry], len(self.poles), self.s[:, None]
        first, other, places = self._motion(i), self._motion(j), self.shape_unknowns()
        parts = []
        if free[: 2 * count + len(self.coupling)].any():
            both, (a, b) = (first * other)[:, :count], self.coupled.T
            slopes = np.hstack([2 * (s - self.poles.real) * both, -2 * self.poles.imag * both])
            if self.truncation:
                slopes -= self._lost_slopes * np.tile((self.shapes[i] * self.shapes[j])[:count], 2)
            across = -s * (first[:, a] * other[:, b] + first[:, b] * other[:, a])
            parts.append((np.arange(2 * count + len(a)), np.hstack([slopes, across])))
        for near, far, motion in ((i, j, other), (j, i, first))[: 1 + (i != j)]:
            slopes = motion - self.lost * self.shapes[far] if self.truncation else motion
            parts.append((places[near], (1 + (i == j)) * slopes))
        turn = np.exp(1j * self.phase_errors[:, entry, None])
        width = self.faults.shape[1]
        phase = 1j * self.fitted[:, entry, None] / turn * self.phase_terms
        near = len(free) - self.faults.size + width * entry + np.arange(width)
        parts.append((near, np.hstack([phase, self.drift_terms])))
        unknowns = np.concatenate([where for where, _ in parts])
        columns = np.hstack([slopes[:, free[where]] for where, slopes in parts])
        return unknowns[free[unknowns]], columns * (turn * self.weights[:, entry, None])


def _nearest_positive(damping: Real, coupled: Index) -> Real:
    """Return a positive semi-definite matrix near this one, and filled in the same places."""
    scale = np.sqrt(np.outer(damping.diagonal(), damping.diagonal()))
    sizes, axes = np.linalg.eigh(damping / scale)
    clipped = (axes * np.maximum(sizes, 0)) @ axes.T * scale
    nearest = damping_matrix(-clipped.diagonal() / 2, coupled, clipped[tuple(coupled.T)])
    # Emptying the other places may have undone a little of that.
    return nearest + np.diag(scale.diagonal()) * max(-np.linalg.eigvalsh(nearest / scale)[0], 0)
