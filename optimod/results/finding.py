"""What a feature has to tell about a design, beyond the goals."""

from pydantic import Field

from optimod.common.spec import Spec


class Finding(Spec):
    """A titled table with notes for the reader, and the same figures in SI for a program."""

    name: str  # a fixed word, by which a program finds it
    title: str
    headings: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    notes: tuple[str, ...] = ()
    values: dict[str, float | None] = Field(default_factory=dict)
