"""What a comparison of solvers gives."""

from typing import Literal

from pydantic import Field

from optimod.common.spec import Spec
from optimod.results.presentable import DesignValues, Presentable

Curve = tuple[tuple[float, float], ...]  # the corners (x, y) of a staircase


class Trial(Spec):
    """One solver on one study, with one seed."""

    study: str
    solver: str
    seed: int
    status: Literal["met", "not_met", "failed", "not_applicable"]
    design: DesignValues | None = None
    evaluations: int = 0
    seconds: float = 0.0
    # None unless it is met, and any objective is close to the best that any run found.
    evaluations_to_target: int | None = None
    seconds_to_target: float | None = None
    hypervolume: float | None = None
    gap: float | None = None  # the share by which a met run is worse than the study's `best_known`
    # (evaluations, distance): the best design's distance is at most 1 on target.
    convergence: Curve = ()
    front: tuple[tuple[float, ...], ...] = ()  # the objectives' verified figures
    message: str = ""  # why it failed or does not apply


class Standing(Spec):
    """One solver on one study, over all the seeds. Costs are medians."""

    study: str
    solver: str
    applicable: bool = True
    runs: int = 0
    met: int = 0
    failed: int = 0
    on_target: int = 0
    success_rate: float | None = None
    success_interval: tuple[float, float] | None = None  # 95 %
    evaluations_to_target: float | None = None
    seconds_to_target: float | None = None
    # All the evaluations spent before the target or in vain, for each run that reached it.
    expected_evaluations: float | None = None
    seconds: float | None = None
    hypervolume: float | None = None
    gap: float | None = None  # None unless most runs are met
    message: str = ""


class Entrant(Spec):
    """A study in a comparison, and the budget that every solver had on it."""

    variables: int
    max_evaluations: int
    max_seconds: float | None = None
    objectives: tuple[str, ...] = ()  # the columns of a front, with their SI units
    best_known: float | None = None


class Comparison(Presentable):
    """The content of comparison.json. Print it; `plots`, `save` and `to_json` give the rest.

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
    versions, fingerprint, format
        What it was made from, and the version of the format.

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
