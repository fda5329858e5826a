"""What a search or a prediction gives: verified figures, in SI with frequencies in Hz."""

from typing import Literal

from pydantic import Field

from optimod.analysis.modal.modes import Mode
from optimod.common.spec import Spec
from optimod.goals.outcome import Outcome
from optimod.results.change import Change
from optimod.results.control import Authority, Gains
from optimod.results.finding import Finding
from optimod.results.fit import FitRecord, RankedModel
from optimod.results.landscape import Landscape
from optimod.results.lazy_views import LazyViews
from optimod.results.parts_list import PartsList
from optimod.results.presentable import DesignValues, Presentable
from optimod.results.robustness import Robustness
from optimod.results.shown_units import ShownUnits
from optimod.solvers.scores import Step


class Candidate(Spec):
    """One verified design."""

    design: DesignValues
    """Variable -> a number in SI, or a point as written."""
    goals: tuple[Outcome, ...]
    """Its figure for each goal, in the study's order."""
    status: Literal["met", "not_met"]
    """Whether it meets every goal."""


class ModeNumber(Spec):
    """What `mode` a goal gives to mean a root; 0 for a root that has risen from below the band."""

    overall: int
    """Its number among all modes."""
    in_family: int  # with the root's `family`, and at speed with its `whirl`


class ModeLists(Spec):
    before: tuple[Mode, ...]
    """The modes of the unmodified problem."""
    after: tuple[Mode, ...]
    """The modes of the chosen design."""
    speed_rpm: float = 0.0
    """The speed at which they are taken: that of the goals, if they share one."""
    added: int = 0  # modes that the modifications bring with them, as an absorber does
    numbers: tuple[ModeNumber, ...] = ()  # one for each of `after`
    band_hz: tuple[float, float] | None = None  # the frequencies that the goals are about


class SolverRecord(Spec):
    kind: str
    """The solver's `kind`."""
    seed: int
    """The seed that repeats the search."""
    evaluations: int = 0
    """How many designs were tried."""
    seconds: float = 0.0
    """The time of the search and the verification."""
    total_seconds: float | None = None  # with reading and reduction; None outside `run`
    proven_optimal: bool = False
    """Whether the design meets its goals, and every other was evaluated or ruled out."""
    # No design beats this: in SI if it is of a named goal, else on the scale of `history`.
    best_possible: float | None = None
    best_possible_of: str | None = None
    """The goal whose figure `best_possible` is; null if it is the objective of `history`."""
    interrupted: bool = False  # by Ctrl-C; the design is the best until then
    method: str = ""
    """What the solver did, in words."""
    history: tuple[Step, ...] = ()
    """An entry for each new best design."""

    @property
    def searched(self) -> bool:
        """False if the design was given, or followed from the goals directly."""
        return self.kind not in ("predict", "direct")


class Provenance(Spec):
    versions: dict[str, str]
    """The versions of optimod, Python, NumPy and SciPy."""
    # File name -> SHA-256 of its content.
    inputs: dict[str, str]
    # Of the whole study as it was understood, whether from files or from Python.
    fingerprint: str
    verified_on: str
    """Whether the figures come from the full model or from the measured lines."""


class Result(Presentable):
    """The content of result.json: verified figures, in SI with frequencies in Hz.

    Print it for the summary. `plots`, `save` and `to_json` give the rest.

    Attributes
    ----------
    status, reasons
        "met" or "not_met", and why not.
    design, units
        Variable -> its value; and -> the unit that the study used, with its size in SI.
    design_rounded, design_before
        The design as it is printed: in the fewest digits that keep its goals. And the values that
        the problem gives to those variables that are its parameters.
    changes
        What to fit or to alter and where, in words.
    shown_units
        The study's units of frequency and speed, and whether it uses inches and pounds.
    goals
        Each goal's `target`, `before`, `achieved` and `met`, in the study's order.
    modes
        The modes `before` and `after`.
    solver
        What the search did, and what it proved.
    ranking
        The chosen design, then the alternatives.
    front, front_goals
        The Pareto set, and the places in `goals` of the objectives that it trades.
    uncertainty, fit, models
        After updating: each variable's standard deviation, or None if the data do not determine
        it; the fit; and the ranked models.
    gains, authority
        With feedback: the gains, and the controllability and observability.
    robustness
        With scatter or measurements: intervals and probabilities.
    landscape
        With two variables, from the command line: the objective on a grid.
    findings
        Further tables, such as the parts chosen from a catalogue.
    parts_list
        What the design adds, and where: what `optimod export` writes.
    warnings, provenance
        What to know; and the versions and inputs that it was made from.
    views
        What the plots show besides: worked out on first use, and saved in plots.json.
    title, format
        The study's title, and the version of the format.

    Examples
    --------
    >>> import optimod as om
    >>> result = om.run(om.load_study("studies/five_masses_node.toml"))
    >>> result.status, sorted(result.design)
    ('met', ['k', 'm'])
    """

    title: str = ""
    status: Literal["met", "not_met"]
    design: DesignValues
    units: dict[str, tuple[str, float]] = Field(default_factory=dict)
    design_rounded: DesignValues = Field(default_factory=dict)
    design_before: DesignValues = Field(default_factory=dict)
    changes: tuple[Change, ...] | None = None  # None in the files of release 1
    shown_units: ShownUnits = Field(default_factory=ShownUnits)
    goals: tuple[Outcome, ...]
    reasons: tuple[str, ...] = ()
    modes: ModeLists
    solver: SolverRecord
    ranking: tuple[Candidate, ...] = ()
    front: tuple[Candidate, ...] = ()
    front_goals: tuple[int, ...] = ()
    uncertainty: dict[str, float | None] | None = None
    fit: FitRecord | None = None
    models: tuple[RankedModel, ...] = ()
    gains: Gains | None = None
    authority: Authority | None = None
    robustness: Robustness | None = None
    landscape: Landscape | None = None
    findings: tuple[Finding, ...] = ()
    parts_list: PartsList | None = None
    warnings: tuple[str, ...] = ()
    provenance: Provenance
    views: LazyViews = Field(default_factory=LazyViews, exclude=True, repr=False)

    @property
    def met(self) -> bool:
        """Whether `status` is "met"."""
        return self.status == "met"
