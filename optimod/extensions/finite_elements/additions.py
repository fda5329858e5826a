"""A design's elements on the nodes of a solver's model."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from optimod.common.errors import InputError
from optimod.extensions.finite_elements.networks import scalar_network, weighted_sum
from optimod.formats.fe.cards.hardware import Additions, Hardware, Member, Motion, Scalar
from optimod.formats.fe.units import ModelUnits
from optimod.structure.elements.brace import Brace
from optimod.structure.layout import DIRECTIONS, ROTATIONS, TRANSLATIONS, Layout
from optimod.structure.parts.finite_element import LOCAL, SolverModel
from optimod.structure.placement import as_array, member_axes
from optimod.structure.system import PlacedElement


def additions_to(
    part: str, model: SolverModel, layout: Layout, chosen: Mapping[str, PlacedElement]
) -> Additions:
    """Return the `chosen` elements, which are given by their titles."""
    nodes, hardware, refusals = model.nodes, [], []
    translator = _Translator(part, model, layout, chosen.values())
    for title, placed in chosen.items():
        try:
            hardware.append(translator.hardware(title, placed))
        except (InputError, np.linalg.LinAlgError) as error:
            refusals.append(f"{title}: {error}")
    return Additions.parsed(
        hardware=tuple(hardware),
        refusals=tuple(refusals),
        notes=("The part has no `units`, so these cards are in m and kg.",) * (not nodes.units),
        units=nodes.units or ModelUnits(),
        highest_number=max([nodes.mesh.highest_number or 0, *nodes.free, *nodes.mesh.positions]),
        deck_was_read=nodes.mesh.highest_number is not None,
        mass_factor=nodes.mesh.mass_factor,
        positions=translator.positions,
        axes={n: nodes.mesh.axes[n].tolist() for n in translator.used if n in nodes.mesh.axes},
    )


class _Translator:
    def __init__(
        self, part: str, model: SolverModel, layout: Layout, chosen: Iterable[PlacedElement]
    ) -> None:
        self.part, self.model, self.inner = part, model, layout.inner_rows()
        # The solver has its own modal damping, so a spring must not bring the part's with it.
        self.layout = copy(layout)
        self.layout.bodies = {n: replace(b, damping_ratio=None) for n, b in layout.bodies.items()}
        self.dofs = {row: (p, d) for owner, p, d, row in layout.named_dofs() if owner == part}
        self.shared = {
            row
            for placed in chosen
            for row in placed.block.touched_rows
            if self.inner.get(row) not in (None, placed.site.owner)
        }
        self.used: dict[int, None] = {}
        self.positions: dict[int, Sequence[float]] = {}

    def hardware(self, title: str, placed: PlacedElement) -> Hardware:
        element = placed.element
        if element.is_controller or element.tabulated:
            raise InputError("it is a feedback loop or depends on speed, which no card can.")
        block = element.block_in_place(replace(placed.site, layout=self.layout))
        motions = [self._motion(row) for row in block.rows]
        host = next(
            (n for motion in motions for n, _, _ in motion.terms if n in self.positions), None
        )
        for node in (motion.terms[0][0] for motion in motions if host):
            self.positions.setdefault(node, self.positions[host or 0])
        if len(own := self.inner.keys() & set(block.rows)) > 1 and own & self.shared:
            raise InputError("another element acts on its weight, which these cards do not keep.")
        scalars = scalar_network(block.matrices, motions) if motions else []
        ties = (
            tie if isinstance(tie, Mapping) else dict(zip(tie, (1, -1), strict=True))
            for tie in block.ties
        )
        held = [weighted_sum(list(tie.values()), [*map(self._motion, tie)]) for tie in ties]
        point_masses, scalars = self._point_masses(block.rows, motions, scalars)
        return Hardware(
            title=title,
            point_masses=tuple(point_masses.items()),
            scalars=tuple(scalars),
            held=tuple(motion for motion in held if motion.terms),
            member=self._member(element, placed)
            if isinstance(element, Brace) and scalars
            else None,
        )

    def _motion(self, row: int) -> Motion:
        direction = self.layout.directions[row]
        turning, component = direction in ROTATIONS, DIRECTIONS.index(direction or "x")
        if row in self.inner:
            return Motion(terms=((-row, component + 1, 1.0),), turning=turning)
        if row not in self.dofs or not direction:
            raise InputError(f'it acts on something other than the nodes of part "{self.part}".')
        point, nodes = self.dofs[row][0], self.model.nodes
        members, terms = self.model.members[point], []
        is_local = f"{members[0]}{LOCAL}" in self.model.members
        for node in members:
            self.used[node] = None
            if node in nodes.positions:
                self.positions[node] = nodes.positions[node]
            axes = np.eye(3) if is_local else nodes.mesh.axes.get(node, np.eye(3))
            terms += [
                (node, 3 * turning + i + 1, factor / len(members))
                for i, factor in enumerate(axes[:, component % 3].tolist())
            ]
        return weighted_sum([1.0], [Motion(terms=tuple(terms), turning=turning)])

    def _point_masses(
        self, rows: Sequence[int], motions: list[Motion], scalars: list[Scalar]
    ) -> tuple[dict[int, float], list[Scalar]]:
        """Make one point mass of equal masses on all the translations that a node has."""
        masses = {s.ends[0]: s for s in scalars if s.kind == "mass"}
        by_row, found = dict(zip(rows, motions, strict=True)), {}
        for point in dict.fromkeys(self.dofs[row][0] for row in rows if row in self.dofs):
            dofs = self.layout.dofs(f"{self.part}.{point}")
            each = [masses.get(by_row.get(dofs[d])) for d in TRANSLATIONS if d in dofs]  # type: ignore[arg-type]
            values = [scalar.value if scalar else 0.0 for scalar in each]
            (node, *others) = self.model.members[point]
            if values and all(values) and not others and np.allclose(values, values[0], 1e-12, 0):
                found[node] = values[0]
                scalars = [s for s in scalars if not any(s is mass for mass in each)]
        return found, scalars

    def _member(self, brace: Brace, placed: PlacedElement) -> Member | None:
        """Return the brace as a solver's own bar or beam, if that would be joined as it is here."""
        points = [self.layout.point(place)[1] for place, _ in brace.ends()]
        nodes = [node for point in points for node in self.model.members[point]]
        material = placed.site.material(brace.material)
        turns = brace.anchor or any(self.model.body.points[p].keys() & ROTATIONS for p in points)
        usual_beam = turns and (brace.joints, brace.theory) == ("rigid", "timoshenko")
        plain = brace.present == 1 and not material.loss_factor and len(nodes) == len(points)
        if not plain or (brace.section and not usual_beam):
            return None
        body, section = self.layout.bodies[self.part], brace.properties(material.poisson)
        rotation, ends = body.placement.rotation, [np.array(body.positions[p]) for p in points]
        if brace.anchor:
            ends.append((as_array(brace.anchor) - body.placement.origin) @ rotation)
        up = as_array(brace.up) if brace.up else None
        _, y, z = member_axes(rotation @ (ends[1] - ends[0]), up)[1] @ rotation
        beam = (
            section.iy,
            section.iz,
            section.torsion_constant,
            section.shear_area_y,
            section.shear_area_z,
        )
        return Member.parsed(
            nodes=tuple(nodes),
            ends=(tuple(ends[0]), tuple(ends[1])),
            youngs_modulus=material.youngs_modulus,
            poisson=material.poisson,
            density=material.density + brace.carried(section) / section.area,
            area=section.area,
            section=tuple(map(float, beam)) if brace.section else None,
            y_axis=tuple(np.cos(section.twist) * y + np.sin(section.twist) * z),
        )
