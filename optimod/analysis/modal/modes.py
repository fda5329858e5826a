"""The natural modes of one assembled structure, at rest or spinning."""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.sparse.linalg import ArpackError

from optimod.analysis.modal.classification import KineticEnergy, is_mode, tabulate_modes
from optimod.analysis.modal.dominant_motion import dominant_motions
from optimod.analysis.modal.mode_counting import CLASSES, Unlisted
from optimod.analysis.modal.mode_table import (
    SAME_FREQUENCY,
    ModeTable,
    Wanted,
    damping_ratios,
    growth_rate,
    is_elastic,
    merge_groups,
    no_modes,
)
from optimod.analysis.modal.unlisted_roots import count_by_class, may_be_overdamped, unlisted_roots
from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Complex, Index, Real, Sparse
from optimod.common.errors import ImpossibleDesign, InputError, located, warn
from optimod.common.fields import QuantityLike, read_speed, read_top_frequency
from optimod.common.tolerances import TINY
from optimod.common.viewable import Viewable
from optimod.linalg import eigen
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.matrices import Matrices, submatrix
from optimod.linalg.solve import factorise, fills_in
from optimod.structure.assembly import assemble
from optimod.structure.excitation import Excitation
from optimod.structure.problem import Problem
from optimod.structure.system import FAMILIES, System

# Up to these sizes, every mode by a dense solve is quicker than a few by a sparse one.
_DENSE_UNDAMPED, _DENSE_DAMPED, _DENSE_CREEPING = 300, 120, 500
_NEVER_DENSE = 6000
_MOST_MODES = 600
_RIGID_GAP = 1e4  # in ω², from the last rigid-body root to the first elastic one
_DROWNS = 0.03  # of the frequencies of interest


@dataclass(frozen=True)
class Mode:
    """One elastic mode.

    Attributes
    ----------
    frequency_hz
        The damped natural frequency.
    damping_ratio
        The share of critical damping; negative if the mode grows.
    family
        "bending", "torsion" or "axial", by its kinetic energy; None if the DOFs do not tell,
        and in a frame or a rigid body.
    whirl
        "forward" or "backward", for a bending mode at speed; else None.
    mostly
        What moves most, as in "top:z", where the structure is no shaft line; else None.

    Examples
    --------
    >>> import optimod as om
    >>> rotor = om.load_problem("problems/jeffcott.toml")
    >>> round(om.modes(rotor)[0].damping_ratio, 4)
    0.03
    """

    frequency_hz: Annotated[float, Field(gt=0)]  # checked where a saved result is read
    damping_ratio: float
    family: str | None
    whirl: str | None
    mostly: str | None = field(default=None, kw_only=True)


class Modes(tuple[Mode, ...], Viewable):
    """A tuple of modes, with `plot()` and with `to_dataframe()`, which has a row a mode."""


def list_modes(table: ModeTable, up_to: float = np.inf) -> tuple[Mode, ...]:
    """Return the modes of a table's first design."""
    columns = np.flatnonzero(table.frequencies[0] <= up_to)
    ratios = damping_ratios(table.poles[0, columns])
    return tuple(
        Mode(
            float(table.frequencies[0, i]),
            float(ratio),
            FAMILIES[table.families[0, i]] if table.families[0, i] >= 0 else None,
            (None, "forward", "backward")[table.whirls[0, i]],
        )
        for i, ratio in zip(columns, ratios, strict=True)
    )


def with_motions(modes: tuple[Mode, ...], system: System, table: ModeTable) -> tuple[Mode, ...]:
    """Say what moves in the first modes of a table, unless their families say it."""
    if not (system.in_space or (table.at_rest and not system.has_axis)):
        return modes
    return tuple(
        replace(mode, mostly=motion, family=None if system.in_space else mode.family)
        for mode, motion in zip(modes, dominant_motions(system, table, len(modes)), strict=True)
    )


