"""Elements that act from a point to the ground, or between two points."""

from typing import Self

from pydantic import model_validator

from optimod.common.errors import InputError
from optimod.common.fields import Parsed, Point
from optimod.linalg.matrices import Matrices, between_points
from optimod.structure.element import Block, Element


class Link(Element):
    at: Point | None = None
    """The point or DOF that it joins to the ground."""
    between: Parsed[tuple[Point, Point] | None] = None
    """In place of `at`: the two points or DOFs that it joins."""
    name: str | None = None
    """The name by which a goal may ask for its force. Several elements may share one."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.at is None) == (self.between is None):
            raise InputError("give either `at` (to the ground) or `between` (two points).")
        if self.between and self.between[0] == self.between[1]:
            raise InputError("both ends are the same point.", "between")
        return self

    def ends(self) -> list[tuple[str, str]]:
        """Return each end's place and key."""
        if self.between is None:
            return [(str(self.at), "at")]
        return [(place, f"between[{i}]") for i, place in enumerate(self.between)]

    def link_block(self, rows: list[list[int]], matrices: Matrices) -> Block:
        """Return the block of `matrices` acting on one end's rows, or across both ends'."""
        if len(rows) == 1:
            return Block(rows[0], matrices)
        return Block(rows[0] + rows[1], matrices.map(between_points))

    @property
    def name_for_goals(self) -> str | None:
        return self.name
