import numpy as np
import pytest
from scipy import sparse

from optimod.linalg.solve import Singular, solve_lines

FREE = np.array([[1.0, -1], [-1, 1]])
FORCE = np.array([[1.0], [0]])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_line_on_a_pole_has_a_huge_response(form):
    response = solve_lines(form(FREE), FORCE)
    assert np.isfinite(response).all() and abs(response).min() > 1e12


def test_the_lines_beside_a_pole_are_untouched():
    lines = np.array([FREE - omega**2 * np.eye(2) for omega in (0.0, 0.5, 3.0)])
    assert (solve_lines(lines, FORCE[None])[1:] == np.linalg.solve(lines[1:], FORCE[None])).all()


def test_a_loose_coordinate_without_mass_is_no_pole():
    with pytest.raises(Singular):
        solve_lines(sparse.csr_array(np.diag([1.0, 0])), FORCE, np.array([True, False]))