class Group:
    """Coordinates that nothing couples to the rest, solved as far up as has been asked for."""

    def __init__(
        self,
        system: System,
        matrices: Matrices,
        coordinates: Index,
        speed: float,
        restricted: bool = False,
        sparing: bool = False,
    ) -> None:
        """`matrices` are on all the system's coordinates, unless `restricted` to the group's.

        With `sparing`, even a small group is solved only as far up as is asked.
        """
        self._sparing = sparing
        self.system, self.coordinates, self.speed = system, coordinates, speed
        self.matrices = matrices if restricted else matrices.map(self.restrict)
        self.conservative = eigen.is_conservative(self.matrices)
        self.roots: Complex = np.zeros(0, complex)  # by size; rigid and overdamped ones too
        self.vectors: Complex = np.zeros((len(coordinates), 0))  # of unit kinetic energy
        self.rigid = np.zeros(0, bool)
        self.floor = 0.0  # rad/s; roots below it are rigid-body motion
        self.complete_to = 0.0  # Hz
        self.table = no_modes(not speed)
        self._asked = 0
        self._shift = 0.0  # of the damped sparse solver, once chosen
        self._energy = KineticEnergy(system, partial(_submatrix, coordinates))

    def restrict(self, matrix: Sparse) -> Sparse:
        return _submatrix(self.coordinates, matrix)

    def loaded_by(self, load: Excitation) -> Real:
        """Return a load's columns on the group's coordinates."""
        return (self.system.motion.T @ load.columns(self.system))[self.coordinates]

    def static_solver(self, shift: float) -> Callable[[Real], Real]:
        """Return a solver with K + σ²M of a conservative group, for a σ of at most `shift`.

        A solid takes the σ of its eigen-solve, and so its factorisation; but not if its lowest
        modes would then drown all else in a static response.
        """
        mass, stiffness = self.matrices.mass, self.matrices.stiffness
        if fills_in(stiffness) and len(self.roots):
            own = eigen.safe_shift(eigen.small_shift(mass, stiffness), abs(self.roots) ** 2)
            if own <= shift < np.hypot(own, abs(self.roots[0])) / _DROWNS:
                return factorise(eigen.symmetric_part(stiffness) + own**2 * mass)
        return factorise(self.matrices.dynamic_stiffness(shift))

    def has(self, family: str | None) -> bool:
        if family is None:
            return True
        shares = self.system.family_energies[FAMILIES.index(family)].diagonal()
        return bool(shares[self.coordinates].any())

    def cover(self, wanted: Wanted) -> None:
        """Solve until the wanted modes, and one more above them, are known."""
        while self.complete_to < np.inf and not self._covers(wanted):
            # Spin parts the pairs, and each root then has a number of its own.
            enough = wanted.mode * (1 if self.speed and not wanted.whirl else 2) + 8
            self.solve(enough if enough > 1.5 * self._asked else 2 * self._asked)

    def _covers(self, wanted: Wanted) -> bool:
        if self.complete_to <= wanted.up_to:
            return False
        if self.complete_to >= self.system.band[1] or self._asked >= _MOST_MODES / 2:
            return True
        column = self.table.column_of(wanted.mode, wanted.family, wanted.whirl)[0]
        return not wanted.mode or bool(column >= 0)

    def solve(self, count: int) -> None:
        """Find at least the `count` lowest pairs of roots."""
        if count <= self._asked or self.complete_to == np.inf:
            return
        self._asked, size = count, len(self.coordinates)
        small = size <= (_DENSE_UNDAMPED if self.conservative else _DENSE_DAMPED)
        # Internal damping piles roots on one spot, through which the sparse solver only crawls.
        small |= (
            size <= _DENSE_CREEPING
            and not self.conservative
            and self.system.rotor.relaxation_time > 0
        )
        try:
            try:
                dense = small or (count > size / 4 and size <= _NEVER_DENSE)
                self._store_roots(*(self._dense() if dense else self._sparse(count)))
            except ArpackError:
                if size > _NEVER_DENSE:
                    raise InputError(f"the lowest {count} modes could not be found.") from None
                self._store_roots(*self._dense())
        except np.linalg.LinAlgError:
            raise ImpossibleDesign(
                "part of the structure can move with neither mass nor stiffness to resist it."
            ) from None

    def _dense(self) -> tuple[Complex, Complex, float, float]:
        shift = 1e-2 * eigen.typical_frequency(self.matrices)
        dense = self.matrices.dense()
        if not dense.mass.any() and self.conservative:
            return self.roots, self.vectors, shift, np.inf
        if self._sparing and self.conservative and 4 * self._asked < len(dense.mass):
            with suppress(np.linalg.LinAlgError):
                lowest = eigen.lowest_of_dense(dense.mass, dense.stiffness, self._asked, shift)
                return *lowest, shift, abs(lowest[0]).max() * (1 - 1e-6)
        roots, vectors = None, None
        if self.conservative:
            # It fails if the structure is statically unstable, or a fitted model.
            with suppress(np.linalg.LinAlgError):
                roots, vectors = eigen.undamped_roots(dense.mass, dense.stiffness, shift)
        if roots is None:
            roots, vectors = eigen.damped_roots(dense, shift)
        return roots, np.asarray(vectors), shift, np.inf

    def _sparse(self, count: int) -> tuple[Complex, Complex, float, float]:
        if count > _MOST_MODES:
            raise InputError(f"this needs more than {_MOST_MODES} modes of a large model.")
        mass, stiffness = self.matrices.mass, eigen.symmetric_part(self.matrices.stiffness)
        if self.conservative:
            roots, vectors = eigen.lowest_undamped(mass, stiffness, count)
            return roots, vectors, 0.0, abs(roots).max() * (1 - 1e-6)
        if self.system.irreducible[self.coordinates].any():
            self._shift = 1e-2 * eigen.typical_frequency(self.matrices)
        elif not self._shift:
            self._shift = abs(eigen.lowest_undamped(mass, stiffness, 8)[0]).max() / 8
        shift = self._shift
        roots, vectors = eigen.lowest_damped(self.matrices, 2 * count, shift)
        # A heavily damped root lies further from the shift than its frequency says.
        return (
            roots,
            vectors,
            shift,
            0.8 * (np.nan_to_num(abs(roots - shift), nan=np.inf).max() - shift),
        )

    def _store_roots(self, roots: Complex, vectors: Complex, shift: float, reach: float) -> None:
        order = np.flatnonzero(roots.imag >= 0)
        order = order[np.argsort(abs(roots[order]), kind="stable")]
        roots, vectors = roots[order], vectors[:, order]
        energy = abs(eigen.quadratic_form(self._energy.total, vectors).real)
        self.roots = roots
        self.vectors = vectors / np.sqrt(np.where(energy > 0, energy, 1))
        self.complete_to = reach / (2 * np.pi)
        self._find_rigid(shift)
        ringing = is_mode(self.system, roots, 0, self.speed) & ~self.rigid & (roots.imag <= reach)
        # The table refers to a copy, so that no cycle keeps a search's analyses in memory.
        self.table = no_modes(not self.speed)
        solved = copy(self)
        table = tabulate_modes(
            self._energy,
            self.speed,
            roots[ringing],
            self.vectors[:, ringing],
            lambda rows: solved.system.motion[list(rows)][:, solved.coordinates],
            float(growth_rate(roots[~self.rigid], 0, self.system.band[1])),
        )
        self.table = merge_groups([replace(table, unlisted=solved._find_unlisted)])

    def _find_unlisted(self) -> Unlisted:
        foot, roots = self.system.band[0], np.where(self.rigid, 0, self.roots)
        chosen = self.rigid | is_elastic(roots, 0, (0.0, foot))
        if not self.speed:
            chosen |= may_be_overdamped(roots, 0) & (abs(roots) <= 2 * np.pi * self.system.band[1])
        if not chosen.any():
            return Unlisted.none()
        vectors = self.vectors[:, chosen]
        total, shares = (
            eigen.quadratic_form(self._energy.total, vectors).real[None],
            self._energy.shares(vectors)[None],
        )
        rigid = self._count_rigid() if self.rigid.any() else np.zeros((1, CLASSES))
        strain = abs(eigen.quadratic_form(self.matrices.stiffness, vectors))
        rayleigh = np.sqrt(strain / np.maximum(total, TINY))
        return unlisted_roots(roots[None, chosen], shares, rayleigh, rigid, self.floor, foot)

    def _count_rigid(self) -> Real:
        """Damping gives a rigid-body motion one root at zero or two, so it is left out."""
        bare = self if self.conservative else self._undamped
        with suppress(ImpossibleDesign):
            bare.solve(int(self.rigid.sum()) + 2)
        return count_by_class(bare.rigid[None], bare._energy.shares(bare.vectors)[None])

    @cached_property
    def _undamped(self) -> "Group":
        standing = self.matrices.undamped()
        return Group(self.system, standing, self.coordinates, 0.0, restricted=True)

    def _find_rigid(self, shift: float) -> None:
        """A rigid mode's strain energy is no more than the rounding of the stiffness gives it."""
        squares = abs(self.roots) ** 2
        gross = eigen.quadratic_form(abs(self.matrices.stiffness), abs(self.vectors))
        noise = eigen.rigid_body_noise(gross, shift)
        self.rigid = squares <= noise
        # An export's rounding may hide real modes too, so there a wide gap must confirm it.
        doubtful = np.logical_and.accumulate(squares <= self.system.precision * gross + noise)
        gaps = np.flatnonzero(doubtful[:-1] & (squares[1:] > _RIGID_GAP * squares[:-1]))
        self.rigid[: gaps[-1] + 1 if len(gaps) else 0] = True
        lowest = noise[~self.rigid][:1].sum()
        self.floor = float(np.sqrt(max(lowest, 9 * squares[self.rigid].max(initial=0))))


