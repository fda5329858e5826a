"""optimod advise"""

from optimod.cli.console import JsonFlag, show, tell
from optimod.cli.options import PlotFile, StudyFile, check_plot_file


def command(
    study: StudyFile,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Say where a mass or spring moves each target most, and what the bounds let it reach."""
    from optimod.extensions.advice.advise import advise
    from optimod.files.documents import load_study
    from optimod.report.advice import advice_figure, advice_summary

    check_plot_file(plot)
    advice = advise(load_study(study))
    if as_json:
        print(advice.model_dump_json(indent=2))
    else:
        show(advice_summary(advice))
    for message in advice.warnings:
        tell(f"warning: {message}")
    if plot:
        from optimod.report.plots.figures import save_figure

        tell(f"Wrote {save_figure(advice_figure(advice), plot)}")
