"""Finds a motion that nothing resists, where that can hardly be meant."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from optimod.common.arrays import Index, Real
from optimod.common.errors import ImpossibleDesign, warn
from optimod.linalg.solve import factorise
from optimod.structure.layout import TRANSLATIONS
from optimod.structure.part import Body
from optimod.structure.system import System

# Each coordinate is held by this share of its own stiffness. What is softer counts as free.
_HOLD = 1e-14
_STEPS = 4
_MOVES = 1e-6  # of the random start: far above what the steps leave of any stiff motion


def refuse_mechanisms(system: System) -> None:
    """Refuse a frame that folds; or that has supports, and swings or falls over on them.

    A frame without supports may move as a whole, and one with them may slide.
    """
    layout = system.layout
    frames = {name: body for name, body in layout.bodies.items() if _may_be_loose(body)}
    if not frames:
        return
    motion = system.motion @ _free_motion(system)
    for name, body in frames.items():
        nodes = list(body.positions)
        rows = layout.first_coordinate[name] + 6 * np.arange(len(nodes))[:, None] + np.arange(3)
        moved, places = motion[rows], np.array(list(body.positions.values()), float)
        supported = _is_supported(body)
        for piece in _pieces(body):
            rest = _beyond_rigid(moved[piece], places[piece], turning=not supported)
            if abs(rest).max() > _MOVES:
                worst = moved[piece] if supported else rest
                node, axis = np.unravel_index(abs(worst).argmax(), worst.shape)
                raise ImpossibleDesign(
                    f'it is a mechanism: node "{nodes[piece[node]]}" can move in '
                    f"{TRANSLATIONS[axis]} with nothing to resist it. Add a member or a support; "
                    "for a plane frame, give `directions`.",
                    f"parts.{name}",
                )


def warn_of_swinging(system: System) -> None:
    """Warn of a part that a `support` holds to the ground, but lets swing like a pendulum."""
    held = {
        row
        for placed in system.placed
        for tie in placed.block.ties
        if isinstance(tie, dict) and len(tie) == 1
        for row in tie
    }
    if not held or system.is_large:
        return
    dofs = [dof for dof in system.layout.named_dofs() if dof[2] in TRANSLATIONS]
    motion = system.motion @ _free_motion(system)
    for part, pivot, direction, _ in (dof for dof in dofs if dof[3] in held):
        moving = [
            p for q, p, d, row in dofs if (q, d) == (part, direction) and abs(motion[row]) > _MOVES
        ]
        if moving:
            warn(
                f'Part "{part}" can swing about its support at "{pivot}": nothing holds '
                f'"{moving[-1]}" in {direction}. To clamp it, add the rotations to `directions`.'
            )
            return


def _is_supported(body: Body) -> bool:
    """Whether it holds a DOF that its points have; `directions` takes the others away."""
    return not set(body.held).isdisjoint(
        row for dofs in body.points.values() for row in dofs.values()
    )


def _may_be_loose(body: Body) -> bool:
    """Beams that are joined rigidly cannot fold; bars, which are never cut, may."""
    uncut = any(len(member.nodes) == 2 for member in body.members)
    return bool(body.members) and (uncut or _is_supported(body))


def _free_motion(system: System) -> Real:
    """Return a random mix of the motions without strain, by inverse iteration; else about zero."""
    stiffness = system.at(0.0).undamped().stiffness
    sizes = abs(stiffness.diagonal())
    hold = _HOLD * np.where(sizes > 0, sizes, 1.0)
    solve = factorise(stiffness + sparse.diags_array(hold))
    motion = np.random.default_rng(0).uniform(0.5, 1.5, system.size)
    for _ in range(_STEPS):
        motion = solve(hold * motion)
    return motion


def _pieces(body: Body) -> list[Index]:
    """Return the sets of named nodes that members join."""
    ends = np.array([[member.nodes[0], member.nodes[-1]] for member in body.members]).T // 6
    links = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(body.points),) * 2)
    count, labels = csgraph.connected_components(links, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def _beyond_rigid(moved: Real, places: Real, turning: bool) -> Real:
    """Return what is left of the nodes' motion (nodes, 3) after the best rigid one."""
    rigid = np.tile(np.eye(3), (len(places), 1))
    if turning:
        arms = places - places.mean(axis=0)
        rigid = np.hstack([rigid, np.cross(np.eye(3), arms[:, None]).mT.reshape(-1, 3)])
    return moved - (rigid @ np.linalg.lstsq(rigid, moved.ravel())[0]).reshape(-1, 3)
