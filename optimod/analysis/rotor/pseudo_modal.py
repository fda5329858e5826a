"""The complex modes of a group at any speed, from a few undamped modes and their corrections.

The basis starts with the undamped modes at rest. Each complex mode found in it leaves a force in
the full equations; the static deflection under that force measures the mode's error, and is added
to the basis until the error is small at every speed that is checked.
"""

from dataclasses import dataclass, replace

import numpy as np

from optimod.analysis.modal.classification import FLAT_ORBIT, KineticEnergy
from optimod.analysis.modal.mode_table import Wanted, growth_rate, is_elastic
from optimod.analysis.modal.modes import Group
from optimod.analysis.rotor.spinning import SpinningGroup
from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.common.errors import ImpossibleDesign, InputError, warn
from optimod.linalg.complex_modes import REPEATED, eigenpairs, separate_repeated_modes
from optimod.linalg.eigen import Eigenpairs
from optimod.linalg.matrices import Matrices
from optimod.linalg.solve import factorise
from optimod.linalg.subspaces import Basis, coordinate_scales

# The share of a mode's energy that may be wrong, which is about the relative error of its pole.
ERROR = 1e-6
# Modes are followed a little past the band and past ringing, so that they enter with a history.
_PAST_BAND, _PAST_RINGING = 1.2, 0.99
_SMALL, _LARGEST_DENSE = 24, 1500  # coordinates
_ROUNDS = 12
_RIGID = 1e-5  # of the band's top: the solve cannot tell a slower root from zero


@dataclass(frozen=True)
class Snapshot:
    """The modes at one speed. Vectors and matrices are in the coordinates of the basis."""

    speed: float
    modes: Eigenpairs
    matrices: Matrices
    tables: Matrices
    shown: Mask  # in the band, and ringing
    families: Index
    whirls: Index
    growth: float  # of any root, in 1/s
    basis: Real

    @property
    def shapes(self) -> Complex:
        """The right vectors in the group's own coordinates."""
        return self.basis @ self.modes.right


