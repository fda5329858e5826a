"""Looks through a range of spin speeds for the one at which some figure is least."""

from collections.abc import Callable

import numpy as np

from optimod.structure.system import System

_MOST_KNOTS = 24
_DIPS, _ROUNDS = 2, 3  # that are looked into, and how often each is halved


def scan_speeds(system: System, low: float, high: float, count: int) -> list[float]:
    """Return `count` even speeds in rad/s, and those at which a coefficient table may turn."""
    tables = [
        placed.table.curves for placed in system.tabulated if placed.table and placed.table.curves
    ]
    knots = np.unique(np.concatenate([[], *(curves.knots for curves in tables)]))
    knots = knots[(knots > low) & (knots < high)]
    knots = knots[:: 1 + len(knots) // _MOST_KNOTS]
    return np.union1d(np.linspace(low, high, count), knots).tolist()


def least_over(figure: Callable[[float], float], speeds: list[float]) -> tuple[float, float]:
    """Return the speed at which a figure is least, and that figure; NaN if it is so anywhere.

    The deepest dips among the rising `speeds` are narrowed down by halving.
    """
    known = {speed: figure(speed) for speed in speeds}
    values = np.array(list(known.values()))
    if np.isnan(values).any():
        return speeds[int(np.isnan(values).argmax())], np.nan
    padded = np.pad(values, 1, constant_values=np.inf)
    dips = np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))
    for dip in dips[np.argsort(values[dips])][:_DIPS] if len(speeds) > 1 else ():
        left, best, right = (speeds[int(np.clip(dip + k, 0, len(speeds) - 1))] for k in (-1, 0, 1))
        for _ in range(_ROUNDS if left < best < right else 1):
            trials = sorted({left, (left + best) / 2, best, (best + right) / 2, right})
            known |= {speed: figure(speed) for speed in trials if speed not in known}
            at = int(np.nanargmin([known[speed] for speed in trials]))
            left, best, right = (
                trials[max(at - 1, 0)],
                trials[at],
                trials[min(at + 1, len(trials) - 1)],
            )
    return min(known.items(), key=lambda entry: np.nan_to_num(entry[1], nan=np.inf))
