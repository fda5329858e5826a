"""Simulated time records of random chains, with the flaws of real hammer tests."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq
from scipy.signal import lfilter

FLAWS = ("double_hit", "clipping", "ringing_force", "cut_short", "uneven_stamps")
HEADINGS = "time [s],force [N],acceleration [m/s^2]"
_FINE = 4  # steps of the simulation in a sample


@dataclass(frozen=True)
class Chain:
    """Masses in a row from the ground, with modal damping. It is struck and read at its tip."""

    mass: np.ndarray
    stiffness: np.ndarray
    ratios: np.ndarray

    @classmethod
    def random(cls, rng, size=None):
        size = size or rng.integers(2, 5)
        springs = np.r_[rng.uniform(2e5, 8e5, size), 0]
        stiffness = np.diag(springs[:-1] + springs[1:])
        stiffness -= np.diag(springs[1:-1], 1) + np.diag(springs[1:-1], -1)
        return cls(np.diag(rng.uniform(1, 3, size)), stiffness, rng.uniform(0.005, 0.02, size))

    def hertz(self, added=0.0, mount=None):
        """The damped frequencies with a mass at the tip; through a spring, if `mount` is given."""
        squares, shapes = eigh(self.stiffness, self.mass)
        moved = self.mass @ shapes
        damping = moved * 2 * self.ratios * np.sqrt(squares) @ moved.T
        mass, stiffness = self.mass.copy(), self.stiffness
        if mount and added:
            mass, stiffness, damping = (np.pad(m, (0, 1)) for m in (mass, stiffness, damping))
            stiffness[-2:, -2:] += mount * np.array([[1, -1], [-1, 1]])
        mass[-1, -1] += added
        lower = -np.linalg.solve(mass, np.hstack([stiffness, damping]))
        roots = np.linalg.eigvals(np.vstack([np.eye(len(mass), 2 * len(mass), len(mass)), lower]))
        return np.sort(roots.imag[roots.imag > 0]) / (2 * np.pi)

    def mass_for(self, hertz, mode=0, mount=None):
        return brentq(lambda added: self.hertz(added, mount)[mode] - hertz, 0, 50)

    def modes(self):
        """The poles, and the squares of the mass-normalised shapes at the tip."""
        squares, shapes = eigh(self.stiffness, self.mass)
        return np.sqrt(squares) * (1j * np.sqrt(1 - self.ratios**2) - self.ratios), shapes[-1] ** 2

    def accelerance(self, hertz):
        s, (poles, squares) = 2j * np.pi * np.asarray(hertz)[:, None], self.modes()
        return (s**2 * squares / ((s - poles) * (s - poles.conj()))).sum(axis=1)

    def acceleration(self, force, step):
        """Duhamel's integral by the trapezium rule."""
        total = np.zeros(len(force))
        for pole, square in zip(*self.modes(), strict=True):
            state = step * (lfilter([1], [1, -np.exp(pole * step)], force) - force / 2)
            total += square * (force + (pole**2 * state).imag / pole.imag)
        return total

    @property
    def decay_time(self):
        return 1 / -self.modes()[0].real.max()


def hammer_test(chain, rng, flaws=(), hits=3, rate=4096.0, noise=2e-3, spoilt=None):
    """Return times, force and acceleration. A flaw of single hits is in those `spoilt`."""
    spoilt = [rng.integers(hits)] if spoilt is None else spoilt
    pause = chain.decay_time * (rng.uniform(0.8, 2) if "cut_short" in flaws else 7)
    starts = 0.1 + pause * np.r_[0, np.cumsum(rng.uniform(1, 1.15, hits))]
    fine = np.arange(0, starts[-1], 1 / (rate * _FINE))
    width = rng.uniform(0.5, 0.8) / max(chain.hertz()[-1], 200)
    force, ringing, peaks = np.zeros(len(fine)), np.zeros(len(fine)), rng.uniform(80, 120, hits)
    if {"clipping", "clipped_force"} & {*flaws}:
        peaks[spoilt] = rng.uniform(170, 200, len(spoilt))
    ring, swing = rng.uniform(0.4, 2) / width, rng.uniform(0.1, 0.3)
    for n, (start, peak) in enumerate(zip(starts, peaks, strict=False)):
        pulses = [(start, peak)]
        if "double_hit" in flaws and n in spoilt:
            pulses.append((start + rng.uniform(0.01, 0.06), peak * rng.uniform(0.15, 0.7)))
        for at, height in pulses:
            force += height * np.sin(np.pi * np.clip((fine - at) / width, 0, 1))
            phase = 2 * np.pi * ring * np.maximum(fine - at - width, 0)
            ringing -= swing * height * np.exp(-0.08 * phase) * np.sin(phase)
    motion = chain.acceleration(force, 1 / (rate * _FINE))
    times = fine[::_FINE]
    if "uneven_stamps" in flaws:
        times = times + rng.uniform(-0.3, 0.3, len(times)) / rate
    signals = []
    for name, values in (
        ("clipped_force", force + ringing * ("ringing_force" in flaws)),
        ("clipping", motion),
    ):
        size, sampled = abs(values).max(), np.interp(times, fine, values)
        sampled += size * (noise * rng.normal(size=len(times)) + rng.uniform(-0.02, 0.02))
        limit = 0.75 * size if name in flaws else np.inf
        signals.append(np.clip(sampled, -limit, limit))
    return times, *signals


def save_table(path, *columns, headings=HEADINGS):
    np.savetxt(path, np.column_stack(columns), "%.9g", ",", header=headings, comments="")
    return path
