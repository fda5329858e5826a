"""A batch of designs on the condensed model: what the search asks."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from optimod.analysis.mode_table import NO_POLE, ModeTable, Wanted, merged, no_modes
from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.receptance.change import Change
from optimod.receptance.designs import Designs, near
from optimod.receptance.reduced import Reduced
from optimod.receptance.variants import Batch, part_of
from optimod.receptance.zero_estimate import lines_around, nearest_zero_estimate
from optimod.structure.system import FAMILIES, System

if TYPE_CHECKING:
    from optimod.receptance.condensed import Condensed

# Past so many interface DOFs, each design is solved on those that it really changes.
_WIDE = 16


def modified_receptance(reference: Complex, change: Complex) -> Complex:
    """Return (I + H ΔZ)⁻¹ H between the responses and the loads, for each design.

    `change` is (designs, n, n). `reference` has those n DOFs first, in its rows and its columns;
    the responses follow in the rows, and the loads in the columns.
    """
    n = change.shape[-1]
    system = np.eye(n) + reference[..., :n, :n] @ change
    try:
        motion = np.linalg.solve(system, reference[..., :n, n:])
    except np.linalg.LinAlgError:
        motion = np.linalg.solve(system + 1e-14 * np.eye(n), reference[..., :n, n:])
    return reference[..., n:, n:] - reference[..., n:, :n] @ (change @ motion)


class Population(Designs):
    """A batch of designs on the condensed model."""

    def __init__(self, model: "Condensed", values: Batch) -> None:
        super().__init__(model.variants, values)
        self.model = model
        self._changes: dict[float, Change] = {}
        self._tables: dict[tuple[Reduced, bool], ModeTable] = {}

    @property
    def system(self) -> System:
        return self.model.system

    @property
    def original(self) -> Designs:
        return self.model.original

    @property
    def possible(self) -> Mask:
        return self.change(next(iter(self._changes), 0.0)).possible

    def only(self, index: Any) -> "Population":
        return Population(self.model, part_of(self.values, index))

    def change(self, speed: float) -> Change:
        if speed not in self._changes:
            self._changes[speed] = self.model.variable.change(self.values, speed)
        return self._changes[speed]

    def modes(
        self, wanted: Wanted, speed: float = 0.0, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        shared = self.model.at(speed)
        tables = [no_modes(not speed, len(self))]
        if speeds is not None:
            speeds = np.where(np.isfinite(speeds), speeds, speed)
            change = self.model.variable.change(self.values, speeds)
        for group in shared.with_family(wanted.family):
            model = shared.for_modes(group, wanted, moving=speeds is not None)
            if model is None:
                tables.append(shared.unchanged(group, wanted))
            elif speeds is not None:
                tables.append(model.table(change, shapes, speeds))
            else:
                if (model, shapes) not in self._tables:
                    self._tables[model, shapes] = model.table(self.change(speed), shapes)
                tables.append(self._tables[model, shapes])
        return merged(tables)

    def nearest_pole(
        self,
        frequency: float,
        family: str | None = None,
        whirl: str | None = None,
        speed: float = 0.0,
        damping_ratio: float | None = None,
    ) -> Complex:
        """Without damping this takes no eigen-solve; the answer is then rough when far away."""
        shared, wanted, change = self.model.at(speed), near(frequency, family), self.change(speed)
        if speed or not shared.is_conservative(wanted, change):
            return super().nearest_pole(frequency, family, whirl, speed, damping_ratio)
        best, doubtful = np.full(len(self), NO_POLE), []

        def distance(poles: Complex) -> Real:
            return np.fmin(abs(poles.imag / (2 * np.pi * frequency) - 1), np.inf)

        for group in shared.with_family(family):
            model = shared.for_modes(group, wanted)
            if model is None:
                poles = _nearest(shared.unchanged(group, wanted), frequency, family)
            else:
                poles, vectors = shared.shifted(model, frequency).nearest(change)
                astray = poles.imag < max(model.floor, 0.3 * 2 * np.pi * frequency)
                if family and len(model.families) > 1:
                    astray |= model.families_of(vectors) != FAMILIES.index(family)
                # A rigid mode, or one of another family, hides only modes further off than itself.
                doubtful.append((model, np.where(astray, distance(poles), np.inf)))
                poles[astray] = NO_POLE
            best = np.where(distance(poles) < distance(best), poles, best)
        for model, least in doubtful:
            if (again := least < distance(best)).any():
                table = merged([model.table(change.only(again), shapes=False)])
                poles, old = _nearest(table, frequency, family), best[again]
                best[again] = np.where(distance(poles) < distance(old), poles, old)
        return np.where(change.possible, best, NO_POLE)

    def may_have_pole(self, low: float, high: float, family: str | None = None) -> Mask:
        """Counts the frequencies below each edge from the signs of the dynamic stiffness."""
        shared, wanted, change = self.model.at(0.0), near(high, family), self.change(0.0)
        if not shared.is_conservative(wanted, change):
            return super().may_have_pole(low, high, family)
        # Wider by what the reduced basis may be off.
        low, high = low * (1 - 5e-5), high * (1 + 5e-5)
        maybe = np.zeros(len(self), bool)
        for group in shared.with_family(family):
            model = shared.for_modes(group, wanted)
            if model is None:
                fixed = shared.unchanged(group, wanted).frequencies
                maybe |= ((fixed >= low) & (fixed <= high)).any()
            else:
                below = [shared.shifted(model, edge).count_below(change) for edge in (low, high)]
                maybe |= below[0] != below[1]
        return maybe

    def receptance(
        self,
        frequencies: Any,
        responses: Sequence[str],
        excitations: Sequence[str],
        speed: float = 0.0,
        up_to: float | None = None,
    ) -> Complex:
        shared, change = self.model.at(speed), self.change(speed)
        s = 2j * np.pi * np.asarray(frequencies)
        names = (tuple(responses), tuple(excitations))
        read, loaded = (np.array([self.system.layout.row(dof) for dof in dofs]) for dofs in names)
        shape = (len(self), s.shape[-1], len(read), len(loaded))
        if s.ndim > 1 or change.spread:
            top = up_to or float(abs(s).max() / (2 * np.pi))
            models = shared.remembered(
                (*names, top), lambda: shared.for_response(read, loaded, top)
            )
            found = sum((m.receptance(change, s, read, loaded) for m in models), np.zeros(shape))
        else:
            slots, exact = shared.remembered(
                (*names, s.tobytes()), lambda: shared.exact(s, read, loaded)
            )
            found = _on_lines(exact, s, change, slots)
        found[~change.possible] = np.nan
        return found

    def nearest_zero(
        self, frequency: float, response: str, excitation: str, speed: float = 0.0
    ) -> Complex:
        values = self.receptance(lines_around(frequency), [response], [excitation], speed)
        found = nearest_zero_estimate(values[:, :, 0, 0], frequency)
        return np.where(self.change(speed).possible, found, np.nan * 1j)

    def added_mass(self) -> Real:
        return self.model.variable.added_mass(self.values)


def _on_lines(exact: Complex, s: Complex, change: Change, slots: Index) -> Complex:
    """Return the modified receptances (designs, lines, responses, loads) from the reference's."""
    local, n = change.among(slots), len(slots)
    each = np.arange(len(change))[:, None, None]
    rows = columns = None
    if n > _WIDE:
        # With many candidate locations, a design touches few of them.
        touched = np.zeros((len(change), n), bool)
        for _, matrix in local.items():
            touched |= matrix.any(axis=1) | matrix.any(axis=2)
        n = int(touched.sum(axis=1).max())
        own = np.argsort(~touched, axis=1, kind="stable")[:, :n]
        local = local.map(lambda matrix: matrix[each, own[:, :, None], own[:, None, :]])
        rows, columns = (
            np.hstack([own, np.tile(np.arange(len(slots), end), (len(own), 1))])
            for end in exact.shape[1:]
        )
    lines, blank = [], np.zeros((len(change), n, n))
    for reference, one in zip(exact, s, strict=True):
        if rows is not None and columns is not None:
            reference = reference[rows[:, :, None], columns[:, None, :]]
        lines.append(modified_receptance(reference, blank + local.dynamic_stiffness(one)))
    return np.stack(lines, axis=1)


def _nearest(table: ModeTable, frequency: float, family: str | None) -> Complex:
    return table.pole(table.nearest(frequency, table.among(family)))
