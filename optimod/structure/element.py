"""The protocol of an element: small matrices on a few DOFs, for a whole batch of designs."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from optimod.common.arrays import Real, Value
from optimod.common.errors import InputError, located
from optimod.common.fields import is_point
from optimod.common.registry import Plugin, Registry
from optimod.common.spec import Reference
from optimod.common.units import Quantity
from optimod.linalg.matrices import Matrices, per_design
from optimod.structure.gauge import Gauge
from optimod.structure.layout import Layout
from optimod.structure.loads import HarmonicLoad
from optimod.structure.material import Material, find_material
from optimod.structure.part import translational_mass
from optimod.structure.placement import turned_rows
from optimod.structure.speed_table import SpeedTable

ELEMENTS = Registry("element")
# Relative: the cube root of the round-off, at which it balances the truncation error.
_DERIVATIVE_STEP = 6e-6


# Two rows that move as one; or, in general, row -> c in the constraint Σ c·q = 0.
Tie = tuple[int, int] | Mapping[int, float]


@dataclass(frozen=True)
class Block:
    """What an element adds: small matrices on a few rows, and constraints between rows.

    Parameters
    ----------
    rows
        The m rows, as the `Site` gives them.
    matrices
        Each (..., m, m), with a leading axis where a key is a variable.
    ties
        Each is two rows that move as one; or row -> c, for the constraint Σ c·q = 0.

    Examples
    --------
    >>> import optimod as om
    >>> import numpy as np
    >>> spring = om.Block([0, 3], om.Matrices(stiffness=1e4 * np.array([[1, -1], [-1, 1]])))
    >>> lever = om.Block([], om.Matrices(), ties=[{0: 2.0, 3: -1.0}])  # row 3 moves twice as far
    >>> lever.touched_rows
    [0, 3]
    """

    rows: Sequence[int]
    matrices: Matrices
    ties: Sequence[Tie] = ()

    @property
    def touched_rows(self) -> list[int]:
        """Every row that the element loads or ties."""
        return [*self.rows, *(row for tie in self.ties for row in tie)]


class Symbol(NamedTuple):
    """How a report draws an element. Sizes are in m."""

    name: str
    diameter: float | None = None
    width: float | None = None
    length: float = 0.0  # that it puts between the parts that it joins


class CentreLine(NamedTuple):
    """Points in space (n, 3), and their translations (n, 3, rows) per unit motion of some rows."""

    positions: Real
    rows: Sequence[int]
    motion: Real


@dataclass(frozen=True)
class Site:
    """What an element may ask about the structure around it. It is given to `block`.

    A method's `key` names the element's key, for errors.

    Parameters
    ----------
    layout
        Where the points and DOFs are.
    materials
        The problem's materials, by name.
    owner
        The element's place in its file.
    speed
        In rad/s; only an element whose `tabulated` is true needs it.
    axes, turned
        The axes that the element is written on, where parts are turned; and each row that was
        handed out in place of a sum of rows. `Element.block_in_place` sees to both.

    Examples
    --------
    >>> import optimod as om
    >>> import numpy as np
    >>> class Mine(om.Element):
    ...     kind = "mine"
    ...
    ...     def block(self, site):
    ...         rows = list(site.dofs("disk").values())
    ...         return om.Block(rows, om.Matrices(stiffness=12e5 * np.eye(len(rows))))
    >>> rotor = om.load_problem("problems/jeffcott.toml")
    >>> problem = om.Problem(parts=rotor.parts, elements=[*rotor.elements, Mine()])
    >>> round(om.modes(problem)[0].frequency_hz, 2)
    63.65
    """

    layout: Layout
    materials: Mapping[str, Material]
    owner: str
    speed: Value = 0.0  # rad/s; only tabulated elements need it
    axes: Real | None = field(default=None, kw_only=True)
    turned: dict[int, dict[int, float]] = field(default_factory=dict, kw_only=True)

    def dofs(self, place: str, key: str = "at") -> dict[str, int]:
        """Return direction -> row: all those of a point, or the one of a DOF."""
        with located(key):
            rows = self.layout.dofs(place)
        if self.axes is None or ":" in place:
            return rows
        rows, sums = turned_rows(rows, self.axes.T @ self.layout.rotation(place))
        self.turned.update(sums)
        return rows

    def turn_back(self, given: Sequence[int]) -> tuple[list[int], Real]:
        """Return the true rows behind those handed out, and the matrix from them to those."""
        sums = [self.turned.get(row, {row: 1.0}) for row in given]
        rows = list(dict.fromkeys(row for terms in sums for row in terms))
        turn = np.array([[terms.get(row, 0.0) for row in rows] for terms in sums])
        return rows, turn.reshape(len(sums), len(rows))

    def some(self, place: str, wanted: Sequence[str], key: str = "at") -> dict[str, int]:
        """Return those of the `wanted` directions that `place` has; at least one."""
        present = self.dofs(place, key)
        rows = {direction: present[direction] for direction in wanted if direction in present}
        if not rows:
            raise InputError(
                f'"{place}" has only {", ".join(present)}; this element acts on '
                f"{', '.join(wanted)}.",
                key,
            )
        return rows

    def row(self, dof: str, key: str = "at") -> int:
        """Return the row of a DOF. An error names the `key` that holds it."""
        with located(key):
            return self.layout.row(dof)

    def inner(self, name: str, direction: str) -> int:
        """Return the row of a DOF of the element's own."""
        return self.layout.inner(self.owner, name, direction)

    def speed_ratio(self, place: str) -> float:
        return self.layout.speed_ratio(place)

    def material(self, name: str) -> Material:
        return find_material(self.materials, name)


