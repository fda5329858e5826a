"""Simulated hammer tests with the faults of real ones, judged on the true structure.

The structure is a random chain of masses and springs. Its FRFs, its modes and the effect of a
design come from dense solves here, and share no code with the package.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import eig, eigh

import optimod
from optimod.formats.frf.curve import Channel, Frf
from tests.support.simulated import measured_problem

# Each fault, with the words of which a warning must hold one to name it.
FAULTS = {
    "phase": ["phase"],
    "ripple": ["gain that varies"],
    "sensor": ["reciprocal"],
    "hann": ["leakage"],
    "truncation": ["leakage"],
    "drift_in_average": ["drift"],
    "drift_between_frfs": ["drift"],
    "offset": ["offset"],
    "stray": ["stray lines"],
    "hum": ["hum", "stray lines", "tone"],
}


@dataclass
class Structure:
    mass: np.ndarray
    damping: np.ndarray
    stiffness: np.ndarray

    def poles_and_residues(self, points):
        """Return the poles above the axis by frequency, and their residues (poles, n, n)."""
        size, zero = len(self.mass), 0 * self.mass
        a = np.block([[self.damping, self.mass], [self.mass, zero]])
        poles, vectors = eig(-np.block([[self.stiffness, zero], [zero, -self.mass]]), a)
        order = np.argsort(poles.imag)[size:]
        vectors = vectors[:, order] / np.sqrt(np.diag(vectors.T @ a @ vectors)[order])
        return poles[order], np.einsum("ik,jk->kij", vectors[points], vectors[points])

    def hertz(self, point=0, mass=0.0, spring=0.0):
        at = np.diag(np.arange(len(self.mass)) == point)
        changed = Structure(self.mass + mass * at, self.damping, self.stiffness + spring * at)
        return changed.poles_and_residues([0])[0].imag / (2 * np.pi)


@dataclass
class HammerTest:
    structure: Structure
    points: list
    lines: np.ndarray
    faults: tuple
    frfs: list = field(repr=False)

    @property
    def modes(self):
        """Which of the structure's modes lie in the band."""
        hertz = self.structure.hertz()
        return np.flatnonzero((hertz > self.lines[0]) & (hertz < self.lines[-1]))


def random_structure(generator):
    """Return a chain, the points measured and the band, in which every mode shows as a peak."""
    while True:
        size = generator.integers(4, 9)
        mass = np.diag(generator.uniform(2, 10, size))
        links = generator.uniform(0.3, 3, size) * 10 ** generator.uniform(5, 7)
        stretch = np.eye(size) - np.eye(size, k=-1)
        stiffness = stretch.T @ np.diag(links) @ stretch
        squares, shapes = eigh(stiffness, mass)
        omega = np.sqrt(squares)
        ratios = 10 ** generator.uniform(-2.6, -1.8) * generator.uniform(0.6, 1.6, size)
        damping = mass @ shapes @ np.diag(2 * ratios * omega) @ shapes.T @ mass
        if generator.random() < 0.3:  # a damper at one point, which makes the modes complex
            point = generator.integers(size)
            damping[point, point] += 2 * ratios[0] * omega[0] / np.max(shapes[point] ** 2)
        points = generator.choice(size, generator.integers(1, 5), replace=False).tolist()
        first, last = int(generator.random() < 0.2), min(generator.integers(2, 6), size - 1)
        edges = np.r_[0.2 * omega[0], omega, 1.8 * omega[-1]]
        band = np.sqrt(edges[[first, last + 1]] * edges[[first + 1, last + 2]]) / (2 * np.pi)
        shares = shapes[points[0], first : last + 1] ** 2
        if (
            shares.min() > 0.04 * np.max(shapes[points[0]] ** 2)
            and min(np.diff(np.log(omega))) > 0.08
        ):
            return Structure(mass, damping, stiffness), points, band


