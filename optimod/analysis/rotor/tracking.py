"""Follows modes from speed to speed, and adds speeds wherever a pairing is in doubt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from optimod.analysis.rotor.pseudo_modal import PseudoModal, Snapshot
from optimod.common.arrays import Complex, Index, Real
from optimod.linalg import criteria
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.pairing import cheapest_pairs, closeness

Criterion = Callable[[Snapshot, Snapshot], Real]
CRITERIA: dict[str, Criterion] = {
    "nc2o": lambda a, b: criteria.nc2o(
        a.modes, b.modes, a.matrices.mass, a.matrices.stiffness, b.matrices.stiffness
    ),
    "mac": lambda a, b: criteria.mac(a.shapes, b.shapes),
    "nco-k": lambda a, b: criteria.nco(
        a.modes.right, b.modes.right, a.matrices.stiffness, b.matrices.stiffness
    ),
    "nco-m": lambda a, b: criteria.nco(a.modes.right, b.modes.right, a.matrices.mass),
}

_SURE, _RIVAL, _UNRELATED = 0.8, 0.3, 0.1  # values of the criterion
_COUPLED = 1e-5  # the criterion between two modes, above which they may veer instead of cross
_EQUAL = 1e-5  # the relative distance within which poles are one
_FINEST, _FINEST_FOR_ORDERS = 2.0**-12, 2.0**-6  # steps, as shares of the whole range


@dataclass(frozen=True)
class Tracks:
    """`columns` (tracks, speeds) holds each track's mode in each snapshot, or −1."""

    snapshots: list[Snapshot]
    columns: Index

    def gather(self, value: Callable[[Snapshot], Real], blank: complex) -> Real:
        each = zip(self.snapshots, self.columns.T, strict=True)
        return np.array([np.append(value(snapshot), blank)[column] for snapshot, column in each]).T

    @property
    def poles(self) -> Complex:
        return self.gather(lambda snapshot: snapshot.modes.poles, NO_POLE)


def follow_modes(
    model: PseudoModal, speeds: Real, criterion: str, orders: Sequence[float]
) -> Tracks:
    """Track the modes over `speeds`, and over the extra ones that it takes."""
    snapshots = model.at(speeds)
    for _ in range(4):
        if not model.refine(snapshots, checking=True):
            break
        snapshots = model.at(speeds)
    span = speeds[-1] - speeds[0]
    done, waiting = snapshots[:1], snapshots[:0:-1]
    links = []
    while waiting:
        before, after = done[-1], waiting[-1]
        likeness = CRITERIA[criterion](before, after)
        rows, columns = pair_modes(likeness, before.modes.poles, after.modes.poles)
        step = (after.speed - before.speed) / span
        if (step > _FINEST and _is_doubtful(likeness, rows, columns, before, after)) or (
            step > _FINEST_FOR_ORDERS and _may_cross_twice(rows, columns, before, after, orders)
        ):
            waiting += model.at(np.array([(before.speed + after.speed) / 2]))
        else:
            links.append((rows, columns))
            done.append(waiting.pop())
    return Tracks(done, _chain_pairings(links, [len(snapshot.shown) for snapshot in done]))


def pair_modes(likeness: Real, before: Complex, after: Complex) -> tuple[Index, Index]:
    """Return the one-to-one pairing with the greatest likeness. Near poles settle a tie."""
    gap = abs(before[:, None] - after) / (abs(before)[:, None] + abs(after))
    score = closeness(likeness) - 0.2 * gap
    columns = cheapest_pairs(-np.maximum(score, 0))
    rows = np.flatnonzero(columns >= 0)
    rows = rows[score[rows, columns[rows]] > _UNRELATED]
    return rows, columns[rows]


def _is_doubtful(likeness: Real, rows: Index, columns: Index, a: Snapshot, b: Snapshot) -> bool:
    if a.shown[rows].sum() < a.shown.sum() or b.shown[columns].sum() < b.shown.sum():
        return True  # a mode has no partner
    shown = a.shown[rows] | b.shown[columns]
    among = likeness[np.ix_(rows, columns)]
    start, end = a.modes.poles[rows], b.modes.poles[columns]
    before, after = start[:, None] - start, end[:, None] - end
    equal = [abs(gaps) <= _EQUAL * abs(start) for gaps in (before, after)]
    # Poles that stay equal may share out their shapes in any way, and need no telling apart.
    twins = equal[0] & equal[1]
    matched, others = (among * twins).sum(axis=1), shown[:, None] & ~twins
    if (shown & ((matched < _SURE) | (among.diagonal() > 1 / _SURE))).any():
        return True
    # MAC finds some modes alike even at one speed, so a rival counts by how nearly it wins.
    if (others & ((1 - matched)[:, None] > _RIVAL * abs(matched[:, None] - among))).any():
        return True
    # Coupled modes that seem to pass through each other may have turned away in between.
    passing = ~equal[0] & ~equal[1] & ((before * after.conj()).real < 0)
    return bool((others & passing & (among * among.T > _COUPLED**2)).any())


def _may_cross_twice(
    rows: Index, columns: Index, a: Snapshot, b: Snapshot, orders: Sequence[float]
) -> bool:
    """Whether a mode keeps so near an order line that it may cross it twice within the step."""
    start, end = a.modes.poles[rows].imag, b.modes.poles[columns].imag
    for order in orders:
        before, after = start - order * a.speed, end - order * b.speed
        near = np.maximum(abs(before), abs(after)) < 0.5 * order * (b.speed - a.speed)
        if (near & (before * after > 0)).any():
            return True
    return False


def _chain_pairings(links: list[tuple[Index, Index]], counts: list[int]) -> Index:
    """Join the pairings of neighbours into tracks. A mode without a partner starts a new one."""
    owners, total = [np.arange(counts[0])], counts[0]
    for (rows, columns), count in zip(links, counts[1:], strict=True):
        owner = np.full(count, -1)
        owner[columns] = owners[-1][rows]
        new = np.flatnonzero(owner < 0)
        owner[new] = total + np.arange(len(new))
        total += len(new)
        owners.append(owner)
    table = np.full((total, len(owners)), -1)
    for i, owner in enumerate(owners):
        table[owner, i] = np.arange(len(owner))
    return table
