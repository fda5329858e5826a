"""The modes near the question, before and after."""

from collections.abc import Sequence

from rich.table import Table

from optimod.analysis.modal.modes import Mode
from optimod.common.units import Unit, from_rpm
from optimod.report.sections.tables import table
from optimod.report.sections.wording import percent
from optimod.results.digits import number, quantity
from optimod.results.mode_pairs import Pair, paired_modes
from optimod.results.result import ModeLists, Result

_NEAR = 1.5  # how far outside the goals' frequencies a mode is near, as a factor
_FEWEST, _MOST = 4, 10
_FAR = 10.0  # and beyond which it is not listed even to make up the fewest


def modes_by_nearness(modes: ModeLists) -> list[tuple[float, Pair]]:
    """Return each pair behind the factor by which it lies outside the goals' frequencies."""
    low, high = modes.band_hz or (0.0, 0.0)

    def distance(pair: Pair) -> float:
        hertz = [mode.frequency_hz for mode in pair[1:] if mode]
        return max(low / max(hertz), min(hertz) / high, 1.0) if high else 1.0

    return sorted(((distance(pair), pair) for pair in paired_modes(modes)), key=lambda p: p[0])


def near_modes(modes: ModeLists) -> list[Pair]:
    """Return the pairs among and beside the goals' frequencies, or the lowest, in their order."""
    ranked = modes_by_nearness(modes)[:_MOST]
    near = [pair for factor, pair in ranked if factor <= _NEAR]
    near += [pair for factor, pair in ranked[:_FEWEST] if factor <= max(_FAR, ranked[0][0])]
    return [pair for pair in paired_modes(modes) if pair in near]


def modes_speed(result: Result) -> str:
    return result.shown_units.at_speed(from_rpm(result.modes.speed_rpm))


def moved_modes_table(result: Result) -> Table:
    pairs, unit = near_modes(result.modes), result.shown_units.of_frequency
    rows = [
        (
            name,
            _described(old, unit),
            _described(new, unit),
            percent(new.frequency_hz / old.frequency_hz - 1, 1) if old and new else "",
        )
        for name, old, new in pairs
    ]
    more = len(paired_modes(result.modes)) - len(pairs)
    notes = ["ζ is the damping ratio."] * any("ζ" in cell for row in rows for cell in row)
    notes += [f"The result lists {more} more."] * (more > 0)
    headings = [f"Mode {modes_speed(result)}", "Before", "After", "Shift"]
    return table(headings, rows, caption=" ".join(notes))


def _described(mode: Mode | None, unit: Unit) -> str:
    if mode is None:
        return "–"
    damping = f" (ζ {number(100 * mode.damping_ratio, 2)} %)" * bool(mode.damping_ratio)
    return (
        quantity(mode.frequency_hz, unit, 4)
        + damping
        + f"\nmostly {mode.mostly}" * bool(mode.mostly)
    )


def modes_table(modes: Sequence[Mode]) -> Table:
    rows = [
        (
            str(i),
            f"{m.frequency_hz:.6g}",
            f"{100 * m.damping_ratio:.3g}",
            (m.family or "") if m.mostly is None else m.mostly,
            m.whirl or "",
        )
        for i, m in enumerate(modes, 1)
    ]
    motion = "Family" if all(mode.mostly is None for mode in modes) else "Mostly"
    return table(["", "Frequency [Hz]", "Damping [%]", motion, "Whirl"], rows)
