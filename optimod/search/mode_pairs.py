"""Which mode of the unmodified problem goes with which of the design."""

from collections.abc import Sequence
from itertools import zip_longest
from math import log

from optimod.analysis.mode_table import SAME_FREQUENCY
from optimod.analysis.modes import Mode
from optimod.search.result import ModeLists

Pair = tuple[str, Mode | None, Mode | None]


def paired_modes(modes: ModeLists) -> list[Pair]:
    """Return name, before and after, pairing the modes by their number in each family."""
    pairs = _pairs(modes, by_family=True)
    # A mixed mode can change its family, which would pair all those above it wrongly.
    by_rank = _pairs(modes, by_family=False)
    return by_rank if _worst_shift(pairs) > max(0.2, 4 * _worst_shift(by_rank)) else pairs


def _pairs(modes: ModeLists, by_family: bool) -> list[Pair]:
    before, after = (
        _numbered(each, not modes.speed_rpm, by_family) for each in (modes.before, modes.after)
    )
    pairs = [
        (f"{label} {number}", old, new)
        for label in dict.fromkeys([*after, *before])
        for number, (old, new) in enumerate(
            zip_longest(before.get(label, []), after.get(label, [])), 1
        )
    ]
    return sorted(pairs, key=lambda pair: ((pair[2] or pair[1]).frequency_hz, pair[0]))


def _worst_shift(pairs: list[Pair]) -> float:
    shifts = (log(new.frequency_hz / old.frequency_hz) for _, old, new in pairs if old and new)
    return max(map(abs, shifts), default=0.0)


def _numbered(modes: Sequence[Mode], at_rest: bool, by_family: bool) -> dict[str, list[Mode]]:
    families: dict[str, list[Mode]] = {}
    last: dict[str, float] = {}
    for mode in modes:
        label = " ".join(filter(None, [mode.whirl, mode.family or "mode"])) if by_family else "mode"
        if not (at_rest and by_family) or mode.frequency_hz > last.get(label, 0.0) * (
            1 + SAME_FREQUENCY
        ):
            families.setdefault(label, []).append(mode)
        last[label] = mode.frequency_hz
    return families
