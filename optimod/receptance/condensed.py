"""The condensed evaluator: the structure is reduced once, and designs are evaluated in batches."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optimod.analysis import eigen
from optimod.analysis.mode_table import ModeTable, Wanted, merged, no_modes
from optimod.analysis.modes import Group
from optimod.analysis.response import receptance
from optimod.common.arrays import Complex, Index, Mask, Real
from optimod.receptance.basis import BasisBuilder
from optimod.receptance.change import Change, VariablePart
from optimod.receptance.designs import Designs
from optimod.receptance.reduced import Reduced
from optimod.receptance.variants import Batch, Design, Variants, part_of
from optimod.receptance.zero_estimate import lines_around, nearest_zero_estimate
from optimod.structure.system import System

_MEMORY = 4_000_000  # numbers in the largest array of one step


class Condensed:
    """What all the designs of a study share. Each piece is made when a goal first needs it.

    `probes` are designs spread over the bounds, on which each reduced basis is checked.
    Raises `MeshChanged` if the designs cannot share one mesh.
    """

    def __init__(
        self,
        variants: Variants,
        reference: Design,
        probes: Batch,
        original: Designs,
        system: System | None = None,
    ) -> None:
        self.variants, self.probes, self.original = variants, probes, original
        self.system = system or variants.system(reference)
        self.variable = VariablePart(variants, reference, self.system, probes)
        self._speeds: dict[float, _AtSpeed] = {}
        self.at(0.0)

    def __call__(self, batch: Batch) -> "Population":
        return Population(self, batch)

    def at(self, speed: float) -> "_AtSpeed":
        if speed not in self._speeds:
            self._speeds[speed] = _AtSpeed(self.variable, self.probes, speed)
        return self._speeds[speed]

    @property
    def batch_size(self) -> int:
        """The number of designs that fit the memory budget."""
        bodies = [self.system.layout.bodies[name] for name in self.variable.parts]
        each = sum(30 * b.groups.size for b in bodies if b.groups is not None)
        each += len(self.variable.rows) ** 2
        each += max(speed.largest for speed in self._speeds.values()) ** 2 * 8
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
        self.builders = {
            group: BasisBuilder(group, variable.rows, self.probes)
            for group in self.groups
            if varied[group.coordinates].any()
        }
        self._wanted: dict[Group, list[Wanted]] = {group: [] for group in self.groups}
        self._for_modes: dict[Group, Reduced] = {}
        self._kept: dict[Any, Any] = {}
        self.largest = 0

    def remembered(self, key: Any, make: Any) -> Any:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def with_family(self, family: str | None) -> list[Group]:
        return self.remembered(family, lambda: [g for g in self.groups if g.has(family)])

    def for_modes(self, group: Group, wanted: Wanted) -> Reduced:
        """One basis serves every question about a group's modes, so that one solve does too."""
        if wanted not in self._wanted[group]:
            self._wanted[group].append(wanted)
            self._for_modes[group] = self.builders[group].for_modes(self._wanted[group])
            self.largest = max(self.largest, self._for_modes[group].size)
        return self._for_modes[group]

    def between(self, responses: Index, loads: Index) -> list[Group]:
        """Return the groups through which the loads reach the responses."""

        def reach(rows: Index) -> Real:
            return abs(self.system.motion[rows]).sum(axis=0)

        read, loaded = reach(responses), reach(loads)
        return [g for g in self.groups if read[g.coordinates].any() and loaded[g.coordinates].any()]

    def for_response(self, responses: Index, loads: Index, up_to: float) -> list[Reduced]:
        rows = np.union1d(responses, loads)
        models = [
            BasisBuilder(group, self.variable.rows, self.probes).for_response(up_to, rows)
            for group in self.between(responses, loads)
        ]
        self.largest = max([self.largest, *(model.size for model in models)])
        return models

    def exact(self, s: Complex, responses: Index, loads: Index) -> tuple[Index, Complex]:
        """Return the interface slots that matter, and H among them, the responses and the loads."""
        inside = np.zeros(self.system.size)
        for group in self.between(responses, loads):
            inside[group.coordinates] = 1
        motion = self.system.motion
        slots = np.flatnonzero(abs(motion[self.variable.rows]) @ inside)
        rows = self.variable.rows[slots]
        read, loaded = motion[np.append(rows, responses)], motion[np.append(rows, loads)]
        return slots, receptance(self.matrices, s, read, loaded)


