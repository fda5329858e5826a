"""Receptances before and after, chosen so that they show what the goals are about."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.common import units
from optimod.common.arrays import Mask, Real
from optimod.goals.goal import Goal
from optimod.goals.outcome import Outcome
from optimod.goals.selection import AmongModes, OnReceptance
from optimod.receptance.full_batch import FullBatch
from optimod.reduction.receptance_curve import groups_between, receptance_curve
from optimod.report.plot_data.scene import DIRECTIONS, Scene, round_values
from optimod.results.plot_data import Mark, Response
from optimod.structure.layout import ROTATIONS, TRANSLATIONS, Layout

_LINES, _MOST_PANELS, _MOST_CANDIDATES = 300, 4, 3000
_VISIBLE = 0.1  # of a mode's largest motion: a DOF that moves less hides it
_PAST = 1.5  # how far the axis runs, as a multiple of the highest frequency that a goal names
_AROUND = np.array([-16, -8, -4, -2, -1, -0.5, 0.5, 1, 2, 4, 8, 16])  # half-widths of a peak
_UNITS = ("m/N", "m/(N·m)", "rad/N", "rad/(N·m)")

Pair = tuple[str, str, float]  # response, excitation and speed


@dataclass
class _Panel:
    marks: list[Mark] = field(default_factory=list)
    figures: list[tuple[str, float]] = field(default_factory=list)
    unit: tuple[str, float] | None = None

    def add(self, goal: Goal, outcome: Outcome) -> None:
        self.marks += _marks(goal, outcome)
        self.figures += _figures(goal, outcome)
        if goal.figure_kind == units.RECEPTANCE:
            self.unit = outcome.unit


def responses(scene: Scene, only_if_named: bool = False) -> list[Response]:
    """Return the receptances that the goals are about; or else one that shows the lowest modes."""
    goals = [(goal, outcome) for goal, outcome in scene.goals if not goal.fits]
    pairs = {
        i: (goal.response, goal.excitation, float(goal.speed))
        for i, (goal, _) in enumerate(goals)
        if isinstance(goal, OnReceptance)
    }
    on_modes: dict[tuple[str | None, float], dict[int, list[float]]] = {}
    for i, (goal, outcome) in enumerate(goals):
        if isinstance(goal, AmongModes) and (shown := _modes_to_show(goal, outcome)):
            speed = float(goal.spin_speed() or 0.0)
            family = goal.family or _family_near(scene.after, shown[0], speed)
            on_modes.setdefault((family, speed), {})[i] = shown
    for (family, speed), members in on_modes.items():
        frequencies = [frequency for each in members.values() for frequency in each]
        dof = _driving_point(scene, scene.after, family, speed, frequencies)
        # A receptance that a goal names is better to look at than one more of the same kind.
        alike = (
            pair
            for pair in pairs.values()
            if pair[2] == speed and _shows(scene.after, pair, dof, family, frequencies)
        )
        pairs |= dict.fromkeys(members, next(alike, (dof, dof, speed)))
    panels: dict[Pair, _Panel] = {}
    for i in sorted(pairs):
        panels.setdefault(pairs[i], _Panel()).add(*goals[i])
    for i in (i for members in on_modes.values() for i in members):
        if pair := _for_the_original(scene, *goals[i], list(panels)):
            panels.setdefault(pair, _Panel()).add(*goals[i])
    if not (panels or only_if_named):
        speed = max((goal.spin_speed() or 0.0 for goal, _ in scene.goals), default=0.0)
        named = [(*pair, speed) for goal, _ in scene.goals for pair in goal.receptances()]
        family = scene.family(scene.aimed_at[0]) if scene.aimed_at else None
        dof = _driving_point(scene, scene.after, family, speed, [])
        panels[named[0] if named else (dof, dof, speed)] = _Panel(
            [
                Mark(label="running speeds", low=low / (2 * np.pi), high=high / (2 * np.pi))
                for low, high in sorted(set(scene.speed_ranges))
            ]
        )
    return [_response(scene, pair, panel) for pair, panel in list(panels.items())[:_MOST_PANELS]]


def _figures(goal: Goal, outcome: Outcome) -> list[tuple[str, float]]:
    sides = {"before": outcome.before, "after": outcome.achieved}
    is_frequency = goal.figure_kind == units.FREQUENCY
    return [(side, f) for side, f in sides.items() if is_frequency and isinstance(f, float)]


def _modes_to_show(goal: Goal, outcome: Outcome) -> list[float]:
    """Return the frequency of the goal's mode in the design, or else those that it names."""
    reached = [f for side, f in _figures(goal, outcome) if side == "after"]
    return reached or [f for mark in goal.frequency_marks() for f in (mark.low, mark.high)]


