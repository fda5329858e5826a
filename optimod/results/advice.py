"""Advice on a study, as plain numbers."""

from typing import TYPE_CHECKING

from optimod.results.finding import Finding
from optimod.results.mesh_view import MeshView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

from typing import TYPE_CHECKING, Literal

from optimod.common.spec import Spec
from optimod.common.viewable import Tabular
from optimod.results.control import Authority

Verdict = Literal["in range", "not found", "impossible"]


class PointAdvice(Spec):
    """The slopes of a figure at one point: per kg and per N/m, or per kg·m² and per N·m/rad."""

    point: str
    """The point, which acts in all its translations; or a rotation."""
    rotational: bool
    """Whether the slopes are per kg·m² and per N·m/rad."""
    in_study: bool
    """Whether the study changes something there."""
    per_mass: float | None
    """The figure's slope in a mass there."""
    per_stiffness: float | None
    """Its slope in a spring to the ground."""
    node: bool
    """Whether it moves less than 5 % as much as the mode's largest motion."""


class TargetAdvice(Spec):
    goal: str
    """The goal's name."""
    figure: str
    """What the figure is, such as a mode's frequency."""
    unit: str
    """Its unit."""
    now: float | None
    """Its value on the unmodified structure."""
    target: float | None
    """The value that is wanted."""
    # The extremes among the designs that were tried.
    reached: tuple[float, float] | None
    # What no design passes; the upper end may be unknown.
    proven: tuple[float, float | None] | None
    verdict: Verdict | None
    """Whether designs reach the target, none was found to, or none can."""
    notes: tuple[str, ...]
    """The proof, and each modification that sits at a node."""
    points: tuple[PointAdvice, ...]
    """The slopes at the study's points, and at up to 40 named ones."""


class Advice(Spec, Tabular):
    """What `optimod advise --json` prints. Numbers are SI, with frequencies in Hz.

    `to_dataframe()` has a row for each target and point.

    Attributes
    ----------
    targets
        For each figure that a goal is about: its range, any proof, and its slopes at each
        point.
    authority
        With feedback: the controllability and observability of the modes.
    findings
        Further tables, such as the best places for a brace.
    meshes
        For a solver's model with coordinates: the slopes at the nodes of its surface.
    notes, warnings
        What else to know.
    title, format
        The study's title, and the version of the format.

    Examples
    --------
    >>> import optimod as om
    >>> study = om.load_study("studies/five_masses_node.toml")
    >>> [point.point for point in om.advise(study).targets[0].points if point.in_study]
    ['m4']
    """

    format: Literal[1] = 1
    title: str = ""
    targets: tuple[TargetAdvice, ...]
    authority: Authority | None = None
    findings: tuple[Finding, ...] = ()
    meshes: tuple[MeshView, ...] = ()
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
