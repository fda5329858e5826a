"""The response of a batch of designs to loads that act at once, as some gauges read it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from optimod.common.arrays import Complex, Real, Value
from optimod.common.errors import InputError
from optimod.common.tolerances import ROUNDING
from optimod.goals.forced.motion import derivatives_of, motion_gauge
from optimod.goals.forced.resonances import is_unbounded, largest_in_band, lines_to_plot, resonances
from optimod.linalg.frequency_integration import quadrature
from optimod.linalg.matrices import matrix_of
from optimod.receptance.designs import Designs
from optimod.structure.drive import Drive, FrequencySweep
from optimod.structure.excitation import Excitation, rigid_translation
from optimod.structure.gauge import Gauge
from optimod.structure.load import CONVENTIONS, Load

_GAUSS_POINTS = {False: 4, True: 6}  # on each panel: in the search, and in the verification
_CREST = 3.0  # the peak of a random response, in standard deviations
_SAME_FREQUENCY = 9  # digits to which two loads must agree, for their phases to count
_HEADROOM = 1.2  # of a basis above a frequency that varies


class Term(NamedTuple):
    """One load on a batch: `size` (designs, 1) times s^`derivatives` times a unit excitation."""

    excitation: Excitation
    size: Complex
    derivatives: int


class Source(NamedTuple):
    """Harmonic loads that share their frequencies, and so add by their phases; or a random one."""

    load: Load  # the first of them
    terms: list[Term]
    sweeps: list[FrequencySweep]
    up_to: float  # Hz

    def density(self, lines: Real) -> Real:
        """Return a random load's one-sided spectral density."""
        return np.exp(np.interp(np.log(lines), *np.log(np.array(self.load.psd, float)).T))


def sources(designs: Designs, drives: Sequence[Drive]) -> list[Source]:
    system, values = designs.system, designs.named_values
    found: dict[object, Source] = {}
    for i, drive in enumerate(drives):
        load = drive.written.bound(values)
        sweeps = drive.sweeps(system, load)
        size = (
            _size_from_reading(designs.original, drive)
            if load.reading
            else 1.0
            if load.psd
            else load.amplitude
        )
        size = np.reshape(size * np.exp(1j * load.phase), (-1, 1))
        lines = tuple(
            f"{f:.{_SAME_FREQUENCY}g}"
            for sweep in sweeps
            for each in sweep.frequencies
            for f in np.ravel(each)
        )
        top = max(max(sweep.frequencies) for sweep in drive.sweeps(system))
        source = Source(drive.nominal, [], sweeps, top * (1 if sweeps[0].is_band else _HEADROOM))
        source = found.setdefault(i if load.psd else (lines, sweeps[0].is_band), source)
        source.terms.append(Term(drive.excitation(system), size, drive.nominal.derivatives()))
    return list(found.values())


def _size_from_reading(original: Designs, drive: Drive) -> float:
    """Return the size of load at which the unmodified structure shows what was read."""
    load, reading = drive.nominal, drive.nominal.reading
    assert reading

    def work_out() -> float:
        unit = load.copy_with(reading=None, amplitude=None if load.psd else 1.0)
        if reading.frequency is not None and not load.psd:
            order = drive.sweeps(original.system)[0].order
            speed = reading.frequency * math.tau / order if order else load.speed
            unit = unit.copy_with(
                frequency=(reading.frequency,),
                speed=speed,
                band=None,
                orders=None,
                speed_range=None,
                shaft=None,
            )
        gauge = motion_gauge(original.system, [reading.at], None, derivatives_of(reading.value))
        shown = LoadedDesigns(original, [gauge]).level(
            sources(original, [Drive(unit, unit)]), reading.amplitude
        )[0]
        if not 0 < shown < np.inf:
            raise InputError(
                f'the load moves "{reading.at}" not at all, or without bound, so its reading '
                "gives no size.",
                "load",
            )
        return float(reading.value / shown)

    return original.system.analyses.get_or_make((type(original), repr(load)), work_out)


