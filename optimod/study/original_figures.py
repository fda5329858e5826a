"""Each goal's figure for the unmodified problem, to stand beside the design's."""

from contextlib import suppress

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.common.errors import collected_warnings
from optimod.goals.goal import Goal
from optimod.goals.outcome import Outcome
from optimod.receptance.designs import Designs


def with_original_figure(outcome: Outcome, goal: Goal, original: Designs) -> Outcome:
    """Add `before`, unless the goal is about the design's own values or the original has none."""
    of_variables = not goal.bound_per_design or (goal.states_needs and goal.reads_variables)
    if outcome.before is not None or of_variables or goal.fits or goal.about_samples:
        return outcome
    # The original may lack the goal's point, and a user's goal may fail on it in any way.
    with suppress(Exception), collected_warnings(), np.errstate(all="ignore"):
        speeds = set(goal.spin_range()) if goal.steady else ()
        if not any(original.modes(Wanted(mode=1), speed).growth.any() for speed in speeds):
            earlier = goal.outcome(original)
            details = {name: detail["achieved"] for name, detail in earlier.details.items()}
            return outcome.copy_with(before=earlier.achieved, details_before=details)
    return outcome
