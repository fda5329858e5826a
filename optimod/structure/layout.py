"""Where everything is: the rows that points and DOFs have in the assembled structure."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError, suggestion
from optimod.structure.part import Body
from optimod.structure.placement import IN_PLACE

TRANSLATIONS = ("x", "y", "z")
ROTATIONS = ("rx", "ry", "rz")
DIRECTIONS = TRANSLATIONS + ROTATIONS


def _matching_names(name: str, known: Collection[str]) -> list[str]:
    """Return the name itself if it is known, or else those that differ only in letter case."""
    return [name] if name in known else [other for other in known if other.lower() == name.lower()]


class Layout:
    """Numbers each part's coordinates, then its DOFs if they differ, then elements' own DOFs."""

    def __init__(self, bodies: Mapping[str, Body]) -> None:
        self.bodies = bodies
        self.directions: list[str] = []  # of each row
        self.first_coordinate: dict[str, int] = {}  # of each part
        self.first_dof: dict[str, int] = {}
        self._inner: dict[tuple[str, str], int] = {}
        # Points of elements, such as an absorber's mass: name -> its owner, its host and its rows.
        self.inner_points: dict[str, tuple[str, str, dict[str, int]]] = {}
        self.has_turned_parts = any(
            body.placement.rotation is not IN_PLACE.rotation for body in bodies.values()
        )
        for name, body in bodies.items():
            self.first_coordinate[name] = self.first_dof[name] = self.size
            self.directions += body.directions
            if body.shapes is not None:
                self.first_dof[name] = self.size
                named = {row: d for dofs in body.points.values() for d, row in dofs.items()}
                self.directions += [named.get(row, "") for row in range(len(body.shapes))]

    @property
    def size(self) -> int:
        return len(self.directions)

    def point(self, place: str) -> tuple[str, str]:
        """Return the part and the point of `part.point`, `point` or a DOF on either."""
        name = place.partition(":")[0].strip()
        if name in self.inner_points:
            return self.point(self.inner_points[name][1])
        part, dot, point = name.partition(".")
        named = _matching_names(part, self.bodies) if dot else []
        owners, point = (named, point) if named else (list(self.bodies), name)
        matches = [(owner, point) for owner in owners if point in self.bodies[owner].points] or [
            (owner, spelling)
            for owner in owners
            for spelling in _matching_names(point, self.bodies[owner].points)
        ]
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = " or ".join(f'"{owner}.{spelling}"' for owner, spelling in matches)
            raise InputError(f'several parts have a point "{point}": write {choices}.')
        if dot and not named:
            raise InputError(f'no part "{part}". {suggestion(part, self.bodies)}')
        known = [known for owner in owners for known in self.bodies[owner].points]
        where = f' on part "{owners[0]}"' if len(owners) == 1 else ""
        advice = "".join(self._advice(owner, place) for owner in owners[:1] if where)
        # Among thousands of node numbers, the one that is spelt most alike is no help.
        hint = "" if point.isdigit() and len(known) > 20 else f" {suggestion(point, known)}"
        raise InputError(f'no point "{point}"{where}.{hint}{advice}')

    def dofs(self, place: str) -> dict[str, int]:
        """Return direction -> row: all those of a point, or the one of a DOF."""
        part, point = self.point(place)
        rows = {d: self.first_dof[part] + i for d, i in self.bodies[part].points[point].items()}
        if (name := place.partition(":")[0].strip()) in self.inner_points:
            point, rows = name, dict(self.inner_points[name][2])
        if ":" not in place:
            return rows
        direction = place.partition(":")[2].strip().lower()
        if direction not in rows:
            raise InputError(
                f'point "{point}" has no direction "{direction}"; it has {", ".join(rows)}.'
                + self._advice(part, place)
            )
        return {direction: rows[direction]}

    def row(self, dof: str) -> int:
        """Return the row of a DOF, or of a point that has only one."""
        rows = self.dofs(dof)
        if len(rows) != 1:
            raise InputError(
                f'point "{dof}" has the directions {", ".join(rows)}: '
                f'say which, as in "{dof}:{next(iter(rows))}".'
            )
        return next(iter(rows.values()))

    def speed_ratio(self, place: str) -> float:
        """Return the speed of the part that a point is on, over the spin speed."""
        return self.bodies[self.point(place)[0]].speed_ratio

    def short_name(self, part: str, point: str) -> str:
        """Return a point's name, with its part's only where that is needed."""
        plain = sum(point in body.points for body in self.bodies.values()) == 1 and "." not in point
        return point if plain else f"{part}.{point}"

    def rotation(self, place: str) -> Real:
        """Return the axes that a point's directions are on, as columns."""
        return self.bodies[self.point(place)[0]].placement.rotation

    def position(self, place: str) -> Real:
        """Return where a point is in space."""
        part, point = self.point(place)
        body = self.bodies[part]
        if point not in body.positions or place.partition(":")[0].strip() in self.inner_points:
            raise InputError(
                f'where "{place}" lies is not known; give it in its part\'s `positions`.'
            )
        return body.placement.locate(np.array(body.positions[point], float))

    def rows_of(self, part: str) -> slice:
        """Return a part's rows: its coordinates, and then any DOFs that are sums of them."""
        body = self.bodies[part]
        count = len(body.directions if body.shapes is None else body.shapes)
        return slice(self.first_coordinate[part], self.first_dof[part] + count)

    def name_inner_point(self, name: str, owner: str, host: str, rows: dict[str, int]) -> None:
        """Make some of an element's own DOFs a point."""
        of_another = self.inner_points.get(name, (owner,))[0] != owner
        if of_another or ":" in name or any(name in body.points for body in self.bodies.values()):
            raise InputError(f'"{name}" is taken, or cannot name a point.', "name")
        self.inner_points.setdefault(name, (owner, host, rows))

    def inner_rows(self) -> dict[int, str]:
        """Return row -> owner, for the DOFs that belong to elements."""
        return {row: owner for (owner, _), row in self._inner.items()}

    def named_dofs(self) -> Iterator[tuple[str, str, str, int]]:
        """Yield the part, the point, the direction and the row of every DOF that has a name."""
        for part, body in self.bodies.items():
            for point, dofs in body.points.items():
                for direction, row in dofs.items():
                    yield part, point, direction, self.first_dof[part] + row

    def inner(self, owner: str, name: str, direction: str) -> int:
        """Return the row of a DOF that belongs to an element, such as an absorber's mass."""
        if (owner, name) not in self._inner:
            self._inner[owner, name] = self.size
            self.directions.append(direction)
        return self._inner[owner, name]

    def part_rows(self) -> list[int]:
        """Return the rows that are physical DOFs of parts."""
        rows: list[int] = []
        for name, body in self.bodies.items():
            count = len(body.directions if body.shapes is None else body.shapes)
            rows += range(self.first_dof[name], self.first_dof[name] + count)
        return rows

    def _advice(self, part: str, place: str) -> str:
        advice = self.bodies[part].advice
        return " " + advice.replace("{dof}", place) if advice else ""