def modified_receptance(reference: Complex, change: Complex) -> Complex:
    """Return (I + H ΔZ)⁻¹ H between the responses and the loads, for each design.

    `change` is (designs, n, n). `reference` has those n DOFs first, in its rows and its columns;
    the responses follow in the rows, and the loads in the columns.
    """
    n = change.shape[-1]
    system = np.eye(n) + reference[:n, :n] @ change
    try:
        motion = np.linalg.solve(system, reference[:n, n:])
    except np.linalg.LinAlgError:
        motion = np.linalg.solve(system + 1e-14 * np.eye(n), reference[:n, n:])
    return reference[n:, n:] - reference[n:, :n] @ (change @ motion)


class Population(Designs):
    """A batch of designs on the condensed model."""

    def __init__(self, model: Condensed, values: Batch) -> None:
        super().__init__(model.variants, values)
        self.model = model
        self._changes: dict[float, Change] = {}
        self._tables: dict[tuple[Reduced, bool], ModeTable] = {}

    @property
    def system(self) -> System:
        return self.model.system

    @property
    def original(self) -> Designs:
        return self.model.original

    @property
    def possible(self) -> Mask:
        return self.change(next(iter(self._changes), 0.0)).possible

    def only(self, index: Any) -> "Population":
        return Population(self.model, part_of(self.values, index))

    def change(self, speed: float) -> Change:
        if speed not in self._changes:
            self._changes[speed] = self.model.variable.change(self.values, speed)
        return self._changes[speed]

    def modes(
        self, wanted: Wanted, speed: float = 0.0, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        shared = self.model.at(speed)
        tables = [no_modes(not speed, len(self))]
        if speeds is not None:
            speeds = np.where(np.isfinite(speeds), speeds, speed)
            change = self.model.variable.change(self.values, speeds)
        for group in shared.with_family(wanted.family):
            if speeds is not None and (group in shared.builders or group.has("bending")):
                shared.builders.setdefault(
                    group, BasisBuilder(group, shared.variable.rows, shared.probes)
                )
                tables.append(shared.for_modes(group, wanted).table(change, shapes, speeds))
            elif group in shared.builders:
                key = (shared.for_modes(group, wanted), shapes)
                if key not in self._tables:
                    self._tables[key] = key[0].table(self.change(speed), shapes)
                tables.append(self._tables[key])
            else:
                tables.append(
                    shared.remembered((group, wanted), lambda g=group: _lowest(g, wanted))
                )
        return merged(tables)

    def receptance(
        self,
        frequencies: Any,
        responses: Sequence[str],
        excitations: Sequence[str],
        speed: float = 0.0,
        up_to: float | None = None,
    ) -> Complex:
        shared, change = self.model.at(speed), self.change(speed)
        s = 2j * np.pi * np.asarray(frequencies)
        names = (tuple(responses), tuple(excitations))
        read, loaded = (np.array([self.system.layout.row(dof) for dof in dofs]) for dofs in names)
        shape = (len(self), s.shape[-1], len(read), len(loaded))
        if s.ndim > 1 or change.spread:
            top = up_to or float(abs(s).max() / (2 * np.pi))
            models = shared.remembered(
                (*names, top), lambda: shared.for_response(read, loaded, top)
            )
            found = sum((m.receptance(change, s, read, loaded) for m in models), np.zeros(shape))
        else:
            slots, exact = shared.remembered(
                (*names, s.tobytes()), lambda: shared.exact(s, read, loaded)
            )
            local = change.local.map(lambda matrix: matrix[:, slots][:, :, slots])
            blank = np.zeros((len(self), len(slots), len(slots)))
            lines = zip(exact, s, strict=True)
            found = np.stack(
                [modified_receptance(h, blank + local.dynamic_stiffness(one)) for h, one in lines],
                1,
            )
        found[~change.possible] = np.nan
        return found

    def nearest_zero(
        self, frequency: float, response: str, excitation: str, speed: float = 0.0
    ) -> Complex:
        values = self.receptance(lines_around(frequency), [response], [excitation], speed)
        found = nearest_zero_estimate(values[:, :, 0, 0], frequency)
        return np.where(self.change(speed).possible, found, np.nan * 1j)

    def added_mass(self) -> Real:
        return self.model.variable.added_mass(self.values)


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
    )
