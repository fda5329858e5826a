"""A page of HTML that needs no other file and no network. All text is escaped on its way in."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from importlib.resources import files

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from optimod.common.errors import printable, warn

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_PAPER = (
    "body { margin: 0 } @page { margin: 15mm 16mm; "
    '@bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }'
)
_VERDICTS = {"met": "good", "MISSED": "bad", "FAILED": "bad"}
_UNBROKEN = 26  # letters of a figure, up to which it stays on one line
_LINE = 100  # letters across a printed page
_FEW_ROWS = 26


class Page:
    def __init__(self, kind: str, title: str) -> None:
        self.title, self._stacked = title or kind, False
        self._html = [f'<p class="kind">optimod · {escape(kind)}</p><h1>{escape(self.title)}</h1>']

    def verdict(self, met: bool | None, text: str, reasons: Iterable[str] = ()) -> None:
        state = {True: "good", False: "bad", None: "plain"}[met]
        self._html.append(f'<div class="verdict {state}"><p>{escape(text)}</p>')
        self.items(reasons)
        self._html.append("</div>")

    @contextmanager
    def section(self, heading: str, style: str = "") -> Iterator[None]:
        """Put what is added inside under a heading; if that is nothing, leave the heading out."""
        self._html.append(f'<section class="{style}"><h2>{escape(heading)}</h2>')
        empty, self._stacked = len(self._html), style == "stacked"
        yield
        self._stacked = False
        if len(self._html) == empty:
            self._html.pop()
        else:
            self._html.append("</section>")

    def text(self, text: str, style: str = "") -> None:
        if text.strip():
            self._html.append(f'<p class="{style}">{escape(text.strip())}</p>')

    def items(self, items: Iterable[str]) -> None:
        if listed := "".join(f"<li>{escape(item)}</li>" for item in items):
            self._html.append(f"<ul>{listed}</ul>")

    def listing(self, heading: str, text: str) -> None:
        if text.strip():
            self.text(heading, "lead")
            lines = map(printable, text.expandtabs(4).strip("\r\n").splitlines())
            self._html.append("<pre>" + escape("\n".join(lines), quote=False) + "</pre>")

    def facts(self, facts: Iterable[tuple[str, str]], style: str = "facts") -> None:
        pairs = (f"<div><dt>{escape(name)}</dt><dd>{escape(v)}</dd></div>" for name, v in facts)
        if listed := "".join(pairs):
            self._html.append(f'<dl class="{style}">{listed}</dl>')

    def provenance(
        self, versions: Mapping[str, str], fingerprint: str, inputs: Mapping[str, str]
    ) -> None:
        software = ", ".join(f"{name} {version}" for name, version in versions.items())
        files = [(name, f"SHA-256 {digest}") for name, digest in inputs.items()]
        self.facts([("Software", software), *files, ("Fingerprint", fingerprint)])

    def table(
        self, headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
    ) -> None:
        """Add a table; as several, each with the first column, if it is too wide for paper."""
        rows, whole = list(rows), [list(range(len(headings)))]
        # On a phone, a stacked table puts each cell on a line of its own, behind its heading.
        labels = [f' data-label="{escape(heading)}"' * self._stacked for heading in headings]
        for columns in (whole if self._stacked else _column_groups(headings, rows)) if rows else ():
            head = "".join(f"<th>{escape(headings[i])}</th>" for i in columns)
            body = "".join(
                f"<tr>{''.join(_cell(row[i], labels[i]) for i in columns)}</tr>" for row in rows
            )
            style = "table" + " long" * (len(rows) > _FEW_ROWS) + " text" * (text_columns > 1)
            self._html.append(
                f'<div class="{style}"><table>'
                f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
            )

    def blocks(self, *blocks: RenderableType) -> None:
        """Add tables and text that were made for the terminal, so that both say the same."""
        for block in blocks:
            if isinstance(block, Group):
                self.blocks(*block.renderables)
            elif isinstance(block, Table):
                self.text(str(block.title or ""), "lead")
                cells = zip(*(map(str, column.cells) for column in block.columns), strict=True)
                texts = sum(column.justify == "left" for column in block.columns)
                self.table([str(column.header) for column in block.columns], cells, texts)
                self.text(str(block.caption or ""), "note")
            else:
                style = str(block.style) if isinstance(block, Text) else ""
                self.text(str(block), {"bold": "lead", "dim": "note"}.get(style, ""))

    def figure(self, name: str, draw: Callable[[], "Figure"] | None, caption: str) -> None:
        if draw is None:
            return
        try:
            from optimod.report.plots.figures import inline_svg, own_style

            with own_style():
                figure = draw()
                if figure.get_suptitle() == self.title:
                    figure.suptitle("")
                picture = inline_svg(figure, name)
        except Exception as error:  # a picture is never worth a result
            self.text(not_drawn(name, error), "note")
            return
        self._html.append(
            f'<figure id="{name}" style="--width:{figure.get_figwidth() / 8:.0%}">{picture}'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def fragment(self) -> str:
        """Return the page as one element, whose style reaches nothing round it."""
        style = (files("optimod.report") / "page.css").read_text(encoding="utf-8")
        body = "\n".join(self._html)
        return f'<style>\n{style}</style>\n<article class="optimod">\n{body}\n</article>'

    def document(self) -> str:
        return (
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<link rel="icon" href="data:,"><title>{escape(self.title)}</title>\n'
            f"<style>{_PAPER}</style></head>\n"
            f"<body>{self.fragment()}</body></html>\n"
        )


def not_drawn(name: str, error: Exception) -> str:
    message = f'The plot "{name}" could not be drawn: {error or type(error).__name__}'
    warn(message)
    return message


def _column_groups(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[list[int]]:
    widths = [
        2 + min(max(map(len, [*heading.split(), *(row[i] for row in rows)])), _UNBROKEN)
        for i, heading in enumerate(headings)
    ]
    room = _LINE - widths[0]
    count = -(-sum(widths[1:]) // room)
    groups = [[0]]
    for i in range(1, len(widths)):
        used = sum(widths[j] for j in groups[-1][1:])
        if used and (used + widths[i] > room or used >= sum(widths[1:]) / count):
            groups.append([0])
        groups[-1].append(i)
    return groups


def _cell(text: str, label: str) -> str:
    if text in _VERDICTS:
        return f'<td class="state"><span class="badge {_VERDICTS[text]}">{text.lower()}</span></td>'
    short = max(map(len, text.splitlines()), default=0) <= _UNBROKEN
    style = "detail" if text.startswith("  ") else "whole" if short else ""
    return f'<td class="{style}"{label}>{escape(text.strip())}</td>'
