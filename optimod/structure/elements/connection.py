"""What a joint and a coupling share: two ends on one axis, turning at one speed."""

from collections.abc import Collection
from typing import Self

from pydantic import model_validator

from optimod.common.errors import InputError, warn
from optimod.common.fields import Parsed, Point
from optimod.structure.element import Element, Site
from optimod.structure.layout import DIRECTIONS, ROTATIONS

# The sets of directions that a straight, round connection keeps apart.
PLANES = (("x", "ry"), ("y", "rx"), ("z",), ("rz",))


class Connection(Element):
    joins_in_line = True
    between: Parsed[tuple[Point, Point]]
    """The two points that it joins. Where one lacks a rotation, it is a hinge in that direction,
    with a warning."""

    @model_validator(mode="after")
    def _two_places(self) -> Self:
        if self.between[0] == self.between[1]:
            raise InputError("both ends are the same point.", "between")
        return self

    def ends(self, site: Site, carried: Collection[str] = DIRECTIONS) -> list[dict[str, int]]:
        """Return direction -> row at each end; warn of `carried` directions that one lacks."""
        ends = [site.dofs(place, f"between[{i}]") for i, place in enumerate(self.between)]
        if set(ends[0].values()) & set(ends[1].values()):
            raise InputError("both ends are the same point.", "between")
        if not ends[0].keys() & ends[1].keys():
            first, second = (", ".join(end) for end in ends)
            raise InputError(
                f'"{self.between[0]}" has {first} and "{self.between[1]}" has {second}: '
                "they share no direction.",
                "between",
            )
        # Naming two DOFs says that only they are to be connected.
        if not all(":" in place for place in self.between):
            in_use = [d for plane in PLANES if {*plane} & {*ends[0], *ends[1]} for d in plane]
            for place, end in zip(self.between, ends, strict=True):
                lacking = [d for d in DIRECTIONS if d in in_use and d in carried and d not in end]
                if lacking:
                    warn(self._incomplete(site, place, lacking))
        return ends

    def speed_ratio(self, site: Site) -> float:
        first, second = (site.speed_ratio(place) for place in self.between)
        if first == second:
            return first
        # A part that does not say how fast it turns has a ratio of 1.
        chosen = second if first == 1 else first
        warn(
            f"{site.owner}: the {self.kind} connects parts whose speed_ratio is {first:g} and "
            f"{second:g}, but both ends turn together; it takes {chosen:g} for itself."
        )
        return chosen

    def _incomplete(self, site: Site, place: str, lacking: list[str]) -> str:
        rotations = [d for d in lacking if d in ROTATIONS]
        translations = [d for d in lacking if d not in ROTATIONS]
        kinds = [("rotational", rotations), ("translational", translations)]
        what = " and ".join(f"{kind} receptances ({', '.join(d)})" for kind, d in kinds if d)
        effect = "no moment" if not translations else "no force" if not rotations else "no load"
        return (
            f'{site.owner}: "{place}" lacks the {what} that the {self.kind} needs, so it passes '
            f"{effect} in {', '.join(lacking)}. The modes that depend on that are not those of "
            "the real connection."
        )
