"""The structure that advice is about, and the points on it where a change could go."""

from contextlib import suppress

import numpy as np

from optimod.common.errors import InputError
from optimod.common.spec import Reference
from optimod.extensions.advice.sensitivity import NODE, CandidatePoint, amplitudes, candidate_at
from optimod.extensions.advice.subjects import Subject
from optimod.goals.modal.keep_modes import KeepModes
from optimod.goals.modal.shapes import Node
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import Variants, make_batch
from optimod.structure.element import Element
from optimod.structure.layout import ROTATIONS, Layout
from optimod.structure.system import System
from optimod.study.compiled import CompiledStudy

_MOST_POINTS = 40  # of the structure's own, beside those that the study names


def base_structure(compiled: CompiledStudy) -> tuple[FullBatch, bool]:
    """Return the unmodified structure; or, if only its modifications make it one, a design.

    The flag says which. A measured part is taken by its fit, which reaches off the axis.
    """
    variants = compiled.unreduced
    joined = any(element.joins_in_line for element in compiled.study.modifications)
    with suppress(InputError):
        original = FullBatch(variants.unmodified, {})
        if not joined and np.isfinite(original.pole(1)[0]):
            return original, True
    variables = compiled.design_space.variables
    design = {n: f.start if f.start_given else compiled.reference[n] for n, f in variables.items()}
    return FullBatch(variants, make_batch([design])), False


def modified_places(compiled: CompiledStudy) -> dict[str, list[str]]:
    """Return each point at which the study may add something, and the modifications that may."""
    places: dict[str, list[str]] = {}
    variants, layout = compiled.variants, compiled.system.layout
    fixed = {k: v for k, v in variants.problem.parameters.items() if k not in variants.places}
    for key, element in variants.modifications.items():
        ends = [] if element.is_controller else element.bound(fixed).attachment_points(layout)
        for end in ends if len(ends) == 1 else ():
            for place in _each_place(end, variants):
                for spot in _acted_on(layout, element, place):
                    places.setdefault(spot, []).append(key)
    return places


def _each_place(end: str | Reference, variants: Variants) -> list[str]:
    """A candidate may be a catalogue's row, which holds the point in one of its columns."""
    if not isinstance(end, Reference):
        return [end]
    return list(dict.fromkeys(end.filled({end.name: row}) for row in variants.places[end.name]))


def _acted_on(layout: Layout, element: Element, place: str) -> list[str]:
    """Return the place; or its DOFs, if the element does not act on just its translations."""
    present, loaded = layout.dofs(place), element.loaded_directions()
    if ":" in place or len(present) == 1 or set(loaded) == present.keys() - {*ROTATIONS}:
        return [place]
    return [f"{place}:{d}" if d else place for d in loaded if not d or d in present]


def candidate_points(
    compiled: CompiledStudy, system: System, twisting: bool
) -> list[CandidatePoint]:
    """Return the structure's named points in their order, and the study's own among them."""
    layout, modified = system.layout, list(modified_places(compiled))
    named = [(part, point) for part, body in layout.bodies.items() for point in body.points]
    counts = [point for _, point in named]
    places = []
    # A location among a mesh's nodes brings enough points of its own.
    among_nodes = any(variable.nodes for variable in compiled.design_space.variables.values())
    for part, point in () if among_nodes else named[:: -(-len(named) // _MOST_POINTS) or 1]:
        name = point if counts.count(point) == 1 else f"{part}.{point}"
        dofs = layout.dofs(name)
        places += [name, *[f"{name}:rz"] * (twisting and "rz" in dofs and len(dofs) > 1)]
    spots: dict[tuple[int, ...], CandidatePoint] = {}
    for place in (*modified, *places):
        with suppress(InputError):
            if spot := candidate_at(system, place):
                spots.setdefault(tuple(layout.row(dof) for dof in spot.dofs), spot)
    return [spots[rows] for rows in sorted(spots)]


def modifications_at_nodes(
    compiled: CompiledStudy, subject: Subject, base: FullBatch
) -> list[tuple[str, str, float]]:
    """Return each modification and point at which the mode barely moves, with that share."""
    if subject.kind != "mode" or isinstance(subject.goal, KeepModes | Node) or compiled.screened:
        return []
    motions: dict[tuple[str, str], float] = {}
    for place, keys in modified_places(compiled).items():
        if spot := candidate_at(base.system, place):
            share = float(amplitudes(subject, base, [spot])[0])
            for key in keys:
                where = (key, place.partition(":")[0])
                motions[where] = max(share, motions.get(where, 0.0))
    return [(*where, share) for where, share in motions.items() if share < NODE]


def node_sentence(key: str, place: str, share: float, label: str) -> str:
    return (
        f"{key} at {place} sits at a node of {label}: the point moves {share:.1%} as much as the "
        "mode's largest, so a change there does little to it."
    )
