"""Modal synthesis of a problem in state space, for any damping and gyroscopics."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optimod.analysis.modal.classification import KineticEnergy, is_mode, tabulate_modes
from optimod.analysis.modal.mode_table import ModeTable, growth_rate
from optimod.analysis.modal.modes import Modes, list_modes
from optimod.analysis.response.frf import Receptances, read_frf_request
from optimod.analysis.rotor.runup import RunUp, solve_run_up
from optimod.analysis.rotor.unbalance import UnbalancesLike
from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import warn
from optimod.common.fields import (
    Count,
    Points,
    Quantities,
    QuantityLike,
    read_speed,
    read_top_frequency,
)
from optimod.common.spec import Spec
from optimod.common.units import to_rpm
from optimod.linalg import eigen
from optimod.reduction.synthesised_model import SynthesisedModel
from optimod.structure.assembly import assemble
from optimod.structure.loads import HarmonicLoad
from optimod.structure.problem import Problem
from optimod.structure.substructures import Division, divide

# A truncated mode is taken as static. At half its frequency, its share is a quarter too small.
_COVER = 2.0
_LISTED = 20


class _Options(Spec):
    modes: Count | None = None


class Synthesis:
    """A problem whose parts are each reduced to their lowest damped modes, and joined again.

    Parameters
    ----------
    problem
        The structure. Each part is reduced with the elements that are on it alone.
    modes
        How many modes all parts keep together; None keeps all.
    basis_speed
        The speed whose modes are kept, such as "1000 rpm", or "each"; by default, the middle of
        the speeds asked about.
    correct
        Whether to add the static flexibility of the truncated modes.

    Examples
    --------
    >>> import optimod as om
    >>> gears = om.load_problem("problems/geared_pair.toml")
    >>> reduced, full = om.Synthesis(gears, 30).modes()[0], om.modes(gears)[0]
    >>> abs(reduced.frequency_hz / full.frequency_hz - 1) < 1e-5
    True
    """

    @explains_arguments
    def __init__(
        self,
        problem: Problem,
        modes: int | None,
        *,
        basis_speed: QuantityLike | None = None,
        correct: bool = True,
    ) -> None:
        self._problem, self._count, self._correct = problem, _Options(modes=modes).modes, correct
        self._each = isinstance(basis_speed, str) and basis_speed.strip().lower() == "each"
        self._fixed = None
        if basis_speed is not None and not self._each:
            self._fixed = read_speed(basis_speed, "basis_speed")
        self._system = assemble(problem)
        self._last: tuple[Any, SynthesisedModel] | None = None

    def kept(self, speed: QuantityLike = 0) -> dict[str, int]:
        """Return the number of modes that each reduced part keeps, rigid-body modes included."""
        return dict(self._model((), read_speed(speed)).kept)

    def modes(self, speed: QuantityLike = 0, up_to: QuantityLike | None = None) -> Modes:
        """Return the elastic modes: all to `up_to`, or the first 20 below any truncated mode."""
        spin, top = read_speed(speed), read_top_frequency(up_to)
        model = self._model((), spin)
        table = self._table(model, spin)
        if top is None:
            return Modes(list_modes(table, model.cutoff / (2 * np.pi))[:_LISTED])
        if 2 * np.pi * top > model.cutoff:
            self._warn(model.truncated, 2 * np.pi * top, "The modes asked for reach")
        return Modes(list_modes(table, top))

    def frf(
        self,
        responses: Points,
        excitations: Points | None = None,
        frequencies: Quantities | None = None,
        *,
        speed: QuantityLike = 0,
    ) -> Receptances:
        """Return receptances, as `optimod.frf` does."""
        system = self._system
        read, loaded, lines, spin = read_frf_request(
            system, responses, excitations, frequencies, speed
        )
        rows = [np.array([system.layout.row(dof) for dof in dofs]) for dofs in (read, loaded)]
        model = self._model(np.concatenate(rows).tolist(), spin)
        self._warn(model.truncated, 2 * np.pi * lines.max(), "The frequencies reach")
        values = model.response(2j * np.pi * lines, np.full(len(lines), spin), *rows)
        return Receptances(lines, read, loaded, values, to_rpm(spin))

    def run_up(
        self, response: Points, speeds: Quantities, unbalance: UnbalancesLike | None = None
    ) -> RunUp:
        """Return the response to each excitation, as `optimod.run_up` does."""
        keys = {"response": response, "speeds": speeds, "unbalance": unbalance}
        return solve_run_up(self._problem, self._system, self._solve, **keys)

    def _solve(
        self, excitations: Sequence[HarmonicLoad], read: Index, speeds: Real
    ) -> list[Complex]:
        rows = np.concatenate([read, *(load.rows for load in excitations)]).tolist()
        division = self._divide(rows)
        per_load: list[list[Complex]] = [[] for _ in excitations]
        for spins in np.split(speeds, len(speeds)) if self._each else [speeds]:
            model = self._model(rows, (spins.min() + spins.max()) / 2, division)
            for load, answers in zip(excitations, per_load, strict=True):
                answers.append(
                    model.response(1j * load.order * spins, spins, read, load.rows) @ load.pattern
                )
        for load in excitations:
            self._warn(model.truncated, load.order * speeds.max(), f"The {load.name} reaches")
        return [np.concatenate(answers) for answers in per_load]

    def _divide(self, rows: Sequence[int]) -> Division:
        tabulated = [row for placed in self._system.tabulated for row in placed.block.rows]
        return divide(self._system, [*rows, *tabulated])

    def _model(
        self, rows: Sequence[int], speed: float, division: Division | None = None
    ) -> SynthesisedModel:
        key = (frozenset(rows), float(speed if self._fixed is None else self._fixed))
        if self._last is None or self._last[0] != key:
            division = division or self._divide(rows)
            self._last = key, SynthesisedModel(division, self._count, key[1], self._correct)
        return self._last[1]

    def _table(self, model: SynthesisedModel, speed: float) -> ModeTable:
        system = self._system
        roots, motion, floor = model.roots(speed)
        # What was not reduced keeps the rounding of its stiffness in its rigid-body roots.
        floor = max(floor, 1e-7 * eigen.typical_frequency(system.at(speed)))
        # Truncation blurs the damping of the highest modes, and may turn a slight one negative.
        growth = growth_rate(roots[abs(roots) < model.cutoff / _COVER], floor)
        if growth > 0 and not system.measured:
            warn(
                f"A motion of the synthesised structure grows at {growth:.3g} 1/s. Truncation can "
                "cause a slow growth, so judge stability on the full model."
            )
        ringing = np.flatnonzero(is_mode(system, roots, floor, speed))
        ringing = ringing[np.argsort(roots[ringing].imag)]
        return tabulate_modes(
            KineticEnergy(system),
            speed,
            roots[ringing],
            motion[system.free][:, ringing],
            lambda rows: system.motion[list(rows)],
            float(growth),
        )

    def _warn(self, truncated: Real, reach: float, what: str) -> None:
        if missing := int(np.count_nonzero(truncated < _COVER * reach)):
            asked, first = reach / (2 * np.pi), truncated[0] / (2 * np.pi)
            warn(
                f"{what} {asked:.5g} Hz, and the {self._count} kept modes do not cover that: the "
                f"first truncated mode lies at {first:.5g} Hz. Keep at least "
                f"{(self._count or 0) + missing}, to reach twice the frequency."
            )
