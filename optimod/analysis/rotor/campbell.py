"""The Campbell diagram: tracked modes over speed, critical speeds and the onset of instability."""

from typing import TYPE_CHECKING

from optimod.common.fields import Quantities, QuantityLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from optimod.analysis.modal.mode_table import OVERDAMPED, damping_ratios
from optimod.analysis.modal.modes import Spectrum, lowest_modes
from optimod.analysis.rotor.pseudo_modal import PseudoModal, Snapshot
from optimod.analysis.rotor.spinning import spinning_groups
from optimod.analysis.rotor.tracking import CRITERIA, Tracks, follow_modes, pair_modes
from optimod.common import units
from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError, located, warn
from optimod.common.fields import (
    Amount,
    Count,
    Family,
    Frequency,
    OneOrMany,
    Speed,
    joined_by,
)
from optimod.common.spec import Reference, Spec
from optimod.common.units import to_rpm
from optimod.common.viewable import Tabular
from optimod.linalg.complex_modes import log_decrements
from optimod.linalg.eigen import NO_POLE
from optimod.structure.assembly import assemble
from optimod.structure.problem import Problem
from optimod.structure.system import FAMILIES, System

_WHIRLS = (None, "forward", "backward")
_DEFAULT_MODES = 8
_NEUTRAL = 1e-9  # a damping ratio within this of zero is round-off
_CONVERGED = 1e-9  # relative step at which a crossing is found


def _require_rising(speeds: tuple[Any, Any]) -> tuple[Any, Any]:
    if not any(isinstance(s, Reference) for s in speeds) and speeds[0] > speeds[1]:
        low, high = (f"{to_rpm(speed):g}" for speed in speeds)
        raise InputError(f"a range runs from low to high, not from {low} to {high} rpm.")
    return speeds


SpeedRange = Annotated[tuple[Speed, Speed], AfterValidator(_require_rising)]
EngineOrder = Annotated[Any, Amount(units.RATIO, positive=True)]
EngineOrders = Annotated[tuple[EngineOrder, ...], Field(min_length=1), OneOrMany]


class Track(Spec):
    """One mode, with an entry for each speed: None where it is above the band or overdamped."""

    family: str | None
    """"bending", "torsion" or "axial"."""
    frequency_hz: tuple[float | None, ...]
    """The damped natural frequency."""
    damping_ratio: tuple[float | None, ...]
    """The share of critical damping."""
    log_decrement: tuple[float | None, ...]
    """Negative where the mode grows."""
    whirl: tuple[str | None, ...]
    """"forward" or "backward"; null for straight orbits."""


class Crossing(Spec):
    """Where a track, counted from 0, meets an order line; or, with no order, loses its damping."""

    speed_rpm: float
    """The spin speed there."""
    order: float | None
    """The order of the line."""
    track: int
    """The track's place in `tracks`."""
    frequency_hz: float
    """The mode's frequency there."""
    damping_ratio: float
    """Its share of critical damping."""
    log_decrement: float
    """Its logarithmic decrement."""
    family: str | None
    """"bending", "torsion" or "axial"."""
    whirl: str | None
    """"forward" or "backward"; null for straight orbits."""


class Campbell(Spec, Tabular):
    """A Campbell diagram.

    `model_dump()` gives what JSON can hold, and `Campbell(**that)` reads it.
    `to_dataframe()` has a row for each track and speed.

    Attributes
    ----------
    speeds_rpm, inserted_rpm
        The speeds that were asked for, and those added to settle doubtful pairings.
    tracks
        Each mode, with its frequency, damping and whirl at each of `speeds_rpm`.
    critical_speeds, instability_onsets
        Where a track meets an order line, and where one loses its damping.
    unstable_from_rpm
        The lowest speed at which any motion grows, one that does not oscillate included.
    orders, up_to_hz, criterion, operating_range_rpm
        As they were asked for.
    format
        The version of the format.

    Examples
    --------
    >>> import optimod as om
    >>> rotor = om.load_problem("problems/jeffcott.toml")
    >>> diagram = om.campbell(rotor, 0, "3000 rpm", steps=4)
    >>> diagram.speeds_rpm
    (0.0, 1000.0, 2000.0, 3000.0)
    """

    format: Literal[1] = 1
    speeds_rpm: tuple[float, ...]
    tracks: tuple[Track, ...]
    critical_speeds: tuple[Crossing, ...]
    instability_onsets: tuple[Crossing, ...]
    unstable_from_rpm: float | None
    orders: tuple[float, ...]
    up_to_hz: float
    criterion: str
    inserted_rpm: tuple[float, ...]
    operating_range_rpm: tuple[float, float] | None = None

    def plot(self, title: str = "") -> "Figure":
        """Return the diagram as a matplotlib figure."""
        from optimod.report.plots.rotor import campbell_figure

        return campbell_figure(self, title)


class _Arguments(Spec):
    start: Speed
    stop: Speed
    steps: Annotated[Count, Field(ge=2, le=20_000)]
    up_to: Frequency | None
    orders: EngineOrders
    criterion: Annotated[Literal["nc2o", "mac", "nco-k", "nco-m"], joined_by("-")]
    family: Family | None
    operating_range: SpeedRange | None


