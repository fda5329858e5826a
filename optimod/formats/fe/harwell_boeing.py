"""Harwell-Boeing files, as ANSYS's HBMAT writes them; SciPy refuses that layout."""

import re

import numpy as np
from scipy import sparse

from optimod.common.arrays import Sparse
from optimod.common.errors import InputError

_TYPE_LINE = re.compile(r"(?i)(?:.*\n){2}([RCP][SUHZR][AE]) +\d+ +\d+ +\d+.*\n *\(")


def is_harwell_boeing(text: str) -> bool:
    return bool(_TYPE_LINE.match(text[:1000]))


def parse_harwell_boeing(text: str) -> Sparse:
    lines = text.split("\n")
    _, *counts = map(int, lines[1].split())
    kind, *sizes = lines[2].upper().split()
    rows, columns, entries = map(int, sizes[:3])
    if kind not in ("RSA", "RUA", "RZA"):
        raise InputError(f"the Harwell-Boeing type is {kind}; only real, assembled ones are read.")
    start, arrays = 5 if any(counts[3:]) else 4, []
    layouts = re.findall(r"(?i)\(.*?[IDEFG](\d+).*?\)", lines[3])
    for count, width, size in zip(counts, layouts, (columns + 1, entries, entries), strict=False):
        block = "\n".join(lines[start : (start := start + count)]).upper().replace("D", "E")
        words = block.split()
        if len(words) != size:  # the fields touch
            words = [word for word in re.findall(rf".{{1,{width}}}", block) if word.strip()]
        if len(words) != size:
            raise ValueError(f"it announces {size} numbers and holds {len(words)}")
        arrays.append(np.array(words, float))
    starts, places, values = arrays
    matrix = sparse.csc_array(
        (values, places.astype(int) - 1, starts.astype(int) - 1), shape=(rows, columns)
    )
    matrix.check_format(full_check=True)
    beside = matrix - sparse.diags_array(matrix.diagonal(), shape=matrix.shape)
    return matrix if kind == "RUA" else matrix + (1 if kind == "RSA" else -1) * beside.T
