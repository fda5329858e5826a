"""Says in plain words how far a fit can be trusted."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from optimod.common.arrays import Mask, Real
from optimod.common.tolerances import ROUNDING
from optimod.extensions.updating.covariance import Covariance
from optimod.study.compiled import CompiledStudy

_STRONG = 0.95  # a correlation worth a sentence


def on_variables(
    compiled: CompiledStudy,
    names: list[str],
    values: Real,
    covariance: Covariance,
    determined: Mask,
) -> Iterator[str]:
    def listed(chosen: Mask) -> str:
        picked = [name for name, wanted in zip(names, chosen, strict=True) if wanted]
        return " and ".join(filter(None, [", ".join(picked[:-1]), *picked[-1:]]))

    if not determined.all():
        yield (
            f"The data do not determine {listed(~determined)}. Do not rely on such a value: "
            "hold it fixed, or add data that depend on it."
        )
    if covariance.entangled.any():
        yield f"The data fix only a combination of {listed(covariance.entangled)}, not each alone."
    if (idle := np.isinf(covariance.deviations) & ~covariance.entangled).any():
        yield f"No measured figure changes with {listed(idle)}."
    for i, j in combinations(range(len(names)), 2):
        if abs(both := covariance.correlations[i, j]) > _STRONG:
            yield f"{names[i]} and {names[j]} can stand in for each other: correlation {both:+.3f}."
    for name, value, known in zip(names, values, determined, strict=True):
        freedom = compiled.design_space.variables[name]
        for side, edge in (("lower", freedom.axis.low), ("upper", freedom.axis.high)):
            if known and abs(value - edge) <= ROUNDING * abs(edge):
                yield (
                    f"{name} is at its {side} bound, {freedom.shown_unit.show(edge)}. The best fit "
                    "lies beyond, so the intervals do not hold."
                )


def on_data(goals: list[str], covariance: Covariance) -> Iterator[str]:
    for i in covariance.assumed:
        yield (
            f'"{goals[i]}" has no points to spare for estimating its noise, so a usual one is '
            "assumed. Give `noise`."
        )
    for i in covariance.exceeding:
        yield f'The residuals of "{goals[i]}" are far above its `noise`; the intervals use them.'
    for i in covariance.trending:
        yield (
            f'The misfit of "{goals[i]}" follows a trend, which noise would not: the model lacks '
            "something. The intervals are widened, but cannot allow for the bias."
        )
