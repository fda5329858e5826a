"""Adds to a result what is needed to buy or to build its design."""

import re
from collections.abc import Iterator
from contextlib import suppress

from optimod.common.errors import InputError
from optimod.common.units import RATIO, Quantity, Unit, parse_quantity, unit_of
from optimod.goals.outcome import plain
from optimod.results.finding import Finding
from optimod.results.result import Result
from optimod.study.catalogue import Catalogue
from optimod.study.compiled import CompiledStudy
from optimod.study.extension import StudyExtension
from optimod.study.verification import VerifiedDesign


class PartsListExtension(StudyExtension):
    def annotate(self, result: Result, compiled: CompiledStudy, verified: VerifiedDesign) -> Result:
        findings = [*_catalogue_rows(compiled, verified), *_settings(compiled, verified)]
        return result.copy_with(findings=(*result.findings, *findings))


def _catalogue_rows(compiled: CompiledStudy, verified: VerifiedDesign) -> Iterator[Finding]:
    rows, values = [], dict[str, float | None]()
    for name, variable in compiled.study.variables.items():
        if variable.catalogue or variable.rows:
            part = verified.design[name]
            cells = {key: cell.value for key, cell in Catalogue.of(variable).rows[part].items()}
            if variable.catalogue:
                del cells[next(iter(cells))]  # its name
            told = (f"{key.replace('_', ' ')} {_shown(value)}" for key, value in cells.items())
            rows.append((name, part, ", ".join(told)))
            for key, value in cells.items():
                with suppress(InputError):
                    values[f"{name}.{key}"] = float(parse_quantity(value))
    if rows:
        headings = ("Variable", "Part", "Properties")
        yield Finding(
            name="catalogue",
            title="Chosen from the catalogue",
            headings=headings,
            rows=tuple(rows),
            values=values,
        )


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else re.sub(r"(?<=\d)\.0\b", "", str(value))


def _settings(compiled: CompiledStudy, verified: VerifiedDesign) -> Iterator[Finding]:
    """Yield what each added element says of itself, in the units that the study has used."""
    leaves = (leaf for _, leaf in compiled.study.leaves())
    typed = [leaf.unit for leaf in leaves if isinstance(leaf, Quantity) and leaf.unit]
    for placed in verified.analysis.system.placed:
        owner = placed.site.owner
        figures = (
            placed.element.derived_figures(placed.site)
            if owner in compiled.variants.modifications
            else {}
        )
        if figures:
            places = ", ".join(map(str, placed.element.attachment_points(placed.site.layout)))
            yield Finding(
                name=owner,
                title=f"The {placed.element.kind.replace('_', ' ')} at {places}",
                headings=("Figure", "Value"),
                rows=tuple((name, _in_own_unit(figure, typed)) for name, figure in figures.items()),
                values={name: plain(float(figure)) for name, figure in figures.items()},
            )


def _in_own_unit(figure: Quantity, typed: list[Unit]) -> str:
    alike = (unit for unit in typed if unit.dimension == figure.dimension != RATIO.dimension)
    return next(alike, unit_of(figure)).show(figure, 4)
