"""Checks the framing of a MATLAB file, since SciPy's reader can crash on a damaged one."""

import struct
import zlib
from collections.abc import Iterator

from optimod.common.limits import DATA_FILE_BYTES, NESTING

_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CHARACTERS, _SPARSE, _LAST_NUMERIC = 4, 5, 15
_COMPLEX = 0x800
_DAMAGED = "it is damaged"


def check_mat(content: bytes) -> None:
    """Raise ValueError unless every array of a version 5 to 7 file has the parts that it claims."""
    if 0 in content[:4]:
        return  # version 4, which is read in Python
    order, room = "<" if content[126:128] == b"IM" else ">", DATA_FILE_BYTES
    for kind, data in _elements(memoryview(content)[128:], order, padded=False):
        if kind == _COMPRESSED:
            # The first tag states the unpacked size.
            tag = zlib.decompressobj().decompress(data, 8)
            size = struct.unpack(f"{order}II", tag)[1]
            if (room := room - size) < 0:
                raise ValueError(f"it unpacks to over the limit of {DATA_FILE_BYTES / 1e6:,.0f} MB")
            data = memoryview(zlib.decompressobj().decompress(data, size + 8))[8:]
        _check_array(data, order, 0)


def _elements(data: memoryview, order: str, padded: bool) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share the tag
            yield kind & 0xFFFF, data[at + 4 : at + 8]
            at += 8
        elif at + 8 + size > len(data):
            raise ValueError("it is cut short or damaged")
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + padded * (-size % 8)


def _check_array(data: memoryview, order: str, depth: int) -> None:
    if not (parts := list(_elements(data, order, padded=True))):
        return
    if depth > NESTING or len(parts[0][1]) != 8:
        raise ValueError(_DAMAGED)
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    sort = flags & 0xFF
    holds_values = _CHARACTERS <= sort <= _LAST_NUMERIC
    # Flags, dimensions, name and values; a sparse array's two indices; the imaginary part.
    if holds_values and len(parts) != 4 + 2 * (sort == _SPARSE) + bool(flags & _COMPLEX):
        raise ValueError(_DAMAGED)
    for kind, part in parts:
        if kind == _MATRIX and not holds_values:
            _check_array(part, order, depth + 1)
        elif kind not in _PLAIN:
            raise ValueError(_DAMAGED)