def _for_the_original(scene: Scene, goal: Goal, outcome: Outcome, pairs: list[Pair]) -> Pair | None:
    """Return a driving point for the goal's mode as it was, if no other receptance shows that."""
    earlier = [f for side, f in _figures(goal, outcome) if side == "before"]
    if not (earlier and scene.before and isinstance(goal, AmongModes)):
        return None
    if scene.before.system.is_large:
        return None
    speed, before = float(goal.spin_speed() or 0.0), scene.before
    family = goal.family or _family_near(before, earlier[0], speed)
    dof = _driving_point(scene, before, family, speed, earlier)
    shown = (pair[2] == speed and _shows(before, pair, dof, family, earlier) for pair in pairs)
    return None if any(shown) else (dof, dof, speed)


def _shows(
    side: FullBatch, pair: Pair, best: str, family: str | None, frequencies: list[float]
) -> bool:
    """Whether the modes at these frequencies make peaks in a receptance, as they do at `best`."""
    if _turns(side, pair[0]) != _turns(side, best):
        return False
    table = side.modes(Wanted(mode=1), pair[2], shapes=True)
    rows = [side.system.layout.row(dof) for dof in (*pair[:2], best)]
    motion = abs(table.motion(rows)[0]) ** 2
    columns = [table.nearest(f, table.among(family)) for f in frequencies if f]
    strengths = (motion[table.twins(column)[0]].sum(axis=0) for column in columns)
    return all(min(each[:2]) >= _VISIBLE**2 * each[2] for each in strengths)


def _marks(goal: Goal, outcome: Outcome) -> Iterator[Mark]:
    name = outcome.name if outcome.name.rstrip("0123456789 ") != outcome.kind else outcome.kind
    name = name.replace("_", " ") if name == outcome.kind else name
    for low, high, limit, label in goal.frequency_marks():
        yield Mark(label=label or name, low=low, high=high, limit=limit)


def _family_near(side: FullBatch, frequency: float, speed: float) -> str | None:
    table = side.modes(Wanted(mode=1), speed)
    column = table.nearest(frequency or 1.0, table.among())[0]
    return next((family for family in DIRECTIONS if table.among(family)[0, column]), None)


def _turns(side: FullBatch, dof: str) -> bool:
    layout = side.system.layout
    return layout.directions[layout.row(dof)] in ROTATIONS


