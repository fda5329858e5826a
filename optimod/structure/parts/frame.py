"""A frame in space: beams of any section, and pin-ended bars."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from optimod.common.arrays import Index, Real, Value, side_by_side
from optimod.common.errors import ImpossibleDesign, InputError, Mistakes, located, suggestion
from optimod.common.fields import Directions, Distance, FilePath, Length, Parsed, Point, Position
from optimod.common.limits import DOFS
from optimod.common.spec import Reference
from optimod.common.tolerances import ROUNDING
from optimod.linalg.matrices import Matrices
from optimod.structure.beam import Theory, pin_ended_bar, section_beam, to_element_axes
from optimod.structure.gauge import Gauge, gauge_along
from optimod.structure.layout import DIRECTIONS, TRANSLATIONS
from optimod.structure.material import Material, find_material, materials_side_by_side
from optimod.structure.member import MaterialName, Strut
from optimod.structure.part import Body, MeshedMember
from optimod.structure.parts.frame_tables import members_from_table, nodes_from_table
from optimod.structure.parts.member_points import insert_points
from optimod.structure.placeable_part import PlaceablePart
from optimod.structure.placement import member_axes, refuse_degenerate
from optimod.structure.sections import BEAM_PROPERTIES, Properties
from optimod.structure.slide_path import SlidePath

# By default a beam's elements are no longer than this share of the longest span, which keeps its
# first three modes within 0.3 %; nor than a shaft's would be, were all spans laid end to end.
_OF_THE_LONGEST, _OF_ALL = 8, 64
_NO_LENGTH = 1e-9  # of the frame's size
_TRANSLATION_SLOTS = np.array([0, 1, 2, 6, 7, 8])
_HOLDS = {"pinned": TRANSLATIONS, **dict.fromkeys(("fixed", "clamped", "anchor"), DIRECTIONS)}


def _held_directions(given: Any) -> Any:
    if isinstance(given, str) and (word := given.strip().lower()) not in DIRECTIONS:
        if word not in _HOLDS:
            raise InputError(f'write "fixed", "pinned" or a list of directions, not "{given}".')
        return _HOLDS[word]
    return given


class Member(Strut):
    """A beam or a bar of a frame, straight from each of its nodes to the next."""

    between: Parsed[Annotated[tuple[Point, ...], Field(min_length=2)]]
    """Two nodes, or more for a run such as a pipe. Members join only at the nodes that they
    list."""
    name: str | None = None
    """What a `stress` goal calls it; by default its nodes, as in "foot-knee"."""
    points: dict[str, Distance] = Field(default_factory=dict)
    """Further points of a beam: name = distance along the member from its first node, round any
    bends. A variable there makes the point slide."""


class _Span(NamedTuple):
    member: int
    start: str
    end: str


class Spans(NamedTuple):
    """One element of each of some spans, on the axis before the matrices' own."""

    on_own_axes: Matrices
    transformation: Real  # from the frame's axes to the element's


