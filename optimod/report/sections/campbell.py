"""A Campbell diagram as tables."""

from rich.console import RenderableType
from rich.text import Text

from optimod.analysis.rotor.campbell import Campbell, Crossing, Track
from optimod.common.units import Unit, from_rpm
from optimod.report.sections.tables import spaced, table
from optimod.results.digits import number, quantity
from optimod.results.shown_units import ShownUnits


def campbell_summary(diagram: Campbell) -> RenderableType:
    first, last = (f"{speed:g} rpm" for speed in (diagram.speeds_rpm[0], diagram.speeds_rpm[-1]))
    added = f" and {len(diagram.inserted_rpm)} inserted" if diagram.inserted_rpm else ""
    blocks: list[RenderableType] = [
        Text(
            f"{len(diagram.tracks)} modes up to {diagram.up_to_hz:.6g} Hz, tracked by "
            f"{diagram.criterion.upper()} over {len(diagram.speeds_rpm)} speeds{added}."
        )
    ]
    if diagram.tracks:
        headings = ["Track", "Family", "Whirl", f"Hz at {first}", f"Hz at {last}", "Least log dec"]
        blocks.append(table(headings, (_track(i, track) for i, track in enumerate(diagram.tracks))))
    headings = ["Track", "Family", "Whirl", "Speed [rpm]", "Frequency [Hz]"]
    if diagram.critical_speeds:
        rows = (
            (
                *_crossing(crossing),
                f"{crossing.order:g}",
                f"{crossing.log_decrement:.3g}",
                _place(crossing, diagram),
            )
            for crossing in diagram.critical_speeds
        )
        blocks.append(table([*headings, "Order", "Log dec", ""], rows, "Critical speeds"))
    else:
        blocks.append(Text(f"There is no critical speed from {first} to {last}."))
    if diagram.instability_onsets:
        onsets = map(_crossing, diagram.instability_onsets)
        blocks.append(table(headings, onsets, "Onset of instability"))
    return spaced(blocks)


def critical_speeds_table(
    after: Campbell, before: Campbell | None, shown: ShownUnits
) -> list[RenderableType]:
    """Return a design's critical speeds and onsets of instability, and those of the original."""
    unit = Unit(*shown.speed)
    rows = [
        (
            side,
            " ".join(filter(None, [crossing.whirl, crossing.family])),
            f"{crossing.order:.4g}×" if crossing.order else "turns unstable",
            quantity(from_rpm(crossing.speed_rpm), unit, 4),
            _place(crossing, after),
            number(crossing.log_decrement, 2) if crossing.order else "",
        )
        for side, diagram in (("before", before), ("after", after))
        for crossing in (diagram.critical_speeds + diagram.instability_onsets if diagram else ())
    ]
    reach = f"up to {quantity(from_rpm(after.speeds_rpm[-1]), unit, 4)}"
    if not rows:
        return [Text(f"There is no critical speed {reach}.")]
    headings = ["Design", "Mode", "Order", "Speed", "From the range", "Log decrement"]
    return [table(headings, rows, caption=f"All that there are, {reach}.", text_columns=2)]


def _track(index: int, track: Track) -> list[str]:
    whirls = dict.fromkeys(filter(None, track.whirl))
    ends = (track.frequency_hz[0], track.frequency_hz[-1])
    decrements = [value for value in track.log_decrement if value is not None]
    return [
        str(index + 1),
        track.family or "",
        ", then ".join(whirls),
        *("" if frequency is None else f"{frequency:.6g}" for frequency in ends),
        f"{min(decrements):.3g}" if decrements else "",
    ]


def _crossing(crossing: Crossing) -> list[str]:
    figures = (f"{crossing.speed_rpm:.6g}", f"{crossing.frequency_hz:.6g}")
    return [str(crossing.track + 1), crossing.family or "", crossing.whirl or "", *figures]


def _place(crossing: Crossing, diagram: Campbell) -> str:
    if not diagram.operating_range_rpm:
        return ""
    low, high = diagram.operating_range_rpm
    if crossing.speed_rpm < low:
        return f"{100 * (1 - crossing.speed_rpm / low):.1f} % below"
    return (
        f"{100 * (crossing.speed_rpm / high - 1):.1f} % above"
        if crossing.speed_rpm > high > 0
        else "inside"
    )
