"""Feedback of displacement and velocity: the force B(Gᵀq + Pᵀq̇)."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, located, warn
from optimod.common.fields import Amount, Frequency, OneOrMany, Parsed, Place, PlainNumber, Point
from optimod.common.spec import Reference, Spec
from optimod.linalg.matrices import Matrices, matrix_of
from optimod.structure.element import Block, Element, Site
from optimod.structure.layout import ROTATIONS, Layout

_MOST_SENSORS = 100  # that a loop gets without naming them
_IMPULSE = units.Kind("a force per angular velocity", units.Dimension(1, 1, -1), "N*s", "2 N*s")
_PLACE, _SHARE = Place(), Amount(units.RATIO)


def _plain(given: Any) -> Any:
    return given.tolist() if isinstance(given, np.ndarray) else given


def _actuators(given: Any) -> tuple[Any, ...]:
    """Read DOFs, tables of DOF = share, or the rows of a matrix."""
    given = _plain(given)
    entries = list(given) if isinstance(given, list | tuple) else [given]
    if not entries:
        raise InputError("needs at least one actuator.")
    rows = [entry for entry in entries if isinstance(entry, list | tuple)]
    if rows and (len(rows) < len(entries) or len({len(row) for row in rows}) > 1 or not rows[0]):
        raise InputError("a matrix needs a row for each DOF, with a number for each actuator.")
    read: list[Any] = []
    for i, entry in enumerate(entries):
        with located(f"[{i}]"):
            if rows:
                read.append(tuple(float(_SHARE.read(share)) for share in entry))
            elif isinstance(entry, dict):
                read.append({_PLACE.read(k): float(_SHARE.read(v)) for k, v in entry.items()})
            elif isinstance(entry, str) and entry.strip().startswith("$"):
                read.append(Reference(entry.strip()[1:], _PLACE))
            else:
                read.append(_PLACE.read(entry))
    return tuple(read)


def _as_rows(given: Any) -> Any:
    given = _plain(given)
    if not isinstance(given, list | tuple):
        return [[given]]
    return [row if isinstance(row, list | tuple) else [row] for row in given]


_Points = Annotated[tuple[Point, ...], Field(min_length=1), OneOrMany]
_Gains = Annotated[tuple[tuple[Annotated[Any, Amount()], ...], ...], BeforeValidator(_as_rows)]


class Wiring(Spec):
    """Where a loop pushes, and what it reads."""

    actuators: Annotated[Any, PlainValidator(_actuators, json_schema_input_type=list[Any] | str)]
    """DOFs; or tables of shares, as `{ m1 = 1, m2 = -1 }` for a force between two points; or the
    matrix B, with a row a DOF and a column an actuator."""
    at: Parsed[_Points | None] = None
    """The DOF of each row of B. By default the rows are all the structure's DOFs in their order, or
    else the sensors."""
    sensors: Parsed[_Points | None] = None
    """The DOFs that are read; by default every named DOF, up to 100."""
    bandwidth: Frequency = None
    """The frequency above which the controller rolls off. Stability is judged only up to it; no
    other figure changes."""

    @model_validator(mode="after")
    def _rows_go_with_a_matrix(self) -> Self:
        if self.at and not isinstance(self.actuators[0], tuple):
            raise InputError("names the rows of a matrix, but `actuators` is none.", "at")
        return self

    def sensor_dofs(self, layout: Layout) -> list[str]:
        """Return the sensors' DOFs: by default, all that the parts have."""
        if self.sensors:
            return list(self.sensors)
        every = named_dofs(layout)
        if len(every) > _MOST_SENSORS:
            raise InputError(f"say which of the structure's {len(every)} DOFs are read.", "sensors")
        return every

    def distribution(self, layout: Layout) -> tuple[list[str], Real]:
        """Return the DOFs that are pushed, and B: a row for each, and a column an actuator."""
        if isinstance(self.actuators[0], tuple):
            dofs, shares = self._matrix_rows(layout), np.array(self.actuators)
        else:
            columns = [a if isinstance(a, dict) else {a: 1.0} for a in self.actuators]
            dofs = list(dict.fromkeys(dof for column in columns for dof in column))
            shares = np.array([[c.get(dof, 0.0) for c in columns] for dof in dofs])
        for idle in np.flatnonzero(~shares.any(axis=0)) if dofs else [0]:
            raise InputError(f"actuator {idle + 1} pushes nowhere.", "actuators")
        used = np.flatnonzero(shares.any(axis=1))
        return [dofs[i] for i in used], shares[used]

    def actuator_names(self) -> list[str]:
        if isinstance(self.actuators[0], tuple):
            return [f"input {i + 1}" for i in range(len(self.actuators[0]))]
        return [" & ".join(a) if isinstance(a, dict) else a for a in self.actuators]

    def _matrix_rows(self, layout: Layout) -> list[str]:
        count = len(self.actuators)
        choices = [self.at] if self.at else [named_dofs(layout), self.sensors or ()]
        fitting = [list(dofs) for dofs in choices if len(dofs) == count]
        if not fitting:
            whose = "`at` names" if self.at else "the structure has"
            raise InputError(
                f"the matrix has {count} rows, but {whose} {len(choices[0])} DOFs. It takes a row "
                "a DOF and a column an actuator; `at` names the DOF of each row.",
                "actuators",
            )
        with located("at" if self.at else "sensors"):
            orders = {tuple(layout.row(dof) for dof in dofs) for dofs in fitting}
        if len(orders) > 1:
            warn(
                "The rows of the actuator matrix are taken in the order of the structure's DOFs, "
                "not of the sensors. Name them with `at` to be sure."
            )
        return fitting[0]


