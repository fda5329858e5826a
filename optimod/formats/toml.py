"""Reads TOML within limits, and explains the slips that people make in typing it."""

import pickle
import re
import tomllib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from optimod.common.errors import CONTROLS, InputError, Mistake, join_keys, warn
from optimod.common.limits import MISTAKES_SHOWN, NESTING, TOML_FILE_BYTES
from optimod.formats.text import decode, is_unicode, read_bytes, read_text

FORMAT = 1
_TOO_DEEP = f"tables and lists nest more than {NESTING} deep."
# tomllib needs time and memory by the square of a dotted key's length.
_LONG_KEY = re.compile(
    rf"""(?:^|[{{,])[ \t\[]*+(?:(?:[\w-]++|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+)"""
    rf"{{{NESTING + 1}}}",
    re.MULTILINE,
)
_HINTS = {
    "[“”‘’„]": 'Use straight quotes (").',
    r"\\": "Write a path with forward slashes.",
    r"=\s*[-+]?\d+,\d": "Write a number with a decimal point.",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "Write a digit on each side of the decimal point.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
    r"=\s*([-+\d.]+([eE][-+]?\d+)?+\s*[A-Za-z%]|[$A-Za-z])": (
        'Put quotes round text and round a number with its unit, as in "780 g".'
    ),
    r"^\w+\s*:": "Write key = value.",
    "^```": "Remove this line; it only marks code in a web page.",
    r"^(;|//|%)": "Begin a comment with #.",
}


def toml_text(path: Path) -> str:
    return _plain_spaces(read_text(path, TOML_FILE_BYTES))


def read_toml(path: Path, limit: int = TOML_FILE_BYTES) -> dict[str, Any]:
    content = read_bytes(path, limit)
    try:
        keys = _parse_toml(_plain_spaces(decode(content)), path)
    except InputError as error:
        if is_unicode(content) or b"\0" in content:
            raise
        cause = "the file is not Unicode, which may be the cause; save it as UTF-8."
        raise InputError([*error.mistakes, Mistake(cause, file=str(path))]) from None
    if not keys:
        raise InputError("the file is empty.", file=path)
    if mistakes := [Mistake(cause, key, str(path)) for key, cause in _faults(keys, "", 1)]:
        raise InputError(mistakes)
    # The signs of units are the same in nearly all of Windows's code pages; letters are not.
    if not is_unicode(content) and (odd := re.search(r"\w*[^\0-\x7f°²³µ·]\w*", repr(keys))):
        warn(
            f'{path} is not Unicode, and is read as Windows-1252. If "{odd[0]}" is not what you '
            "wrote, save it as UTF-8."
        )
    if keys.get("format") == str(FORMAT):
        keys["format"] = FORMAT
    version = keys.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"format {version} needs a newer optimod; this reads {FORMAT}.", "format", path
        )
    return keys


def possible_file_names(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each string with a dot in it, however deep, behind its innermost key."""
    if isinstance(value, dict):
        for inner, entry in value.items():
            yield from possible_file_names(entry, inner)
    elif isinstance(value, list):
        for entry in value:
            yield from possible_file_names(entry, key)
    elif isinstance(value, str) and "." in value:
        yield key, value


def _plain_spaces(text: str) -> str:
    """Undo what copying from a web page or a word processor does to spaces."""
    return re.sub("[\u200b\ufeff]", "", re.sub("[\xa0\u2009\u202f]", " ", text))


@lru_cache(maxsize=4)
def _parsed(text: str) -> bytes:
    """A file with mistakes is read several times, and each reader needs a copy of its own."""
    return pickle.dumps(tomllib.loads(text))


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    """Parse; or report every line that is wrong by itself, by trying again without it."""
    if _LONG_KEY.search(text):
        raise InputError(_TOO_DEEP, file=path)
    if "\0" in text:
        raise InputError("this is not a text file; expected TOML.", file=path)
    lines = text.split("\n")
    mistakes: list[Mistake] = []
    for _ in range(MISTAKES_SHOWN if len(text) < 50_000 else 1):
        try:
            keys = pickle.loads(_parsed("\n".join(lines)))
        except RecursionError:
            raise InputError(_TOO_DEEP, file=path) from None
        except ValueError as error:
            match = re.search(r"at line (\d+)", str(error))
            line = lines[int(match[1]) - 1].strip()[:100] if match else ""
            hint = next((hint for slip, hint in _HINTS.items() if re.search(slip, line)), "")
            if "overwrite" in str(error) or "twice" in str(error):
                hint = "It is given twice. Each entry of a list is headed by [[double brackets]]."
            if hint or not mistakes:
                cause = f"not valid TOML: {error}{f': {line}' if line else ''}. {hint}"
                mistakes.append(Mistake(cause.strip(), file=str(path)))
            if not (match and hint) or line.startswith("["):
                break
            lines[int(match[1]) - 1] = ""
        else:
            if not mistakes:
                return keys
            break
    raise InputError(mistakes)


def _faults(value: Any, key: str, depth: int) -> Iterator[tuple[str, str]]:
    """Yield the key and cause of all that TOML allows and optimod does not."""
    if isinstance(value, str) and CONTROLS.search(value):
        yield key, "holds a control character. In a path, write / for each backslash."
    elif isinstance(value, dict | list) and depth > NESTING:
        yield "", _TOO_DEEP
    elif isinstance(value, dict):
        for name, entry in value.items():
            yield from _faults(name, join_keys(key, name), depth)
            yield from _faults(entry, join_keys(key, name), depth + 1)
    elif isinstance(value, list):
        for i, entry in enumerate(value):
            if not isinstance(entry, float | int):
                yield from _faults(entry, f"{key}[{i}]", depth + 1)
