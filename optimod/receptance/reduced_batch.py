"""A batch of designs on the condensed model: what the search asks."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimod.analysis.modal.mode_table import ModeTable, Wanted, merge_groups, no_modes
from optimod.analysis.rotor.spinning import synchronous
from optimod.common.arrays import Complex, Index, Mask, Real, Selection
from optimod.common.cache import Cache
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.receptance import receptance
from optimod.receptance.change import Change
from optimod.receptance.condensed import CondensedModel
from optimod.receptance.designs import Designs, roots_in_table, wanted_near
from optimod.receptance.low_modes import LowModes
from optimod.receptance.mass import MassCalculator
from optimod.receptance.modification import modified_receptance, on_lines
from optimod.receptance.numbered_modes import mode_sources, pick_mode
from optimod.receptance.reduced_model import ReducedModel
from optimod.receptance.variants import Batch, Design, select_designs
from optimod.receptance.zero_estimate import lines_around, nearest_zero_estimate
from optimod.structure.excitation import Excitation
from optimod.structure.system import FAMILIES, System

_ZEROS_UP_TO = 1.5  # times a target; further off, a zero need only show the way
_BASIS_SLACK = 5e-5  # relative: several times the error that a reduced basis is held to
_WHOLE_TABLES = "whole tables"  # in the cache of a speed, once a goal has asked for one there


class ReducedBatch(Designs):
    """A batch of designs on the condensed model."""

    iterates = True  # whether numbered modes may come from subspace iteration, not `solve_modes`

    def __init__(self, model: CondensedModel, values: Batch) -> None:
        super().__init__(model.variants, values)
        self.model = model
        self._changes: dict[float, Change] = {}
        self._tables: dict[tuple[ReducedModel, bool, bool], ModeTable] = {}
        self._low_modes: Cache[LowModes] = Cache()

    @property
    def system(self) -> System:
        return self.model.system

    @property
    def original(self) -> Designs:
        return self.model.original

    @property
    def possible(self) -> Mask:
        return self.change(next(iter(self._changes), 0.0)).possible

    def only(self, index: Selection) -> "ReducedBatch":
        return ReducedBatch(self.model, select_designs(self.values, index))

    def change(self, speed: float) -> Change:
        if speed not in self._changes:
            self._changes[speed] = self.model.variable.change(self.values, speed)
        return self._changes[speed]

    def modes(
        self, wanted: Wanted, speed: float = 0.0, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        shared = self.model.at(speed)
        # A goal that needs whole tables pays for them anyway, so numbered modes then share them.
        if shared.planning or speed:
            shared.cache[_WHOLE_TABLES] = True
        return self._table(wanted, speed, shapes, speeds)

    def _table(
        self, wanted: Wanted, speed: float, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        shared = self.model.at(speed)
        tables = [no_modes(not speed, len(self))]
        if speeds is not None:
            speeds = np.where(np.isfinite(speeds), speeds, speed)
            change = self.model.variable.change(self.values, speeds)
        covered = replace(wanted, mode=wanted.mode * self.model.roots_a_mode)
        # Only bending modes whirl.
        for group in shared.with_family(wanted.family or (wanted.whirl and "bending")):
            model = shared.for_modes(group, covered, moving=speeds is not None)
            if model is None:
                tables.append(shared.fixed_modes(group, covered))
            elif speeds is not None:
                tables.append(model.table(change, shapes, speeds))
            else:
                key = (model, shapes, _WHOLE_TABLES in shared.cache)
                if key not in self._tables:
                    self._tables[key] = self.solve_modes(model, speed, shapes)
                tables.append(self._tables[key])
        return self.variants.apply_numbering(merge_groups(tables), wanted, speed)

    def solve_modes(self, model: ReducedModel, speed: float, shapes: bool) -> ModeTable:
        whirls = _WHOLE_TABLES in self.model.at(speed).cache
        return model.table(self.change(speed), shapes, whirls=whirls)

    def roots_of_mode(self, wanted: Wanted, speed: float = 0.0) -> tuple[Complex, Complex]:
        """A large undamped batch takes an eigen-solve only for designs that leave a doubt."""
        if wanted.whirl or _WHOLE_TABLES in self.model.at(speed).cache:
            return super().roots_of_mode(wanted, speed)
        sources = self.iterates and not speed and mode_sources(self.model, wanted, len(self))
        if not sources or not (numbering := self.variants.numbering):
            return roots_in_table(self._table(wanted, speed), wanted)
        change = self.change(0.0)
        groups = [
            self._low_modes.get_or_make(source, partial(source.solve, change)) for source in sources
        ]
        lowest, highest, certain = pick_mode(groups, wanted, numbering)
        first, last = (np.where(change.possible, 1j * each, NO_POLE) for each in (lowest, highest))
        if (doubtful := change.possible & ~certain).any():
            table = self.only(doubtful)._table(wanted, speed)
            first[doubtful], last[doubtful] = roots_in_table(table, wanted)
        return first, last

    def nearest_pole(
        self,
        frequency: float,
        family: str | None = None,
        whirl: str | None = None,
        speed: float = 0.0,
        damping_ratio: float | None = None,
    ) -> Complex:
        """Without damping this takes no eigen-solve; the answer is then rough when far away."""
        shared, wanted, change = (
            self.model.at(speed),
            wanted_near(frequency, family),
            self.change(speed),
        )
        if speed or not shared.is_conservative(wanted, change):
            return super().nearest_pole(frequency, family, whirl, speed, damping_ratio)
        best, doubtful = np.full(len(self), NO_POLE), []

        def distance(poles: Complex) -> Real:
            return np.fmin(abs(poles.imag / (2 * np.pi * frequency) - 1), np.inf)

        for group in shared.within_reach(wanted):
            model = shared.for_modes(group, wanted)
            if model is None:
                poles = _nearest(shared.fixed_modes(group, wanted), frequency, family)
            else:
                poles, vectors, settled = shared.shift_invert(model, frequency).nearest(change)
                astray = poles.imag < max(model.floor, 0.3 * 2 * np.pi * frequency)
                if family and len(model.families) > 1:
                    astray |= model.energy.classify(vectors, False)[0] != FAMILIES.index(family)
                # A rigid mode, or one of another family, hides only modes further off than itself.
                least = np.where(astray, distance(poles), np.inf)
                doubtful.append((model, np.where(settled, least, 0.0)))
                poles[astray | ~settled] = NO_POLE
            best = np.where(distance(poles) < distance(best), poles, best)
        for model, least in doubtful:
            if (again := least < distance(best)).any():
                table = merge_groups([model.table(change.only(again), shapes=False)])
                poles, old = _nearest(table, frequency, family), best[again]
                best[again] = np.where(distance(poles) < distance(old), poles, old)
        return np.where(change.possible, best, NO_POLE)

    def may_have_pole(self, low: float, high: float, family: str | None = None) -> Mask:
        """Counts the frequencies below each edge from the signs of the dynamic stiffness."""
        shared, wanted, change = self.model.at(0.0), wanted_near(high, family), self.change(0.0)
        if not shared.is_conservative(wanted, change):
            return super().may_have_pole(low, high, family)
        # Wider by what the reduced basis may be off.
        low, high = low * (1 - _BASIS_SLACK), high * (1 + _BASIS_SLACK)
        maybe = np.zeros(len(self), bool)
        for group in shared.with_family(family):
            model = shared.for_modes(group, wanted)
            if model is None:
                fixed = shared.fixed_modes(group, wanted).frequencies
                maybe |= ((fixed >= low) & (fixed <= high)).any()
            else:
                below = [
                    shared.shift_invert(model, edge).count_below(change) for edge in (low, high)
                ]
                maybe |= below[0] != below[1]
        return maybe

    def receptance(
        self,
        frequencies: ArrayLike,
        responses: Sequence[str],
        excitations: Sequence[str],
        speed: float = 0.0,
        up_to: float | None = None,
        speeds: Real | None = None,
    ) -> Complex:
        shared, s = self.model.at(speed), 2j * np.pi * np.asarray(frequencies)
        if speeds is None:
            change = self.change(speed)
        else:
            speeds = np.where(np.isfinite(speeds), speeds, speed)
            change = self.model.variable.change(self.values, speeds)
        names = (tuple(responses), tuple(excitations))
        read, loaded = self._rows(responses), self._rows(excitations)
        if s.ndim > 1 or change.spread or speeds is not None:
            top = up_to or float(abs(s).max() / (2 * np.pi))
            models = shared.cache.get_or_make(
                (*names, top), lambda: shared.for_response(read, loaded, top)
            )
            receptances = np.zeros((len(self), s.shape[-1], len(read), len(loaded)))
            for model in models:
                receptances = receptances + model.receptance(change, s, read, loaded, speeds)
        else:
            receptances = self._on_fixed_lines(s, read, loaded, speed)
        receptances[~change.possible] = np.nan
        return receptances

    def _on_fixed_lines(self, s: Complex, read: Index, loaded: Index, speed: float) -> Complex:
        shared = self.model.at(speed)
        slots, exact = shared.cache.get_or_make(
            (read.tobytes(), loaded.tobytes(), s.tobytes()),
            lambda: shared.exact(read, loaded, partial(receptance, shared.matrices, s)),
        )
        return on_lines(exact, s, self.change(speed), slots)

    def response(
        self,
        frequencies: ArrayLike,
        load: Excitation,
        rows: Index,
        up_to: float,
        speed: float = 0.0,
        speeds: Real | None = None,
    ) -> Complex:
        shared, s = self.model.at(speed), 2j * np.pi * np.asarray(frequencies)
        shape, change = (len(self), s.shape[-1], len(rows)), self.change(speed)
        possible = change.possible[:, None, None]
        if s.ndim == 1 and load.base is None and speeds is None and not change.spread:
            motion = self._on_fixed_lines(s, rows, np.array(load.rows), speed) @ load.amplitudes
            return np.where(possible, motion, np.nan)
        s = np.broadcast_to(s, shape[:2])
        if speeds is not None:  # every design at every speed is one row of a longer batch
            speeds, s = np.broadcast_to(speeds, s.shape).ravel(), s.reshape(-1, 1)
            each = select_designs(self.values, np.repeat(np.arange(len(self)), shape[1]))
            change = self.model.variable.change(each, speeds)
        models = shared.cache.get_or_make(
            (load, rows.tobytes(), up_to), lambda: shared.for_load(load, rows, up_to)
        )
        if not models:
            return np.where(possible, np.zeros(shape, complex), np.nan)
        by_column: Any = sum(model.response(change, s, load, rows, speeds) for model in models)
        return np.where(
            possible, load.motion(by_column, s, self.system, rows).reshape(shape), np.nan
        )

    @property
    def meshed_design(self) -> Design:
        return self.model.variable.reference

    def synchronous(
        self, speeds: Real, responses: Sequence[str], excitations: Sequence[str], order: float = 1.0
    ) -> Complex:
        speeds, count = np.asarray(speeds, float), len(self)
        shared, top = self.model.at(float(speeds.max())), order * speeds.max() / (2 * np.pi)
        # Every design at every speed is one row of a longer batch.
        each, spins = self.only(np.repeat(np.arange(count), len(speeds))), np.tile(speeds, count)
        shape = (count, len(speeds), len(responses), len(excitations))
        if not self.model.variable.is_local:
            lines = order * spins[:, None] / (2 * np.pi)
            return each.receptance(lines, responses, excitations, shared.speed, top, spins).reshape(
                shape
            )
        slots, exact = shared.cache.get_or_make(
            (tuple(responses), tuple(excitations), speeds.tobytes(), order),
            lambda: shared.exact(
                self._rows(responses),
                self._rows(excitations),
                partial(synchronous, self.system, speeds, order),
            ),
        )
        change = self.model.variable.change(each.values, spins)
        stiffness = change.among(slots).dynamic_stiffness(1j * order * spins)
        stiffness = stiffness + np.zeros((len(spins), len(slots), len(slots)))
        receptances = modified_receptance(
            exact, stiffness.reshape(*shape[:2], len(slots), len(slots))
        )
        return np.where(change.possible.reshape(count, -1, 1, 1), receptances, np.nan)

    def _rows(self, dofs: Sequence[str]) -> Index:
        return np.array([self.system.layout.row(dof) for dof in dofs])

    def nearest_zero(
        self, frequency: float, response: str, excitation: str, speed: float = 0.0
    ) -> Complex:
        """Without damping a few lines tell; a damped zero takes an eigen-solve."""
        shared, change = self.model.at(speed), self.change(speed)
        read, loaded = self._rows([response]), self._rows([excitation])
        groups = shared.between(read, loaded)
        damped = change.local.is_damped or not all(g.conservative for g in groups)
        if len(groups) == 1 and (damped or speed):
            top = _ZEROS_UP_TO * frequency
            key = ((response,), (excitation,), top)
            (model,) = shared.cache.get_or_make(key, lambda: shared.for_response(read, loaded, top))
            with suppress(np.linalg.LinAlgError):
                return np.where(
                    change.possible, model.zero(change, frequency, read, loaded), NO_POLE
                )
        values = self.receptance(lines_around(frequency), [response], [excitation], speed)
        zeros = nearest_zero_estimate(values[:, :, 0, 0], frequency)
        return np.where(self.change(speed).possible, zeros, np.nan * 1j)

    @property
    def scales(self) -> MassCalculator:
        return self.model.scales


def _nearest(table: ModeTable, frequency: float, family: str | None) -> Complex:
    return table.pole(table.nearest(frequency, table.among(family)))
