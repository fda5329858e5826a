"""Which mode of the unmodified problem goes with which of the design."""

from collections.abc import Sequence
from itertools import accumulate, zip_longest
from math import inf, log

from optimod.analysis.modal.mode_table import SAME_FREQUENCY
from optimod.analysis.modal.modes import Mode
from optimod.results.result import ModeLists

Pair = tuple[str, Mode | None, Mode | None]


def paired_modes(modes: ModeLists) -> list[Pair]:
    """Return name, before and after, pairing the modes in their order within each family.

    A mode has its number in the design. At rest, a repeated pair that stays one is listed once.
    """
    if any(mode.mostly is not None for mode in modes.after):
        return _best_pairs(modes, by_family=False)
    pairs = _best_pairs(modes, by_family=True)
    # A mixed mode can change its family, which would pair all those above it wrongly.
    by_rank = _best_pairs(modes, by_family=False)
    worst, least = (max(_shifts(each), default=0.0) for each in (pairs, by_rank))
    return by_rank if worst > max(0.2, 4 * least) else pairs


def _best_pairs(modes: ModeLists, by_family: bool) -> list[Pair]:
    """Take as the added modes those without which the others have moved least."""

    def moved(new: set[int]) -> float:
        shifts = _shifts(_pairs(modes, by_family, new))
        return sum(shifts) / len(shifts) if shifts else inf

    new: set[int] = set()
    for _ in range(min(modes.added, len(modes.after) // 2)):
        new = min([new, *(new | {i} for i in range(len(modes.after)))], key=moved)
    return _pairs(modes, by_family, new)


def _pairs(modes: ModeLists, by_family: bool, new: set[int]) -> list[Pair]:
    def label(mode: Mode) -> str:
        return f"{mode.whirl or ''} {mode.family or 'mode'}".strip() if by_family else "mode"

    rows: list[tuple[float, Pair]] = []
    for name in dict.fromkeys(map(label, (*modes.after, *modes.before))):
        before: list[Mode | None] = [mode for mode in modes.before if label(mode) == name]
        indices = [i for i, mode in enumerate(modes.after) if label(mode) == name]
        for place in (place for place, i in enumerate(indices) if i in new):
            before.insert(place, None)
        numbers = _numbers(modes, indices, by_family)
        after: list[tuple[int, Mode | None]] = []
        for i, number in zip(indices, numbers, strict=True):
            # A number that is passed over belongs to a mode that the design has taken out of sight.
            for lost in range(max((n for n, _ in after), default=0) + 1, number):
                after += [(lost, None)] * numbers.count(number)
            if not number:
                before.insert(len(after), None)
            after.append((number, modes.after[i]))
        last, shown = None, 0
        for old, entry in zip_longest(before, after):
            number, now = entry or (shown + (not _repeats(old, last, modes)), None)
            # A repeated pair is listed once, unless it was two modes before.
            fresh = (
                number != shown or not number or (old and now and not _repeats(old, last, modes))
            )
            last, shown = old, number
            if fresh and (either := now or old):
                rows.append((either.frequency_hz, (f"{name} {number or '(new)'}", old, now)))
    return [pair for _, pair in sorted(rows, key=lambda row: (row[0], row[1][0]))]


def _numbers(modes: ModeLists, indices: list[int], by_family: bool) -> list[int]:
    """Return the study's numbers for some modes of the design. Older results do not hold them."""
    labelled = all(
        modes.after[i].family and (modes.after[i].whirl or not modes.speed_rpm) for i in indices
    )
    if modes.numbers and (labelled or len(indices) == len(modes.after)):
        return [
            modes.numbers[i].in_family if by_family else modes.numbers[i].overall for i in indices
        ]
    listed = [modes.after[i] for i in indices]
    steps = (
        not _repeats(mode, last, modes) for last, mode in zip([None, *listed], listed, strict=False)
    )
    return list(accumulate(map(int, steps)))


def _repeats(mode: Mode | None, last: Mode | None, modes: ModeLists) -> bool:
    if modes.speed_rpm or not (mode and last):
        return False
    return mode.frequency_hz <= last.frequency_hz * (1 + SAME_FREQUENCY)


def _shifts(pairs: Sequence[Pair]) -> list[float]:
    return [abs(log(new.frequency_hz / old.frequency_hz)) for _, old, new in pairs if old and new]
