"""Whether a closed loop is stable: in every mode, or else the result says how far it was seen."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from optimod.analysis import eigen
from optimod.analysis.mode_table import Wanted, damping_ratios
from optimod.analysis.modes import Group, Spectrum
from optimod.common.arrays import Complex, Real, Sparse
from optimod.receptance.designs import Designs
from optimod.structure.elements.feedback import Feedback
from optimod.structure.system import Placed, System

if TYPE_CHECKING:
    from optimod.search.prepared import Prepared

_EVERY_ROOT = 700  # coordinates of a group, up to which all its roots are found
_LOW_MODES = 40  # of a larger group
_FEW = 40  # coordinates, up to which the search too watches every mode
_GROWING = 1e-7  # real part over modulus; less is round-off
_DAMPING_TOLERANCE = 1e-3
_SPEEDS = 5  # across a range


@dataclass
class Stability:
    faults: list[str] = field(default_factory=list)
    # What the verdict rests on, where that is less than the whole structure.
    caveats: list[str] = field(default_factory=list)


def loops_in(system: System) -> list[Placed]:
    return [one for one in system.placed if isinstance(one.element, Feedback)]


def speeds_of(prepared: "Prepared", design: Any) -> list[float]:
    """Return rest, and the spin speeds (rad/s) that the goals name or span."""
    speeds = {0.0}
    for goal in prepared.goals:
        goal = goal.bound(design) if goal.bound_per_design else goal
        named = [goal.spin_speed(), getattr(goal, "speed", None)]
        if span := getattr(goal, "speed_range", None):
            named += np.linspace(span[0], span[1], _SPEEDS).tolist()
        speeds |= {float(speed) for speed in named if isinstance(speed, float)}
    return sorted(speeds)


def at_speed(speed: float) -> str:
    return f"at {speed * 30 / np.pi:.6g} rpm" if speed else "at rest"


def instability(prepared: "Prepared", designs: Designs) -> Real | float:
    """Return, for the search, how far the least damped mode of each design is past stability."""
    loops = loops_in(designs.system) if prepared.loop else loops_in(prepared.system)
    if not loops:
        return -1e3
    limit, worst = _bandwidth(loops), np.full(len(designs), -1.0)
    for speed in speeds_of(prepared, prepared.reference):
        table = designs.modes(watched(prepared), speed)
        ratios = damping_ratios(table.poles)
        # An undamped mode that the loop does not touch is no limit to press against.
        counted = (table.frequencies <= limit) & (abs(ratios) > _GROWING)
        least = np.where(counted, ratios, 1.0).min(axis=1)
        ringing = np.nan_to_num(table.poles.real).max(axis=1)
        diverging = table.growth > np.maximum(ringing, 0) * (1 + 1e-9)
        worst = np.maximum(worst, np.where(diverging, np.log1p(table.growth) + 1, -least))
    return worst / _DAMPING_TOLERANCE


def watched(prepared: "Prepared") -> Wanted:
    """Return the modes whose stability the search looks after."""
    if prepared.system.size <= _FEW:
        return Wanted(mode=prepared.system.size)
    goals = (goal.bound(prepared.reference) for goal in prepared.goals)
    return Wanted(3 * max((f for g in goals for f in g.frequencies_of_interest()), default=0), 4)


def closed_loop_stability(analysis: Any, speeds: list[float]) -> Stability:
    """Judge one design that is analysed in full."""
    found, system = Stability(), analysis.system
    loops = loops_in(system)
    limit = _bandwidth(loops)
    rows = [row for one in loops for row in one.block.rows]
    touched = abs(system.motion[rows]).sum(axis=0) > 0
    for speed in speeds:
        spectrum, growing, seen_to = analysis.spectrum(0, speed), [], np.inf
        for group in spectrum.groups:
            roots, reach = _growing_roots(group, bool(touched[group.coordinates].any()), limit)
            growing += [root for root in roots if root.imag <= 2 * np.pi * limit]
            seen_to = min(seen_to, reach)
        if system.measured:
            growing = _believed(growing, analysis, speed)
        if growing:
            root = max(growing, key=lambda root: root.real / abs(root))
            what = f"a mode at {root.imag / (2 * np.pi):.5g} Hz" if root.imag else "a deflection"
            found.faults.append(
                f"The closed loop is unstable {at_speed(speed)}: {what} grows at "
                f"{root.real:.3g} 1/s." + (_SPILLOVER if root.imag else "")
            )
        elif seen_to < limit:
            found.faults.append(
                f"The closed loop is not shown to be stable {at_speed(speed)}: no mode grows up to "
                f"{seen_to:.5g} Hz, but the model is too large to check the rest, and the loop can "
                "feed energy into them. Give the controller's `bandwidth`, or use collocated "
                "sensors with gains that act as springs and dampers."
            )
    top = min(limit, system.band[1])
    if top < np.inf and not found.faults and not all(map(_is_passive, loops)):
        why = "its `bandwidth`" if top == limit else "the top of the data"
        found.caveats.append(
            f"The closed loop is shown to be stable only up to {top:g} Hz, {why}. The controller "
            "must roll off there, or it may drive a higher mode unstable."
        )
    return found


_SPILLOVER = " Hold that mode with keep_modes, add sensors, or put them at the actuators."


def _bandwidth(loops: list[Placed]) -> float:
    given = [getattr(one.element, "bandwidth", None) for one in loops]
    return float(max(np.inf if limit is None else limit for limit in given))


def _growing_roots(group: Group, touched: bool, limit: float) -> tuple[Complex, float]:
    """Return a group's unstable roots, and the frequency up to which there are no others."""
    group.cover(Wanted(mode=1))
    settled = group.complete_to == np.inf or not touched or _dissipates(group)
    if not settled:
        size = len(group.coordinates)
        if size <= _EVERY_ROOT:
            group.solve(size)
        elif limit < np.inf:
            group.cover(Wanted(limit))
        else:
            group.solve(_LOW_MODES)
    roots = group.roots[~group.rigid]
    growing = roots[roots.real > _GROWING * abs(roots)]
    if not settled and group.complete_to < np.inf and not len(growing):
        growing = _divergence(group)
    return growing, np.inf if settled else group.complete_to


