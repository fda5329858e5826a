"""A function's hash follows what it computes, and not where it stands."""

import threading

import pytest

from optimod.common.content_hash import content_hash

SOURCE = """
import functools, numpy as np, pint
from numpy import sin as shape
unit = pint.UnitRegistry(None)
TABLE, NAMES, UNUSED = np.arange(5000), {"a", "b"}, 0

class Model:
    def __init__(self): self.gain = 11
    @property
    def offset(self): return 12

model = Model()

@functools.cache
def helper(n): return 13 if n else helper(1)

def make(rate):
    def figure(x, scale=14, *, power):
        each = [TABLE[i] for i in x]
        return shape(x) * rate + helper(0) - model.gain, 15, NAMES, unit, each
    return functools.partial(figure, power=16)

figure = make(17)
"""


def hash_of(source):
    names = {"__name__": "cell"}
    exec(source, names)
    return content_hash(names["figure"])


def test_place_comments_and_unused_names_do_not_count():
    moved = "\n# A comment.\n" + SOURCE.replace('"b"}, 0', '"b"}, 1')
    assert hash_of(SOURCE) == hash_of(moved)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((str(number), "99") for number in range(11, 18)),
        ("* rate", "/ rate"),
        ("sin as", "cos as"),
        ('"b"', '"c"'),
        ("model = ", "TABLE[2500] = 0; model = "),
    ],
)
def test_any_change_counts(old, new):
    assert hash_of(SOURCE) != hash_of(SOURCE.replace(old, new))


def test_what_cannot_be_looked_into_never_matches():
    lock = threading.Lock()
    assert content_hash(lock) != content_hash(lock)
