"""Judges a design by dense solves of matrices that are assembled here.

Nothing comes from the package: not its elements, its mode numbers, its masses or its test of
stability. A machine is plain data, in the words of a problem file.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

TAU = 2 * np.pi
DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")


def filled(value, values):
    if isinstance(value, dict):
        return {key: filled(entry, values) for key, entry in value.items()}
    if isinstance(value, list):
        return [filled(entry, values) for entry in value]
    return values[value[1:]] if isinstance(value, str) and value.startswith("$") else value


@dataclass
class Machine:
    points: list
    directions: tuple
    elements: list
    modifications: list
    parameters: dict = field(default_factory=dict)
    # A steel Euler beam through the points, as the length and the diameter of each span.
    spans: list = field(default_factory=list)

    def row(self, dof):
        point, _, direction = dof.partition(":")
        return self.points.index(point) * len(self.directions) + self.directions.index(
            direction or "x"
        )

    def matrices(self, values, speed=0.0, share=1.0):
        """Return M, C and K. Only a `share` of the way from the original is gone."""
        if share < 1:
            ends = (self._assembled(self.parameters, [], speed), self.matrices(values, speed))
            return tuple((1 - share) * a + share * b for a, b in zip(*ends, strict=True))
        return self._assembled(self.parameters | values, self.modifications, speed)

    def weight(self, values=None):
        """Return the whole mass: of a design, or of the original."""
        given = self.parameters | (values or {})
        elements = filled(self.elements + (self.modifications if values is not None else []), given)
        shaft = sum(7850 * np.pi / 4 * d**2 * length for length, d in filled(self.spans, given))
        return shaft + sum(element.get("mass", 0.0) for element in elements)

    def _assembled(self, values, modifications, speed):
        elements = filled(self.elements + modifications, values)
        inner = len(self.points) * len(self.directions)
        size = inner + sum(element["kind"] == "absorber" for element in elements)
        m, c, k = np.zeros((3, size, size))
        for i, (length, diameter) in enumerate(filled(self.spans, values)):
            own = np.ix_(*[np.arange(6 * i, 6 * i + 12)] * 2)
            mass, stiffness = _beam(length, diameter)
            m[own] += mass
            k[own] += stiffness
        for element in elements:
            kind, places = element["kind"], element.get("between") or [element.get("at")]
            if kind == "feedback":
                at = self.row(element["actuators"][0]), self.row(element["sensors"][0])
                c[at] -= element.get("velocity", [0])[0]
                k[at] -= element.get("displacement", [0])[0]
                continue
            shifts = [d for d in self.directions if d in "xyz" and (kind != "bearing" or d != "z")]
            rows = [[self.row(p if ":" in p else f"{p}:{d}") for p in places] for d in shifts]
            rows = rows[:1] if ":" in places[0] else rows
            if kind == "absorber":
                m[inner, inner] += element["mass"]
                rows, inner = [[rows[0][0], inner]], inner + 1
            for ends in rows:
                pattern = np.outer(*[[1, -1][: len(ends)]] * 2)
                m[np.ix_(ends, ends)] += pattern * element.get("mass", 0) * (kind != "absorber")
                c[np.ix_(ends, ends)] += pattern * element.get("damping", element.get("cxx", 0))
                k[np.ix_(ends, ends)] += pattern * element.get("stiffness", element.get("kxx", 0))
            if kind == "bearing" and "kxy" in element:
                knots = [float(knot.split()[0]) for knot in element["speeds"]]
                (x,), (y,) = rows
                k[x, y] += np.interp(speed, knots, element["kxy"])
                k[y, x] += np.interp(speed, knots, element["kyx"])
            if kind == "disk":
                rx, ry, rz = (self.row(f"{places[0]}:{d}") for d in DIRECTIONS[3:])
                m[[rx, ry], [rx, ry]] += element["diametral_inertia"]
                m[rz, rz] += element["polar_inertia"]
                c[[rx, ry], [ry, rx]] += np.array([1, -1]) * speed * element["polar_inertia"]
        return m, c, k


def _beam(length, diameter):
    area, inertia, a = np.pi / 4 * diameter**2, np.pi / 64 * diameter**4, length
    bend = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    heavy = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    mass, stiffness = np.zeros((2, 12, 12))
    for rows, arm in (([0, 4, 6, 10], a), ([1, 3, 7, 9], -a)):
        scale = np.outer(*[[1, arm, 1, arm]] * 2)
        mass[np.ix_(rows, rows)] = 7850 * area * a / 420 * heavy * scale
        stiffness[np.ix_(rows, rows)] = 2.1e11 * inertia / a**3 * bend * scale
    for rows, section, modulus in (([2, 8], area, 2.1e11), ([5, 11], 2 * inertia, 2.1e11 / 2.6)):
        mass[np.ix_(rows, rows)] = 7850 * section * a / 6 * np.array([[2, 1], [1, 2]])
        stiffness[np.ix_(rows, rows)] = modulus * section / a * np.array([[1, -1], [-1, 1]])
    return mass, stiffness


def solve(m, c, k):
    """Return all roots, and their shapes as columns."""
    size, scale = len(m), np.sqrt(np.median(abs(np.diag(k)) / np.diag(m)))
    lower = -np.linalg.solve(m, np.hstack([k / scale**2, c / scale]))
    roots, vectors = np.linalg.eig(np.vstack([np.eye(size, 2 * size, size), lower]))
    # What is left of a rigid-body motion is round-off.
    return np.where(abs(roots) < 1e-5, 0, roots * scale), vectors[:size]


def ringing(roots):
    """Return the places of the roots that oscillate, by rising frequency."""
    places = np.flatnonzero((roots.imag > 0) & (abs(roots.real) < 0.95 * abs(roots)))
    return places[np.argsort(roots.imag[places])]


def receptance(matrices, hertz, response, excitation):
    (m, c, k), s = matrices, 1j * TAU * np.asarray(hertz)[:, None, None]
    return np.linalg.inv(s**2 * m + s * c + k)[:, response, excitation]


@dataclass
class Judge:
    machine: Machine
    trials: list  # designs drawn at random, which show what the variables leave alone
    every_root: bool = False

    def growth(self, values, low=0.0, high=0.0):
        """Return the largest real part over modulus, at rest and on a fine grid of speeds."""
        speeds = {0.0, *np.linspace(low, high, 81 if high > low else 1)}
        roots = np.concatenate([solve(*self.machine.matrices(values, s))[0] for s in speeds])
        return (roots.real / np.maximum(abs(roots), 1e-9)).max()

    @cached_property
    def _adds_roots(self):
        return any(element["kind"] == "absorber" for element in self.machine.modifications)

    @cached_property
    def _rigid(self):
        return min(self._zeros(self.machine.matrices(values)) for values in self.trials)

    @staticmethod
    def _zeros(matrices):
        return np.count_nonzero(solve(matrices[0], 0 * matrices[1], matrices[2])[0] == 0) // 2

    @cached_property
    def _groups(self):
        """The places in the rising order of all roots that each mode number stands for."""
        lists = [self._in_order(values) for values in self.trials]
        if not self._adds_roots:
            original = self.machine.matrices(self.trials[0], share=0.0)
            roots = solve(*original)[0]
            lists.append(np.r_[[0] * (self._zeros(original) - self._rigid), roots[ringing(roots)]])
        hertz = np.array([np.nan_to_num(each[: min(map(len, lists))].imag) for each in lists])
        apart = (np.diff(hertz) > 1e-3 * hertz[:, 1:]).any(axis=0) | self.every_root
        # Whatever is added in one plane leaves a rotor round no more.
        places = [element.get("at", "") for element in self.machine.modifications]
        apart |= len(self.machine.directions) > 1 and any(":" in place for place in places)
        return np.split(np.arange(hertz.shape[1]), 1 + np.flatnonzero(apart))

    def _in_order(self, values):
        """Return the roots at rest in rising order, with NaN for each that no longer oscillates."""
        matrices = self.machine.matrices(values)
        roots = solve(*matrices)[0]
        found = list(roots[ringing(roots)])
        gone = len(matrices[0]) - self._zeros(matrices) - len(found)
        if gone:
            for place in self._lost_on_the_way(values):
                found.insert(place, complex(np.nan, np.nan))
        return np.r_[[complex(np.nan, np.nan)] * (self._zeros(matrices) - self._rigid), found]

    def _lost_on_the_way(self, values):
        """Follow every root from the original, and return the places of those that stop ringing."""
        m, c, k = self.machine.matrices(values)

        def roots_at(share):
            if self._adds_roots:  # the original has too few, so the way starts with no damping
                return solve(m, share * c, k)[0]
            return solve(*self.machine.matrices(values, share=share))[0]

        roots = roots_at(0.0)
        start = ringing(roots)
        for share in np.geomspace(1e-4, 1, 200):
            later = roots_at(share)
            roots = later[linear_sum_assignment(abs(roots[:, None] - later) ** 2)[1]]
        return np.flatnonzero(abs(roots[start].real) >= 0.95 * abs(roots[start]))

    def numbered(self, values, mode):
        """Return the frequencies of the roots that are a numbered mode at rest; NaN for none."""
        roots = np.r_[self._in_order(values), np.full(50, complex(np.nan, np.nan))]
        return roots[self._groups[mode - 1] if mode <= len(self._groups) else [-1]].imag / TAU

    def hertz(self, values, speed=0.0):
        roots = solve(*self.machine.matrices(values, speed))[0]
        return roots[ringing(roots)].imag / TAU

    def likeness(self, values, mode, distinct):
        """Return each root's frequency, and its mass-weighted MAC with a mode of the original."""
        original = self.machine.matrices(values, share=0.0) if not self._adds_roots else None
        original = original or self.machine._assembled(self.machine.parameters, [], 0.0)
        (before, old), (after, new) = solve(*original), solve(*self.machine.matrices(values))
        hertz = before[ringing(before)].imag
        firsts = np.flatnonzero(np.diff(hertz, prepend=0) > 1e-3 * hertz)
        first = firsts[mode - 1] if distinct else self._groups[mode - 1][0]
        weights = np.sqrt(np.diag(original[0]))[:, None]
        span = np.linalg.qr(
            weights * old[:, ringing(before)[abs(hertz / hertz[first] - 1) <= 1e-3]]
        )[0]
        shapes = weights * new[: len(weights), ringing(after)]
        shares = np.linalg.norm(span.conj().T @ shapes, axis=0) / np.linalg.norm(shapes, axis=0)
        return after[ringing(after)].imag / TAU, shares**2


def peak_height(machine, design, band, dof):
    matrices, row = machine.matrices(design), machine.row(dof)
    roots = solve(*matrices)[0] / TAU
    near = roots.imag[:, None] + roots.real[:, None] * np.linspace(-2, 2, 81) + 1e-9
    lines = np.r_[np.linspace(*band, 200), near[(near > band[0]) & (near < band[1])]]
    return float(abs(receptance(matrices, lines, row, row)).max())
