"""The condensed evaluator: the structure is reduced once, and designs are evaluated in batches."""

from collections.abc import Callable
from typing import Any

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.analysis.modal.modes import Group
from optimod.common.arrays import Complex, Index, Real, Sparse
from optimod.linalg import eigen
from optimod.receptance.basis_selection import BasisBuilder
from optimod.receptance.change import Change
from optimod.receptance.designs import Designs
from optimod.receptance.mass import Scales
from optimod.receptance.perturbation import Nearby
from optimod.receptance.reduced_batch import Population
from optimod.receptance.reduced_model import Reduced
from optimod.receptance.shift_invert import Shifted
from optimod.receptance.variable_part import VariablePart
from optimod.receptance.variants import Batch, Design, Variants, batch_of
from optimod.structure.system import System

_MEMORY = 4_000_000  # numbers in the largest array of one step


class Condensed:
    """What all the designs of a study share. Each piece is made when a goal first needs it.

    `probes` are designs spread over the bounds, on which each reduced basis is checked.
    `roots_a_mode` is 2 if they can split a pair that counts as one mode, as scatter does.
    Raises `MeshChanged` if the designs cannot share one mesh.
    """

    def __init__(
        self,
        variants: Variants,
        reference: Design,
        probes: Batch,
        original: Designs,
        system: System | None = None,
        roots_a_mode: int = 1,
    ) -> None:
        self.roots_a_mode = roots_a_mode
        self.variants, self.probes, self.original = variants, probes, original
        self.system = system or variants.system(reference)
        self.variable = VariablePart(variants, reference, self.system, probes)
        self.scales = Scales(variants, self.system)
        self._speeds: dict[float, _AtSpeed] = {}
        self._planning = False
        self.at(0.0)

    def plan(self, ask: Callable[[Designs], Any]) -> None:
        """Hear what the goals will ask, so that each basis is built once, for all of them."""
        self._set_planning(True)
        try:
            ask(self(batch_of([self.variable.reference])))
        finally:
            self._set_planning(False)

    def _set_planning(self, planning: bool) -> None:
        self._planning = planning
        for shared in self._speeds.values():
            shared.planning = planning

    def __call__(self, batch: Batch) -> Population:
        return Population(self, batch)

    def nearby(self, batch: Batch, base: Batch) -> Population:
        """Return designs that are so close to those of `base` that first order is exact."""
        return Nearby(self, batch, base)

    def at(self, speed: float) -> "_AtSpeed":
        if speed not in self._speeds:
            self._speeds[speed] = _AtSpeed(self.variable, self.probes, speed)
            self._speeds[speed].planning = self._planning
        return self._speeds[speed]

    @property
    def batch_size(self) -> int:
        """The number of designs that fit the memory budget."""
        bodies = [self.system.layout.bodies[name] for name in self.variable.parts]
        each = sum(30 * b.groups.size for b in bodies if b.groups is not None)
        each += max(speed.numbers for speed in self._speeds.values())
        return int(np.clip(_MEMORY // max(each, 1), 8, 8192))


class _AtSpeed:
    """The reference design at one spin speed: its groups, their bases and its receptances."""

    def __init__(self, variable: VariablePart, probes: Batch, speed: float) -> None:
        self.variable, self.system, self.speed = variable, variable.system, speed
        self.matrices = self.system.at(speed)
        self.probes = variable.change(probes, speed)
        coupling = variable.coupling(speed)
        found = eigen.uncoupled_groups([coupling, *(m for _, m in self.matrices.items())])
        self.groups = [Group(self.system, self.matrices, own, speed) for own in found]
        varied = abs(coupling).sum(axis=1)
        for rows, _ in self.probes.spread:
            varied += abs(self.system.motion[rows.ravel()]).sum(axis=0)
        self._varied = {group for group in self.groups if varied[group.coordinates].any()}
        self._wanted: dict[Group, list[Wanted]] = {group: [] for group in self.groups}
        self._for_modes: dict[Group, Reduced] = {}
        self._kept: dict[Any, Any] = {}
        self.numbers = 4 * len(self.probes.pairs)  # that one design needs at a time
        self.planning = False

    def remembered(self, key: Any, make: Any) -> Any:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def with_family(self, family: str | None) -> list[Group]:
        return self.remembered(family, lambda: [g for g in self.groups if g.has(family)])

    def builder(self, group: Group) -> BasisBuilder:
        return self.remembered(group, lambda: BasisBuilder(group, self.variable.rows, self.probes))

    def for_modes(self, group: Group, wanted: Wanted, moving: bool = False) -> Reduced | None:
        """Return the group's reduced model; None if every design has the reference's modes there.

        One basis serves every question about a group's modes, so that one solve does too.
        `moving` says that the designs have speeds of their own.
        """
        if group not in self._varied and not (moving and group.has("bending")):
            return None
        if wanted not in self._wanted[group]:
            self._wanted[group].append(wanted)
            self._for_modes.pop(group, None)
        if self.planning:
            return None
        if group not in self._for_modes:
            self._for_modes[group] = self.builder(group).for_modes(self._wanted[group])
            self.numbers = max(self.numbers, 8 * self._for_modes[group].size ** 2)
        return self._for_modes[group]

    def within_reach(self, wanted: Wanted) -> list[Group]:
        """Leave out the groups, such as thrust, whose modes lie far above in every probe."""

        def reaches(group: Group) -> bool:
            model = self.for_modes(group, wanted)
            table = model.table(self.probes, False) if model else self.unchanged(group, wanted)
            return bool((table.frequencies < 3 * wanted.up_to).any())

        groups = self.with_family(wanted.family)
        if self.planning:
            return groups
        return self.remembered(wanted, lambda: list(filter(reaches, groups)) or groups)

    def unchanged(self, group: Group, wanted: Wanted) -> ModeTable:
        return self.remembered((group, wanted), lambda: _lowest(group, wanted))

    def is_conservative(self, wanted: Wanted, change: Change) -> bool:
        """Whether `shifted` applies to every group that a question touches."""
        if self.system.band != (0.0, np.inf) or not change.is_conservative():
            return False
        models = [self.for_modes(group, wanted) for group in self.with_family(wanted.family)]
        return all(model is None or self.shifted(model, wanted.up_to).usable for model in models)

    def shifted(self, model: Reduced, frequency: float) -> Shifted:
        return self.remembered((model, frequency), lambda: Shifted(model, frequency, self.probes))

    def between(self, responses: Index, loads: Index) -> list[Group]:
        """Return the groups through which the loads reach the responses."""

        def reach(rows: Index) -> Real:
            return abs(self.system.motion[rows]).sum(axis=0)

        read, loaded = reach(responses), reach(loads)
        return [g for g in self.groups if read[g.coordinates].any() and loaded[g.coordinates].any()]

    def for_response(self, responses: Index, loads: Index, up_to: float) -> list[Reduced]:
        rows = np.union1d(responses, loads)
        models = [self.builder(g).for_response(up_to, rows) for g in self.between(responses, loads)]
        self.numbers = max([self.numbers, *(8 * model.size**2 for model in models)])
        return models

    def exact(
        self, responses: Index, loads: Index, solve: Callable[[Sparse, Sparse], Complex]
    ) -> tuple[Index, Complex]:
        """Return the interface slots that matter, and H among them, the responses and the loads."""
        inside = np.zeros(self.system.size)
        for group in self.between(responses, loads):
            inside[group.coordinates] = 1
        motion = self.system.motion
        slots = np.flatnonzero(abs(motion[self.variable.rows]) @ inside)
        rows = self.variable.rows[slots]
        found = solve(motion[np.append(rows, responses)], motion[np.append(rows, loads)])
        self.numbers = max(self.numbers, 4 * found.size)
        return slots, found


def _lowest(group: Group, wanted: Wanted) -> ModeTable:
    """Return the wanted modes of a group that no variable touches, and the next two."""
    group.cover(wanted)
    table = group.table
    width = int(table.needed(wanted).sum()) + 2
    return ModeTable(
        table.poles[:, :width],
        table.families[:, :width],
        table.whirls[:, :width],
        table.growth,
        lambda rows: table.motion(rows)[:, :width],
        table.at_rest,
        table.unlisted,
    )
