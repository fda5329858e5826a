"""The tables that features add to a result or to advice."""

from rich.console import Group, RenderableType
from rich.text import Text

from optimod.report.sections.tables import table
from optimod.results.finding import Finding


def finding_blocks(finding: Finding) -> list[RenderableType]:
    grid = [table(finding.headings, finding.rows)] if finding.rows else []
    return [*grid, *map(Text, finding.notes)]


def titled_finding(finding: Finding) -> RenderableType:
    return Group(Text(finding.title, "bold"), *finding_blocks(finding))
