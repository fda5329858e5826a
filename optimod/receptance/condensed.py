"""The condensed model: the structure is reduced once, about a reference design."""

from collections.abc import Callable
from typing import Any

import numpy as np

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.analysis.modal.modes import Group
from optimod.common.arrays import Complex, Index, Real, Sparse
from optimod.common.cache import Cache
from optimod.linalg import eigen
from optimod.receptance.basis_selection import BasisSelector
from optimod.receptance.change import Change
from optimod.receptance.designs import Designs
from optimod.receptance.mass import MassCalculator
from optimod.receptance.reduced_model import ReducedModel
from optimod.receptance.shift_invert import ShiftInvert
from optimod.receptance.variable_part import VariablePart
from optimod.receptance.variants import Batch
from optimod.structure.excitation import Excitation


class CondensedModel:
    """What all the designs of a study share. Each piece is made when a goal first needs it.

    `probes` are designs spread over the bounds, on which each reduced basis is checked.
    `roots_a_mode` is 2 if they can split a pair that counts as one mode, as scatter does.
    Raises `MeshChanged` if the designs cannot share one mesh.
    """

    def __init__(
        self,
        variable: VariablePart,
        probes: Batch,
        original: Designs,
        roots_a_mode: int = 1,
    ) -> None:
        self.roots_a_mode = roots_a_mode
        self.variants, self.system = variable.variants, variable.system
        self.variable, self.probes, self.original = variable, probes, original
        self.scales = MassCalculator(self.variants, self.system)
        self.speeds: dict[float, _ReferenceAtSpeed] = {}
        self._planning = False
        self.at(0.0)

    def at(self, speed: float) -> "_ReferenceAtSpeed":
        if speed not in self.speeds:
            self.speeds[speed] = _ReferenceAtSpeed(self.variable, self.probes, speed)
            self.speeds[speed].planning = self._planning
        return self.speeds[speed]

    def set_planning(self, planning: bool) -> None:
        """While planning, questions are noted, and no basis is built for them yet."""
        self._planning = planning
        for shared in self.speeds.values():
            shared.planning = planning


class _ReferenceAtSpeed:
    """The reference design at one spin speed: its groups, their bases and its receptances."""

    def __init__(self, variable: VariablePart, probes: Batch, speed: float) -> None:
        self.variable, self.system, self.speed = variable, variable.system, speed
        self.matrices = self.system.at(speed)
        self.probes = variable.change(probes, speed)
        coupling = variable.coupling(speed)
        uncoupled = eigen.uncoupled_groups([coupling, *(m for _, m in self.matrices.items())])
        self.groups = [
            Group(self.system, self.matrices, coordinates, speed) for coordinates in uncoupled
        ]
        varied = abs(coupling).sum(axis=1)
        for rows, _ in self.probes.spread:
            varied += abs(self.system.motion[rows.ravel()]).sum(axis=0)
        self._varied = {group for group in self.groups if varied[group.coordinates].any()}
        self._wanted: dict[Group, list[Wanted]] = {group: [] for group in self.groups}
        self._for_modes: dict[Group, ReducedModel] = {}
        self.cache = Cache[Any]()
        self.numbers = 4 * len(self.probes.pairs)  # that one design needs at a time
        self.planning = False

    def with_family(self, family: str | None) -> list[Group]:
        return self.cache.get_or_make(family, lambda: [g for g in self.groups if g.has(family)])

    def builder(self, group: Group) -> BasisSelector:
        return self.cache.get_or_make(
            group, lambda: BasisSelector(group, self.variable.rows, self.probes)
        )

    def for_modes(self, group: Group, wanted: Wanted, moving: bool = False) -> ReducedModel | None:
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
            table = model.table(self.probes, False) if model else self.fixed_modes(group, wanted)
            return bool((table.frequencies < 3 * wanted.up_to).any())

        groups = self.with_family(wanted.family)
        if self.planning:
            return groups
        return self.cache.get_or_make(wanted, lambda: list(filter(reaches, groups)) or groups)

    def fixed_modes(self, group: Group, wanted: Wanted) -> ModeTable:
        return self.cache.get_or_make((group, wanted), lambda: _lowest_modes(group, wanted))

    def is_conservative(self, wanted: Wanted, change: Change) -> bool:
        """Whether `shift_invert` applies to every group that a question touches."""
        if self.system.band != (0.0, np.inf) or not change.is_conservative():
            return False
        models = [self.for_modes(group, wanted) for group in self.with_family(wanted.family)]
        return all(
            model is None or self.shift_invert(model, wanted.up_to).usable for model in models
        )

    def shift_invert(self, model: ReducedModel, frequency: float) -> ShiftInvert:
        return self.cache.get_or_make(
            (model, frequency), lambda: ShiftInvert(model, frequency, self.probes)
        )

    def between(self, responses: Index, loads: Index) -> list[Group]:
        """Return the groups through which the loads reach the responses."""

        def reach(rows: Index) -> Real:
            return abs(self.system.motion[rows]).sum(axis=0)

        read, loaded = reach(responses), reach(loads)
        return [g for g in self.groups if read[g.coordinates].any() and loaded[g.coordinates].any()]

    def for_response(self, responses: Index, loads: Index, up_to: float) -> list[ReducedModel]:
        rows = np.union1d(responses, loads)
        models = [self.builder(g).for_response(up_to, rows) for g in self.between(responses, loads)]
        self.numbers = max([self.numbers, *(8 * model.size**2 for model in models)])
        return models

    def for_load(self, load: Excitation, rows: Index, up_to: float) -> list[ReducedModel]:
        groups = self.between(rows, np.array(load.rows) if load.base is None else rows)
        models = [self.builder(group).for_load(up_to, load, rows) for group in groups]
        self.numbers = max(
            [self.numbers, 200 * len(rows), *(8 * model.size**2 for model in models)]
        )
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
        receptances = solve(motion[np.append(rows, responses)], motion[np.append(rows, loads)])
        self.numbers = max(self.numbers, 4 * receptances.size)
        return slots, receptances


def _lowest_modes(group: Group, wanted: Wanted) -> ModeTable:
    """Return the wanted modes of a group that no variable touches, and the next two."""
    group.cover(wanted)
    table = group.table
    width = int(table.within_wanted(wanted).sum()) + 2
    return ModeTable(
        table.poles[:, :width],
        table.families[:, :width],
        table.whirls[:, :width],
        table.growth,
        lambda rows: table.motion(rows)[:, :width],
        table.at_rest,
        table.unlisted,
    )
