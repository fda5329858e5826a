"""Tables and text in the form that both the terminal and a page can show."""

import io
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from optimod.common.encoding import encodable
from optimod.common.errors import printable


def plain_text(renderable: RenderableType, width: int = 100) -> str:
    """Return text that `print` can write, whatever the encoding of standard output."""
    text = io.StringIO()
    Console(file=text, width=width, force_jupyter=False).print(renderable)
    lines = "\n".join(printable(line).rstrip() for line in text.getvalue().splitlines()).rstrip()
    return encodable(lines, getattr(sys.stdout, "encoding", None) or "utf-8")


_COLOURS = {"met": "green", "MISSED": "bold red"}


def table(
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
    title: str = "",
    caption: str = "",
    text_columns: int = 1,
) -> Table:
    """Return a table whose first columns are text and the others figures. Nothing is markup."""
    grid = Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        title=Text(title) if title else None,
        title_justify="left",
        caption=Text(caption, "dim") if caption else None,
        caption_justify="left",
    )
    for i, heading in enumerate(headings):
        grid.add_column(
            Text(heading), justify="left" if i < text_columns else "right", overflow="fold"
        )
    for row in rows:
        grid.add_row(*(Text(cell, _COLOURS.get(cell, "")) for cell in row))
    return grid


def spaced(blocks: Iterable[RenderableType]) -> Group:
    """Return the blocks with a blank line after each."""
    return Group(*(part for block in blocks for part in (block, Text())))
