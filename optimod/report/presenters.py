"""How each kind of result is shown and saved."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import RenderableType

from optimod.report.comparison import (
    comparison_page,
    comparison_plots,
    comparison_summary,
    save_comparison,
)
from optimod.report.page import Page
from optimod.report.result_page import result_page
from optimod.report.result_plots import Plots, result_plots
from optimod.report.saving import save_run
from optimod.report.sections.summary import summary
from optimod.report.sections.tables import plain_text
from optimod.report.sweep import save_sweep, sweep_page, sweep_plots, sweep_summary
from optimod.results.comparison import Comparison
from optimod.results.presentable import Presentable
from optimod.results.result import Result
from optimod.results.sweep import Sweep


class Presenter(NamedTuple):
    summary: Callable[[Any], RenderableType]
    page: Callable[[Any], Page]
    plots: Callable[[Any], Plots]
    save: Callable[[Any, Path], list[Path]]
    width: int = 100  # of the summary as plain text

    def text(self, result: Presentable) -> str:
        return plain_text(self.summary(result), self.width)


_PRESENTERS = {
    Result: Presenter(summary, result_page, result_plots, save_run),
    Sweep: Presenter(sweep_summary, sweep_page, sweep_plots, save_sweep, width=160),
    Comparison: Presenter(comparison_summary, comparison_page, comparison_plots, save_comparison),
}


def presenter_of(result: Presentable) -> Presenter:
    return next(presenter for kind, presenter in _PRESENTERS.items() if isinstance(result, kind))