def _submatrix(coordinates: Index, matrix: Sparse) -> Sparse:
    return matrix if len(coordinates) == matrix.shape[0] else submatrix(matrix, coordinates)


class Spectrum:
    """The modes of a system at one speed (rad/s), found as they are asked for."""

    def __init__(self, system: System, speed: float = 0.0, sparing: bool = False) -> None:
        self.system, self.speed = system, speed
        matrices = system.at(speed)
        # The x and y of an orbit stay together at speed, so that a repeated pair can whirl.
        links = [matrix for _, matrix in matrices.items()] + ([system.rotor.whirl] if speed else [])
        groups = eigen.uncoupled_groups(links)
        self.groups = [Group(system, matrices, each, speed, sparing=sparing) for each in groups]

    def table(self, wanted: Wanted) -> ModeTable:
        """Return a table of one row that is complete for what is wanted, and may hold more."""
        groups = [group for group in self.groups if group.has(wanted.family)]
        for group in groups:
            group.cover(wanted)
        return merge_groups([no_modes(not self.speed), *(group.table for group in groups)])

    def complete_table(self, wanted: Wanted) -> ModeTable:
        """Return the same, but only as far up as no mode is missing."""
        table = self.table(wanted)
        top = min((g.complete_to for g in self.groups if g.has(wanted.family)), default=np.inf)
        return replace(table, poles=np.where(table.frequencies <= top, table.poles, NO_POLE))


