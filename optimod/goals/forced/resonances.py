"""Where the response of each design of a batch can peak within a sweep, and how high."""

import math

import numpy as np

from optimod.analysis.modal.mode_table import Wanted, damping_ratios
from optimod.common.arrays import Complex, Real
from optimod.goals.rotor import speed_sweeps
from optimod.goals.rotor.crossings import find_branches
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.frequency_integration import Heights, band_maximum, lines_about_poles
from optimod.receptance.designs import Designs
from optimod.structure.drive import FrequencySweep

_BEYOND = 1.15  # a pole so far outside a band may still shape the response inside it
# Grid lines and rounds of closing in: in the search, and in the verification.
_EFFORT = {False: (8, 4), True: (30, 6)}
# A response that grows so much, between these distances from a pole, has no top.
_NEAR, _FAR, _UNBOUNDED = 1e-7, 1e-4, 30
_UNDAMPED = 1e-9
_NARROW = 1.3  # a band's top over its foot


def resonances(designs: Designs, sweep: FrequencySweep) -> tuple[Real, Real]:
    """Return the frequencies and half-power half-widths in Hz, (designs, k); NaN for none."""
    low, high = sweep.frequencies[0], sweep.frequencies[-1]
    if sweep.order:
        poles = _at_crossings(designs.fitted, sweep)
    else:
        poles = designs.fitted.modes(Wanted(_BEYOND * high), sweep.speed).poles / math.tau
    near = (poles.imag > low / _BEYOND) & (poles.imag < _BEYOND * high)
    poles = np.sort(np.where(near, poles.imag + 1j * abs(poles.real), NO_POLE), axis=1)
    poles = poles[:, : near.sum(axis=1).max()]
    return poles.real, poles.imag


def _at_crossings(designs: Designs, sweep: FrequencySweep) -> Complex:
    """Return each pole, in Hz, at the speed at which its frequency meets the order."""
    low, high = sweep.spin_range
    if designs.exact:
        span = (low / _BEYOND, high * _BEYOND)
        crossings = speed_sweeps.critical_speeds(designs.system, span, [sweep.order], None)
        return np.array(
            [[c.speed_rpm / 60 * sweep.order * (1j - c.damping_ratio) for c in crossings]]
        )
    middle, wanted = (low + high) / 2, Wanted(_BEYOND * sweep.frequencies[-1])
    table = designs.modes(wanted, middle)
    chosen = table.among() & (table.frequencies < _BEYOND * wanted.up_to)
    branches = find_branches(designs, wanted, middle, table, chosen)
    speeds, poles = branches.crossing(sweep.order), np.full(chosen.shape, NO_POLE)
    # The crossings are rough, so the lines about them are spread wider.
    ratios = np.maximum(damping_ratios(branches.pole_at(speeds)), 0.005)
    poles[chosen] = speeds * sweep.order / math.tau * (1j - ratios)
    return poles


def largest_in_band(designs: Designs, sweep: FrequencySweep, heights: Heights) -> tuple[Real, Real]:
    """Return where each design's response is largest, and that; infinite at an undamped pole."""
    centres, widths = resonances(designs, sweep)
    grid, rounds = _EFFORT[designs.exact]
    lines = lines_about_poles(sweep.frequencies[0], sweep.frequencies[-1], centres, widths, grid)
    where, highest = band_maximum(heights, lines, rounds)
    return where, np.where(is_unbounded(designs, sweep, centres, widths, heights), np.inf, highest)


def is_unbounded(
    designs: Designs, sweep: FrequencySweep, centres: Real, widths: Real, heights: Heights
) -> bool:
    """Whether a verified design has an undamped resonance, which only round-off gives a top."""
    undamped = (
        (widths <= _UNDAMPED * centres)
        & (centres >= sweep.frequencies[0])
        & (centres <= sweep.frequencies[-1])
    )
    if not designs.exact or not undamped.any():
        return False
    offsets = np.array([[-_NEAR, _NEAR], [-_FAR, _FAR]])[..., None]
    lines = centres[undamped] * (1 + offsets)
    near, far = abs(heights(lines.reshape(1, -1))).reshape(lines.shape).max(axis=1)
    return bool((near > _UNBOUNDED * far).any())


def lines_to_plot(design: Designs, sweep: FrequencySweep) -> tuple[FrequencySweep, Real]:
    """Return a band that holds a sweep, and lines (1, any) that show its peaks."""
    low, high = min(sweep.frequencies), max(sweep.frequencies)
    if not sweep.is_band or high < _NARROW * low:  # what lies beside it matters too
        foot, top = design.system.band
        low, high = max(0.6 * low, foot), min(1.4 * high, top)
    band = sweep._replace(
        frequencies=(low, high),
        is_band=True,
        speed=high * math.tau / sweep.order if sweep.order else sweep.speed,
    )
    centres, widths = resonances(design, band)
    # An undamped peak is cut off beside its pole.
    centres, widths = (
        centres * (1 + 5e-4 * (widths <= _UNDAMPED * centres)),
        np.maximum(widths, 2e-3 * centres),
    )
    lines = lines_about_poles(low, high, centres, widths, 30 if design.system.is_large else 90)
    return band, np.union1d(lines, sweep.frequencies)[None]