def _dissipates(group: Group) -> bool:
    """Whether the energy of any motion can only fall, which proves stability for all modes."""
    stiffness, damping = group.matrices.stiffness, group.matrices.damping
    if group.system.measured or not eigen.is_symmetric(stiffness):
        return False
    held = stiffness + group.floor**2 * group.matrices.mass
    return _is_positive(held) and (damping is None or _is_positive(eigen.symmetric_part(damping)))


def _is_positive(matrix: Sparse) -> bool:
    """Whether a symmetric matrix is positive semi-definite, by the signs of its pivots."""
    sizes = abs(matrix).sum(axis=1)
    padded = matrix + sparse.diags_array(np.where(sizes > 0, 1e-12 * sizes, 1.0))
    try:
        factors = splu(
            padded.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return False
    return np.array_equal(factors.perm_r, factors.perm_c) and bool(factors.U.diagonal().min() > 0)


def _divergence(group: Group) -> Complex:
    """Find a real root far beyond the low modes, from the sign of the loop's return difference."""
    system, loops = group.system, loops_in(group.system)
    rows = sorted({row for one in loops for row in one.block.rows})
    ports = system.motion[rows][:, group.coordinates]

    def sign(s: float) -> float:
        change = np.zeros((len(rows), len(rows)))
        for one in loops:
            own = np.searchsorted(rows, one.block.rows)
            change[np.ix_(own, own)] += one.block.matrices.dynamic_stiffness(s)
        closed = ports @ eigen.factorised(group.matrices.dynamic_stiffness(s))(ports.T.toarray())
        # This is the open loop's determinant over the closed loop's.
        return float(np.sign(np.linalg.det(np.eye(len(rows)) - closed @ change)))

    low = np.pi * group.complete_to
    if sign(low) > 0:
        return np.zeros(0, complex)
    high = 1e6 * low
    for _ in range(14):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if sign(middle) > 0 else (middle, high)
    return np.array([complex(high)])


def _believed(roots: list[complex], analysis: Any, speed: float) -> list[complex]:
    """Keep the roots that the data speak for: not above the band, and not the fit's own."""
    low, high = 2 * np.pi * np.array(analysis.system.band)
    inside = [root for root in roots if low < root.imag and abs(root) <= high]
    below = [root for root in roots if root.imag <= low and abs(root) <= high]
    if below:
        own = 0
        for group in Spectrum(analysis.original.system, speed).groups:
            found = _growing_roots(group, False, np.inf)[0]
            own += int(np.count_nonzero((found.imag <= low) & (abs(found) <= high)))
        below = below if len(below) > own else []
    return inside + below


def _is_passive(loop: Placed) -> bool:
    """Whether the loop acts as springs and dampers would."""
    for name, matrix in loop.block.matrices.items():
        noise = 1e-10 * abs(matrix).max()
        if name == "stiffness" and abs(matrix - matrix.T).max() > noise:
            return False
        if np.linalg.eigvalsh(matrix + matrix.T)[0] < -noise:
            return False
    return True