def _driving_point(
    scene: Scene, side: FullBatch, family: str | None, speed: float, frequencies: list[float]
) -> str:
    """Return the named DOF at which the weakest of the modes in question is strongest."""
    system, table = side.system, side.modes(Wanted(mode=1), speed, shapes=True)
    layout, moving = system.layout, np.diff(system.motion.indptr) > 0
    candidates = [dof for dof in layout.named_dofs() if moving[dof[3]]]
    among = table.among(family)
    family = family or max(DIRECTIONS, key=lambda each: table.among(each)[0, :12].sum())
    directions = TRANSLATIONS if system.in_space else DIRECTIONS[family]
    in_family = [dof for dof in candidates if dof[2] in directions]
    candidates = (in_family or candidates)[:: -(-len(in_family or candidates) // _MOST_CANDIDATES)]
    # A point that only a modification brings to life, or that it holds, gives only one curve.
    if other := scene.before if side is scene.after else scene.after:
        there, alive = other.system.layout, np.diff(other.system.motion.indptr) > 0
        candidates = [dof for dof in candidates if _lives(there, alive, *dof[:3])] or candidates
    columns = [table.nearest(f, among) for f in frequencies if f]
    columns = columns or list(np.flatnonzero(table.among(family)[0])[:4, None])
    rows = [row for *_, row in candidates]
    motion, score = abs(table.motion(rows)[0]) ** 2, np.ones(len(candidates))
    for column in columns:
        strength = motion[table.twins(column)[0]].sum(axis=0)
        score = np.minimum(score, strength / (strength.max() or 1.0))
    # Where something is attached, the engineer can also measure.
    score *= 1 + 15 * np.isin(rows, [row for placed in system.placed for row in placed.block.rows])
    part, point, direction, _ = candidates[int(np.argmax(np.round(score, 6)))]
    return f"{scene.after.system.layout.short_name(part, point)}:{direction}"


def _lives(layout: Layout, moving: Mask, part: str, point: str, direction: str) -> bool:
    row = layout.bodies[part].points.get(point, {}).get(direction)
    return row is not None and bool(moving[layout.first_dof[part] + row])


def _response(scene: Scene, pair: Pair, panel: _Panel) -> Response:
    response, excitation, speed = pair
    sides = [scene.after, *filter(None, [scene.before])]
    named = [f for mark in panel.marks for f in (mark.low, mark.high)]
    lines = _lines(sides, pair, named, [frequency for _, frequency in panel.figures])
    curves = []
    for side in sides:
        if side.system.measured:
            receptances = side.receptance(lines, [response], [excitation], speed)[0, :, 0, 0]
        else:
            receptances = receptance_curve(side.spectrum(0, speed), lines, response, excitation)
        curves.append(round_values(abs(receptances)))
    where = f"at {response}" if response == excitation else f"{response} / {excitation}"
    return Response(
        title=f"Receptance {where}, {scene.shown_units.at_speed(speed)}",
        over="frequency",
        unit=_UNITS[2 * _turns(scene.after, response) + _turns(scene.after, excitation)],
        at=round_values(lines, 6),
        after=curves[0],
        before=curves[1] if scene.before else None,
        marks=tuple(panel.marks),
        figures=tuple(dict.fromkeys(panel.figures)),
        shown_in=panel.unit,
    )


def _lines(sides: list[FullBatch], pair: Pair, named: list[float], reached: list[float]) -> Real:
    """Return even lines round what the goals name and reach, and more of them on every peak."""
    poles, known, highest = [], np.inf, max(named or reached, default=0.0)
    for side in sides:
        side.modes(Wanted(1.02 * highest, 1), pair[2])
        groups = groups_between(side.spectrum(0, pair[2]), *pair[:2])
        poles.append(
            np.concatenate([[], *(group.table.poles[0] for group in groups)]) / (2 * np.pi)
        )
        known = min([known, *(group.complete_to for group in groups)])
    lowest = np.unique(np.round(poles[0].imag[np.isfinite(poles[0])], 1))[:5]
    low, high = sides[0].system.band
    reach = max(_PAST * highest, 1.1 * min(max(reached, default=0.0), _PAST**3 * highest))
    top = min(reach or 1.25 * lowest.max(initial=0.8), known, high)
    low = max(low, top / 100, min([*named, *reached, top], default=0.0) / _PAST**2 * bool(highest))
    peaks = np.concatenate(poles)
    peaks = peaks[peaks.imag < top]
    widths = np.maximum(abs(peaks.real), top / 4000)
    near = (peaks.imag[:, None] + widths[:, None] * _AROUND).ravel()
    lines = np.concatenate([np.linspace(low, top, _LINES), near[: 2 * _LINES], peaks.imag, named])
    # An undamped peak has no top, so all such are cut off equally near their poles.
    sharp = peaks.imag[abs(peaks.real) < 0.4 * widths]
    clear = (abs(lines[:, None] - sharp) > 0.4 * top / 4000).all(axis=1)
    return np.unique(round_values(lines[clear & (lines >= low) & (lines <= top)], 6))
