"""What every plot shares. Figures are made without pyplot, so no display is needed."""

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from optimod.datafiles.output import write_bytes

# Okabe and Ito's colours, which stay apart for colour-blind readers and in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BEFORE, AFTER, TARGET = "#8A8A8A", COLOURS[0], COLOURS[1]


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 4.0, width: float = 8.0, **layout: Any
) -> tuple[Figure, list[Any]]:
    """Return a figure (sizes in inches) and its axes, row by row."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **layout).ravel())
    for each in axes:
        each.set_prop_cycle(color=COLOURS)
        each.spines[["top", "right"]].set_visible(False)
        each.grid(True, color="#E6E6E6", linewidth=0.6)
        each.set_axisbelow(True)
    return figure, axes


def literal(text: str, most: int = 70) -> str:
    """Return a user's text so that matplotlib neither reads it as mathematics nor hides it."""
    text = text if len(text) <= most else text[: most - 1] + "…"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def rendered(figure: Figure, kind: str = "png") -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=130)
    return content.getvalue()


def save_figure(figure: Figure, path: Path) -> Path:
    """Write a figure in the format of the path's ending."""
    write_bytes(path, rendered(figure, path.suffix.lstrip(".").lower() or "png"))
    return path
