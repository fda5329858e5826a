"""What a small mass or spring at each node of a mesh does to the modes of interest."""

import numpy as np

from optimod.common.arrays import Index, Real
from optimod.common.tolerances import SAME_POLE
from optimod.extensions.finite_elements.models import NormalModes, normal_modes, solver_parts
from optimod.results.mesh_view import MeshView, NodeSlopes
from optimod.structure.layout import TRANSLATIONS
from optimod.structure.parts.finite_element import Nodes
from optimod.study.compiled import CompiledStudy

_MOST_FACES, _MOST_DOTS = 30_000, 10_000
_MOST_MODES = 3
_REPEATED = 100 * SAME_POLE  # a result file gives its frequencies to six digits or so


def mesh_slopes(
    compiled: CompiledStudy, marks: dict[str, list[int]] | None = None
) -> list[MeshView]:
    """Return a view of each solver's model whose coordinates are known. `marks` are by part."""
    parts = {n: each for n, each in solver_parts(compiled).items() if each[1].nodes.positions}
    parts = {n: (part, model) for n, (part, model) in parts.items() if not model.body.barred}
    if not parts:
        return []
    modes, layout, views = normal_modes(compiled), compiled.original.system.layout, []
    direction = _spring_direction(compiled)
    for name, (part, model) in parts.items():
        marked = [node for node in (marks or {}).get(name, ()) if node in model.nodes.positions]
        nodes, faces = _drawn(model.nodes, marked)
        first = layout.first_coordinate[name]
        motion = part.translations(nodes, modes.motion[first : first + len(model.body.directions)])
        places = np.array([model.nodes.positions[node] for node in nodes])
        views.append(
            MeshView.parsed(
                part=name,
                nodes=tuple(nodes),
                positions=tuple(map(_short, places)),
                faces=tuple(map(tuple, faces.tolist())),
                modes=tuple(
                    _slopes(modes, k, motion, direction) for k in modes.of_interest[:_MOST_MODES]
                ),
                marks=tuple(marked),
                unit=("in", 0.0254) if part.units == "in-lbf" else ("mm", 1e-3),
            )
        )
    return views


def _drawn(model: Nodes, marked: list[int]) -> tuple[list[int], Index]:
    """Return the nodes to draw, and the faces as places among them."""
    faces, known = model.mesh.surface(), list(model.positions)
    faces = faces[np.isin(faces, known).all(axis=1)]
    # Where results were written for only some nodes, the others would look still.
    seen = np.isin(faces, model.free).any(axis=1)
    if not 0 < len(faces) <= _MOST_FACES or seen.mean() < 0.5:
        shown = np.intersect1d(faces if seen.any() else known, model.free)
        faces, known = faces[:0], shown[:: -(-len(shown) // _MOST_DOTS) or 1].tolist()
    nodes = np.union1d(faces if len(faces) else known, marked).astype(int)
    return nodes.tolist(), nodes.searchsorted(faces)


def _spring_direction(compiled: CompiledStudy) -> str:
    """Return the one translation along which the study's springs all act, if there is one."""
    system, directions = compiled.system, set()
    for placed in system.placed:
        if (
            placed.site.owner in compiled.variants.modifications
            and placed.block.matrices.stiffness is not None
        ):
            directions.update(system.directions[list(placed.block.rows)].tolist())
    return directions.pop() if len(directions) == 1 and directions <= set(TRANSLATIONS) else ""


def _slopes(modes: NormalModes, k: int, motion: Real, direction: str) -> NodeSlopes:
    """δω² = φᵀ(δk − ω²δm)φ. The roots of a repeated frequency keep their order as they part."""
    hertz = modes.hertz[k]
    twins = abs(modes.hertz - hertz) <= _REPEATED * hertz
    shapes, rank = motion[..., twins], int(twins[:k].sum())
    along = shapes[:, [TRANSLATIONS.index(direction)]] if direction else shapes
    per_mass = -hertz / 2 * _squares(shapes)[:, -1 - rank]
    per_stiffness = _squares(along)[:, rank] / (8 * np.pi**2 * hertz)
    return NodeSlopes(
        frequency_hz=float(hertz),
        per_mass=_short(per_mass),
        per_stiffness=_short(per_stiffness),
        direction=direction,
    )


def _squares(shapes: Real) -> Real:
    """Return, rising, each node's motion² in the mixes of the shapes that a change there parts."""
    squares = np.linalg.eigvalsh(shapes.mT @ shapes)
    return np.where(squares > _REPEATED * squares[:, -1:], squares, 0.0)


def _short(values: Real) -> tuple[float, ...]:
    return tuple(float(f"{value:.5g}") for value in values.tolist())
