"""What to fit and where, and the values of the variables."""

from math import ceil, log10

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from optimod.report.sections.tables import table
from optimod.report.sections.wording import figure
from optimod.results.digits import AS_TYPED
from optimod.results.result import Result

_FITTED = 5  # digits of a value whose uncertainty is not known


def design_figures(result: Result) -> dict[str, str]:
    """Return each variable as it is to be built. It is printed whole unless a rounding is safe."""
    values = result.design_rounded or result.design
    return {
        name: figure(value, result.units.get(name, ("", 1.0)), _digits(result, name))
        for name, value in values.items()
    }


def earlier_figures(result: Result) -> dict[str, str]:
    """Return the problem's own value of each variable that has one."""
    return {
        name: figure(value, result.units.get(name, ("", 1.0)), AS_TYPED)
        for name, value in result.design_before.items()
    }


def _digits(result: Result, name: str) -> int:
    if not result.fit:
        return AS_TYPED
    value, deviation = result.design[name], (result.uncertainty or {}).get(name)
    return estimate_digits(value, deviation) if isinstance(value, float) else _FITTED


def estimate_digits(value: float, deviation: float | None) -> int:
    """Return the digits of a fitted value, down to the second of its standard deviation."""
    if not (deviation and value):
        return _FITTED
    return min(max(ceil(log10(abs(value) / deviation)) + 1, 2), 7)


def variables_table(result: Result) -> Table:
    values, earlier = design_figures(result), earlier_figures(result)
    if not earlier:
        return table(["Variable", "Value"], values.items())
    rows = ((name, earlier.get(name, "–"), value) for name, value in values.items())
    return table(["Variable", "Before", "After"], rows)


def change_blocks(result: Result, most: int) -> list[RenderableType]:
    """Return the list of what to fit; nothing for a fit, or for a result that does not hold it."""
    if result.fit or result.changes is None or not result.design:
        return []
    if not result.changes:
        return [] if result.gains else [Text("The design adds nothing and alters nothing.")]
    rows = [
        (
            f"{change.what} {change.where}".strip(),
            "; ".join(change.settings[:most])
            + f" and {len(change.settings) - most} more" * (len(change.settings) > most)
            + f"\nwhich gives about: {'; '.join(change.derived)}" * bool(change.derived),
        )
        for change in result.changes[:most]
    ]
    more = len(result.changes) - most
    caption = f"The result has {more} more." * (more > 0)
    first = "What to fit, and where" if result.met else "What was tried, and where"
    return [table([first, "With"], rows, caption=caption, text_columns=2)]


def rounding_note(result: Result) -> str:
    if result.design_rounded in ({}, result.design):
        return ""
    return (
        "Values are rounded so that no goal is lost. The figures below are those of the exact "
        "design, which is in result.json."
    )
