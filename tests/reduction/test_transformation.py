import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from optimod import Matrices
from optimod.reduction.transformation import diagonalise


def checked(mass, damping, stiffness, tolerance=1e-9):
    """Diagonalise, and check Stringer's equations 20 and 21 and the receptance that they give."""
    found = diagonalise(Matrices(mass, damping, stiffness).map(sparse.csr_array))
    unit, blank = np.eye(len(mass)), 0 * mass
    first = np.block([[unit, blank], [blank, -stiffness]])
    second = np.block([[blank, unit], [mass, damping]])
    assert np.isrealobj(found.left) and np.isrealobj(found.right)
    for physical, modal in ((first, found.b1), (second, found.b2)):
        gross = abs(found.left).T @ abs(physical) @ abs(found.right)
        assert abs(found.left.T @ physical @ found.right - modal).max() <= tolerance * gross.max()
    s = 0.3 + 1.1j
    modal = found.motion @ np.linalg.solve(s * found.b2 - found.b1, found.loading.T)
    exact = np.linalg.inv(s * s * mass + s * damping + stiffness)
    assert (
        abs(modal + found.massless @ found.massless.T - exact).max() <= tolerance * abs(exact).max()
    )
    return found


@given(
    st.integers(0, 10_000),
    st.integers(0, 3),
    st.sampled_from([0, 0.1, 30]),
    st.sampled_from([0, 2]),
    st.booleans(),
)
def test_any_damping_spin_and_rigid_modes(seed, rigid, damped, spin, grounded_dampers):
    a, b, c, d = np.random.default_rng(seed).standard_normal((4, 6, 6))
    springs = b[:, rigid:]
    dampers = c if grounded_dampers else springs @ c[rigid:]
    damping = damped * dampers @ dampers.T + spin * (d - d.T)
    checked(a @ a.T + np.eye(6), damping, springs @ springs.T, 1e-8)


def test_the_blocks_are_those_of_the_report():
    found = checked(np.diag([2.0, 1.0]), np.diag([0.4, 10.0]), np.diag([18.0, 16.0]))
    # The overdamped oscillator has the roots −2 and −8.
    assert found.frequencies == pytest.approx([2, 3])
    assert found.b1 == pytest.approx(
        np.array([[0, 16, 0, 0], [16, 10, 0, 0], [0, 0, 0, 9], [0, 0, 9, 0.2]])
    )
    assert np.diag(found.b2) == pytest.approx([16, -1, 9, -1])


def test_critical_damping_stays_in_the_undiagonalised_block():
    found = checked(np.eye(2), np.diag([4.0, 0.1]), np.diag([4.0, 9.0]))
    assert found.frequencies == pytest.approx([0, 3])


def test_repeated_real_roots():
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3))).Q
    checked(*(turn @ np.diag(d) @ turn.T for d in ([1, 1, 1], [10, 10, 0.1], [9, 9, 5])))


def test_a_massless_point_leaves_its_flexibility():
    stiffness = np.array([[3.0, -1], [-1, 5]])
    found = checked(np.diag([1.0, 0]), np.diag([0.2, 0]), stiffness)
    assert found.residual(0, np.eye(2)) == pytest.approx(np.linalg.inv(stiffness))
    damped = Matrices(np.diag([1.0, 0]), np.diag([0, 0.2]), stiffness)
    assert diagonalise(damped.map(sparse.csr_array)) is None
