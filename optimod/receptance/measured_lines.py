"""A structure's receptances with the lines of its measured parts in place of their fits.

The lines are as measured, less the faults that the fit has named.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from optimod.common.arrays import Complex, Real, Sparse
from optimod.linalg.matrices import Matrices
from optimod.linalg.receptance import receptance
from optimod.linalg.solve import solve_lines
from optimod.measurement.coverage import loaded_dofs
from optimod.measurement.identification.identify import Identification, measured_parts
from optimod.structure.part import Body
from optimod.structure.system import System

_WATCHED_DRIVING_POINTS = 8


@dataclass(frozen=True)
class Departure:
    """How one FRF from the raw lines departs from the fit's, relative to the fit's."""

    exact: Complex
    first_order: Complex  # in the raw values; unlike the exact one, noise does not bias it
    deviation: Real  # that noise alone gives the real or imaginary part


@dataclass(frozen=True)
class Response:
    """Receptances (lines, dofs, dofs) from the fit and from the raw lines."""

    fitted: Complex
    raw: Complex
    outward: Complex  # (lines, dofs, measured): how an error in a raw value reaches the DOFs
    inward: Complex  # (lines, measured, dofs)
    misfit: Complex  # (lines, measured, measured)
    variances: Real

    def departure(self, read: Complex, load: Complex) -> Departure | None:
        """Return None if no measured value has a part in this FRF."""
        fitted, out, into = read @ self.fitted @ load, read @ self.outward, self.inward @ load
        variance = np.einsum("li,lij,lj->l", np.abs(out) ** 2, self.variances, np.abs(into) ** 2)
        if not (fitted.all() and variance.all()):
            return None
        linear = np.einsum("li,lij,lj->l", out, self.misfit, into)
        exact = read @ self.raw @ load / fitted - 1
        return Departure(exact, linear / fitted, np.sqrt(variance) / np.abs(fitted))


class MeasuredLines:
    """What a fit misses, E = raw − fitted, joins each part as a flexibility in series.

    So the same equations serve for ties, modelled parts and several measured ones, and an FRF
    that was not measured is simply the fit's.
    """

    def __init__(
        self,
        system: System,
        rebuild: Callable[[Mapping[str, Body]], System],
        dofs: Sequence[str],
        ports: Sparse | None = None,
    ) -> None:
        """`ports` (any, the layout's rows) may stand in for `dofs`: each is a sum of rows."""
        layout = system.layout
        asked = (
            {layout.row(dof) for dof in dofs} if ports is None else set(ports.tocoo().col.tolist())
        )
        self._parts: dict[str, tuple[Identification, list[int]]] = {}
        self.dofs = list(dofs)
        bodies = dict(layout.bodies)
        for name, measurement in measured_parts(layout.bodies).items():
            frfs, first = measurement.frfs, layout.first_dof[name]
            used = {i for i in range(len(frfs.dofs)) if first + i in asked}
            used |= set(loaded_dofs(system, name))
            if not asked:
                used |= set(_dofs_to_watch(measurement))
                self.dofs += [f"{name}.{frfs.dofs[i]}" for i in sorted(used)]
            self._parts[name] = measurement, sorted(used)
            bodies[name] = _with_series_flexibility(bodies[name], sorted(used))
        self._system = rebuild(bodies)
        # Each opened part ends in the coordinates that hold the forces on its DOFs.
        ends = self._system.layout.first_dof
        rows = [
            r for n, (_, used) in self._parts.items() for r in range(ends[n] - len(used), ends[n])
        ]
        added = [
            r
            for n, (_, used) in self._parts.items()
            for r in range(ends[n] - 2 * len(used), ends[n])
        ]
        motion = self._system.motion
        if ports is None:
            read = self._system.observe(self.dofs)
        else:
            read = ports @ motion[np.delete(np.arange(motion.shape[0]), added)]
        self._count, self._ports = read.shape[0], sparse.vstack([read, motion[rows]]).tocsr()
        lines = max(
            (measurement.frfs.frequencies for measurement, _ in self._parts.values()), key=len
        )
        self.frequencies: Real = lines[(lines >= system.band[0]) & (lines <= system.band[1])]

    def response(self, frequencies: Real, speed: float, smooth: bool = False) -> Response:
        """Solve line by line. With `smooth`, E is averaged over the lines around each frequency."""
        blocks = [
            _misfit(measurement, used, frequencies, smooth)
            for measurement, used in self._parts.values()
        ]
        misfit, variances = (block_diag(*part) for part in zip(*blocks, strict=True))
        whole = receptance(
            self._system.at(speed), 2j * np.pi * frequencies, self._ports, self._ports
        )
        n = self._count
        fitted, outward, inward, forces = (
            whole[:, :n, :n],
            whole[:, :n, n:],
            whole[:, n:, :n],
            whole[:, n:, n:],
        )
        loop = np.eye(forces.shape[1]) - forces @ misfit
        raw = fitted + outward @ misfit @ solve_lines(loop, inward)
        return Response(fitted, raw, outward, inward, misfit, variances)


def _dofs_to_watch(measurement: Identification) -> list[int]:
    """Return DOFs whose FRFs show all modes: driving points, or else the ends of some FRFs."""
    pairs = measurement.frfs.pairs
    driving = pairs[pairs[:, 0] == pairs[:, 1]]
    chosen = driving if len(driving) else pairs
    every = -(-len(chosen) // _WATCHED_DRIVING_POINTS)
    return np.unique(chosen[::every]).tolist()


def _with_series_flexibility(body: Body, used: list[int]) -> Body:
    """Add to each used DOF a stretch e and a force f, with e = E f once E is put in."""
    assert body.shapes is not None
    count, size = len(used), len(body.directions)
    swap = np.eye(2 * count, k=count) + np.eye(2 * count, k=-count)
    wider = sparse.eye_array(size, size + 2 * count, format="csr")
    matrices = body.matrices.map(lambda matrix: wider.T @ matrix @ wider)
    ports = sparse.block_diag([sparse.csr_array((size, size)), sparse.csr_array(swap)], "csr")
    stretch = np.eye(len(body.shapes))[:, used]
    return replace(
        body,
        directions=[*body.directions, *[""] * (2 * count)],
        matrices=matrices + Matrices(stiffness=ports),
        shapes=np.hstack([body.shapes, stretch, 0 * stretch]),
        energy=None,
    )


def _misfit(
    measurement: Identification, used: list[int], frequencies: Real, smooth: bool
) -> tuple[Complex, Real]:
    """Return what the corrected lines add to the fit, and its variance, at some frequencies."""
    frfs = measurement.corrected
    misfit = np.zeros((len(frequencies), len(used), len(used)), complex)
    variances = np.zeros(misfit.shape)
    for a, b in np.ndindex(len(used), len(used)):
        entry = frfs.entries.get((used[a], used[b]))
        if entry is not None and frfs.present[:, entry].any() and used[a] not in measurement.barred:
            present, fitted = frfs.present[:, entry], measurement.fitted[:, entry]
            errors = (frfs.values[:, entry] - fitted) * present
            # A stray line says nothing: it takes the fit's value, and no weight.
            deviations = measurement.deviations[:, entry] + 10 * abs(fitted) * ~present
            if smooth:
                errors = _smooth_errors(errors, deviations)
            misfit[:, a, b] = np.interp(frequencies, frfs.frequencies, errors)
            variances[:, a, b] = np.interp(frequencies, frfs.frequencies, deviations) ** 2
    return misfit, variances


def _smooth_errors(errors: Complex, deviations: Real) -> Complex:
    """Average over neighbouring lines, keeping only as much as stands out from their noise."""
    errors = errors / np.maximum(abs(errors) / (4 * deviations), 1)  # no one line carries it
    window = np.hanning(min(len(errors), 17))
    window /= np.linalg.norm(window)
    score = np.convolve(errors / deviations, window, "same")
    # Noise shows from one line to the next, and a misfit does not.
    jumps = np.abs(np.gradient(errors / deviations)) ** 2
    variance = 2 * np.convolve(jumps, window / window.sum(), "same")
    beyond_noise = np.clip(1 - 9 * variance / np.maximum(np.abs(score) ** 2, 1e-30), 0, 1)
    # A blurred line has a large deviation, and must not scale up what its neighbours show.
    usual = 1 / np.convolve(1 / deviations, window / window.sum(), "same")
    return np.minimum(deviations, 2 * usual) * score / window.sum() * beyond_noise
