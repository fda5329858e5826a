"""Variables that pick one row of a catalogue, and the `$name.column` that reads that row."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optimod.common import units
from optimod.common.errors import InputError, Mistakes, located, suggestion
from optimod.common.fields import Place, Rule
from optimod.common.spec import Reference
from optimod.formats.labelled_table import Cell, column_key, read_labelled_table
from optimod.structure.problem import with_plain_names
from optimod.study.study import Study
from optimod.study.variables import Variable

# The row of the unmodified problem, where its parameters give the columns' values.
_AS_IT_IS = "(as it is)"


@dataclass(frozen=True)
class Catalogue:
    rows: dict[str, dict[str, Cell]]  # name -> column -> cell
    file: str = ""

    @classmethod
    def of(cls, variable: Variable) -> "Catalogue":
        if variable.rows:
            return cls({name: _typed_row(name, row) for name, row in variable.rows.items()})
        assert variable.catalogue
        table = read_labelled_table(variable.catalogue, variable.sheet)
        catalogue, first = cls({}, str(table.file)), table.keys[0]
        for row in table.rows:
            place = next(iter(row.values())).line
            if first not in row:
                raise InputError("the row has no name in its first column.", place, table.file)
            if row[first].text in catalogue.rows:
                raise InputError(f'"{row[first].text}" names two rows.', place, table.file)
            if len(row) > 1:  # a lone cell is a subheading or a footnote
                catalogue.rows[row[first].text] = row
        return catalogue

    def column(self, name: str, rule: Rule, names: list[str]) -> dict[str, Any]:
        """Return the cells of these rows as a key with this rule reads them."""
        key, known = column_key(name), {key: None for row in self.rows.values() for key in row}
        if key not in known:
            raise InputError(f'the catalogue has no column "{name}". {suggestion(key, known)}')
        mistakes, cells = Mistakes(), {}
        for row in names:
            if (cell := self.rows[row].get(key)) is None:
                mistakes.add(f'row "{row}" of the catalogue has no {name}.', file=self.file)
                continue
            with mistakes.at(cell.place, self.file):
                cells[row] = rule.read(cell.text if isinstance(rule, Place) else cell.value)
        mistakes.raise_any()
        return cells


@dataclass(frozen=True)
class Column(Place):
    """The rule of `$name.column`: the variable is a row's name, and the key holds its cell."""

    takes_value_itself = False

    cells: Mapping[str, Any] = field(compare=False)
    inner: Rule

    def read(self, given: Any) -> str:
        if (row := super().read(given)) not in self.cells:
            raise InputError(f'the catalogue has no row "{row}". {suggestion(row, self.cells)}')
        return row

    def fill(self, value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            rows, index = np.unique(value, return_inverse=True)
            return np.array([self.cells[row] for row in rows])[index]
        return self.cells[self.read(value)]

    @property
    def target(self) -> Rule:
        return self.inner


@dataclass(frozen=True, repr=False)
class _ColumnReference(Reference):
    text: str

    def __repr__(self) -> str:
        return self.text


def _typed_row(name: str, row: Mapping[str, Any]) -> dict[str, Cell]:
    return {column_key(key): Cell(str(v), v, f'row "{name}"', key) for key, v in row.items()}


def link_names(study: Study) -> Study:
    """Return the study with each `$name.column` tied to its catalogue, and rows as `values`."""
    parameters, variables = dict(study.problem.parameters), dict(study.variables)
    study = with_plain_names(study, [*parameters, *variables])
    catalogues, file = {}, study.file or ""
    for name, variable in study.variables.items():
        if variable.catalogue or variable.rows:
            with located(f"variables.{name}", file):
                catalogues[name] = Catalogue.of(variable)
                variables[name] = variable.copy_with(
                    values=_chosen_rows(variable, catalogues[name])
                )
            if any(key.startswith(f"{name}.") for key in study.problem.parameters):
                parameters[name] = _AS_IT_IS

    def linked(reference: Reference) -> Reference:
        name, _, column = reference.name.partition(".")
        if type(reference) is not Reference or name not in catalogues:
            return reference
        if not column:
            raise InputError(f'say which column of the catalogue, as in "${name}.stiffness".')
        cells = catalogues[name].column(column, reference.rule, list(variables[name].values or ()))
        if name in parameters:
            # Only a modification can lack it, and the original has none.
            original = parameters.get(reference.name)
            cells[_AS_IT_IS] = (
                units.Quantity(np.nan) if original is None else reference.rule.read(original)
            )
        return _ColumnReference(name, Column(cells, reference.rule), repr(reference))

    if not catalogues:
        return study
    with located(file=study.problem.file or ""):
        for key, reference in study.problem.references():
            name = reference.name.partition(".")[0]
            if name in catalogues and name in parameters and reference.name not in parameters:
                raise InputError(f'no parameter "{reference.name}" gives its present value.', key)
        problem = study.problem.copy_with(parameters=parameters).relinked(linked)
    with located(file=file):
        return (
            study.copy_with(problem=None, variables=variables)
            .relinked(linked)
            .copy_with(problem=problem)
        )


def _chosen_rows(variable: Variable, catalogue: Catalogue) -> tuple[str, ...]:
    """Return all the rows, or those that `values` lists."""
    names = tuple(Place().read(value) for value in variable.values or catalogue.rows)
    for name in (name for name in names if name not in catalogue.rows):
        raise InputError(f'no row "{name}". {suggestion(name, catalogue.rows)}', "values")
    return names
