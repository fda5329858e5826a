"""What every plot shares. Figures are made without pyplot, so no display is needed."""

import io
import re
import textwrap
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context, rcParamsDefault
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from optimod.formats.output import write_bytes
from optimod.report.plots.animation import STILL, Swing, swing_element

# Okabe and Ito's colours, which stay apart for colour-blind readers and in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BEFORE, AFTER, TARGET = "#8A8A8A", COLOURS[0], COLOURS[1]
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Margins(NamedTuple):
    """Inches round the axes and between them. Known margins halve the time to draw."""

    left: float = 0.9
    right: float = 0.2
    top: float = 0.35
    bottom: float = 0.55
    across: float = 0.85
    down: float = 0.85


class ShownFigure(Figure):
    """A figure that a notebook displays, though pyplot was never imported."""

    swings: tuple[Swing, ...] = ()  # the lines that move in a page

    def _repr_png_(self) -> bytes:
        return render_figure(self)


def new_figure(
    rows: int = 1,
    columns: int = 1,
    height: float = 4.0,
    width: float = 8.0,
    margins: Margins | None = None,
    **layout: Any,
) -> tuple[Figure, list[Any]]:
    """Return a figure (sizes in inches) and its axes, row by row."""
    engine: Any = "none" if margins else "constrained"
    figure = ShownFigure(figsize=(width, height), layout=engine)
    if margins:
        left, right, top, bottom, across, down = margins
        layout["gridspec_kw"] = {
            "left": left / width,
            "right": 1 - right / width,
            "top": 1 - top / height,
            "bottom": bottom / height,
            "wspace": across * columns / (width - left - right - across * (columns - 1)),
            "hspace": down * rows / (height - top - bottom - down * (rows - 1)),
        }
    axes = list(figure.subplots(rows, columns, squeeze=False, **layout).ravel())
    for each in axes:
        each.set_prop_cycle(color=COLOURS)
        each.spines[["top", "right"]].set_visible(False)
        each.grid(True, color="#E6E6E6", linewidth=0.6)
        each.set_axisbelow(True)
    return figure, axes


def panel_grid(
    count: int,
    columns: int,
    row_height: float,
    width: float,
    extra_height: float = 0.0,
    **layout: Any,
) -> tuple[Figure, list[Any]]:
    """Return a figure with `count` axes, in as many rows of `columns` as that takes."""
    rows = -(-count // columns)
    figure, panels = new_figure(rows, columns, extra_height + row_height * rows, width, **layout)
    for unused in panels[count:]:
        unused.remove()
    return figure, panels[:count]


def animate(swing: Swing) -> None:
    """Let lines move when their figure is put in a page."""
    swing.axes.figure.swings += (swing,)


def logarithmic(axis: Any) -> None:
    """Make an axis logarithmic, without matplotlib's costly minor ticks and typeset labels."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_view_interval()
    steps = (1.0,) if high > 100 * low else (1.0, 2.0, 5.0) if high > 5 * low else np.arange(1, 10)
    axis.set_major_locator(LogLocator(subs=list(steps), numticks=7 if len(steps) == 1 else 99))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: _power_of_ten(value)))


def _power_of_ten(value: float) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    digit, exponent = f"{value:.0e}".split("e")
    return f"{digit}·10{str(int(exponent)).translate(_SUPERSCRIPTS)}".removeprefix("1·")


def literal(text: str, most: int = 70) -> str:
    """Return a user's text so that matplotlib neither reads it as mathematics nor hides it."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    text = text if len(text) <= most else text[: most - 1] + "…"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def axis_label(name: str, unit: str, width: int = 42) -> str:
    """Return a user's text on up to two lines, and then its unit, which is never cut off."""
    lines = textwrap.wrap(name, width, max_lines=2, placeholder=" …")
    return "\n".join(map(literal, lines)) + f" [{literal(unit) or '–'}]"


def render_figure(figure: Figure, kind: str = "png", **options: Any) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(content, format=kind, **{"dpi": 130, **options})
    return content.getvalue()


def inline_svg(figure: Figure, name: str) -> str:
    """Return a figure as an element of a page: its text is text, and it names no address."""
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": name, "svg.image_inline": True}):
        text = render_figure(figure, "svg", metadata={"Date": None}).decode()
    swings = figure.swings if isinstance(figure, ShownFigure) else ()
    text = text[text.index("<svg") : text.rindex("</svg>")] + "".join(map(swing_element, swings))
    text = text.replace(f'<g id="{STILL}">', f'<g class="{STILL}">') + "</svg>"
    # The page's style sheet has the font and the line ends.
    text = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", text, flags=re.DOTALL)
    return re.sub(r"(<[^>]*>)(?:\s+(?=<))?", lambda match: _short_tag(match[1]), text)


def _short_tag(tag: str) -> str:
    tag = re.sub(r""" xmlns\S*"|(?<=<g) id="[^"]*"|font-family: [^;"]*;? ?""", "", tag)
    if tag.startswith(("<path", "<use")):
        tag = re.sub(r"(\d\.\d\d)\d+", r"\1", tag).replace(" \n", " ")
    return tag


def save_figure(figure: Figure, path: Path) -> Path:
    """Write a figure in the format of the path's ending."""
    write_bytes(path, render_figure(figure, path.suffix.lstrip(".").lower() or "png"))
    return path


def own_style() -> Any:
    """Return a context in which the user's own matplotlib settings cannot spoil a report."""
    kept = ("backend", "interactive")
    return rc_context({key: rcParamsDefault[key] for key in rcParamsDefault if key not in kept})