class Element(Plugin):
    """Something on or between points. Subclass this, set `kind` and write `block`.

    The annotated fields of a subclass are the keys of its table.

    Examples
    --------
    >>> import optimod as om
    >>> import numpy as np
    >>> class Inerter(om.Element):
    ...     kind = "inerter"
    ...     at: om.Point
    ...     inertance: om.Number
    ...
    ...     def block(self, site):
    ...         mass = np.multiply.outer(self.inertance, [[1]])
    ...         return om.Block([site.row(self.at)], om.Matrices(mass=mass))
    >>> rotor = om.load_problem("problems/jeffcott.toml")
    >>> elements = [*rotor.elements, Inerter(at="disk:x", inertance=30)]
    >>> problem = om.Problem(parts=rotor.parts, elements=elements)
    >>> round(om.modes(problem)[0].frequency_hz, 2)
    15.91
    """

    registry = ELEMENTS
    # Keys that a modification may make negative, to take something away.
    removable: ClassVar[tuple[str, ...]] = ()

    # Key -> 1 if it adds only stiffness, in proportion to itself; −1 if only mass. Bounds and
    # proofs rest on this and on `weight_keys`, so a subclass must declare both anew.
    monotone: ClassVar[Mapping[str, int]] = {}
    # The keys whose sum the element weighs, wherever it is put; None if that is not how it is.
    weight_keys: ClassVar[tuple[str, ...] | None] = None
    # Whether it is a feedback loop, whose stability must be shown and cannot be assumed.
    is_controller: ClassVar[bool] = False
    # Whether it joins two parts end to end, so that they are another structure with it.
    joins_in_line: ClassVar[bool] = False
    # Whether it lets a lateral force excite torsion or thrust.
    couples_families: ClassVar[bool] = False
    # The number of modes that it brings with it.
    own_modes: ClassVar[int] = 0
    # Whether its matrices and its weight depend on where its points lie.
    follows_geometry: ClassVar[bool] = False

    def __init_subclass__(cls, **keys: Any) -> None:
        super().__init_subclass__(**keys)
        cls.monotone, cls.weight_keys = vars(cls).get("monotone", {}), vars(cls).get("weight_keys")

    def block(self, site: Site) -> Block:
        """Return the matrices. Keys that are variables hold one number a design."""
        raise NotImplementedError

    def block_in_place(self, site: Site) -> Block:
        """Return `block`, carried from the element's axes to those of each part that it is on."""
        site = self.site_on_own_axes(site)
        block = self.block(site)
        if not site.turned:
            return block
        ties = []
        for tie in block.ties:
            terms = tie if isinstance(tie, Mapping) else dict(zip(tie, (-1.0, 1.0), strict=True))
            rows, turn = site.turn_back(list(terms))
            ties.append(
                {
                    row: sum(c * t for c, t in zip(terms.values(), column, strict=True))
                    for row, column in zip(rows, turn.T, strict=True)
                }
            )
        rows, turn = site.turn_back(block.rows)
        return Block(rows, block.matrices.project(turn), ties)

    def site_on_own_axes(self, site: Site) -> Site:
        """An element between two parts is on the axes of a shaft, or else of its first point."""
        layout = site.layout
        if not layout.has_turned_parts:
            return site
        with suppress(InputError):  # `block` will say what is wrong, and at which key
            places = [str(place) for place in self.attachment_points(layout)]
            places.sort(key=lambda place: not layout.bodies[layout.point(place)[0]].axis)
            return replace(site, axes=layout.rotation(places[0]), turned={}) if places else site
        return site

    def speed_reduction(self) -> float | None:
        """Return how many times faster its first point turns than its second, if it links them."""
        return 1.0

    def added_mass(self, site: Site) -> Value:
        """Return the kilograms that this element weighs: by default, what resists a translation."""
        if self.weight_keys is not None:
            return sum(getattr(self, key) for key in self.weight_keys)
        block = self.block(site)
        directions = [site.layout.directions[row] for row in block.rows]
        return translational_mass(block.matrices.mass, directions)

    @property
    def tabulated(self) -> bool:
        """Whether `block` depends on `site.speed`, beyond the gyroscopic and circulatory terms."""
        return False

    def speed_table(self, site: Site) -> SpeedTable | None:
        """Return a tabulated element prepared for any speed, to spare a `block` at each."""
        return None

    def block_derivative(self, site: Site, key: str) -> Matrices:
        """Return the derivative of the matrices in one key, by central differences."""
        value = np.asarray(getattr(self, key), float)
        step = _DERIVATIVE_STEP * np.where(value == 0, 1.0, abs(value))
        above, below = (
            self.model_copy(update={key: value + side * step}).block(site) for side in (1, -1)
        )
        return (above.matrices - below.matrices).map(lambda rise: rise / per_design(2 * step))

    def harmonic_loads(self, site: Site) -> list[HarmonicLoad]:
        """Return the forces that the element itself makes as the structure turns."""
        return []

    def control_bandwidth(self) -> float:
        """Return the frequency in Hz above which a controller no longer acts."""
        return np.inf

    def attachment_points(self, layout: Layout) -> list[str | Reference]:
        """Return the points or DOFs that it is on: by default, the keys of the type `Point`."""
        return [place for _, place in self.leaves_of_type(is_point)]

    def loaded_directions(self) -> tuple[str, ...]:
        """Return the directions in which it acts at a point; "" stands for all translations."""
        return ("",)

    @property
    def name_for_goals(self) -> str | None:
        """The name by which a goal may ask for its force or its stress."""
        return None

    def stress_gauge(self, site: Site) -> Gauge | None:
        return None

    def derived_figures(self, site: Site) -> dict[str, Quantity]:
        """Return what follows from its keys, all of them numbers, and helps to build it."""
        return {}

    def centre_line(self, site: Site) -> "CentreLine | None":
        """Return the line that it runs along, for a drawing in space."""
        return None

    def drawn_as(self) -> Symbol:
        """Return its symbol in a report. All its keys are numbers."""
        return Symbol(self.kind)
