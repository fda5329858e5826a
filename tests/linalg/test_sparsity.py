import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from optimod.linalg.sparsity import colour_inputs, find_dependence


@given(st.integers(0, 10**6), st.sampled_from([7, 300, 5000]))
def test_every_dependence_is_found_and_no_output_sees_a_colour_twice(seed, inputs):
    rng = np.random.default_rng(seed)
    truth = np.zeros((inputs, 60), bool)
    truth[rng.integers(0, inputs, (3, 60)), np.arange(60)] = True
    truth[rng.integers(inputs)] = True  # as a material's modulus reaches every element
    sets = []

    def changed(moved):
        sets.append(len(moved))
        return (sparse.csr_array(truth.T) @ moved.T).T

    found = find_dependence(changed, inputs)
    colours = colour_inputs(found)
    assert found.toarray()[truth].all()
    assert all(len(set(colours[column])) == column.sum() for column in truth.T)
    assert sum(sets) < 350 and colours.max() < 16
