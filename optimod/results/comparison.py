"""What a comparison of solvers gives."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import Field

from optimod.common.spec import Spec
from optimod.goals.outcome import Outcome
from optimod.results.presentable import DesignValues, Presentable

Curve = tuple[tuple[float, float], ...]  # the corners (x, y) of a staircase


def figures_by_name(goals: Iterable[Outcome]) -> dict[str, Any]:
    """Return what each goal achieved. A name that is used again gets the goal's number."""
    figures: dict[str, Any] = {}
    for number, goal in enumerate(goals, 1):
        figures[f"{goal.name} ({number})" if goal.name in figures else goal.name] = goal.achieved
    return figures


class Trial(Spec):
    """One solver on one study, with one seed.

    Attributes
    ----------
    study
        The study's name.
    solver
        The solver's name.
    seed
        The seed of this run.
    status
        "met" or "not_met" after verification; "failed" if the run broke off; "not_applicable" if
        the solver cannot take the study.
    design
        Variable -> its value in SI, or its point; None if there is no result.
    goals
        Goal's name -> its verified figure, in SI with frequencies in Hz.
    evaluations
        The designs that the search evaluated.
    seconds
        The time of the search.
    evaluations_to_target
        Those spent until it was on target: met, with any objective close to the best that any run
        found. None if it never was.
    seconds_to_target
        The time until then.
    hypervolume
        With several objectives: the volume that its front dominates, as a share of that of all the
        runs' fronts together.
    gap
        The share by which a met run is worse than the study's `best_known`.
    convergence
        Pairs of evaluations and the best design's distance, which is at most 1 on target.
    front
        With several objectives: their verified figures, for each design of the Pareto set.
    message
        Why it failed or does not apply.
    """

    study: str
    solver: str
    seed: int
    status: Literal["met", "not_met", "failed", "not_applicable"]
    design: DesignValues | None = None
    goals: dict[str, Any] = Field(default_factory=dict)
    evaluations: int = 0
    seconds: float = 0.0
    evaluations_to_target: int | None = None
    seconds_to_target: float | None = None
    hypervolume: float | None = None
    gap: float | None = None
    convergence: Curve = ()
    front: tuple[tuple[float, ...], ...] = ()
    message: str = ""


class Standing(Spec):
    """One solver on one study, over all the seeds. Costs are medians.

    Attributes
    ----------
    study
        The study's name.
    solver
        The solver's name.
    applicable
        Whether the solver can take the study.
    runs
        The number of runs, one for each seed.
    met
        How many met every goal.
    failed
        How many broke off.
    on_target
        How many were met, with any objective close to the best that any run found.
    success_rate
        The share of the runs that were met.
    success_interval
        Its 95 % confidence interval.
    evaluations_to_target
        The median over the runs on target.
    seconds_to_target
        The median time of those.
    expected_evaluations
        All the evaluations spent before the target or in vain, for each run that reached it.
    seconds
        The median time of a search.
    hypervolume
        The median share of the dominated volume, with several objectives.
    gap
        The median share by which runs are worse than `best_known`; None unless most are met.
    message
        Why the solver does not apply, or why a run failed.
    """

    study: str
    solver: str
    applicable: bool = True
    runs: int = 0
    met: int = 0
    failed: int = 0
    on_target: int = 0
    success_rate: float | None = None
    success_interval: tuple[float, float] | None = None
    evaluations_to_target: float | None = None
    seconds_to_target: float | None = None
    expected_evaluations: float | None = None
    seconds: float | None = None
    hypervolume: float | None = None
    gap: float | None = None
    message: str = ""


class Entrant(Spec):
    """A study in a comparison, and the budget that every solver had on it.

    Attributes
    ----------
    variables
        The number of its variables.
    max_evaluations
        The designs that each run could evaluate.
    max_seconds
        The time that each run had, if that was limited.
    objectives
        The columns of a front, with their SI units.
    best_known
        The study's own `best_known`, in SI.
    """

    variables: int
    max_evaluations: int
    max_seconds: float | None = None
    objectives: tuple[str, ...] = ()
    best_known: float | None = None


class Comparison(Presentable):
    """The content of comparison.json. Print it; `plots`, `save` and `to_json` give the rest.

    `to_dataframe()` has a row a run: its study, solver, seed, variables, goals, status and costs.

    Attributes
    ----------
    studies
        Name -> its size, and the budget that every solver had.
    summary
        A row for each study and solver, over all the seeds.
    runs
        A row for each run.
    profiles
        "performance" and "data" -> solver -> (x, share of the runs on target).
    warnings
        What every run of a study warned of.
    versions
        Those of optimod, Python, NumPy and SciPy.
    fingerprint
        A hash of the studies, the solvers and the seeds.
    format
        The version of the format.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> comparison = om.compare(study, "auto", seeds=1)
    >>> comparison.solvers, sorted(comparison.plots())
    (['auto'], ['convergence', 'profiles'])
    """

    studies: dict[str, Entrant]
    summary: tuple[Standing, ...]
    runs: tuple[Trial, ...]
    profiles: dict[str, dict[str, Curve]] = Field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    versions: dict[str, str] = Field(default_factory=dict)
    fingerprint: str = ""

    @property
    def solvers(self) -> list[str]:
        return list(dict.fromkeys(row.solver for row in self.summary))