class FeedbackLoop(Wiring):
    """A feedback loop whose gains are solved from the `pole`, `zero` and `keep_modes` goals.

    Every design gets its own gains, and all goals are judged on the closed loop. A pole without a
    `damping_ratio` keeps that of the mode that it replaces.
    """

    input_direction: Parsed[Annotated[tuple[PlainNumber, ...], OneOrMany] | None] = None
    """The share of each actuator at the placed poles; by default chosen for the least gain."""


class Feedback(Wiring, Element):
    """A feedback loop with given gains, which applies the force B (Gᵀq + Pᵀ dq/dt).

    A negative gain at the actuator's own DOF is a spring or a damper. Delay, filters and the
    dynamics of actuators are not modelled.
    """

    kind = "feedback"
    is_controller = True
    weight_keys = ()
    displacement: Parsed[_Gains | None] = None
    """The gains G, with a row a sensor and a column an actuator. With one actuator a plain list
    will do, and with one sensor too, a number."""
    velocity: Parsed[_Gains | None] = None
    """The gains P, laid out like `displacement`."""

    @model_validator(mode="after")
    def _has_gains(self) -> Self:
        if self.displacement is None and self.velocity is None:
            raise InputError(
                "give `displacement` or `velocity` gains; a study's [feedback] finds them for you."
            )
        return self

    def gains(self, layout: Layout) -> tuple[Real, Real]:
        """Return G and P, each (..., sensors, actuators)."""
        shape = (len(self.sensor_dofs(layout)), len(self.actuator_names()))
        matrices = []
        for key in ("displacement", "velocity"):
            rows = getattr(self, key)
            if rows is not None and (len(rows), *{len(row) for row in rows}) != shape:
                raise InputError(
                    f"needs a row for each of {shape[0]} sensors, with a gain for each of "
                    f"{shape[1]} actuators.",
                    key,
                )
            matrices.append(np.zeros(shape) if rows is None else matrix_of(rows))
        return matrices[0], matrices[1]

    def control_bandwidth(self) -> float:
        return self.bandwidth or np.inf

    def attachment_points(self, layout: Layout) -> list[str | Reference]:
        return [*self.distribution(layout)[0]]

    def block(self, site: Site) -> Block:
        dofs, shares = self.distribution(site.layout)
        pushed = [site.row(dof, "actuators") for dof in dofs]
        read = [site.row(dof, "sensors") for dof in self.sensor_dofs(site.layout)]
        displacement, velocity = self.gains(site.layout)
        self._check_units(site, pushed, shares, read)
        rows = list(dict.fromkeys(pushed + read))
        spread = (np.array(rows)[:, None] == pushed) @ shares
        picked = 1.0 * (np.array(read)[:, None] == rows)
        return Block(
            rows,
            Matrices(
                damping=None if self.velocity is None else -spread @ velocity.mT @ picked,
                stiffness=None if self.displacement is None else -spread @ displacement.mT @ picked,
            ),
        )

    def _check_units(self, site: Site, pushed: list[int], shares: Real, read: list[int]) -> None:
        """A gain is a force or a moment, for a displacement or a rotation."""
        directions = site.layout.directions
        ends = [directions[pushed[i]] for i in abs(shares).argmax(axis=0)]
        for key, kinds in (
            ("displacement", (units.STIFFNESS, units.FORCE, units.TILT_STIFFNESS)),
            ("velocity", (units.DAMPING, _IMPULSE, units.TILT_DAMPING)),
        ):
            for i, row in enumerate(getattr(self, key) or ()):
                for j, gain in enumerate(row):
                    if getattr(gain, "unit", None):
                        both = (directions[read[i]], ends[j])
                        turning = sum(direction in ROTATIONS for direction in both)
                        with located(f"{key}[{i}][{j}]"):
                            units.require(gain, *([kinds[turning]] if all(both) else kinds))


def named_dofs(layout: Layout) -> list[str]:
    """Return every DOF that has a name, in the order of the parts and their rows."""
    names: dict[int, str] = {}
    for part, point, direction, row in layout.named_dofs():
        prefix = f"{part}." if len(layout.bodies) > 1 else ""
        suffix = f":{direction}" if len(layout.bodies[part].points[point]) > 1 else ""
        names.setdefault(row, prefix + point + suffix)
    return [names[row] for row in sorted(names)]
