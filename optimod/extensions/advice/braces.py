"""Ranks the places for a brace, by how far a rigid bar there would raise a mode."""

import math
from itertools import combinations, islice, product
from typing import Any

import numpy as np
from scipy import sparse

from optimod.analysis.modal.modes import Group
from optimod.common.arrays import Real, Sparse
from optimod.common.tolerances import TINY
from optimod.extensions.advice.candidates import base_structure
from optimod.extensions.advice.subjects import subjects_of
from optimod.linalg.solve import factorise
from optimod.results.finding import Finding
from optimod.structure.elements.brace import Brace
from optimod.structure.layout import TRANSLATIONS
from optimod.structure.system import System
from optimod.study.compiled import CompiledStudy

_MODES = 20  # beyond the one in question; a static residual stands for the rest
_MOST_POINTS, _MOST_SETTINGS, _SHOWN = 120, 2000, 10

End = str | tuple[float, ...]  # a point, or an anchor's coordinates


def brace_ranking(compiled: CompiledStudy) -> list[Finding]:
    """Return a table for each of the first modes that the goals are about."""
    base = base_structure(compiled)[0]
    if not base.system.in_space or base.system.band != (0.0, np.inf):
        return []
    subjects = (
        s
        for goal in compiled.goals
        for s in subjects_of(goal.bound(compiled.reference), compiled, base)
    )
    modes = dict.fromkeys(
        s.mode for s in subjects if s.kind == "mode" and s.selection == (None, None, 0.0)
    )
    is_a_frame = any(body.members for body in base.system.layout.bodies.values())
    pairs = _of_the_study(compiled) or (_every_pair(base.system) if is_a_frame and modes else [])
    if not pairs:
        return []
    lengths, stretches = _stretches(base.system, pairs)
    if not lengths:
        return []
    numbers = list(modes)[:3] or [1]
    now, braced = _with_rigid_bars(base.system, stretches, max(numbers))
    return [_finding(n, now[n - 1], lengths, braced[:, n - 1]) for n in numbers if n <= len(now)]


def _of_the_study(compiled: CompiledStudy) -> list[tuple[End, End]]:
    variants, pairs = compiled.variants, {}
    values = {**variants.problem.parameters, **compiled.reference}
    for element in variants.modifications.values():
        names = sorted(element.names() & variants.places.keys())
        settings = product(*(variants.places[name] for name in names))
        for setting in islice(settings, _MOST_SETTINGS) if isinstance(element, Brace) else ():
            brace: Any = element.bound(values | dict(zip(names, setting, strict=True)))
            ends = brace.between or (brace.at, brace.anchor)
            pairs[frozenset(ends)] = ends
    return list(pairs.values())


def _every_pair(system: System) -> list[tuple[End, End]]:
    """Pair the points whose places are known, but for those that a member joins already."""
    layout = system.layout
    points = [(part, point) for part, body in layout.bodies.items() for point in body.positions]
    joined = {
        frozenset((part, end) for end in m.ends)
        for part, body in layout.bodies.items()
        for m in body.members
    }
    pairs = combinations(points[:: -(-len(points) // _MOST_POINTS)], 2)
    return [
        (layout.short_name(*a), layout.short_name(*b))
        for a, b in pairs
        if frozenset((a, b)) not in joined
    ]


def _stretches(system: System, pairs: list[tuple[End, End]]) -> tuple[dict[str, float], Sparse]:
    """Return each bar's length by its name, and its stretch per unit of each coordinate."""
    layout, lengths = system.layout, dict[str, float]()
    stretches = sparse.lil_array((len(pairs), layout.size))
    for ends in pairs:
        start, end = (layout.position(e) if isinstance(e, str) else np.array(e) for e in ends)
        if not (length := float(np.linalg.norm(end - start))):
            continue
        for place, sign in zip(ends, (-1, 1), strict=True):
            if isinstance(place, str):
                shares = dict(
                    zip(
                        TRANSLATIONS,
                        sign * (end - start) / length @ layout.rotation(place),
                        strict=True,
                    )
                )
                for direction, row in layout.dofs(place).items():
                    stretches[len(lengths), row] += shares.get(direction, 0.0)
        anchor = "" if isinstance(ends[1], str) else f"({', '.join(f'{x:g}' for x in ends[1])}) m"
        lengths[f"{ends[0]} to {anchor or ends[1]}"] = length
    return lengths, stretches.tocsr()[: len(lengths)] @ system.motion


def _with_rigid_bars(system: System, stretches: Sparse, mode: int) -> tuple[Real, Real]:
    """Return the undamped elastic frequencies in Hz; and those with each bar, (bars, modes).

    In modal coordinates the bar is a spring, as flexible as the modes that are left out.
    """
    group = Group(system, system.at(0.0).undamped(), np.arange(system.size), 0.0)
    group.solve(mode + _MODES)
    squares, shapes = abs(group.roots[: mode + _MODES]) ** 2, group.vectors[:, : mode + _MODES].real
    rigid = int(group.rigid.sum())
    shift = squares[rigid]
    used = np.unique(stretches.indices)
    forces = sparse.eye_array(system.size, format="csc")[:, used].toarray()
    flexibility = factorise(group.matrices.dynamic_stiffness(np.sqrt(shift)))(forces)[used]
    seen, modal = stretches[:, used].toarray(), stretches @ shapes
    whole = np.einsum("bi,bi->b", seen @ flexibility, seen)
    residual = np.maximum(whole - (modal**2 / (squares + shift)).sum(axis=1), 1e-8 * whole) + TINY
    braced = np.linalg.eigvalsh(
        np.diag(squares) + modal[:, :, None] * modal[:, None] / residual[:, None, None]
    )
    return np.sqrt(squares[rigid:]) / math.tau, np.sqrt(abs(braced[:, rigid:])) / math.tau


def _finding(mode: int, now: float, lengths: dict[str, float], braced: Real) -> Finding:
    names = list(lengths)
    order = np.lexsort((np.array(list(lengths.values())), -np.round(braced / now, 4)))[:_SHOWN]
    return Finding(
        name=f"braces for mode {mode}",
        title=f"Places for a brace, of {len(names)}: mode {mode} is now at {now:.5g} Hz",
        headings=("Between", "Length [m]", "With a rigid bar [Hz]", "Rise"),
        rows=tuple(
            (
                names[i],
                f"{lengths[names[i]]:.3g}",
                f"{braced[i]:.5g}",
                f"{100 * (braced[i] / now - 1):+.1f} %",
            )
            for i in order
        ),
        notes=(
            "The bar is pin-ended and weighs nothing. A real one gives less, and no single bar "
            "lifts a mode past the next one.",
        ),
        values={names[i]: float(braced[i]) for i in order},
    )
