"""How well designs reproduce the modes in a file: measured ones, or another model's."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from optimod.analysis.modal.mode_sets import (
    NEED_LEFT,
    NO_LEFT_RULE,
    Criterion,
    SensorView,
    align_repeated_modes,
    evaluate_criterion,
)
from optimod.analysis.modal.mode_table import Wanted, repeat_tolerance
from optimod.analysis.modal.shared_dofs import is_test_data, shared_dofs
from optimod.common.arrays import Real
from optimod.common.errors import InputError, located
from optimod.common.fields import paths_relative_to
from optimod.formats.toml import read_toml
from optimod.linalg.eigen import Eigenpairs
from optimod.linalg.matrices import Matrices
from optimod.linalg.pairing import best_pairs, closeness
from optimod.receptance.designs import Designs
from optimod.structure.assembly import assemble
from optimod.structure.problem import Problem
from optimod.structure.system import System


class ReferenceModes:
    """`weighing` is the one structure whose M and K serve every design, so that all compare."""

    def __init__(
        self,
        file: Path,
        system: System,
        weighing: System,
        speed: float,
        wanted: Wanted,
        criterion: Criterion,
        sensors: Sequence[str],
    ) -> None:
        self.speed, self.criterion = speed, criterion
        with located(file=file):
            problem = _read(file)
            other = assemble(problem)
        with located("sensors" if sensors else "file"):
            shared = shared_dofs(other, system, sensors)
            theirs, self._rows = np.array(list(shared.values())).T.tolist()
        view, measured = SensorView(other, speed, theirs), is_test_data(problem)
        table = view.table(wanted)
        numbers = table.numbers(wanted.family, wanted.whirl)[0]
        columns = np.flatnonzero((numbers > 0) & (numbers <= wanted.mode))
        if not len(columns):
            raise InputError("it holds no such modes.", "file")
        self.modes = view.sample_modes(
            table, columns, with_left=criterion in NEED_LEFT and not measured
        )
        top = 1.5 * self.modes.poles.imag.max() / (2 * np.pi)
        self._wanted = Wanted(top, int(numbers[columns].max()), wanted.family, wanted.whirl)

        rule = (
            SensorView(system, speed, self._rows).left_rule if criterion in NEED_LEFT else np.conj
        )
        if rule is None:
            raise InputError(f"{NO_LEFT_RULE}. Use mac, nco_m or nco_k.", "criterion")
        self._left_of = rule
        if measured:
            self.modes = self.modes._replace(left=rule(self.modes.right))
        # A part's rows come before any element's, so they are the same in every design.
        self._weights = (
            Matrices() if criterion == "mac" else SensorView(weighing, speed, self._rows).weights
        )

    def pair_modes(self, designs: Designs) -> Real:
        """Return (designs, reference modes): each one's correlation with its partner."""
        table = designs.modes(self._wanted, self.speed, shapes=True)
        chosen = table.among(self._wanted.family, self._wanted.whirl) & table.within_wanted(
            self._wanted
        )
        correlations = np.full((len(designs), len(self.modes.poles)), np.nan)
        each = zip(table.poles, table.motion(self._rows), chosen, strict=True)
        for i, (poles, motion, usable) in enumerate(each):
            if usable.any():
                modes = Eigenpairs(poles[usable], motion[usable].T, motion[usable].T)
                modes = align_repeated_modes(modes, self.modes, repeat_tolerance(table.at_rest))
                modes = modes._replace(left=self._left_of(modes.right))
                values = evaluate_criterion(self.criterion, self.modes, modes, self._weights)
                partners = best_pairs(values, modes.poles.imag / self.modes.poles.imag[:, None])
                correlations[i] = closeness(values[np.arange(len(values)), partners]) * (
                    partners >= 0
                )
        return correlations


def _read(file: Path) -> Problem:
    with paths_relative_to(file.parent):
        return Problem(**read_toml(file))