@dataclass(frozen=True)
class LoadedDesigns:
    designs: Designs
    gauges: Sequence[Gauge]
    # If given, every figure is taken over this one: the squared size (designs, lines, 1) of a
    # source at some s.
    per: Callable[[Source, Complex], Real] | None = None

    def squares(self, source: Source, sweep: FrequencySweep, lines: Real) -> Real:
        """Return (designs, lines, figures): the squared amplitudes on lines in Hz."""
        designs, spins = self.designs, sweep.spins(lines)
        rows = np.unique(np.concatenate([gauge.rows for gauge in self.gauges]))
        s = np.broadcast_to(2j * np.pi * lines, (len(designs), lines.shape[-1]))
        motion: Complex = np.zeros(1)
        ground = None
        for load, size, derivatives in source.terms:
            factor = (size * s**derivatives)[..., None]
            motion = motion + factor * designs.response(
                lines, load, rows, source.up_to, sweep.speed, spins
            )
            if load.base is not None:
                rigid = (
                    factor
                    / s[..., None] ** 2
                    * rigid_translation(designs.system, load.base).whole[rows]
                )
                ground = rigid if ground is None else ground + rigid
        parts = []
        for gauge in self.gauges:
            own = np.searchsorted(rows, gauge.rows)
            channels = gauge.channels(
                motion[..., own],
                None if ground is None else ground[..., own],
                s,
                sweep.speed if spins is None else spins,
            )
            parts.append(gauge.squares(channels))
        return np.concatenate(parts, axis=-1)

    def amplitudes(self, source: Source, sweep: FrequencySweep, lines: Real) -> Real:
        squares = self.squares(source, sweep, lines)
        return np.sqrt(squares / self.per(source, 2j * np.pi * lines) if self.per else squares)

    def level(self, acting: Sequence[Source], convention: str) -> Real:
        """Return each design's largest figure under all the sources at once.

        Peaks add. RMS values add in squares; but directly where sources may share a frequency.
        """
        harmonic = [self._largest(source) for source in acting if not source.load.psd]
        variance: Any = sum(
            self.variances(source)[1][:, -1] for source in acting if source.load.psd
        )
        if convention != "rms":
            return CONVENTIONS[convention] * np.max(
                sum(harmonic) + _CREST * np.sqrt(variance), axis=1
            )
        apart = not any(
            _may_coincide(*pair) for pair in combinations((s for s in acting if not s.load.psd), 2)
        )
        squares = sum(each**2 for each in harmonic) if apart else sum(harmonic) ** 2
        return np.sqrt(np.max(squares / 2 + variance, axis=1))

    def _largest(self, source: Source) -> Real:
        """Return (designs, figures) on single lines; over a band, (designs, 1) for them all."""
        found = []
        for sweep in source.sweeps:
            if sweep.is_band:
                heights = partial(self._highest_figure, source, sweep)
                found.append(largest_in_band(self.designs, sweep, heights)[1][:, None])
            else:
                lines = matrix_of([sweep.frequencies])[..., 0, :]
                found.append(self.amplitudes(source, sweep, lines).max(axis=1))
        return np.max(found, axis=0)

    def _highest_figure(self, source: Source, sweep: FrequencySweep, lines: Real) -> Real:
        return self.amplitudes(source, sweep, lines).max(axis=2)

    def variances(self, source: Source) -> tuple[Real, Real]:
        """Return rising lines, and the variance (designs, lines, figures) that lies below each."""
        (sweep,), designs = source.sweeps, self.designs
        centres, widths = resonances(designs, sweep)
        lines, weights = quadrature(
            np.array(sweep.frequencies), centres, widths, _GAUSS_POINTS[designs.exact]
        )
        weights = (weights * source.density(lines))[..., None]
        variances = np.cumsum(weights * self.squares(source, sweep, lines), axis=1)
        if self.per:
            variances /= (weights * self.per(source, 2j * np.pi * lines)).sum(axis=1, keepdims=True)
        if is_unbounded(
            designs, sweep, centres, widths, partial(self._highest_figure, source, sweep)
        ):
            variances[:, -1] = np.inf
        return lines, variances

    def curves(
        self, source: Source, convention: str
    ) -> Iterator[tuple[FrequencySweep, Real, Real]]:
        """Yield each sweep of one design, with lines and the level on them; of a random source, the
        level that lies below each.
        """
        if source.load.psd:
            lines, variances = self.variances(source)
            factor = 1.0 if convention == "rms" else _CREST * CONVENTIONS[convention]
            yield source.sweeps[0], lines[0], factor * np.sqrt(variances[0].max(axis=1))
            return
        for sweep in source.sweeps:
            band, lines = lines_to_plot(self.designs, sweep)
            yield (
                sweep,
                lines[0],
                CONVENTIONS[convention] * self._highest_figure(source, band, lines)[0],
            )


def _may_coincide(first: Source, second: Source) -> bool:
    def spans(source: Source) -> list[tuple[Value, Value]]:
        each = source.sweeps
        return [(s.frequencies[0], s.frequencies[-1]) for s in each if s.is_band] + [
            (f, f) for s in each if not s.is_band for f in s.frequencies
        ]

    slack = 1 + ROUNDING
    return any(
        np.any((a <= d * slack) & (c <= b * slack))
        for a, b in spans(first)
        for c, d in spans(second)
    )
