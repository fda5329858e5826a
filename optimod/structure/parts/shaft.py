"""A round shaft along z, meshed with beam elements."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from optimod.common import units
from optimod.common.arrays import Value, side_by_side
from optimod.common.errors import ImpossibleDesign, InputError
from optimod.common.fields import Amount, Distance, Length, Parsed, PlainNumber
from optimod.common.limits import DOFS
from optimod.common.spec import Reference, Spec
from optimod.common.tolerances import ROUNDING
from optimod.linalg.matrices import Matrices
from optimod.structure.beam import Theory, beam_matrices, internal_damping, wall_checked
from optimod.structure.gauge import Gauge, gauge_along
from optimod.structure.layout import DIRECTIONS
from optimod.structure.material import Material, find_material, materials_side_by_side
from optimod.structure.outline import Outline, Stretch
from optimod.structure.part import Body, MeshChanged
from optimod.structure.placeable_part import PlaceablePart
from optimod.structure.sections import round_section
from optimod.structure.slide_path import SlidePath

# Keeps the first three torsion and axial modes, which converge slowest, within 0.1 %.
DEFAULT_ELEMENTS = 64
# Stations closer than this share of the length are one node: a sliver only adds round-off.
_SAME_NODE = 1e-6


class Section(Spec):
    """A length of a shaft with one diameter."""

    length: Length
    """Its length along the shaft."""
    diameter: Length
    """Its outer diameter."""
    bore: Distance = 0.0
    """Its inner diameter."""
    material: str | None = None
    """The name of its material; by default the shaft's."""


@dataclass(frozen=True)
class _Span:
    """The evenly cut stretch between two stations."""

    left: int
    right: int
    section: int
    elements: int


