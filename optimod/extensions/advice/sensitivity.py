"""What a small mass or spring at a point does to a pole, a zero or a receptance.

A dynamic stiffness δz = δk + s²δm at DOF p changes each receptance by δh_ij = −h_ip δz h_pj. So a
pole moves by −δz times the residue of h_pp, and a zero by δz h_ip h_pj / h′_ij. Residues and slopes
are read off receptances on a small circle, so they hold for damped, spinning and measured parts.
"""

from dataclasses import dataclass

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common.arrays import Complex, Real
from optimod.common.tolerances import SAME_POLE
from optimod.extensions.advice.subjects import Subject
from optimod.linalg.eigen import is_conservative
from optimod.receptance.designs import Designs
from optimod.structure.layout import ROTATIONS, TRANSLATIONS
from optimod.structure.system import System

_CIRCLE = np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)
_RADIUS = 0.05  # of the distance to the next pole; the error is its eighth power
NODE = 0.05  # of a mode's largest motion


@dataclass(frozen=True)
class CandidatePoint:
    """A candidate point, and the DOFs that a mass or a spring there acts on."""

    name: str
    dofs: tuple[str, ...]
    turning: bool  # they are rotations, so it takes an inertia or a rotational spring


def candidate_at(system: System, place: str) -> CandidatePoint | None:
    """Return None where nothing at the place can move."""
    rows = system.layout.dofs(place)
    rows = {d: row for d, row in rows.items() if system.motion[[row]].count_nonzero()}
    directions = [d for d in rows if d not in ROTATIONS] or list(rows)
    point = place.partition(":")[0]
    dofs = tuple(f"{point}:{d}" if d else point for d in directions)
    return CandidatePoint(place, dofs, directions[0] in ROTATIONS) if dofs else None


def sensitivities(subject: Subject, base: Designs, spots: list[CandidatePoint]) -> Real:
    """Return (2, spots): the figure's slope in a mass, and in a spring to the ground."""
    dofs = list(dict.fromkeys(dof for spot in spots for dof in spot.dofs))
    places = [[dofs.index(dof) for dof in spot.dofs] for spot in spots]
    if subject.kind == "mode":
        return _of_pole(subject, base, dofs, places)
    goal, speed = subject.goal, subject.selection[2]
    ends = ([goal.response], [goal.excitation])
    s = 2j * np.pi * goal.frequency
    if subject.kind == "zero":
        s = base.nearest_zero(goal.frequency, goal.response, goal.excitation, speed)[0]
    if not np.isfinite(s):
        return np.full((2, len(spots)), np.nan)
    receptances = _receptance(base, np.array([s]), [*dofs, *ends[0]], [*dofs, *ends[1]], speed)[0]
    through = np.array(
        [(receptances[-1, slots] * receptances[slots, -1]).sum() for slots in places]
    )
    factors = np.array([[s**2], [1]])
    if subject.kind == "ratio":
        return subject.figure(base)[0] * (-factors * through / receptances[-1, -1]).real
    poles = base.modes(Wanted(1.2 * abs(s) / (2 * np.pi)), speed).poles[0]
    steps = _circle(s, poles)
    slope = (_receptance(base, s + steps, *ends, speed)[:, 0, 0] / steps).mean()
    return (factors * through / slope).imag / (2 * np.pi)


def _of_pole(subject: Subject, base: Designs, dofs: list[str], places: list[list[int]]) -> Real:
    family, whirl, speed = subject.selection
    pole = base.pole(subject.mode, family, whirl, speed)[0]
    if not np.isfinite(pole):
        return np.full((2, len(places)), np.nan)
    table = base.modes(Wanted(1.2 * abs(pole) / (2 * np.pi)), speed)
    poles, numbers = table.poles[0], table.numbers(family, whirl)[0]
    same = abs(poles - pole) <= SAME_POLE * abs(pole)
    times = max(1, int(same.sum()))
    rank = int((same & (numbers > 0) & (numbers < subject.mode)).sum())
    if base.system.is_large and not speed and is_conservative(base.system.at(0.0)):
        # The shapes give the residue at once, where each point of the circle is a factorisation.
        table = base.modes(Wanted(1.2 * abs(pole) / (2 * np.pi)), shapes=True)
        motion = table.motion([base.system.layout.row(dof) for dof in dofs])[0]
        shapes = motion[abs(table.poles[0] - pole) <= SAME_POLE * abs(pole)]
        residue = shapes.T @ shapes / (2 * pole)
    else:
        steps = _circle(pole, poles)
        around = _receptance(base, pole + steps, dofs, dofs, speed)
        residue = np.tensordot(steps, around, 1) / len(steps)
    slopes = np.zeros((2, len(places)))
    for k, slots in enumerate(places):
        shifts = np.append(-np.linalg.eigvals(residue[np.ix_(slots, slots)]), np.zeros(times))
        shifts = shifts[np.argsort(-abs(shifts))[:times]]
        # A repeated pair may split. If it has one number, that goes to the lower root.
        slopes[:, k] = np.sort((np.array([[pole**2], [1]]) * shifts).imag)[:, rank] / (2 * np.pi)
    return slopes


def _circle(centre: complex, poles: Complex) -> Complex:
    gaps = abs(poles - centre)
    return _RADIUS * gaps[gaps > SAME_POLE * abs(centre)].min(initial=0.2 * centre.imag) * _CIRCLE


def _receptance(
    base: Designs, s: Complex, rows: list[str], columns: list[str], speed: float
) -> Complex:
    return base.receptance(s / (2j * np.pi), rows, columns, speed)[0]


def amplitudes(subject: Subject, base: Designs, spots: list[CandidatePoint]) -> Real:
    """Return a mode's motion at each spot, over its largest of the same kind anywhere."""
    family, whirl, speed = subject.selection
    table: ModeTable = base.modes(Wanted(0.0, subject.mode, family, whirl), speed, shapes=True)
    column, layout = table.column_of(subject.mode, family, whirl), base.system.layout
    if column[0] < 0:
        return np.full(len(spots), np.nan)

    def sizes(rows: list[int]) -> Real:
        return np.linalg.norm(table.motion(rows)[0, table.twins(column)[0]], axis=0)

    rows = layout.part_rows()
    every, directions = sizes(rows), base.system.directions[rows]
    along, about = (
        every[np.isin(directions, kind)].max(initial=0) for kind in ((*TRANSLATIONS, ""), ROTATIONS)
    )
    # A pure twist has no translation to compare with, but for round-off; and the other way round.
    largest = (max(along, 1e-4 * about), max(about, 1e-4 * along))
    return np.array(
        [sizes([layout.row(dof) for dof in s.dofs]).max() / largest[s.turning] for s in spots]
    )
