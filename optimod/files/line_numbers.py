"""Finds the line on which a key stands in a TOML file, which `tomllib` does not tell."""

import re
from collections.abc import Iterator

from optimod.common.errors import join_keys

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\\n])*+"'''
    r"""|'''.*?'{3,5}|'[^'\n]*'|#[^\n]*|[\[\]{},=.\n]|[^\s\[\]{},=.#"']+""",
    re.DOTALL,
)


class LineNumbers:
    """The lines of a valid TOML text, by keys such as `goals[1].frequency`."""

    def __init__(self, text: str) -> None:
        self._lines: dict[str, int] = {}
        self._entries: dict[str, int] = {}  # how many each [[list]] has so far
        self._line = 1
        self._tokens = self._scan(text)
        table = ""
        for token in self._tokens:
            if token == "[":
                table = self._header()
            elif token != "\n":
                self._pair(table, token)

    def of(self, key: str) -> int | None:
        """Return the key's line; or for one that is not written, that of its table."""
        while key and key not in self._lines:
            key = key[: max(key.rfind("."), key.rfind("["), 0)]
        return self._lines.get(key)

    def _scan(self, text: str) -> Iterator[str]:
        for token in _TOKEN.finditer(text):
            if token[0][0] != "#":
                yield token[0]
                self._line += token[0].count("\n")

    def _next(self) -> str:
        return next(self._tokens, "\n")

    def _note_key(self, outer: str, inner: str) -> str:
        key = join_keys(outer, inner.strip("\"'"))
        self._lines.setdefault(key, self._line)
        return key

    def _header(self) -> str:
        token, key = self._next(), ""
        listed = token == "["
        while token not in ("]", "\n"):
            if token not in ("[", "."):
                if key in self._entries:
                    key += f"[{self._entries[key] - 1}]"
                key = self._note_key(key, token)
            token = self._next()
        if listed:
            self._next()
            self._entries[key] = self._entries.get(key, 0) + 1
            key = self._note_key(key, f"[{self._entries[key] - 1}]")
        return key

    def _pair(self, key: str, token: str) -> str:
        while token not in ("=", "\n"):
            key = key if token == "." else self._note_key(key, token)
            token = self._next()
        return self._value(key, self._next())

    def _value(self, key: str, token: str) -> str:
        """Pass over a value, and return the token that ends it."""
        if token in ("[", "{"):
            listed, count = token == "[", 0
            for token in self._tokens:
                if token not in (",", "\n", "]", "}"):
                    if listed:
                        token = self._value(self._note_key(key, f"[{count}]"), token)
                    else:
                        token = self._pair(key, token)
                    count += 1
                if token in ("]", "}"):
                    break
            token = self._next()
        while token not in (",", "\n", "]", "}"):
            token = self._next()
        return token
