"""How one search closed in on its design."""

import numpy as np
from matplotlib.figure import Figure

from optimod.goals.goal import HOPELESS
from optimod.report.plots.figures import AFTER, TARGET, Margins, logarithmic, new_figure
from optimod.results.result import SolverRecord

_FLOOR = 1e-3  # tolerances; nearer than this is all the same


def convergence_figure(record: SolverRecord) -> Figure:
    """Plot the best design so far: its error if there are targets, and its objective if not."""
    steps = [*record.history, record.history[-1]]
    counts = np.array([*(step.evaluations for step in record.history), record.evaluations])
    miss, objective, violation = np.array([(s.miss, s.objective, s.violation) for s in steps]).T
    # Once the targets are hit, only an objective that does not vanish has more to tell.
    on_target = miss <= 1
    more = not miss.any() or (on_target.any() and abs(objective[-1]) > 10 * miss[-1] ** 2 + 1e-9)
    missing = not (more and on_target.all())
    figure, panels = new_figure(1, int(missing) + int(more), 2.7, margins=Margins(top=0.15))
    line = {"where": "post", "color": AFTER, "marker": ".", "markersize": 4}
    if missing:
        axes = panels[0]
        axes.step(counts, np.clip(miss, _FLOOR, HOPELESS), **line)
        axes.axhline(1, color=TARGET, linestyle=":", label="met below this")
        axes.set_ylabel("Largest error [tolerances]")
        logarithmic(axes.yaxis)
    if more:
        axes = panels[-1]
        shown = on_target if on_target.any() else np.ones(len(steps), bool)
        axes.step(counts[shown], objective[shown], **line)
        if (broken := shown & (violation > 0)).any():
            axes.plot(
                counts[broken], objective[broken], "x", color=TARGET, label="breaks a constraint"
            )
        axes.set_ylabel("Objective [–]")
        if 0 < 100 * objective[shown].min() < objective[shown].max():
            logarithmic(axes.yaxis)
        else:
            axes.ticklabel_format(axis="y", useOffset=False)
            axes.yaxis.set_major_formatter("{x:.5g}")
    for axes in panels:
        axes.set_xlabel("Designs evaluated [count]")
        if counts[-1] > 8 * counts[len(counts) // 2]:  # most of the progress was made early
            logarithmic(axes.xaxis)
        else:
            axes.set_xlim(0, 1.03 * counts.max())
            axes.locator_params("x", nbins=5, integer=True)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="best", frameon=False, fontsize=9)
    return figure
