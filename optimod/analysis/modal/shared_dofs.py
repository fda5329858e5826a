"""The DOFs at which two structures can be compared."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from optimod.common.errors import InputError, located
from optimod.structure.layout import TRANSLATIONS, Layout
from optimod.structure.problem import Problem
from optimod.structure.system import System

_MOST_DOFS = 3000  # condensed matrices are dense


def is_test_data(problem: Problem) -> bool:
    """Whether the problem's modes are measured ones, which have no M and K of their own."""
    return any(part.from_test for part in problem.parts.values())


def same_mesh(first: System, second: System) -> bool:
    def outline(system: System) -> list[object]:
        bodies = system.layout.bodies.values()
        return [system.layout.directions, *(body.points for body in bodies)]

    plain = all(b.shapes is None for s in (first, second) for b in s.layout.bodies.values())
    alike = plain and outline(first) == outline(second) and first.size == second.size
    return alike and not (first.motion != second.motion).count_nonzero()


def sensor_dofs(layout: Layout, place: str) -> list[str]:
    """Return a DOF itself; for a point, its x and y, or else its translations or what it has."""
    if ":" in place:
        return [place]
    present = layout.dofs(place)
    choices = (("x", "y") if "x" in present and "y" in present else TRANSLATIONS, present)
    return next(filter(None, ([f"{place}:{d}" for d in some if d in present] for some in choices)))


def shared_dofs(
    first: System, second: System, named: Sequence[str] = ()
) -> dict[str, tuple[int, int]]:
    """Return each DOF's row in both structures: those `named`, or all that share a name."""
    shared: dict[str, tuple[int, int]] = {}
    for i, place in enumerate(named):
        with located(f"[{i}]"):
            for dof in sensor_dofs(first.layout, place):
                shared[dof] = (_row(first, dof), _row(second, dof))
    for dof in () if named else _named_dofs(first.layout):
        with suppress(InputError):
            shared[dof] = (_row(first, dof), _row(second, dof))
        if len(shared) > _MOST_DOFS:
            raise InputError(f"the meshes differ, and share over {_MOST_DOFS} DOFs. Choose some.")
    if not shared:
        points = (", ".join(list(_named_dofs(s.layout))[:3]) for s in (first, second))
        raise InputError(
            "the two have no DOF of the same name: one has {}, ...; the other {}, ... Give their "
            "points the same names.".format(*points)
        )
    for side, system in enumerate((first, second)):
        distinct = set(independent(system, [rows[side] for rows in shared.values()]))
        shared = {dof: rows for i, (dof, rows) in enumerate(shared.items()) if i in distinct}
    return shared


def independent(system: System, rows: Sequence[int]) -> list[int]:
    """Return the places in `rows` of those that do not merely repeat an earlier one."""
    return np.unique(aliases(system, rows)).tolist()


def aliases(system: System, rows: Sequence[int]) -> list[int]:
    """Return, for each row, the place of the first one that is the same motion."""
    picked, first = system.motion[list(rows)].sorted_indices(), dict[bytes, int]()
    spans = (slice(a, b) for a, b in zip(picked.indptr, picked.indptr[1:], strict=False))
    keys = (picked.indices[span].tobytes() + picked.data[span].tobytes() for span in spans)
    return [first.setdefault(key, i) for i, key in enumerate(keys)]


def _named_dofs(layout: Layout) -> Iterator[str]:
    return (f"{part}.{point}:{direction}" for part, point, direction, _ in layout.named_dofs())


def _row(system: System, dof: str) -> int:
    """Find a DOF, though its part may have another name here, or be written into the point's."""
    part, dot, rest = dof.partition(".")
    spellings = [dof, *([rest] if dot and part not in system.layout.bodies else [])]
    for spelling in spellings[:-1]:
        with suppress(InputError):
            system.observe([spelling])
            return system.layout.row(spelling)
    system.observe(spellings[-1:])
    return system.layout.row(spellings[-1])
