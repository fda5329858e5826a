"""A dense reference that shares no code with optimod: its own elements and its own eigen-solve."""

import numpy as np
import scipy.linalg


def roots(mass, damping, stiffness):
    """Return the elastic roots with a positive frequency, lowest first."""
    size = len(mass)
    if not damping.any():
        squares = scipy.linalg.eigh(stiffness, mass, eigvals_only=True)
        found = 1j * np.sqrt(squares.clip(0))
    else:
        lower = -np.linalg.solve(mass, np.hstack([stiffness, damping]))
        found = np.linalg.eigvals(np.vstack([np.eye(size, 2 * size, k=size), lower]))
    found = found[(found.imag > 1.0) & (found.imag > 0.32 * abs(found))]
    return found[np.argsort(found.imag)]


def frequencies(mass, damping, stiffness):
    return roots(mass, damping, stiffness).imag / (2 * np.pi)


def counted_once(hertz):
    return hertz[np.append(True, hertz[1:] > 1.001 * hertz[:-1])]


def zeros(mass, damping, stiffness, response, excitation):
    """Return the zeros in Hz: the frequencies of the system without that row and column."""
    cut = [np.delete(np.delete(m, excitation, 0), response, 1) for m in (mass, damping, stiffness)]
    scale = np.sqrt(np.trace(stiffness) / np.trace(mass))
    m, c, k = cut[0] * scale**2, cut[1] * scale, cut[2]
    unit, blank = np.eye(len(m)) * abs(k).max(), 0 * m
    found = scipy.linalg.eigvals(
        np.block([[blank, unit], [-k, -c]]), np.block([[unit, blank], [blank, m]])
    )
    found = scale * found[np.isfinite(found)]
    found = found[(found.imag > 1.0) & (abs(found.real) < 0.3 * abs(found))]
    return np.sort(found.imag) / (2 * np.pi)


def beam_plane(length, diameter, elements, youngs=2e11, density=7800.0, poisson=0.3):
    """Return M and K of a Timoshenko beam in one plane, by quadrature of its shape functions."""
    area, moment = np.pi * diameter**2 / 4, np.pi * diameter**4 / 64
    shear = 6 * (1 + poisson) / (7 + 6 * poisson) * youngs / (2 + 2 * poisson) * area
    h, lag = length / elements, youngs * moment / shear

    # A cubic deflection is in equilibrium with the rotation w' + lag·w'''.
    def deflection(z):
        return np.array([1, z, z**2, z**3])

    def rotation(z):
        return np.array([0, 1, 2 * z, 3 * z**2 + 6 * lag])

    to_cubic = np.linalg.inv([deflection(0), rotation(0), deflection(h), rotation(h)])
    m, k = np.zeros((4, 4)), np.zeros((4, 4))
    for point, weight in zip(*np.polynomial.legendre.leggauss(4), strict=True):
        z, dz = h * (point + 1) / 2, h * weight / 2
        w, turn = deflection(z) @ to_cubic, rotation(z) @ to_cubic
        curvature, slip = [0, 0, 2, 6 * z] @ to_cubic, [0, 0, 0, 6 * lag] @ to_cubic
        m += dz * density * (area * np.outer(w, w) + moment * np.outer(turn, turn))
        k += dz * (youngs * moment * np.outer(curvature, curvature) + shear * np.outer(slip, slip))
    mass, stiffness = np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    for e in range(elements):
        mass[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += m
        stiffness[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += k
    return mass, stiffness
