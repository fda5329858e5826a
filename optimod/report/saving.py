"""Writes a run's files, the most precious first. A plot that fails is only a warning."""

from pathlib import Path

from optimod.common.errors import warn
from optimod.files.results import save_result
from optimod.files.views import save_views
from optimod.formats.output import write_bytes
from optimod.report.front import save_front
from optimod.report.page import Page, not_drawn
from optimod.report.result_page import result_page
from optimod.report.result_plots import Plots, result_plots
from optimod.results.result import Result

REPORT_FILE = "report.html"
_AS_PICTURES = ("front", "fit", "landscape")


def save_run(result: Result, folder: Path) -> list[Path]:
    return [save_result(result, folder), *save_report(result, folder)]


def save_report(result: Result, folder: Path) -> list[Path]:
    """Write all that goes beside result.json."""

    written = [save_front(result, folder)] if result.front else []
    written += [*save_views(result, folder), save_page(result_page(result), folder)]
    views = result.views.get()
    for note in views.notes if views else ():
        warn(note)
    plots = {name: draw for name, draw in result_plots(result).items() if name in _AS_PICTURES}
    return written + save_plots(plots, folder)


def save_page(page: Page, folder: Path) -> Path:
    write_bytes(folder / REPORT_FILE, page.document().encode(errors="replace"))
    return folder / REPORT_FILE


def save_plots(plots: Plots, folder: Path) -> list[Path]:
    """Write each plot as NAME.png."""
    written = []
    for name, draw in plots.items():
        try:
            from optimod.report.plots.figures import own_style, render_figure

            with own_style():
                picture = render_figure(draw())
        except Exception as error:  # a picture is never worth a result
            not_drawn(name, error)
            continue
        written.append(folder / f"{name}.png")
        write_bytes(written[-1], picture)
    return written
