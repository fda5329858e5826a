"""The one place where a user's file becomes bytes or text."""

import codecs
import io
from collections.abc import Iterator
from pathlib import Path

from optimod.common.errors import InputError
from optimod.common.limits import DATA_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = DATA_FILE_BYTES) -> bytes:
    """Return a file's content, or say why it cannot be had."""
    content = read_head(path, -1, limit)
    if content.startswith(b"PK"):
        _within(limit, _unpacked_size(content), "the file unpacks to", path)
    return content


def read_head(path: Path, size: int, limit: int = DATA_FILE_BYTES) -> bytes:
    """Return the first bytes of a file that is within the limit."""
    try:
        if not path.is_file():
            cause = "this is a folder, not a file." if path.is_dir() else "no such file."
            raise InputError(cause, file=path)
        _within(limit, path.stat().st_size, "the file has", path)
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}.", file=path) from None


def line_blocks(path: Path, size: int = 1 << 22) -> Iterator[list[str]]:
    """Yield the lines of a long text in blocks of about `size` characters."""
    head = read_head(path, 1 << 16)
    encoding = _wide_encoding(head)
    if encoding in (None, "utf-8-sig"):
        encoding = "utf-8-sig" if is_unicode(head.rpartition(b"\n")[0] or head) else "cp1252"
    with path.open(encoding=encoding, errors="replace") as file:
        while lines := file.readlines(size):
            yield lines


def _within(limit: int, size: int, words: str, path: Path) -> None:
    if size > limit:
        cause = f"{words} {size / 1e6:,.1f} MB; the limit is {limit / 1e6:,.0f} MB."
        raise InputError(cause, file=path)


def _unpacked_size(content: bytes) -> int:
    """Return the size of what an .xlsx or .npz file holds."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(entry.file_size for entry in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return 0  # its own reader will say what is wrong


def _wide_encoding(content: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:200]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def _as_unicode(content: bytes) -> str | None:
    try:
        return content.decode(_wide_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        return None


def is_unicode(content: bytes) -> bool:
    return _as_unicode(content) is not None


def decode(content: bytes) -> str:
    """Return text with plain line ends, from any Unicode encoding or a Western code page."""
    text = _as_unicode(content)
    if text is None:
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


def read_text(path: Path, limit: int = DATA_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit))