@explains_arguments
def campbell(
    problem: Problem,
    start: QuantityLike,
    stop: QuantityLike,
    steps: int = 41,
    up_to: QuantityLike | None = None,
    *,
    orders: Quantities = 1,
    criterion: str = "nc2o",
    family: str | None = None,
    operating_range: Sequence[QuantityLike] | None = None,
    reduce: bool = True,
) -> Campbell:
    """Track the modes over spin speed, and find the critical speeds and any instability.

    Parameters
    ----------
    problem
        The rotor.
    start, stop
        The first and the last speed, such as "9000 rpm".
    steps
        The number of even speeds. More are added where a pairing is in doubt.
    up_to
        The highest frequency to track; by default, past the highest order line.
    orders
        The multiples of the spin speed that excite.
    criterion
        How modes are paired from speed to speed: "nc2o", "mac", "nco-k" or "nco-m".
    family
        Only "bending", "torsion" or "axial" modes.
    operating_range
        Two speeds, to be shaded in the plot.
    reduce
        Whether to solve on a reduced basis, whose error is checked.

    Returns
    -------
    Campbell
        The diagram.

    Examples
    --------
    >>> import optimod as om
    >>> rotor = om.load_problem("problems/jeffcott.toml")
    >>> diagram = om.campbell(rotor, 0, "3000 rpm", steps=7)
    >>> sorted({round(crossing.speed_rpm, -1) for crossing in diagram.critical_speeds})
    [1910.0]
    """
    asked = _Arguments.parsed(
        start=start,
        stop=stop,
        steps=steps,
        up_to=up_to,
        orders=orders,
        criterion=criterion,
        family=family,
        operating_range=operating_range,
    ).resolved(problem.parameters)
    if asked.stop <= asked.start:
        raise InputError(f"must be above the first speed, {to_rpm(asked.start):g} rpm.", "stop")
    system, speeds = assemble(problem), np.linspace(asked.start, asked.stop, asked.steps)
    system.warn_outside_tables(speeds)
    with located(file=problem.file or ""):
        diagram = track_modes(
            system, speeds, asked.up_to, asked.orders, asked.criterion, asked.family, reduce
        )
    if diagram.unstable_from_rpm is not None:
        warn(f"The rotor is unstable at some speeds, first at {diagram.unstable_from_rpm:.6g} rpm.")
    shaded = asked.operating_range and tuple(to_rpm(speed) for speed in asked.operating_range)
    return diagram.copy_with(operating_range_rpm=shaded)


class _TrackData(NamedTuple):
    """A track at the speeds that were asked for, with its crossings."""

    poles: Complex
    whirls: Index
    family: int
    crossings: list[dict[str, Any]]

    @property
    def rank(self) -> tuple[float, ...]:
        """By the speed at which it appears, then by frequency, then as a pair goes on to split."""
        shown = np.flatnonzero(np.isfinite(self.poles))
        if not len(shown):
            return (np.inf,)
        return shown[0], float(f"{self.poles[shown[0]].imag:.5g}"), self.poles[shown[-1]].imag


def track_modes(
    system: System,
    speeds: Real,
    up_to: float | None = None,
    orders: Sequence[float] = (1.0,),
    criterion: str = "nc2o",
    family: str | None = None,
    reduce: bool = True,
) -> Campbell:
    """Return the diagram of a system at rising speeds in rad/s, to `up_to` Hz."""
    orders = list(dict.fromkeys(map(float, orders)))
    up_to = up_to or _default_band(system, speeds, max(orders))
    tracks: list[_TrackData] = []
    solved: list[Snapshot] = []
    for group in spinning_groups(system):
        shares = system.family_energies[FAMILIES.index(family)].diagonal() if family else None
        if shares is not None and not shares[group.coordinates].any():
            continue
        model = PseudoModal(group, speeds, 2 * np.pi * up_to, reduce)
        tracked = follow_modes(model, speeds, criterion, orders)
        solved += tracked.snapshots
        tracks += _tracks(model, tracked, speeds, orders)
    tracks = [track for track in tracks if family is None or _family(track.family) == family]
    tracks.sort(key=lambda track: track.rank)
    crossings = [
        Crossing(track=i, **keys) for i, track in enumerate(tracks) for keys in track.crossings
    ]
    crossings.sort(key=lambda crossing: crossing.speed_rpm)
    onsets = [crossing for crossing in crossings if crossing.order is None]
    unstable = [to_rpm(snapshot.speed) for snapshot in solved if snapshot.growth > 0]
    first = min([*unstable, *(onset.speed_rpm for onset in onsets)], default=None)
    return Campbell(
        speeds_rpm=tuple(float(f"{to_rpm(speed):.13g}") for speed in speeds),
        tracks=tuple(map(_as_track, tracks)),
        critical_speeds=tuple(crossing for crossing in crossings if crossing.order),
        instability_onsets=tuple(onsets),
        unstable_from_rpm=first,
        orders=tuple(orders),
        up_to_hz=up_to,
        criterion=criterion,
        inserted_rpm=(
            to_rpm(np.setdiff1d([snapshot.speed for snapshot in solved], speeds))
        ).tolist(),
    )


