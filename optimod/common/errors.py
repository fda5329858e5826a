"""One family of errors and one of warnings, each saying where, what and how to mend it."""

import difflib
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

# What a terminal would obey, not show: control codes other than tab and line feed, and the
# overrides of writing direction.
CONTROLS = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u202d\u202e]")


def printable(text: str) -> str:
    """Return text with its control codes spelled out."""
    return CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


class OptimodError(Exception):
    """Anything that optimod refuses or cannot do.

    Examples
    --------
    >>> import optimod as om
    >>> issubclass(om.InputError, om.OptimodError)
    True
    """


class OptimodWarning(UserWarning):
    """Something to know about a result that was still computed.

    A run keeps these in `result.warnings`. Other functions give them through `warnings`.

    Examples
    --------
    >>> import optimod as om
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", om.OptimodWarning)
    ...     _ = om.modes(om.load_problem("problems/jeffcott.toml"), "9000 rpm")
    >>> str(caught[0].message)[:25]
    'The structure is unstable'
    """


@dataclass(frozen=True)
class Mistake:
    """One thing wrong with the input."""

    cause: str
    key: str = ""
    file: str = ""
    line: int | None = None

    def __str__(self) -> str:
        place = ", ".join(filter(None, (self.file, self.key)))
        text = f"{place}: {self.cause}" if place else self.cause
        if len(text) > 2000:  # it quotes a huge value
            text = f"{text[:400]} ... {text[-200:]}"
        return printable(f"{text} (line {self.line})" if self.line else text)


class InputError(OptimodError, ValueError):
    """Bad input: one mistake, or all those found together. They are kept in `mistakes`.

    Parameters
    ----------
    cause
        What is wrong and how to mend it, or several mistakes.
    key
        Where it is in the file, as in "goals[1].frequency".
    file
        The file.

    Examples
    --------
    >>> import optimod as om
    >>> try:
    ...     om.Problem(parts={"body": {"kind": "lumpy"}})
    ... except om.InputError as error:
    ...     print(error)
    parts.body.kind: unknown part "lumpy". Did you mean "lumped"?
    """

    def __init__(self, cause: str | Sequence[Mistake], key: str = "", file: str | Path = ""):
        mistakes = [Mistake(cause, key, str(file))] if isinstance(cause, str) else cause
        self.mistakes = tuple(dict.fromkeys(mistakes))
        super().__init__("\n".join(map(str, self.mistakes)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.mistakes,)


class ImpossibleDesign(InputError):
    """Values that are each allowed, but cannot be built together. A search passes them over."""


def join_keys(outer: str, inner: str) -> str:
    """Return the path of `inner` within `outer`, as in `goals[1].frequency`."""
    return f"{outer}.{inner}" if outer and inner and inner[0] != "[" else outer + inner


@contextmanager
def located(key: str = "", file: str | Path = "") -> Iterator[None]:
    """Give errors raised inside their place. One that already names a file keeps its own."""
    try:
        yield
    except InputError as error:
        raise type(error)(
            [
                m if m.file else replace(m, key=join_keys(key, m.key), file=str(file))
                for m in error.mistakes
            ]
        ) from None


@contextmanager
def singular_refused() -> Iterator[None]:
    """Put equations that round-off has made unsolvable down to their cause, which is the input."""
    try:
        yield
    except ValueError as error:
        # By name, since help must not wait for NumPy.
        if type(error).__name__ != "LinAlgError":
            raise
        raise InputError(
            "the equations are singular. Look for a mass, stiffness or damping of extreme size."
        ) from error


class Mistakes:
    """Collects errors from independent checks, to report them together."""

    def __init__(self) -> None:
        self.mistakes: list[Mistake] = []
        self._only_impossible = True

    @contextmanager
    def at(self, key: str = "", file: str | Path = "") -> Iterator[None]:
        try:
            with located(key, file):
                yield
        except InputError as error:
            self.mistakes += error.mistakes
            self._only_impossible &= isinstance(error, ImpossibleDesign)

    def add(self, cause: str, key: str = "", file: str | Path = "") -> None:
        self.mistakes.append(Mistake(cause, key, str(file)))
        self._only_impossible = False

    def raise_any(self) -> None:
        if self.mistakes:
            raise (ImpossibleDesign if self._only_impossible else InputError)(self.mistakes)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or lists them."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word[:100].lower(), list(names)[:5000], n=1)
    if close:
        return f'Did you mean "{names[close[0]]}"?'
    if not names:
        return "There are none."
    more = ", ..." if len(names) > 20 else "."
    return f"Choose from: {', '.join(list(names.values())[:20])}{more}"


def kind_of(value: Any) -> str:
    """Return, say, "a list" or "None", for a message about an argument of the wrong type."""
    name = type(value).__name__
    return "None" if value is None else f"{'an' if name[0].lower() in 'aeiou' else 'a'} {name}"


def warn(message: str) -> None:
    """Tell the user; a run also keeps the message in its result."""
    warnings.warn(printable(message), OptimodWarning, stacklevel=2)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather optimod's warnings, each once, into the list; it is filled on leaving."""
    messages: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", OptimodWarning)
            yield messages
    finally:
        ours = (str(w.message) for w in caught if issubclass(w.category, OptimodWarning))
        messages.extend(dict.fromkeys(ours))