class PseudoModal:
    """`up_to` and all speeds are in rad/s. With `reduce` off, every coordinate is kept."""

    def __init__(
        self, group: SpinningGroup, speeds: Real, up_to: float, reduce: bool = True
    ) -> None:
        self.group, self.up_to, system = group, up_to, group.system
        checked = np.unique(np.linspace(speeds[0], speeds[-1], 3 if group.varies else 1))
        stiffness = group.tables(checked).stiffness
        softest = 0 if stiffness is None else np.trace(stiffness, axis1=1, axis2=2).argmin()
        whole = group.at(checked[softest])
        standing = whole.undamped()
        self._metric = standing.dynamic_stiffness(up_to).tocsr()
        self._standing: Snapshot | None = None  # serves every speed, if speed changes nothing
        self.reduced, self._floor = False, _RIGID * up_to

        if not system.irreducible[group.coordinates].any():
            undamped = Group(system, standing, group.coordinates, 0.0, restricted=True)
            # Spin lowers a backward mode from ω₀ to no less than ω, with ω₀² = ω² + 2Ωω.
            ratio = system.rotor.fastest_ratio
            reach = 1.5 * np.sqrt(up_to**2 + 2 * ratio * speeds[-1] * up_to * group.varies)
            undamped.cover(Wanted(reach / (2 * np.pi)))
            self._floor = max(self._floor, 3 * undamped.floor)
            count = int((abs(undamped.roots) <= 1.001 * reach).sum()) + 2
            # A rotor that only its damping or its spin holds up has no energy to measure by.
            positive = not (undamped.roots.real > 0.5 * up_to).any()
            self.reduced = reduce and positive and group.size > max(_SMALL, 2 * count)
        if self.reduced:
            self._solve = factorise(self._metric)
            self._basis = Basis(self._metric)
            self._extend(undamped.vectors[:, :count].real, 1e-12)
            self.refine(self.at(checked))
        elif group.size > _LARGEST_DENSE:
            raise InputError(
                f"{group.size:,} coupled DOFs are too many to solve at every speed unreduced."
            )
        else:
            self._use(np.diag(coordinate_scales(whole, up_to)))

    def at(self, speeds: Real) -> list[Snapshot]:
        if not self.group.varies:
            same = self._standing = self._standing or self._snapshot(1.0, Matrices())
            return [replace(same, speed=s, whirls=same.whirls * bool(s)) for s in speeds.tolist()]
        tables = self.group.tables(speeds)
        return [
            self._snapshot(float(speed), tables.map(lambda m, i=i: m[i]))  # type: ignore[misc]
            for i, speed in enumerate(speeds)
        ]

    def matrices(self, speed: float, tables: Matrices) -> Matrices:
        return self._constant.at(speed) + tables.map(lambda m: self._reach.T @ m @ self._reach)

    def refine(self, snapshots: list[Snapshot], checking: bool = False) -> bool:
        """Enlarge the basis until it is right at these snapshots' speeds; say if it changed.

        `checking` speeds that the basis was not built on allows it a few times the error.
        """
        if not self.reduced:
            return False
        for done in range(_ROUNDS):
            snapshots = snapshots if self.group.varies else snapshots[:1]
            checks = [self._corrections(snapshot) for snapshot in snapshots]
            errors = np.array([error for error, _ in checks])
            allowed = 5 * ERROR if checking and not done else ERROR
            if errors.max() <= allowed:
                return done > 0
            worst = np.argsort(-errors)[: min(4, (errors > allowed).sum())]
            corrections = np.hstack([checks[i][1] for i in worst])
            # The largest errors first: mending them removes most of the small ones too.
            least = max(ERROR / 4, 1e-5 * min(errors.max(), 1.0))
            self._extend(corrections, least)
            snapshots = self.at(np.array([snapshots[i].speed for i in worst]))
        warn(f"The reduced model did not settle: poles may be {100 * errors.max():.1g} % off.")
        return True

    def _snapshot(self, speed: float, tables: Matrices) -> Snapshot:
        matrices, system = self.matrices(speed, tables), self.group.system
        try:
            modes, roots = eigenpairs(
                matrices, self.up_to / 2, _PAST_BAND * self.up_to, self._floor
            )
        except np.linalg.LinAlgError:
            raise ImpossibleDesign(
                "part of the structure can move with neither mass nor stiffness to resist it."
            ) from None
        near = abs(modes.poles.real) < _PAST_RINGING * abs(modes.poles)
        near &= ~system.rotor.is_creep_root(modes.poles, speed)
        modes = Eigenpairs(*(array[..., near] for array in modes))
        energy, whirl = self._energy.total, self._energy.whirl
        # A basis need not be quite as round as the rotor, so it splits a pair by its own error.
        modes = separate_repeated_modes(
            modes, matrices, energy, whirl, 3 * ERROR if self.reduced else REPEATED
        )
        # For the same reason a flat orbit is told from a whirl no finer than the basis allows.
        families, whirls = self._energy.classify(
            modes.right, bool(speed), ERROR if self.reduced else FLAT_ORBIT
        )
        shown = is_elastic(modes.poles, 0, system.band) & (modes.poles.imag <= self.up_to)
        trusted = modes.poles[shown] if system.measured else roots[roots.imag <= self.up_to]
        growth = float(growth_rate(trusted, 0))
        return Snapshot(speed, modes, matrices, tables, shown, families, whirls, growth, self.basis)

    def _corrections(self, snapshot: Snapshot) -> tuple[float, Complex]:
        """Return the largest error of the shown modes, and what their vectors lack."""
        poles = snapshot.modes.poles
        wanted = (poles.imag <= 1.05 * self.up_to) & (abs(poles.real) < 0.96 * abs(poles))
        forces = []
        sides = (
            (snapshot.modes.right, self.group.forces),
            (snapshot.modes.left, self.group.left_forces),
        )
        for vectors, residual in sides:
            chosen = vectors[:, wanted]
            # Measured against the pole itself, and not against the top of the band.
            inertia = abs((chosen.conj() * (snapshot.matrices.mass @ chosen)).sum(axis=0))
            shapes = self.basis @ (chosen / (abs(poles[wanted]) * np.sqrt(inertia)))
            forces.append(residual(snapshot.speed, snapshot.tables, poles[wanted], shapes))
        force = np.hstack(forces)
        if not force.size:
            return 0.0, force
        # A repeated pole's mixed vectors leave forces inside the basis, which are no error of it.
        force -= self._loaded @ (self.basis.T @ force)
        lacking = self._solve(force.real) + 1j * self._solve(force.imag)
        return float(abs((force.conj() * lacking).sum(axis=0)).max()), lacking

    def _extend(self, vectors: Complex, least: float) -> None:
        self._basis.add(vectors, least, scale=False)
        self._use(self._basis.vectors)

    def _use(self, basis: Real) -> None:
        group, self.basis, self._loaded = self.group, basis, self._metric @ basis
        self._constant = self.group.constant.project(basis)
        self._reach = self.group.reach @ basis
        self._standing = None
        self._energy = KineticEnergy(group.system, lambda m: basis.T @ (group.restrict(m) @ basis))
