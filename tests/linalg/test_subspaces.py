import numpy as np
import pytest
from scipy import sparse

from optimod.linalg.subspaces import Basis


def test_a_basis_is_orthonormal_and_takes_nothing_twice():
    generator = np.random.default_rng(0)
    metric, vectors = sparse.diags_array(np.geomspace(1, 1e8, 20)), generator.normal(size=(20, 4))
    basis = Basis(metric)
    assert basis.add(vectors[:, :2] + 1j * vectors[:, 2:]).shape == (20, 4)
    assert basis.add(1e-9 * vectors @ generator.normal(size=(4, 3))).shape == (20, 0)
    assert basis.add(1e-9 * generator.normal(size=(20, 1))).shape == (20, 1)
    assert basis.vectors.T @ (metric @ basis.vectors) == pytest.approx(np.eye(5), abs=1e-12)
