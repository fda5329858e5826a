from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimod.linalg.pairing import best_pairs, cheapest_pairs, mac_with_span


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_no_other_pairing_is_cheaper(seed):
    costs, rows = np.random.default_rng(seed).random((4, 5)), np.arange(4)
    least = min(costs[rows, columns].sum() for columns in permutations(range(5), 4))
    assert costs[rows, cheapest_pairs(costs)].sum() == pytest.approx(least)


def test_a_mode_without_a_like_one_stays_unpaired():
    mac = np.array([[0.95, 0.1], [0.9, 0.2], [0.0, 0.85]])
    assert best_pairs(mac, np.ones_like(mac), least=0.8).tolist() == [0, -1, 1]


def test_any_mix_of_a_repeated_pair_is_that_pair():
    pair = np.array([[1.0, 1], [1, -1], [0, 0]])
    assert mac_with_span(np.array([[1, 2j, 0], [1, 0, 1]]), pair) == pytest.approx([1, 0.5])
