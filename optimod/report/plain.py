"""What the terminal would show, as plain text."""

import io
import sys

from rich.console import Console, RenderableType

from optimod.common.encoding import encodable


def plain_text(renderable: RenderableType, width: int = 100) -> str:
    """Return text that `print` can write, whatever the encoding of standard output."""
    text = io.StringIO()
    Console(file=text, width=width, force_jupyter=False).print(renderable)
    lines = "\n".join(line.rstrip() for line in text.getvalue().splitlines()).rstrip()
    return encodable(lines, getattr(sys.stdout, "encoding", None) or "utf-8")
