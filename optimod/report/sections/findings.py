"""The tables that features add to a result or to advice."""

from rich.console import Group, RenderableType
from rich.text import Text

from optimod.report.sections.tables import table
from optimod.results.finding import Finding
from optimod.results.result import Result


def other_findings(result: Result) -> list[Finding]:
    """Return the findings, but for those on an added element, which its change has told."""
    told = bool(result.changes) and not result.fit
    return [f for f in result.findings if not (told and f.name.startswith("modifications["))]


def finding_blocks(finding: Finding) -> list[RenderableType]:
    grid = [table(finding.headings, finding.rows)] if finding.rows else []
    return [*grid, *map(Text, finding.notes)]


def titled_finding(finding: Finding) -> RenderableType:
    return Group(Text(finding.title, "bold"), *finding_blocks(finding))
