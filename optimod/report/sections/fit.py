"""The terminal summary of a fit: its estimates, their correlations and the ranking of models."""

from rich.console import Group, RenderableType
from rich.text import Text

from optimod.extensions.updating.model_choice import DECISIVE
from optimod.report.sections.design import estimate_digits
from optimod.report.sections.tables import table
from optimod.report.sections.wording import Rows, figure, percent
from optimod.results.digits import number
from optimod.results.fit import Curve, FitRecord
from optimod.results.result import Result

ESTIMATE_HEADINGS = ("Fitted", "Start", "Value", "Standard deviation", "95 % interval")
FREQUENCY_HEADINGS = ("Measured", "Before", "Error", "After", "Error")
MODEL_HEADINGS = ("Model", "Parameters", "Misfit / noise", "ΔBIC", "Undetermined", "")


def fit_blocks(result: Result, fit: FitRecord) -> list[RenderableType]:
    blocks: list[RenderableType] = []
    if result.models:
        blocks.append(Group(table(MODEL_HEADINGS, model_rows(result)), Text(model_verdict(result))))
    for curve in fit.curves:
        if curve.shows == "frequency":
            blocks.append(
                Group(
                    table(FREQUENCY_HEADINGS, frequency_rows(curve, result.shown_units.frequency))
                )
            )
    if fit.estimates:
        estimates = table(ESTIMATE_HEADINGS, estimate_rows(result, fit))
        blocks.append(Group(estimates, *map(Text, fit.statements)))
    if 1 < len(fit.estimates) <= 8:
        blocks.append(Group(table(["Correlation", *fit.estimates], correlation_rows(fit))))
    return blocks


def estimate_rows(result: Result, fit: FitRecord) -> Rows:
    rows: Rows = []
    for name, estimate in fit.estimates.items():
        unit, spread = result.units[name], ("not determined", "")
        digits = estimate_digits(estimate.value, estimate.standard_deviation)
        if estimate.standard_deviation is not None and estimate.interval_95:
            share = (
                f" ({100 * estimate.standard_deviation / abs(estimate.value):.2g} %)"
                if estimate.value
                else ""
            )
            low, high = estimate.interval_95
            spread = (
                figure(estimate.standard_deviation, unit, 2) + share,
                " to ".join(number(end / unit[1], digits) for end in (low, high)),
            )
        rows.append(
            (name, figure(estimate.start, unit, 4), figure(estimate.value, unit, digits), *spread)
        )
    return rows


def correlation_rows(fit: FitRecord) -> Rows:
    return [
        (name, *("–" if entry is None else f"{entry:+.2f}" for entry in row))
        for name, row in zip(fit.estimates, fit.correlations, strict=True)
    ]


def frequency_rows(curve: Curve, unit: tuple[str, float]) -> Rows:
    def beside(modelled: float | None, measured: float | None) -> tuple[str, str]:
        error = percent(modelled / measured - 1, 2) if modelled and measured else ""
        return figure(modelled, unit, 5), error

    return [
        (figure(measured, unit, 6), *beside(before, measured), *beside(after, measured))
        for measured, before, after in zip(curve.measured, curve.before, curve.after, strict=True)
    ]


def model_rows(result: Result) -> Rows:
    return [
        (
            f"{rank}. {model.name}",
            str(model.parameters),
            f"{model.misfit:.4g}",
            "fits any data" if model.delta_bic is None else f"{model.delta_bic:.1f}",
            ", ".join(name for name, spread in model.uncertainty.items() if spread is None),
            "met" if model.status == "met" else "MISSED",
        )
        for rank, model in enumerate(result.models, 1)
    ]


def model_verdict(result: Result) -> str:
    best, *others = result.models
    if best.delta_bic is None:
        verdict = "Every model has a parameter for each data point, so the data cannot choose."
    elif close := [
        f'"{m.name}"' for m in others if m.delta_bic is not None and m.delta_bic < DECISIVE
    ]:
        verdict = f'The data cannot tell "{best.name}" from {" or ".join(close)}.'
    else:
        verdict = f'The data favour "{best.name}".'
    return f'{verdict} All other figures are those of "{best.name}".'