class Shaft(PlaceablePart):
    """A round shaft of sections end to end, which lies along z and spins from x towards y.

    It has six DOFs a node. Nodes fall on every point and section end.
    """

    kind = "shaft"
    weighs_batches = True
    material: str | None = None
    """The name of the material of every section that names none."""
    sections: Parsed[Annotated[tuple[Section, ...], Field(min_length=1)]]
    """The sections, from `start` to `end`."""
    points: dict[str, Distance] = Field(default_factory=dict)
    """Name = distance from the start. The points `start` and `end` always exist."""
    element_length: Length = None
    """The longest beam element; by default a 64th of the shaft. Each span between nodes is cut
    evenly."""
    theory: Theory = "timoshenko"
    """The beam theory. "timoshenko" has Cowper's shear coefficient; "rayleigh" has no shear;
    "euler" has no shear, rotary inertia or gyroscopic moment."""
    speed_ratio: PlainNumber = 1.0
    """Its speed as a multiple of the spin speed that is asked about; negative if it turns
    backwards."""
    internal_damping: Annotated[Value, Amount(units.TIME, least=0)] = None
    """Damping that turns with the shaft: the time η in σ = E (ε + η dε/dt), as in "0.02 ms". At
    rest it gives a mode of the shaft alone the damping ratio ηω/2."""

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        if np.ndim(self.speed_ratio):
            raise MeshChanged
        stations = self._stations()
        spans, twins = reference._mesh()
        gap = reference._gap()
        if any(np.any(abs(stations[a] - stations[b]) > gap) for a, b in twins.items()):
            raise MeshChanged
        counts = [span.elements for span in spans]
        matrices = self._elements(spans, materials).map(partial(np.repeat, repeats=counts, axis=-3))
        node = dict(zip((span.right for span in spans), accumulate(counts), strict=True))
        named = {"start": 0, "end": len(self.sections)}
        named |= {name: len(self.sections) + 1 + i for i, name in enumerate(self.points)}
        points = {
            name: {d: 6 * node.get(twins.get(at, at), 0) + j for j, d in enumerate(DIRECTIONS)}
            for name, at in named.items()
        }
        first = 6 * np.arange(sum(counts) + 1)
        return Body(
            DIRECTIONS * len(first),
            points,
            matrices,
            groups=first[:-1, None] + np.arange(12),
            orbits=np.concatenate([first[:, None] + [0, 1], first[:, None] + [3, 4]]),
            speed_ratio=self.speed_ratio,
            positions={name: (0.0, 0.0, stations[at]) for name, at in named.items()},
            axis="z",
        )

    def weight(self, materials: Mapping[str, Material]) -> Value:
        volumes = [np.pi / 4 * (s.diameter**2 - s.bore**2) * s.length for s in self.sections]
        return sum(self._material(i, materials).density * each for i, each in enumerate(volumes))

    def stress_gauges(
        self, materials: Mapping[str, Material], reference: Self, member: str | None
    ) -> list[Gauge]:
        if member is not None:
            return []
        gauges, spans, first = [], reference._mesh()[0], 0
        elements = self._elements(spans, materials).at(0.0)
        for i, span in enumerate(spans):
            cut, made_of = self.sections[span.section], self._material(span.section, materials)
            element = elements.map(partial(np.take, indices=i, axis=-3))
            nodes = np.arange(first, (first := first + span.elements) + 1)
            gauges.append(
                gauge_along(
                    6 * nodes[:, None] + np.arange(6),
                    element.with_damping_ratio(self.damping_ratio),
                    np.eye(12),
                    round_section(cut.diameter, cut.bore, made_of.poisson),
                )
            )
        return gauges

    def slide_paths(
        self, materials: Mapping[str, Material], reference: Mapping[str, Any]
    ) -> tuple[Self, dict[str, SlidePath]]:
        shaft = self.bound(reference)
        spans = shaft._mesh()[0]
        counts, stations = [span.elements for span in spans], shaft._stations()
        lengths = [(stations[span.right] - stations[span.left]) / span.elements for span in spans]
        stiffness = np.repeat(shaft._elements(spans, materials).stiffness, counts, axis=0)
        elements = (
            np.repeat(lengths, counts),
            6 * np.arange(sum(counts))[:, None] + np.arange(12),
            stiffness,
            np.broadcast_to(np.eye(12), stiffness.shape),
        )
        sliding = {name: at for name, at in self.points.items() if isinstance(at, Reference)}
        paths = {name: SlidePath(distance, *elements) for name, distance in sliding.items()}
        return self.copy_with(points=shaft.points), paths

    def least_dofs(self) -> float:
        length = sum(section.length for section in self.sections)
        return 6 * length / self.element_length if self.element_length else 0

    def outline(self) -> Outline:
        stations, count = self._stations(), len(self.sections)
        nodes = [0.0]
        for span in self._mesh()[0]:
            nodes += list(np.linspace(nodes[-1], stations[span.right], span.elements + 1)[1:])
        stretches = [
            Stretch(left, right, (section.diameter, section.diameter), section.bore)
            for (left, right), section in zip(pairwise(stations), self.sections, strict=False)
        ]
        return Outline(stretches, {"start": 0.0, "end": stations[count], **self.points}, nodes)

    def _material(self, index: int, materials: Mapping[str, Material]) -> Material:
        if (name := self.sections[index].material) is not None:
            return find_material(materials, name, f"sections[{index}].material")
        if self.material is None:
            raise InputError("this is needed, here or in every section.", "material")
        return find_material(materials, self.material)

    def _elements(self, spans: Sequence[_Span], materials: Mapping[str, Material]) -> Matrices:
        """Return one element of each span, (..., spans, 12, 12)."""
        stations = side_by_side(self._stations())
        left, right, counts = np.array([(s.left, s.right, s.elements) for s in spans]).T
        lengths = (stations[..., right] - stations[..., left]) / counts
        if np.any(lengths <= 0):
            raise MeshChanged
        cuts = [(span.section, self.sections[span.section]) for span in spans]
        beams = beam_matrices(
            lengths,
            side_by_side([cut.diameter for _, cut in cuts]),
            side_by_side(
                [wall_checked(c.diameter, c.bore, f"sections[{i}].bore") for i, c in cuts]
            ),
            materials_side_by_side([self._material(i, materials) for i, _ in cuts]),
            self.theory,
        )
        total = replace(beams, gyroscopic=self.speed_ratio * beams.gyroscopic)
        if self.internal_damping is not None:
            time = side_by_side([self.internal_damping])
            total += internal_damping(beams.stiffness, time, self.speed_ratio)
        return total

    def _stations(self) -> list[Value]:
        """Return the axial positions of the section ends, from 0, and then of the points."""
        lengths = [section.length for section in self.sections]
        return [*accumulate(lengths, initial=0.0), *self.points.values()]

    def _gap(self) -> float:
        return _SAME_NODE * sum(section.length for section in self.sections)

    def _mesh(self) -> tuple[list[_Span], dict[int, int]]:
        """Return the spans, and for each station that shares a node, the station that has it."""
        stations, gap = self._stations(), self._gap()
        ends = stations[: len(self.sections) + 1]
        for name, position in self.points.items():
            if position > ends[-1] + gap:
                raise ImpossibleDesign(
                    f"{position:g} m lies beyond the shaft, which is {ends[-1]:g} m long.",
                    f"points.{name}",
                )
            if abs(position - {"start": 0, "end": ends[-1]}.get(name, position)) > gap:
                raise InputError(f'"{name}" is the shaft\'s own {name}.', f"points.{name}")
        nodes, twins = [0], {}
        for station in sorted(range(1, len(stations)), key=stations.__getitem__):
            if stations[station] - stations[nodes[-1]] <= gap:
                twins[station] = nodes[-1]
            else:
                nodes.append(station)
        longest = self.element_length or ends[-1] / DEFAULT_ELEMENTS
        if 6 * ends[-1] / longest > DOFS:
            raise InputError(
                f"this makes {6 * ends[-1] / longest:,.0f} DOFs; the limit is {DOFS:,}.",
                "element_length",
            )
        spans = []
        for left, right in pairwise(nodes):
            a, b = stations[left], stations[right]
            section = min(bisect_left(ends, (a + b) / 2), len(self.sections)) - 1
            spans.append(
                _Span(left, right, section, max(1, math.ceil((b - a) / longest - ROUNDING)))
            )
        return spans, twins
