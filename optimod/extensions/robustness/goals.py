"""Goals about other goals under scatter: the probability of meeting them, and their spread."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, suggestion
from optimod.common.fields import OneOrMany, Parsed
from optimod.extensions.robustness.reliability import reliability, share_met, shortfalls
from optimod.extensions.robustness.sampler import STATED, Sampler
from optimod.goals.goal import HOPELESS, Goal, Terms
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.receptance.designs import Designs
from optimod.structure.system import System

_SAFE_SIDE = 0.02  # standard deviations by which the search stays inside a demanded probability


class SampledGoal(Measure):
    states_needs = True
    about_samples = True
    of: Parsed[Annotated[tuple[str, ...], Field(min_length=1), OneOrMany] | None] = None
    """The names of the goals that it is about; by default every goal with a target or a limit."""
    _sampler: Sampler = PrivateAttr()
    _places: list[int] = PrivateAttr([])

    def with_sampler(self, sampler: Sampler) -> Self:
        if not sampler.has_sources:
            raise InputError(
                "nothing scatters: give a variable its `scatter`, or a parameter one in [scatter]."
            )
        places = {str(sampler.compiled.goals[i].name): i for i in sampler.goals}
        for name in self.of or ():
            if name not in places:
                raise InputError(
                    f'no other goal is named "{name}". {suggestion(name, places)}', "of"
                )
        limited = [i for i in sampler.goals if _has_limits(sampler.compiled.goals[i])]
        copy = self.model_copy()
        copy._sampler = sampler
        copy._places = [places[name] for name in self.of] if self.of else limited
        if not copy._places:
            raise InputError("there is no target or limit for it to be about.")
        return copy

    def search_is_fair(self) -> bool:
        return False  # it has fewer samples than the verification

    def _about(self) -> str:
        return ", ".join(self.of) if self.of else "the goals"


class Probability(SampledGoal):
    """The probability that some goals are all met at once, under scatter or measurement error.

    It is maximised if nothing is said, and `at_least` may be up to 0.999. A target counts as met
    within its `tolerance`, so set that to what the machine really needs. An unstable sample fails.
    """

    kind = "probability"
    natural_sense = "maximize"

    def check(self, system: System) -> None:
        super().check(system)
        if self.at_most is not None or self.sense == "minimize":
            raise InputError("a probability takes `at_least`, or is maximized.")
        if self.at_least is not None and not 0 < self.at_least <= 0.999:
            raise InputError(
                f"must lie above 0 and at most at 0.999, which {STATED} samples can still confirm; "
                'write 0.95 or "95 %".',
                "at_least",
            )

    def with_sampler(self, sampler: Sampler) -> Self:
        copy = super().with_sampler(sampler)
        for goal in (sampler.compiled.goals[i] for i in copy._places):
            if not _has_limits(goal):
                raise InputError(f'"{goal.name}" has no target or limit to meet.', "of")
        return copy

    def _shortfalls(self, designs: Designs) -> Real:
        sampled = self._sampler.samples(designs)
        return shortfalls(self._sampler.compiled, {i: sampled[i] for i in self._places})

    def measure(self, designs: Designs) -> Real:
        return share_met(self._shortfalls(designs))

    def evaluate(self, designs: Designs) -> Real:
        """The search works in standard deviations, in which the problem is nearly linear."""
        from scipy.special import ndtri

        shortfall = self._shortfalls(designs)
        smooth, counted = reliability(shortfall), share_met(shortfall)
        enough = designs.exact & (np.minimum(counted, 1 - counted) * shortfall.shape[1] >= 4)
        return np.where(enough, ndtri(counted), smooth)[:, None]

    def terms(self, values: Real, typical: Real, system: System) -> Terms:
        from scipy.special import ndtri

        index = np.nan_to_num(values, nan=-HOPELESS).clip(-HOPELESS, HOPELESS)
        cost = -np.arcsinh(index[:, 0]) if self.direction else None
        if self.at_least is None:
            return Terms(cost=cost)
        return Terms(cost=cost, excess=10 * np.arcsinh(ndtri(self.at_least) + _SAFE_SIDE - index))

    def outcome(self, design: Designs) -> Outcome:
        value = self.measure(design)[0]
        return self.report(self.at_least, value, value >= (self.at_least or 0), self.at_least)

    def describe(self) -> str:
        aims = filter(None, [self.direction, "at least" if self.at_least else ""])
        return f"probability of meeting {self._about()} ({', '.join(aims)})"


class Spread(SampledGoal):
    """The standard deviation of a goal's figure over its mean; of several, the largest.

    It is minimised if nothing is said.
    """

    kind = "spread"
    quantity = units.RATIO
    natural_sense = "minimize"

    def measure(self, designs: Designs) -> Real:
        sampled = self._sampler.samples(designs)
        figures = np.concatenate([sampled[i].figures for i in self._places], axis=2)
        deviations = figures.std(axis=1)
        return np.where(deviations == 0, 0, deviations / abs(figures.mean(axis=1))).max(axis=1)

    def describe(self) -> str:
        return f"spread of {self._about()}"


def _has_limits(goal: Goal) -> bool:
    return not isinstance(goal, Measure) or goal.at_least is not None or goal.at_most is not None
