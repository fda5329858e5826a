"""A straight brace between two points, or from one to the ground."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from optimod.common import units
from optimod.common.arrays import Real, Value
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, AnyCase, Parsed, Position
from optimod.linalg.matrices import Matrices, per_design
from optimod.structure.beam import Theory, pin_ended_bar, to_element_axes
from optimod.structure.condensed_beam import condensed_beam, with_own_dofs
from optimod.structure.element import Block, CentreLine, Site
from optimod.structure.elements.link import Link
from optimod.structure.layout import DIRECTIONS, ROTATIONS, TRANSLATIONS
from optimod.structure.member import MaterialName, Strut
from optimod.structure.placement import as_array, member_axes, refuse_degenerate
from optimod.structure.sections import BEAM_PROPERTIES, Properties

_SHAPES = 4  # in each plane: its first two modes come within 0.1 %, and the third within 2 %
_OWN = 2 * _SHAPES + 2
_IDLE = 1e6  # N/m, on the own DOFs of a brace that is not there; any size would do


class Brace(Strut, Link):
    """A pin-ended bar of an `area`; or a beam of a `section`, which has modes of its own.

    It runs `between` two points, or from `at` to an `anchor` on the ground.
    """

    kind = "brace"
    follows_geometry = True

    material: MaterialName
    """The name of its material."""
    anchor: Parsed[Position | None] = None
    """With `at`: where its other end is fixed to the ground, as [x, y, z]."""
    joints: Annotated[Literal["rigid", "pinned"], AnyCase] = "rigid"
    """How the ends of a beam are joined. It is pinned in any case at a point that has no
    rotations."""
    theory: Theory = "timoshenko"
    """The beam theory, as on a shaft."""
    present: Annotated[Any, Amount(units.RATIO, least=0, most=1)] = 1.0
    """0 takes it away, as an area or a dimension of 0 does. A variable with `values = [0, 1]` here
    lets the search choose among braces."""

    @model_validator(mode="after")
    def _has_two_ends(self) -> Self:
        if (self.at is None) != (self.anchor is None):
            raise InputError("give `at` and the coordinates of an `anchor`, or else `between`.")
        return self

    def site_on_own_axes(self, site: Site) -> Site:
        return replace(site, axes=np.eye(3), turned={})

    def block(self, site: Site) -> Block:
        section = self.properties(site.material(self.material).poisson)
        there = self.present * (section.area != 0)
        rows, matrices, _ = self._when_present(site, section)
        matrices = matrices.map(lambda matrix: per_design(there) * matrix)
        if self.section is not None:
            own = np.arange(len(rows)) >= len(rows) - _OWN
            matrices += Matrices(stiffness=per_design(_IDLE * (there == 0)) * np.diag(own))
        return Block(rows, matrices)

    def centre_line(self, site: Site) -> CentreLine:
        site = self.site_on_own_axes(site)
        rows, _, motion = self._when_present(
            site, self.properties(site.material(self.material).poisson)
        )
        rows, turn = site.turn_back(rows)
        return CentreLine(np.linspace(*self._places(site), len(motion)), rows, motion @ turn)

    def _when_present(self, site: Site, section: Properties) -> tuple[list[int], Matrices, Real]:
        """Return its rows, its matrices, and the translations of its nodes (nodes, 3, rows).

        A point without rotations pins it; any other direction that a point lacks holds it.
        """
        ends = [site.dofs(place, key) for place, key in self.ends()]
        joined = TRANSLATIONS if self.section is None else DIRECTIONS
        rows = {
            6 * i + joined.index(d): end[d]
            for i, end in enumerate(ends)
            for d in end
            if d in joined
        }
        length, axes = self._geometry(site)
        material, carried = site.material(self.material), self.carried(section)
        turn = to_element_axes(axes, np.nan_to_num(section.twist))
        if self.section is None:
            matrices, nodes = (
                pin_ended_bar(length, section.area, material, carried),
                np.eye(12).reshape(2, 6, 12)[:, :3],
            )
        else:
            turns = [bool(end.keys() & ROTATIONS) for end in ends] + [True]
            pinned = (
                self.joints == "pinned" or not turns[0],
                self.joints == "pinned" or not turns[1],
            )
            matrices, nodes = condensed_beam(
                length, _or_any(section), material, self.theory, carried, pinned, _SHAPES
            )
            rows |= {12 + k: site.inner(f"shape {k}", "") for k in range(_OWN)}
            turn = with_own_dofs(turn, _OWN)
        used = turn[..., list(rows)]
        motion = turn[..., None, :3, :3].mT @ nodes @ used[..., None, :, :]
        return list(rows.values()), matrices.project(used), motion

    def added_mass(self, site: Site) -> Value:
        material = site.material(self.material)
        section = self.properties(material.poisson)
        per_length = material.density * section.area + self.carried(section)
        return self.present * (section.area != 0) * per_length * self._geometry(site)[0]

    def speed_reduction(self) -> None:
        return None

    def _places(self, site: Site) -> tuple[Real, Real]:
        places = []
        for place, key in self.ends():
            with located(key):
                if ":" in place:
                    raise InputError(f'name a point, not the DOF "{place}".')
                places.append(site.layout.position(place))
        return places[0], as_array(self.anchor) if self.anchor else places[1]

    def _geometry(self, site: Site) -> tuple[Real, Real]:
        start, end = self._places(site)
        length, axes = member_axes(end - start, as_array(self.up) if self.up else None)
        if axes.ndim == 2:
            names = [*(f'"{place}"' for place, _ in self.ends()), "the anchor"]
            refuse_degenerate(float(length), axes, " and ".join(names[:2]))
        return length, axes


def _or_any(section: Properties) -> Properties:
    """Put any numbers in place of a section of no size, whose matrices are then scaled by zero."""
    numbers: Any = {
        k: np.where(section.area == 0, 1.0, getattr(section, k)) for k in BEAM_PROPERTIES
    }
    return Properties(**numbers)
