"""How fast each shaft of a geared train turns."""

from itertools import pairwise

from optimod.common.errors import InputError
from optimod.structure.system import System


def speed_ratio_at(system: System, shaft: str) -> float:
    """Return the speed of a part or a point over the spin speed, without its sign.

    That is its part's `speed_ratio`, if any part states one. Otherwise the first point of the first
    part turns at the spin speed, and the gears say the rest.
    """
    layout = system.layout
    wanted = (
        (shaft, next(iter(layout.bodies[shaft].points)))
        if shaft in layout.bodies
        else layout.point(shaft)
    )
    spinning = {name: body for name, body in layout.bodies.items() if body.speed_ratio}
    if wanted[0] not in spinning:
        raise InputError(f'"{shaft}" is on a part that does not turn.')
    if any(body.speed_ratio != 1 for body in spinning.values()):
        return abs(spinning[wanted[0]].speed_ratio)
    links = _links(system)
    first, body = next(iter(spinning.items()))
    speeds = {(first, next(iter(body.points))): 1.0}
    while step := {
        b: speeds[a] / ratio for a, b, ratio in links if a in speeds and b not in speeds
    }:
        speeds |= step
    if wanted not in speeds:
        raise InputError(f'nothing drives "{shaft}"; give its part a `speed_ratio`.')
    of_part = {round(speed, 9) for point, speed in speeds.items() if point[0] == shaft}
    if len(of_part) > 1:
        raise InputError(f'the points of "{shaft}" turn at different speeds; name one of them.')
    return speeds[wanted]


def _links(system: System) -> list[tuple[tuple[str, str], tuple[str, str], float]]:
    """Return pairs of points that turn together, with the first one's speed over the second's."""
    layout, links = system.layout, []
    for name, body in layout.bodies.items():
        if body.matrices.stiffness is not None:  # bare points are joined only by their elements
            links += [((name, a), (name, b), 1.0) for a, b in pairwise(body.points)]
    for placed in system.placed:
        ends = [layout.point(str(place)) for place in placed.element.attachment_points(layout)]
        twists = sum(layout.directions[row] == "rz" for row in set(placed.block.touched_rows))
        if len(ends) == 2 and twists > 1 and (ratio := placed.element.speed_reduction()):
            links.append((ends[0], ends[1], ratio))
    return links + [(b, a, 1 / ratio) for a, b, ratio in links]
