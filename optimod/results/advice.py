"""Advice on a study, as plain numbers."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

from typing import TYPE_CHECKING, Literal

from optimod.common.spec import Spec
from optimod.results.control import Authority

Verdict = Literal["in range", "not found", "impossible"]


class PointAdvice(Spec):
    """The slopes of a figure at one point: per kg and per N/m, or per kg·m² and per N·m/rad."""

    point: str
    rotational: bool
    in_study: bool
    per_mass: float | None
    per_stiffness: float | None
    node: bool


class TargetAdvice(Spec):
    goal: str
    figure: str
    unit: str
    now: float | None
    target: float | None
    # The extremes among the designs that were tried.
    reached: tuple[float, float] | None
    # What no design passes; the upper end may be unknown.
    proven: tuple[float, float | None] | None
    verdict: Verdict | None
    notes: tuple[str, ...]
    points: tuple[PointAdvice, ...]


class Advice(Spec):
    """What `optimod advise --json` prints. Numbers are SI, with frequencies in Hz."""

    format: Literal[1] = 1
    title: str = ""
    targets: tuple[TargetAdvice, ...]
    authority: Authority | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        from optimod.report.advice import advice_summary
        from optimod.report.sections.tables import plain_text

        return plain_text(advice_summary(self))

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the sensitivities and the ranges."""
        from optimod.report.advice import advice_figure

        return advice_figure(self)
