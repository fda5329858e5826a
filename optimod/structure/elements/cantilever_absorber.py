"""An absorber that a workshop can make: a weight clamped on a bar."""

import math
from typing import Annotated

import numpy as np
import scipy.linalg

from optimod.common import units
from optimod.common.arrays import Real, Value
from optimod.common.errors import ImpossibleDesign, InputError, located
from optimod.common.fields import Amount, Distance, Inertia, Length, Mass, Parsed, Point
from optimod.common.units import Quantity
from optimod.linalg.matrices import Matrices, matrix_of
from optimod.structure.beam import Theory, to_element_axes
from optimod.structure.condensed_beam import condensed_beam, with_own_dofs
from optimod.structure.element import Block, CentreLine, Element, Site
from optimod.structure.gauge import Gauge, stress_gauge
from optimod.structure.layout import DIRECTIONS, TRANSLATIONS
from optimod.structure.member import MaterialName
from optimod.structure.placement import PARALLEL, Vector, as_array, member_axes
from optimod.structure.sections import SectionLike

_SHAPES = 2  # in each plane, beside its tip's DOFs: enough for the bar's second mode
_OWN = 2 * _SHAPES + 2
_STEP = 1e-4  # of the length, by which the weight is moved to see what that does
_PER_MILLIMETRE = units.Unit("Hz/mm", 1e3, units.Dimension(0, -1, -1, 1))


class CantileverAbsorber(Element):
    """An absorber made of a bar, fixed rigidly at one end, with a weight on it.

    It has the bar's own mass and both its planes of bending.
    """

    kind = "cantilever_absorber"
    own_modes = 2

    at: Point
    """The DOF in which it acts. The bar stands across that direction."""
    material: MaterialName
    """The name of the bar's material."""
    section: Parsed[SectionLike]
    """The bar's cross-section. Its `height` lies along the DOF, and so is a flat bar's
    thickness."""
    length: Length
    """From the root to the weight."""
    mass: Mass
    """The mass of the weight."""
    along: Parsed[Vector | None] = None
    """Where the bar points, on its part's axes: z by default, or x if it acts in z."""
    overhang: Distance = 0.0
    """The length of the bar beyond the weight, which is taken as rigid."""
    inertia: Inertia = 0.0
    """The weight's inertia, about any axis through its centre."""
    damping_ratio: Annotated[Value, Amount(units.RATIO, least=0, most=0.5)] = None
    """The damping ratio of its own modes."""
    theory: Theory = "timoshenko"
    """The beam theory, as on a shaft."""
    name: str | None = None
    """Makes its weight a point of this name, and lets a `stress` goal name its root."""

    @property
    def name_for_goals(self) -> str | None:
        return self.name

    def block(self, site: Site) -> Block:
        rows, matrices, turn, _ = self._bar(site)
        return Block(rows, matrices.project(turn))

    def added_mass(self, site: Site) -> Value:
        material = site.material(self.material)
        area = self.section.properties(material.poisson).area
        return self.mass + material.density * area * (self.length + self.overhang)

    def stress_gauge(self, site: Site) -> Gauge:
        rows, matrices, turn, _ = self._bar(site)
        section = self.section.properties(site.material(self.material).poisson)
        return stress_gauge(rows, matrices.map(lambda matrix: matrix[..., 2:6, :] @ turn), section)

    def centre_line(self, site: Site) -> CentreLine | None:
        part, point = site.layout.point(self.at)
        if point not in site.layout.bodies[part].positions:
            return None
        rows, _, turn, nodes = self._bar(site)
        to_space = site.layout.rotation(self.at) @ turn[6:9, -6 - _OWN : -3 - _OWN].T
        along = np.outer(np.linspace(0, self.length, len(nodes)), to_space[:, 2])
        return CentreLine(site.layout.position(self.at) + along, rows, to_space @ nodes @ turn)

    def derived_figures(self, site: Site) -> dict[str, Quantity]:
        step = _STEP * self.length
        nearer = self.copy_with(length=self.length - step, overhang=self.overhang + step)
        (own, other), moved = self._own_frequencies(site), nearer._own_frequencies(site)[0]
        return {
            "own frequency": units.in_si(own, units.FREQUENCY),
            "own frequency in the other plane": units.in_si(other, units.FREQUENCY),
            "change as the weight moves outwards": Quantity((own - moved) / step, _PER_MILLIMETRE),
            "mass of the bar": units.in_si(self.added_mass(site) - self.mass, units.MASS),
        }

    def _own_frequencies(self, site: Site) -> list[float]:
        """Return the first along its DOF and the first across it, with its root held."""
        _, matrices, turn, _ = self.copy_with(damping_ratio=None)._bar(site)
        held = matrices.undamped().project(turn[:, -6 - _OWN :])
        inverted, shapes = scipy.linalg.eigh(held.mass, held.stiffness)
        axes = self._axes(site)
        return [
            math.sqrt(1 / inverted[(abs(axes[i] @ shapes[:3]) * np.sqrt(abs(inverted))).argmax()])
            / math.tau
            for i in (2, 1)
        ]

    def _axes(self, site: Site) -> Real:
        direction = site.layout.directions[site.row(self.at)]
        if direction not in TRANSLATIONS:
            raise InputError('it acts along x, y or z, as in "top:x".', "at")
        up = np.eye(3)[TRANSLATIONS.index(direction)]
        along = as_array(self.along) if self.along else np.eye(3)[0 if direction == "z" else 2]
        axes = member_axes(along, up)[1]
        if not (abs(along @ up) <= PARALLEL).all() or np.isnan(axes).any():
            raise InputError(f"the bar must lie across {direction}, along which it acts.", "along")
        return axes

    def _bar(self, site: Site) -> tuple[list[int], Matrices, Real, Real]:
        """Return its rows, its matrices along z, the map between them, and its nodes' motion.

        Its root is held in any direction that its point lacks.
        """
        material = site.material(self.material)
        with located("section"):
            section = self.section.properties(material.poisson)
            if np.any(section.area <= 0):
                raise ImpossibleDesign("the bar needs a size.")
        bar, nodes = condensed_beam(
            self.length, section, material, self.theory, 0.0, (False, False), _SHAPES
        )
        beyond = material.density * section.area * self.overhang
        weight, tilt, lever = (
            self.mass + beyond,
            self.inertia + beyond * self.overhang**2 / 3,
            beyond * self.overhang / 2,
        )
        tip = matrix_of(
            [
                [weight, 0, 0, 0, lever, 0],
                [0, weight, 0, -lever, 0, 0],
                [0, 0, weight, 0, 0, 0],
                [0, -lever, 0, tilt, 0, 0],
                [lever, 0, 0, 0, tilt, 0],
                [0, 0, 0, 0, 0, self.inertia],
            ]
        )
        bar += Matrices(mass=tip).project(np.eye(6, 12 + _OWN, k=6))
        root = site.dofs(self.at.partition(":")[0])
        own = {d: site.inner(f"tip:{d}", d) for d in DIRECTIONS}
        if self.name:
            site.layout.name_inner_point(self.name, site.owner, self.at, own)
        slots = [*(DIRECTIONS.index(d) for d in root), *range(6, 12 + _OWN)]
        rows = [*root.values(), *own.values(), *(site.inner(f"shape {k}", "") for k in range(_OWN))]
        turn = with_own_dofs(to_element_axes(self._axes(site), section.twist), _OWN)[..., slots]
        return rows, bar.with_damping_ratio(self.damping_ratio), turn, nodes
