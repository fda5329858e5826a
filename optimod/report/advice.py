"""Advice as tables and as a plot."""

from typing import TYPE_CHECKING, Any

from rich.console import Group, RenderableType
from rich.text import Text

from optimod.report.sections.control import authority_table
from optimod.report.sections.findings import titled_finding
from optimod.report.sections.tables import spaced, table
from optimod.results.advice import Advice, PointAdvice, TargetAdvice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {"in range": "green", "not found": "yellow", "impossible": "bold red"}
_PLOTTED = 8  # targets


def advice_summary(advice: Advice) -> RenderableType:
    blocks: list[RenderableType] = [Text(advice.title, "bold")] if advice.title else []
    for target in advice.targets:
        head = Text(_heading(target), "bold")
        if target.verdict:
            head.append(f": {target.verdict}", _COLOURS[target.verdict])
        lines = [Text(f"  {line}") for line in (*_ranges(target), *target.notes)]
        per = f"{target.unit or '1'} per"
        headings = ["Point", f"Mass [{per} kg]", f"Spring [{per} N/m]", ""]
        mixed = not all(p.rotational for p in target.points)
        if not mixed:
            headings[1:3] = f"Inertia [{per} kg*m^2]", f"Spring [{per} N*m/rad]"
        rows = [(p.point, *_slopes(p, target), _remark(p, mixed)) for p in target.points]
        blocks.append(Group(head, *lines, Text(), table(headings, rows)))
    blocks += map(titled_finding, advice.findings)
    if advice.authority:
        blocks.append(authority_table(advice.authority))
    if advice.notes:
        blocks.append(Text("\n".join(advice.notes)))
    return spaced(blocks)


def _format_figure(value: float | None, target: TargetAdvice) -> str:
    return "none" if value is None else f"{value:.5g} {target.unit}".strip()


def _heading(target: TargetAdvice) -> str:
    wanted = "" if target.target is None else f", wanted {_format_figure(target.target, target)}"
    return f"{target.goal}: {target.figure}, now {_format_figure(target.now, target)}{wanted}"


def _ranges(target: TargetAdvice) -> list[str]:
    lines = []
    if target.reached:
        low, high = target.reached
        lines.append(
            f"Designs within the bounds reach {low:.5g} to {_format_figure(high, target)}."
        )
    if target.proven and (target.proven[0] or target.proven[1]):
        least, most = target.proven
        ends = [f"below {_format_figure(least, target)}"] * bool(least)
        ends += [f"above {_format_figure(most, target)}"] * (most is not None)
        lines.append(f"It is proven that none goes {' or '.join(ends)}.")
    return lines


def _slopes(point: PointAdvice, target: TargetAdvice) -> list[str]:
    """Round-off, as at a node, is shown as zero."""
    cells = []
    for key in ("per_mass", "per_stiffness"):
        alike = [getattr(p, key) or 0 for p in target.points if p.rotational == point.rotational]
        slope = getattr(point, key)
        noise = 1e-9 * max(map(abs, alike))
        cells.append("–" if slope is None else "0" if abs(slope) <= noise else f"{slope:+.4g}")
    return cells


def _remark(point: PointAdvice, mixed: bool) -> str:
    remarks = [("in the study", point.in_study), ("node", point.node)]
    remarks.append(("per kg*m^2, per N*m/rad", point.rotational and mixed))
    return "; ".join(text for text, holds in remarks if holds)


def advice_figure(advice: Advice) -> "Figure":
    """Return a row for each target: the slopes in a mass and in a spring, and the range."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    from optimod.report.plots.figures import AFTER, BEFORE, TARGET, literal, new_figure

    targets = advice.targets[:_PLOTTED]
    if advice.meshes:
        return _mesh_figure(advice)
    figure, axes = new_figure(
        len(targets), 3, 0.7 + 2.7 * len(targets), 11.5, width_ratios=[1, 1, 0.22]
    )
    for row, target in enumerate(targets):
        mass, spring, span = axes[3 * row : 3 * row + 3]
        # Translations and rotations share no axis: show the kind that the mode moves most.
        kinds = [[p for p in target.points if p.rotational == turning] for turning in (False, True)]
        turning = bool(kinds[1]) and (
            all(p.node for p in kinds[0])
            or sum(p.point.endswith(":rz") for p in kinds[1]) >= len(kinds[0])
        )
        points = kinds[turning]
        per = ("kg·m²", "N·m/rad") if turning else ("kg", "N/m")
        for axis, key, what, unit in zip(
            (mass, spring), ("per_mass", "per_stiffness"), ("mass", "spring"), per, strict=True
        ):
            colours = [AFTER if p.in_study else BEFORE for p in points]
            axis.bar(range(len(points)), [getattr(p, key) or 0 for p in points], color=colours)
            if still := [k for k, p in enumerate(points) if p.node]:
                axis.plot(still, [0] * len(still), "o", color="k", mfc="w", clip_on=False, zorder=3)
            axis.axhline(0, color="k", linewidth=0.8)
            axis.set_xticks(range(len(points)), [literal(p.point, 16) for p in points], fontsize=8)
            axis.tick_params(axis="x", rotation=90 * (len(points) > 6))
            axis.set(xlabel="Point", ylabel=f"Added {what} [{target.unit or '1'} per {unit}]")
            axis.grid(False, axis="x")
        mass.set_title(literal(f"{target.goal}: {target.figure}"), loc="left", fontsize=10)
        _draw_range(span, target, AFTER, TARGET)
    handles = [
        Patch(color=AFTER, label="a point of the study; the range reached"),
        Patch(color=BEFORE, label="another point"),
        Line2D([], [], color="k", marker="o", mfc="w", ls="", label="node"),
        Line2D([], [], color="k", marker="D", ls="", label="now"),
        Line2D([], [], color=TARGET, ls="--", label="target"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure


def _mesh_figure(advice: Advice) -> "Figure":
    """Bars cannot show thousands of nodes, so the mesh stands in their place, beside the ranges."""
    from optimod.report.plots.figures import AFTER, TARGET, ShownFigure, literal
    from optimod.report.plots.mesh import ROW_HEIGHT, WIDTH, draw_meshes

    rows, targets = sum(len(view.modes) for view in advice.meshes), advice.targets[:_PLOTTED]
    size = (WIDTH + 1.8, max(ROW_HEIGHT * rows, 1.8 * len(targets)))
    figure = ShownFigure(figsize=size)
    meshes, ranges = figure.subfigures(1, 2, squeeze=False, width_ratios=[WIDTH, 1.8])[0]
    draw_meshes(meshes, advice.meshes)
    margins = {"left": 0.45, "right": 0.85, "hspace": 0.5}
    for axis, target in zip(
        ranges.subplots(len(targets), squeeze=False, gridspec_kw=margins)[:, 0],
        targets,
        strict=True,
    ):
        _draw_range(axis, target, AFTER, TARGET)
        axis.set_xlabel(literal(target.figure, 24))
    return figure


def _draw_range(axis: Any, target: TargetAdvice, colour: str, aim: str) -> None:
    if target.reached:
        axis.plot([0, 0], target.reached, color=colour, linewidth=14, solid_capstyle="butt")
    if target.now is not None:
        axis.plot(0, target.now, "kD")
    if target.target is not None:
        axis.axhline(target.target, color=aim, linestyle="--")
    axis.set(xticks=[], xlim=(-1, 1), ylabel="Frequency [Hz]" if target.unit else "Ratio [1]")
    axis.set_title(target.verdict or "", fontsize=10)
