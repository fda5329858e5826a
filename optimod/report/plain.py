"""What the terminal would show, as plain text."""

import io

from rich.console import Console, RenderableType


def plain_text(renderable: RenderableType, width: int = 100) -> str:
    text = io.StringIO()
    Console(file=text, width=width, force_jupyter=False).print(renderable)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines()).rstrip()