def simulate(seed, faults=None):
    """Return a test. By default its seed gives it no fault, one, or a mix of two to four."""
    generator = np.random.default_rng(seed)
    if faults is None:
        names, turn = list(FAULTS), seed % 20
        mixed = generator.choice(names, generator.integers(2, 5), replace=False).tolist()
        faults = [names[turn]] if turn < len(names) else [] if turn == 19 else mixed
    if "hann" in faults:
        faults = [fault for fault in faults if fault != "truncation"]  # one window or the other
    structure, points, band = random_structure(generator)
    while len(points) < 2 and {"sensor", "drift_between_frfs"} & set(faults):
        structure, points, band = random_structure(generator)
    step = band[1] / generator.choice([400, 800, 1600])
    lines = step * np.arange(np.ceil(band[0] / step), band[1] / step)
    poles, residues = structure.poles_and_residues(points)
    references = range(len(points) if "sensor" in faults or generator.random() < 0.3 else 1)
    gains = 1 + 0.01 * generator.normal(size=len(points))
    if "sensor" in faults:
        gains[generator.integers(len(points))] *= generator.uniform(1.08, 1.2) ** _sign(generator)
    phases = np.radians(generator.uniform(-1, 1, (len(points), 2)) * [3, 8]) * ("phase" in faults)
    ripples = generator.uniform([1, 0], [4, 2 * np.pi], (len(points), 2))
    drifts = [0.0]
    if "drift_in_average" in faults:
        drifts = generator.uniform(0.0005, 0.002) * np.linspace(-1, 1, generator.integers(3, 8))
    pretrigger = generator.choice([0, 0, 0.05, 0.1]) / step
    noise, frfs = generator.uniform(0.003, 0.02), []
    for j in references:
        for i in range(len(points)):
            shift = 1 + 0.001 * generator.normal() * ("drift_between_frfs" in faults)
            hits = [(poles * shift * (1 + drift), residues[:, i, j]) for drift in drifts]
            values = np.mean([_spectrum(*hit, lines, faults, pretrigger) for hit in hits], axis=0)
            values *= (2j * np.pi * lines) ** 2 * gains[i]
            values *= np.exp(1j * (phases[i, 0] + phases[i, 1] * lines / lines[-1]))
            if "ripple" in faults:
                values *= 1 + 0.04 * np.sin(
                    2 * np.pi * ripples[i, 0] * lines / lines[-1] + ripples[i, 1]
                )
            level, errors = (
                np.median(abs(values)),
                [1, 1j] @ generator.normal(size=(2, 2, len(lines))),
            )
            values = values * (1 + noise * errors[0]) + 0.1 * noise * level * errors[1]
            if "offset" in faults:
                values += 0.2 * level * generator.normal() * poles[0].imag / (2j * np.pi * lines)
            if "hum" in faults:
                tone = level * step * np.exp(6j * generator.random())
                values += tone / (lines - 49.97) - np.conj(tone) / (lines + 49.97)
            if "stray" in faults:
                peak = abs(lines - generator.choice(poles.imag) / (2 * np.pi)).argmin()
                for line in (peak, *generator.integers(len(lines), size=2)):
                    values[line] *= generator.choice([0.25, 3]) * np.exp(6j * generator.random())
            response, excitation = (Channel(f"p{points[k]}", "x") for k in (i, j))
            frfs.append(Frf(response, excitation, lines, values, "accelerance", 1.0))
    return HammerTest(structure, points, lines, tuple(faults), frfs)


def _sign(generator):
    return generator.choice([-1, 1])


def _spectrum(poles, residues, lines, faults, pretrigger):
    """The transform of the impulse response, as the analyser's window leaves it."""
    poles, residues = np.r_[poles, poles.conj()], np.r_[residues, residues.conj()]
    record, s = 1 / (lines[1] - lines[0]), 2j * np.pi * lines[:, None]
    if "truncation" in faults:
        return (1 - np.exp((poles - s) * (record - pretrigger))) / (s - poles) @ residues
    if "hann" in faults:
        # Under random excitation H1 tends to H smoothed by the window's power spectrum.
        bins = np.linspace(-4, 4, 801)
        kernel = (np.sinc(bins) + (np.sinc(bins - 1) + np.sinc(bins + 1)) / 2) ** 2
        shifted = (1 / (s + 2j * np.pi * b / record - poles) @ residues for b in bins)
        return sum(w * h for w, h in zip(kernel / kernel.sum(), shifted, strict=True))
    return 1 / (s - poles) @ residues


@dataclass
class Verdict:
    faults: tuple
    right_count: bool
    unstable: bool
    met: bool
    error: float  # of the design, on the true structure
    named: bool  # whether a warning names one of the faults
    held: bool  # whether the stated interval holds the true frequency
    result: optimod.Result = field(repr=False)


def judge(path, seed, faults=None):
    """Move a mode by 2 to 6 % with a mass or a spring, and put the design on the true structure."""
    test, generator = simulate(seed, faults), np.random.default_rng([seed, 1])
    structure, point = test.structure, test.points[0]
    number = generator.integers(min(len(test.modes), 3))
    mode, kind = test.modes[number], generator.choice(["mass", "mass", "spring"])
    amounts = np.geomspace(1e-3, 1, 40) * (30 if kind == "mass" else structure.stiffness.max())
    reached = np.array([structure.hertz(point, **{kind: amount})[mode] for amount in amounts])
    shifts = abs(reached / structure.hertz()[mode] - 1)
    best = abs(shifts - min(generator.uniform(0.02, 0.06), shifts.max() / 2)).argmin()
    key = "mass" if kind == "mass" else "stiffness"
    study = optimod.Study(
        problem=measured_problem(path, test.frfs),
        variables={"a": {"min": 0, "max": 3 * amounts[best]}},
        modifications=[{"kind": kind, "at": f"p{point}:x", key: "$a"}],
        goals=[{"kind": "pole", "mode": int(number) + 1, "frequency": reached[best]}],
        solver={"kind": "auto", "ranking": 1},
    )
    result = optimod.run(study)
    truth = structure.hertz(point, **{kind: result.design["a"]})[mode]
    told = " ".join([*result.warnings, *result.reasons]).lower()
    low, high = result.robustness.goals[0].interval or (np.nan, np.nan)
    return Verdict(
        test.faults,
        len(result.modes.before) == len(test.modes),
        "unstable" in told,
        result.met,
        abs(truth / reached[best] - 1),
        any(word in told for fault in test.faults for word in FAULTS[fault]),
        low <= truth <= high,
        result,
    )
