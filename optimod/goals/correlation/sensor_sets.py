"""How well each set of sensors tells a structure's modes apart."""

from collections.abc import Sequence

import numpy as np

from optimod.analysis.modal.mode_sets import NEED_LEFT, Criterion, SensorView, evaluate_criterion
from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.modal.shared_dofs import aliases, sensor_dofs
from optimod.common.arrays import Index, Mask
from optimod.common.errors import InputError
from optimod.linalg.eigen import Eigenpairs
from optimod.linalg.matrices import Matrices
from optimod.linalg.static_condensation import condense_further
from optimod.structure.system import System

_UNSEEN = 1e-6  # of a mode's largest motion


class SensorSets:
    """The modes are found once, and the matrices condensed once, for all the candidate places."""

    def __init__(
        self,
        system: System,
        speed: float,
        wanted: Wanted,
        criterion: Criterion,
        places: Sequence[str],
    ) -> None:
        layout, self.criterion = system.layout, criterion
        dofs = [(place, dof) for place in places for dof in sensor_dofs(layout, place)]
        rows = [layout.row(dof) for _, dof in dofs]
        kept, slots = np.unique(aliases(system, rows), return_inverse=True)
        self._slots = {
            p: [s for s, d in zip(slots, dofs, strict=True) if d[0] == p] for p in places
        }
        view = SensorView(system, speed, [rows[i] for i in kept])

        table = view.table(wanted)
        numbers = table.numbers(wanted.family, wanted.whirl)[0]
        if numbers.max() < 2:
            raise InputError("the structure has no two such modes to tell apart.", "modes")
        columns = np.flatnonzero((numbers > 0) & (numbers <= wanted.mode))
        self.numbers, self._modes = (
            numbers[columns],
            view.sample_modes(table, columns, criterion in NEED_LEFT),
        )
        self._floor = _UNSEEN * abs(view.vectors(table, columns)).max(axis=0)
        self._weights = Matrices()
        if criterion != "mac":
            self._weights = Matrices(mass=view.weights.mass, stiffness=view.weights.stiffness)
        self._known: dict[frozenset[str], float] = {}

    def unseen_modes(self, places: Sequence[str]) -> list[int]:
        """Return the numbers of the modes in which none of the sensors moves."""
        return sorted(
            set(self.numbers.tolist()) - set(self.numbers[self._seen_modes(places)].tolist())
        )

    def worst(self, places: Sequence[str]) -> float:
        """Return the largest auto-correlation of two different modes; 1 if a mode is not seen."""
        if frozenset(places) not in self._known:
            self._known[frozenset(places)] = (
                1.0 if self.unseen_modes(places) else self._worst(places)
            )
        return self._known[frozenset(places)]

    def _worst(self, places: Sequence[str]) -> float:
        slots, seen = self._slots_of(places), self._seen_modes(places)
        poles, right, left = (part[..., seen] for part in self._modes)
        modes, numbers = Eigenpairs(poles, right[slots], left[slots]), self.numbers[seen]
        weights = (
            self._weights if self.criterion == "mac" else condense_further(self._weights, slots)
        )
        values = evaluate_criterion(self.criterion, modes, modes, weights)
        return float(values[numbers[:, None] != numbers].max())

    def _slots_of(self, places: Sequence[str]) -> Index:
        return np.array(sorted({slot for place in places for slot in self._slots[place]}))

    def _seen_modes(self, places: Sequence[str]) -> Mask:
        return abs(self._modes.right[self._slots_of(places)]).max(axis=0) > self._floor
