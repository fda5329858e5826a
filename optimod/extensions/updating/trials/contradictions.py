"""Refuses trials that no structure could have given, by the law that they break."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.extensions.updating.trials.observations import Observation
from optimod.receptance.full_batch import FullBatch
from optimod.study.compiled import CompiledStudy
from optimod.study.frequency_bounds import monotone_directions

BEYOND_CHANCE = 4  # standard deviations
_ALWAYS_ALLOWED = 0.003  # a misfit that only widens the intervals
_NOISIER = "If the tests are less exact than assumed, give their `noise`."
_LAWS = {-1: "mass cannot raise", 1: "stiffness cannot lower"}


def refuse_pairs(compiled: CompiledStudy, observations: Sequence[Observation]) -> None:
    """Rayleigh's theorem between two trials: more mass or less stiffness raises no frequency."""
    directions = dict(
        zip(compiled.design_space.variables, monotone_directions(compiled), strict=True)
    )
    for (i, first), (j, second) in combinations(enumerate(observations), 2):
        changed = [name for name, value in second.design.items() if value != first.design[name]]
        if first.match.family != second.match.family or not all(directions[n] for n in changed):
            continue
        pushes = {directions[n] * np.sign(second.design[n] - first.design[n]) for n in changed}
        for mode, a, b in zip(
            *np.intersect1d(first.modes, second.modes, return_indices=True), strict=True
        ):
            rise = np.log(second.hertz[b] / first.hertz[a])
            if abs(rise) < BEYOND_CHANCE * np.hypot(first.noise[a], second.noise[b]):
                continue
            seen = (
                f"mode {mode} is at {second.hertz[b]:.5g} Hz here and {first.hertz[a]:.5g} Hz there"
            )
            if not changed:
                cause = f"the design is the same, yet {seen}. Did the weight come loose? {_NOISIER}"
            elif np.sign(rise) not in pushes:
                which = "heavier or softer" if rise > 0 else "lighter or stiffer"
                cause = f"this design is the {which}, yet {seen}. Are the two trials swapped?"
            else:
                continue
            raise InputError(f"contradicts trials[{i}]: {cause}", f"trials[{j}]")


def refuse_against_original(
    compiled: CompiledStudy, observation: Observation, original: FullBatch, doubt: float
) -> None:
    """The same against the test of the bare structure, whose frequencies are known to `doubt`."""
    study = compiled.study
    if study.problem.names() & study.variables.keys():
        return
    pushes = set()
    for element in study.modifications:
        bound = element.bound({**study.problem.parameters, **observation.design})
        others = (getattr(bound, key) for key in element.removable if key not in element.monotone)
        if not element.monotone or element.own_modes or any(others):
            return
        amounts = {key: getattr(bound, key) for key in element.monotone}
        pushes |= {element.monotone[key] * np.sign(v) for key, v in amounts.items() if v}
    before = observation.before(original).imag / (2 * np.pi)
    rises = np.log(observation.hertz / before)
    limits = BEYOND_CHANCE * np.hypot(observation.noise, doubt)
    if pushes == {-1}:
        _refuse_overtaking(compiled, observation, original, limits)
    for k in np.flatnonzero(abs(rises) > limits):
        seen = (
            f"mode {observation.modes[k]} is at {observation.hertz[k]:.5g} Hz, and was at "
            f"{before[k]:.5g} Hz before"
        )
        if pushes == {-np.sign(rises[k])}:
            raise InputError(
                f"{seen}, but added {_LAWS[int(-np.sign(rises[k]))]} a frequency. Is a mode left "
                "out of the list, or has the structure changed since its test?"
            )
        if not pushes:
            raise InputError(
                f"nothing is added, yet {seen}. The structure has changed: test it anew."
            )


def _refuse_overtaking(
    compiled: CompiledStudy, observation: Observation, original: FullBatch, limits: Real
) -> None:
    """Interlacing: masses on r DOFs take a mode no lower than the r-th one below it was."""
    system = compiled.variants.system(observation.design)
    added = (p for p in system.placed if p.site.owner in compiled.variants.modifications)
    rank = len({row for placed in added for row in placed.block.rows})
    for mode, hertz, limit in zip(observation.modes, observation.hertz, limits, strict=True):
        if mode > rank:
            floor = original.pole(int(mode - rank), observation.match.family)[0].imag / (2 * np.pi)
            if hertz < floor * (1 - limit):
                raise InputError(
                    f"no mass takes mode {mode} down to {hertz:.5g} Hz, below the {floor:.5g} Hz "
                    f"that mode {mode - rank} had. Is a peak of the list no mode?"
                )


def refuse_misfit(observations: Sequence[Observation], fitted: Sequence[Real]) -> None:
    """Refuse the frequency that even the best correction misses furthest, if it is too far."""
    worst, place = 0.0, (0, 0)
    for i, (observation, hertz) in enumerate(zip(observations, fitted, strict=True)):
        allowed = np.maximum(BEYOND_CHANCE * observation.noise, _ALWAYS_ALLOWED)
        excess = np.nan_to_num(abs(hertz / observation.hertz - 1) / allowed, nan=np.inf)
        worst, place = max((worst, place), (excess.max(), (i, int(excess.argmax()))))
    if worst <= 1:
        return
    i, k = place
    nearest = fitted[i][k]
    best = f"the nearest is {nearest:.5g} Hz" if np.isfinite(nearest) else "it has no such mode"
    others = " together with the other trials" * (len(observations) > 1)
    raise InputError(
        f"no calibration, modal mass or mounting lets the structure have mode "
        f"{observations[i].modes[k]} at {observations[i].hertz[k]:.5g} Hz{others}: {best}. "
        f"Check the design, its place and the numbers of the modes. {_NOISIER}",
        f"trials[{i}]",
    )
