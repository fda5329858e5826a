"""Designs analysed one by one on the full assembled model: the route that verifies."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optimod.analysis.modal.mode_table import ModeTable, Wanted, no_modes, stack_designs
from optimod.analysis.modal.modes import Spectrum
from optimod.analysis.response.zeros import nearest_zero
from optimod.analysis.rotor.spinning import SpeedSweep, synchronous
from optimod.common.arrays import Complex, Index, Mask, Real, Selection
from optimod.common.cache import Cache
from optimod.common.errors import ImpossibleDesign
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.receptance import receptance
from optimod.receptance.designs import Designs
from optimod.receptance.variants import Batch, Variants, select_designs, split_batch
from optimod.structure.excitation import Excitation
from optimod.structure.system import System


class FullBatch(Designs):
    """In a batch of several, a design that cannot be built gives NaN; alone, it raises."""

    exact = True

    def __init__(
        self,
        variants: Variants,
        values: Batch,
        original: Designs | None = None,
        stand_in: System | None = None,
    ) -> None:
        super().__init__(variants, values)
        self._original, self._stand_in = original, stand_in
        self._spectra = Cache[Spectrum]()
        self._zeros, self._lines = Cache[Complex](), Cache[Complex]()

    @cached_property
    def systems(self) -> list[System | None]:
        systems: list[System | None] = []
        for design in split_batch(self.values):
            try:
                systems.append(self.variants.system(design))
            except ImpossibleDesign:
                if self._stand_in is None:
                    raise
                systems.append(None)
        return systems

    @property
    def system(self) -> System:
        return next(s for s in (*self.systems, self._stand_in) if s is not None)

    @cached_property
    def original(self) -> Designs:
        return self._original or type(self)(self.variants.unmodified, {})

    @property
    def possible(self) -> Mask:
        return np.array([system is not None for system in self.systems])

    def only(self, index: Selection) -> Self:
        return type(self)(
            self.variants, select_designs(self.values, index), self._original, self._stand_in
        )

    def spectrum(self, design: int = 0, speed: float = 0.0) -> Spectrum:
        system = self.systems[design] or self.system
        return self._spectra.get_or_make(
            (design, speed), lambda: Spectrum(system, speed, not self.exact)
        )

    def modes(
        self, wanted: Wanted, speed: float = 0.0, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        each = np.broadcast_to(speed if speeds is None else speeds, len(self))
        self.note_question((), each)

        def table(i: int, system: System) -> ModeTable:
            if not np.isfinite(each[i]):
                return no_modes(not speed)
            return self.spectrum(i, float(each[i])).table(wanted)

        return self.variants.apply_numbering(
            stack_designs(self._each(table, no_modes(not speed))), wanted, speed
        )

    def receptance(
        self,
        frequencies: ArrayLike,
        responses: Sequence[str],
        excitations: Sequence[str],
        speed: float = 0.0,
        up_to: float | None = None,
        speeds: Real | None = None,
    ) -> Complex:
        lines = np.broadcast_to(frequencies, (len(self), np.shape(frequencies)[-1]))
        self.note_question(lines, speed if speeds is None else speeds)

        def solve(i: int, system: System) -> Complex:
            read, loaded = system.observe(responses), system.observe(excitations)
            spin = speed if speeds is None else float(np.nan_to_num(speeds[i], nan=speed))
            return receptance(system.at(spin), 2j * np.pi * lines[i], read, loaded)

        blank = np.full((lines.shape[1], len(responses), len(excitations)), np.nan)
        return np.array(self._each(solve, blank))

    def response(
        self,
        frequencies: ArrayLike,
        load: Excitation,
        rows: Index,
        up_to: float,
        speed: float = 0.0,
        speeds: Real | None = None,
    ) -> Complex:
        lines = np.broadcast_to(frequencies, (len(self), np.shape(frequencies)[-1]))
        spins = np.broadcast_to(speed if speeds is None else speeds, lines.shape)
        self.note_question(lines, spins)

        def solve(i: int, system: System) -> Complex:
            by_column = self._response_to(i, lines[i], spins[i], rows, load.columns(system))
            return load.motion(by_column, 2j * np.pi * lines[i], system, rows)

        return np.array(self._each(solve, np.full((lines.shape[1], len(rows)), np.nan)))

    def _response_to(
        self, design: int, lines: Real, speeds: Real, rows: Index, forces: Real
    ) -> Complex:
        """Return (lines, rows, columns) under `forces` (the layout's rows, columns)."""
        system = self.systems[design] or self.system
        read, loads, s = system.motion[rows], system.motion.T @ forces, 2j * np.pi * lines
        if np.ptp(speeds):
            sweep = system.analyses.get_or_make(SpeedSweep, lambda: SpeedSweep(system))
            return sweep.response(speeds, lines * math.tau / speeds, read, loads)
        return receptance(system.at(float(speeds[0])), s, read, sparse.csr_array(loads.T))

    def synchronous(
        self, speeds: Real, responses: Sequence[str], excitations: Sequence[str], order: float = 1.0
    ) -> Complex:
        def solve(i: int, system: System) -> Complex:
            read, loaded = system.observe(responses), system.observe(excitations)
            return synchronous(system, np.asarray(speeds), order, read, loaded)

        self.note_question((), speeds)
        blank = np.full((len(speeds), len(responses), len(excitations)), np.nan)
        return np.array(self._each(solve, blank))

    def nearest_zero(
        self, frequency: float, response: str, excitation: str, speed: float = 0.0
    ) -> Complex:
        def find(i: int, system: System) -> complex:
            read, loaded = system.observe([response]), system.observe([excitation])
            return nearest_zero(system.at(speed), read, loaded, frequency, system.band)

        self.note_question(frequency, speed)
        key = (frequency, response, excitation, speed)
        return self._zeros.get_or_make(key, lambda: np.array(self._each(find, NO_POLE))).copy()

    def frf(self, frequency: float, response: str, excitation: str, speed: float = 0.0) -> Complex:
        # The original is asked the same thing for every batch of a search.
        line = (frequency, response, excitation, speed)
        return self._lines.get_or_make(line, partial(super().frf, *line))

    def note_question(self, frequencies: ArrayLike, speeds: ArrayLike) -> None:
        """Hear where a goal looks. Only `ObservedBatch` keeps it."""

    def _each(self, answer: Callable[[int, System], Any], blank: Any) -> list[Any]:
        return [blank if s is None else answer(i, s) for i, s in enumerate(self.systems)]
