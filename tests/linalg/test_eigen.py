import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import linalg

from optimod.linalg.eigen import damped_eigenpairs, damped_roots, lowest_damped
from optimod.linalg.matrices import Matrices


def skewed(seed, size=12):
    """A spinning structure, whose damping and stiffness are not symmetric."""
    mass, damping, stiffness, skew = np.random.default_rng(seed).normal(size=(4, size, size))
    mass, damping, stiffness = (m @ m.T + np.eye(size) for m in (mass, damping, stiffness))
    return Matrices(mass, damping + 5 * (skew - skew.T), 1e4 * stiffness + 50 * (skew - skew.T))


def first_order_roots(matrices):
    size = len(matrices.mass)
    lower = -np.linalg.solve(matrices.mass, np.hstack([matrices.stiffness, matrices.damping]))
    return np.linalg.eigvals(np.vstack([np.eye(size, 2 * size, k=size), lower]))


def farthest(found, expected):
    return (abs(found[:, None] - expected).min(axis=1) / abs(found)).max()


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_the_dense_and_the_sparse_route_find_the_roots_of_the_first_order_form(seed):
    matrices = skewed(seed)
    expected = first_order_roots(matrices)
    assert farthest(expected, damped_roots(matrices, 50.0)[0]) < 1e-9
    assert farthest(lowest_damped(matrices.map(sparse.csr_array), 6, 5.0)[0], expected) < 1e-8


def test_left_and_right_vectors_solve_their_equations():
    matrices = skewed(0)
    roots, right, left = damped_eigenpairs(matrices, 50.0)
    for root, u, v in zip(roots, right.T, left.T, strict=True):
        z = matrices.dynamic_stiffness(root)
        assert abs(z @ u).max() < 1e-10 * abs(z).max() * abs(u).max()
        assert abs(v @ z).max() < 1e-10 * abs(z).max() * abs(v).max()


def test_a_coordinate_without_mass_has_no_root():
    # 1 kg on two springs of 200 N/m in series.
    chain = Matrices(np.diag([1.0, 0]), np.zeros((2, 2)), 200 * np.array([[1.0, -1], [-1, 2]]))
    roots = damped_roots(chain, 3.0)[0]
    assert sorted(roots[np.isfinite(roots)].imag) == pytest.approx([-10, 10])


def test_a_pile_of_real_roots_does_not_hide_the_modes(monkeypatch):
    def stuck(*arguments, **keys):
        raise linalg.ArpackNoConvergence("", [], [])

    monkeypatch.setattr(linalg, "eigs", stuck)
    stiffness = 1e6 * sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(200, 200))
    matrices = Matrices(sparse.eye_array(200), 1e-3 * stiffness, stiffness).map(sparse.csr_array)
    omega = 2e3 * np.sin(np.arange(1, 4) * np.pi / 402)
    expected = -5e-4 * omega**2 + 1j * omega * np.sqrt(1 - (5e-4 * omega) ** 2)
    assert farthest(expected, lowest_damped(matrices, 8, 1.0)[0]) < 1e-8