class Frame(PlaceablePart):
    """Beams and pin-ended bars between named nodes. Beams that meet are rigidly joined.

    Coordinates, dimensions, sizes and materials may be variables. Left out are warping, the offset
    of the shear centre, the flexibility of pipe bends and bolted joints, and stiffening by pressure
    or axial load.
    """

    kind = "frame"
    weighs_batches = True

    nodes: Parsed[
        Annotated[
            dict[str, Position],
            Field(min_length=2),
            BeforeValidator(
                nodes_from_table, json_schema_input_type=dict[str, Position] | FilePath
            ),
        ]
    ]
    """Name = [x, y, z]; or a table file with a column of names, then `x [mm]`, `y [mm]` and any `z
    [mm]`."""
    members: Parsed[
        Annotated[
            tuple[Member, ...],
            Field(min_length=1),
            BeforeValidator(members_from_table, json_schema_input_type=list[Member] | FilePath),
        ]
    ]
    """The members; or a table file with the columns `from` and `to`, and any keys of a member or a
    cross-section."""
    supports: Parsed[
        dict[
            str,
            Annotated[
                Directions,
                BeforeValidator(
                    _held_directions, json_schema_input_type=Literal["fixed", "pinned"] | Directions
                ),
            ],
        ]
    ] = Field(default_factory=dict)
    """Node = "fixed", "pinned" or a list of held directions. A frame without supports is a free
    body."""
    directions: Directions | None = None
    """If given, all other directions are held, as in a plane frame."""
    material: MaterialName = None
    """The name of the material of every member that names none."""
    theory: Theory = "timoshenko"
    """The beam theory, as on a shaft."""
    element_length: Length = None
    """The longest beam element; by default an eighth of the longest span, or a 64th of all the
    beams end to end if that is less."""

    @model_validator(mode="after")
    def _names_its_nodes(self) -> Self:
        mistakes = Mistakes()
        named = [(f"members[{i}].between", m.between) for i, m in enumerate(self.members)]
        points: list[str] = []
        for i, member in enumerate(self.members):
            for name in member.points:
                if name in self.nodes or name in points or member.section is None:
                    cause = "this name is taken." if member.section else "a bar has no points."
                    mistakes.add(cause, f"members[{i}].points.{name}")
                points.append(name)
        for key, nodes in [*named, ("supports", [n for n in self.supports if n not in points])]:
            for node in (n for n in nodes if isinstance(n, str) and n not in self.nodes):
                mistakes.add(f'no node "{node}". {suggestion(node, self.nodes)}', key)
        mistakes.raise_any()
        return self

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        if any(member.points for member in self.members):
            frame, twins = self._with_nodes_at_points()
            body = frame.build(materials, reference._with_nodes_at_points()[0])
            points = {**body.points, **{name: body.points[node] for name, node in twins.items()}}
            places = frame.nodes | {name: frame.nodes[node] for name, node in twins.items()}
            return replace(body, points=points, positions=places)
        spans, meshed = self._spans(), reference.mesh()
        counts = np.array([len(member.nodes) - 1 for member in meshed])
        is_beam = np.array([self.members[span.member].section is not None for span in spans])
        slots = np.arange(12) if is_beam.any() else _TRANSLATION_SLOTS
        pieces, groups = [], []
        for chosen in filter(len, map(np.flatnonzero, (is_beam, ~is_beam))):
            own, turn = self.elements(materials, chosen, counts[chosen])
            turn = turn[..., slots]
            pieces.append(
                own.project(turn).map(partial(np.repeat, repeats=counts[chosen], axis=-3))
            )
            groups += [pair for i in chosen for pair in pairwise(meshed[i].nodes)]
        size = 6 * (len(self.nodes) + int((counts - 1).sum()))
        first = {name: 6 * i for i, name in enumerate(self.nodes)}
        turning = {node for i in np.flatnonzero(is_beam) for node in spans[i][1:]}
        free = self.directions or DIRECTIONS
        held = (
            [row for row in range(size) if DIRECTIONS[row % 6] not in free]
            if self.directions
            else []
        )
        held += [
            first[n] + DIRECTIONS.index(d) for n, holds in self.supports.items() for d in holds
        ]
        return Body(
            DIRECTIONS * (size // 6),
            {
                name: {
                    d: row + j
                    for j, d in enumerate(DIRECTIONS)
                    if d in free and (j < 3 or name in turning)
                }
                for name, row in first.items()
            },
            _joined(pieces),
            groups=(np.array(groups)[:, :, None] + np.arange(6)).reshape(-1, 12)[:, slots],
            orbits=np.zeros((0, 2), int),
            speed_ratio=0.0,
            positions=self.nodes,
            held=held,
            in_space=True,
            members=meshed,
        )

    def elements(self, materials: Mapping[str, Material], chosen: Index, counts: Index) -> Spans:
        """Return an element of each chosen span, which are all beams or all bars."""
        every = self._spans()
        spans = [every[i] for i in chosen]
        lengths, axes = self._geometry(spans)
        indices = dict.fromkeys(span.member for span in spans)
        made_of = {i: self._material(i, materials) for i in indices}
        sections = {i: self.section_of(i, materials) for i in indices}

        def each(value_of: Callable[..., Value]) -> Any:
            return side_by_side([value_of(span.member) for span in spans])

        material = materials_side_by_side([made_of[span.member] for span in spans])
        carried = each(lambda i: self.members[i].carried(sections[i]))
        if self.members[spans[0].member].section is None:
            bars = pin_ended_bar(lengths, each(lambda i: sections[i].area), material, carried)
            return Spans(bars, to_element_axes(axes))
        section = Properties(
            *(each(lambda i, key=key: getattr(sections[i], key)) for key in BEAM_PROPERTIES)
        )
        beams = section_beam(lengths / counts, section, material, self.theory, carried)
        return Spans(beams, to_element_axes(axes, section.twist))

    def stress_gauges(
        self, materials: Mapping[str, Material], reference: Self, member: str | None
    ) -> list[Gauge]:
        frame = self._with_nodes_at_points()[0]
        gauges, spans = [], frame._spans()
        for i, meshed in enumerate(reference._with_nodes_at_points()[0].mesh()):
            if member in (None, meshed.name):
                own, turn = frame.elements(
                    materials, np.array([i]), np.array([len(meshed.nodes) - 1])
                )
                own = own.map(lambda m: m[..., 0, :, :]).with_damping_ratio(self.damping_ratio)
                nodes = np.array(meshed.nodes)[:, None] + np.arange(6)
                gauges.append(
                    gauge_along(
                        nodes, own, turn[..., 0, :, :], frame.section_of(spans[i].member, materials)
                    )
                )
        return gauges

    def slide_paths(
        self, materials: Mapping[str, Material], reference: Mapping[str, Any]
    ) -> tuple[Self, dict[str, SlidePath]]:
        bound, paths = self.bound(reference), {}
        frame = bound._with_nodes_at_points()[0]
        spans, meshed = frame._spans(), frame.mesh()
        for index, member in enumerate(self.members):
            for name, distance in member.points.items():
                if isinstance(distance, Reference):
                    chosen = np.flatnonzero([span.member == index for span in spans])
                    counts = np.array([len(meshed[i].nodes) - 1 for i in chosen])
                    own, turn = frame.elements(materials, chosen, counts)
                    ends = np.array([pair for i in chosen for pair in pairwise(meshed[i].nodes)])
                    lengths = frame._geometry([spans[i] for i in chosen])[0] / counts
                    paths[name] = SlidePath(
                        distance,
                        np.repeat(lengths, counts),
                        (ends[:, :, None] + np.arange(6)).reshape(-1, 12),
                        np.repeat(own.stiffness, counts, axis=0),
                        np.repeat(turn, counts, axis=0),
                    )
        each = zip(self.members, bound.members, strict=True)
        held = tuple(member.copy_with(points=there.points) for member, there in each)
        return self.copy_with(members=held), paths

    def _with_nodes_at_points(self) -> tuple[Self, dict[str, str]]:
        """Return the frame with its members' points as nodes, and those that are on one already."""
        nodes, members, twins = dict(self.nodes), list(self.members), dict[str, str]()
        for index, member in enumerate(members):
            if member.points:
                with located(f"members[{index}].points"):
                    between, more, same = insert_points(member.between, member.points, nodes)
                members[index] = member.copy_with(between=between, points={})
                nodes, twins = nodes | more, twins | same
        supports: dict[str, tuple[str, ...]] = {}
        for name, holds in self.supports.items():
            node = twins.get(name, name)
            supports[node] = (*supports.get(node, ()), *holds)
        return self.copy_with(nodes=nodes, members=tuple(members), supports=supports), twins

    def mesh(self) -> list[MeshedMember]:
        """Return the nodes along each span: the named ones, and others numbered after those."""
        spans = self._spans()
        lengths = self._geometry(spans)[0] * [
            self.members[s.member].section is not None for s in spans
        ]
        longest = (
            self.element_length
            or min(lengths.max() / _OF_THE_LONGEST, lengths.sum() / _OF_ALL)
            or 1.0
        )
        if (dofs := 6 * lengths.sum() / longest) > DOFS:
            raise InputError(
                f"this makes {dofs:,.0f} DOFs; the limit is {DOFS:,}.", "element_length"
            )
        first, meshed = {name: 6 * i for i, name in enumerate(self.nodes)}, []
        row = 6 * len(first)
        for (index, start, end), length in zip(spans, lengths.tolist(), strict=True):
            inner = range(
                row, row := row + 6 * max(0, math.ceil(length / longest - ROUNDING) - 1), 6
            )
            name = self.members[index].name or f"{start}-{end}"
            meshed.append(MeshedMember(name, (start, end), [first[start], *inner, first[end]]))
        used = {node for span in spans for node in span[1:]}
        for node in (node for node in self.nodes if node not in used):
            raise InputError(
                "no member uses this node. To put it on a member, list it in that member's "
                "`between`, between the two ends.",
                f"nodes.{node}",
            )
        return meshed

    def weight(self, materials: Mapping[str, Material]) -> Value:
        spans = self._spans()
        per_length = []
        for i, member in enumerate(self.members):
            section = self.section_of(i, materials)
            per_length.append(
                self._material(i, materials).density * section.area + member.carried(section)
            )
        return (self._geometry(spans)[0] * side_by_side([per_length[s.member] for s in spans])).sum(
            axis=-1
        )

    def section_of(self, index: int, materials: Mapping[str, Material]) -> Properties:
        member = self.members[index]
        if member.section is None:
            return member.properties(None)
        with located(f"members[{index}]"):
            section = member.properties(self._material(index, materials).poisson)
            sizes = (section.area, section.iy, section.iz, section.torsion_constant)
            if not any(map(np.ndim, sizes)) and not all(size > 0 for size in sizes):
                raise ImpossibleDesign(
                    "its area, moments and torsion constant must be above zero.", "section"
                )
            return section

    def _material(self, index: int, materials: Mapping[str, Material]) -> Material:
        if (name := self.members[index].material) is not None:
            return find_material(materials, name, f"members[{index}].material")
        if self.material is None:
            raise InputError("this is needed, here or in every member.", "material")
        return find_material(materials, self.material)

    def _spans(self) -> list[_Span]:
        spans = [
            _Span(i, *ends) for i, m in enumerate(self.members) for ends in pairwise(m.between)
        ]
        for index, *ends in spans:
            for node in (node for node in ends if node not in self.nodes):  # it came by a `$name`
                cause = f'no node "{node}". {suggestion(node, self.nodes)}'
                raise InputError(cause, f"members[{index}].between")
        return spans

    def _geometry(self, spans: Sequence[_Span]) -> tuple[Real, Real]:
        """Return the lengths (..., spans) and the axes (..., spans, 3, 3)."""
        places = side_by_side([entry for position in self.nodes.values() for entry in position])
        places = places.reshape(*places.shape[:-1], -1, 3)
        number = {name: i for i, name in enumerate(self.nodes)}
        pairs = np.array([[number[span.start], number[span.end]] for span in spans])
        starts, ends = places[..., pairs[:, 0], :], places[..., pairs[:, 1], :]
        ups = side_by_side(
            [e for span in spans for e in self.members[span.member].up or [np.nan] * 3]
        )
        sliver = np.linalg.norm(ends - starts, axis=-1, keepdims=True) < _NO_LENGTH * np.ptp(places)
        lengths, axes = member_axes((ends - starts) * ~sliver, ups.reshape(*ups.shape[:-1], -1, 3))
        for i in np.flatnonzero(np.isnan(axes).any(axis=(1, 2))).tolist() if axes.ndim == 3 else ():
            with located(f"members[{spans[i].member}]"):
                refuse_degenerate(lengths[i], axes[i], f'"{spans[i].start}" and "{spans[i].end}"')
        return lengths, axes


def _joined(pieces: Sequence[Matrices]) -> Matrices:
    """Put the elements of the beams and those of the bars one after another."""
    designs = np.broadcast_shapes(*(m.shape[:-3] for piece in pieces for _, m in piece.items()))

    def term(piece: Matrices, name: str) -> Real:
        return np.broadcast_to(dict(piece.items()).get(name, 0.0), designs + piece.mass.shape[-3:])

    names = {name: None for piece in pieces for name, _ in piece.items()}
    return Matrices(**{n: np.concatenate([term(p, n) for p in pieces], axis=-3) for n in names})