def lowest_modes(
    table_for: Callable[[Wanted], ModeTable],
    count: int = 20,
    reach: float = 0.0,
    speed: float = 0.0,
) -> tuple[Mode, ...]:
    """Return the first `count` modes, with pairs kept whole, and all to `reach` Hz."""
    # At rest numbered modes are mostly pairs, so half as many are asked for first.
    for wanted in (Wanted(reach, count if speed else (count + 1) // 2), Wanted(reach, count)):
        table = table_for(wanted)
        known = table.frequencies[table.within_wanted(wanted)]
        if len(known) >= count:
            return list_modes(table, max(reach, known[count - 1] * (1 + SAME_FREQUENCY)))
    return list_modes(table)


@explains_arguments
def modes(problem: Problem, speed: QuantityLike = 0, up_to: QuantityLike | None = None) -> Modes:
    """Return the elastic modes by rising frequency, with each root of a repeated pair.

    Parameters
    ----------
    problem
        The structure.
    speed
        The spin speed with its unit, such as "3000 rpm".
    up_to
        All modes up to this frequency are given; by default, the first 20.

    Returns
    -------
    tuple of Mode
        Rigid-body and overdamped roots are left out. It has `plot()` and `to_dataframe()`.

    Examples
    --------
    >>> import optimod as om
    >>> rotor = om.load_problem("problems/jeffcott.toml")
    >>> sorted((m.whirl, round(m.frequency_hz, 1)) for m in om.modes(rotor, "3000 rpm"))
    [('backward', 31.8), ('forward', 31.8)]
    """
    return Modes(solve_modes(problem, speed, up_to)[1])


def solve_modes(
    problem: Problem, speed: QuantityLike, up_to: QuantityLike | None
) -> tuple[Spectrum, tuple[Mode, ...]]:
    """Return what `modes` does, and the spectrum that it comes from."""
    spin, top = read_speed(speed), read_top_frequency(up_to)
    spectrum = Spectrum(assemble(problem), spin)
    spectrum.system.warn_outside_tables([spin])
    with located(file=problem.file or ""):
        table = spectrum.table(Wanted(top or 0.0, 1))
        if table.growth[0] > 0:
            warn(f"The structure is unstable: a motion grows at {table.growth[0]:.3g} 1/s.")
        listed = list_modes(table, top) if top else lowest_modes(spectrum.table)
        return spectrum, with_motions(listed, spectrum.system, spectrum.table(Wanted()))