def _default_band(system: System, speeds: Real, order: float) -> float:
    """Reach past the highest order line, and hold the lowest few modes at both ends."""
    ends = [lowest_modes(Spectrum(system, s).table, _DEFAULT_MODES) for s in speeds[[0, -1]]]
    highest = max((mode.frequency_hz for modes in ends for mode in modes), default=0.0)
    return max(1.1 * highest, 1.5 * order * speeds[-1] / (2 * np.pi))


def _tracks(
    model: PseudoModal, tracked: Tracks, speeds: Real, orders: Sequence[float]
) -> Iterator[_TrackData]:
    solved = np.array([snapshot.speed for snapshot in tracked.snapshots])
    asked, poles = np.searchsorted(solved, speeds), tracked.poles
    shown = tracked.gather(lambda snapshot: snapshot.shown, False)
    whirls = tracked.gather(lambda snapshot: snapshot.whirls, 0)
    families = tracked.gather(lambda snapshot: snapshot.families, -1)
    gaps: dict[float | None, Callable[[Any, Any], Any]] = {
        None: lambda pole, speed: _NEUTRAL * abs(pole) - pole.real
    }
    for order in orders:
        gaps[order] = lambda pole, speed, order=order: pole.imag - order * speed  # type: ignore[misc]

    for i in np.flatnonzero(shown.any(axis=1)):
        crossings = []
        for line, gap in gaps.items():
            values = gap(poles[i], solved)
            falls, rises = (
                (values[:-1] > 0) & (values[1:] <= 0),
                (values[:-1] < 0) & (values[1:] >= 0),
            )
            crosses = falls | (rises & (line is not None))
            for step in np.flatnonzero(crosses & (shown[i, :-1] | shown[i, 1:])):
                share = values[step] / (values[step] - values[step + 1])
                rough = poles[i, step] + share * (poles[i, step + 1] - poles[i, step])
                if damping_ratios(rough) > OVERDAMPED:
                    continue
                snapshot, column = _root(model, tracked, int(i), int(step), gap)
                if snapshot.shown[column]:
                    crossings.append(_describe_crossing(snapshot, column, line))
        if crossings or shown[i, asked].any():
            family = int(np.bincount(families[i, shown[i]] + 1).argmax()) - 1
            visible = np.where(shown[i], poles[i], NO_POLE)[asked]
            yield _TrackData(visible, (whirls[i] * shown[i])[asked], family, crossings)


def _root(
    model: PseudoModal, tracked: Tracks, row: int, step: int, gap: Callable[[Any, Any], float]
) -> tuple[Snapshot, int]:
    """Return the snapshot, and the track's mode in it, at which `gap` is zero within a step.

    This is regula falsi in Anderson and Björck's form, which keeps the root bracketed.
    """
    ends = [(tracked.snapshots[i], int(tracked.columns[row, i])) for i in (step, step + 1)]
    (old, _), (new, column) = ends
    before, now = (gap(snapshot.modes.poles[k], snapshot.speed) for snapshot, k in ends)
    other = old.speed
    for _ in range(40):
        speed = new.speed - now * (new.speed - other) / (now - before)
        if abs(speed - new.speed) <= _CONVERGED * speed:
            break
        trial = model.at(np.array([speed]))[0]
        likeness = CRITERIA["nc2o"](new, trial)
        partner = dict(zip(*pair_modes(likeness, new.modes.poles, trial.modes.poles), strict=True))
        if column not in partner:
            break
        value = gap(trial.modes.poles[partner[column]], speed)
        if value * now < 0:
            other, before = new.speed, now
        else:
            before *= 1 - value / now if abs(value) < abs(now) else 0.5
        new, column, now = trial, partner[column], value
    return new, column


def _describe_crossing(snapshot: Snapshot, column: int, order: float | None) -> dict[str, Any]:
    pole = snapshot.modes.poles[column]
    return {
        "speed_rpm": to_rpm(snapshot.speed),
        "order": order,
        "frequency_hz": pole.imag / (2 * np.pi),
        "damping_ratio": float(damping_ratios(pole)) if order else 0.0,
        "log_decrement": float(log_decrements(pole)) if order else 0.0,
        "family": _family(snapshot.families[column]),
        "whirl": _WHIRLS[snapshot.whirls[column]],
    }


def _as_track(track: _TrackData) -> Track:
    def listed(values: Real) -> tuple[float | None, ...]:
        return tuple(None if np.isnan(value) else value for value in values.tolist())

    return Track(
        family=_family(track.family),
        frequency_hz=listed(track.poles.imag / (2 * np.pi)),
        damping_ratio=listed(damping_ratios(track.poles)),
        log_decrement=listed(log_decrements(track.poles)),
        whirl=tuple(_WHIRLS[whirl] for whirl in track.whirls),
    )


def _family(index: int) -> str | None:
    return FAMILIES[index] if index >= 0 else None
