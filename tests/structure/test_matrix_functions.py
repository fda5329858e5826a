"""Matrices as functions of the variables, and with units."""

import math

import numpy as np
import pint
import pytest
from scipy import sparse

import optimod as om
from optimod.study.provenance import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore::optimod.OptimodWarning")
Q = pint.get_application_registry().Quantity


def problem(stiffness, mass=((2.0,),), **keys):
    part = {"kind": "matrices", "mass": mass, "stiffness": stiffness, **keys}
    return om.Problem(parameters={"x": 1, "k": "80 kN/m"}, parts={"a": part})


def study(structure, *goals, **keys):
    keys = {"variables": {"x": {"min": 0, "max": 4}}} | keys
    return om.Study(problem=structure, goals=goals, **keys)


def hump(x, k):
    """Is the same at both ends of the range, so that no bound from the ends would hold."""
    return sparse.coo_array([[k * (1 + x * (4 - x))]])


def test_the_search_finds_the_closed_form_and_advice_proves_nothing():
    asked = study(problem(hump), {"kind": "pole", "mode": 1, "frequency": "400 rad/s"})
    result = om.run(asked, solver={"kind": "levenberg_marquardt", "max_evaluations": 40})
    assert result.met and abs(result.design["x"] - 2) == pytest.approx(1, abs=1e-3)
    assert om.modes(om.updated_problem(asked, result))[0].frequency_hz == pytest.approx(
        result.goals[0].achieved
    )
    assert om.advise(asked).targets[0].proven is None


def test_a_discrete_search_beside_an_element_passes_over_no_design():
    asked = study(
        problem(hump),
        {"kind": "frequency", "mode": 1, "sense": "maximize"},
        variables={"x": {"min": 0, "max": 4, "step": 0.5}, "m": {"values": [0.5, 1]}},
        modifications=[{"kind": "mass", "at": 1, "mass": "$m"}],
    )
    result = om.run(asked)
    assert result.design == {"x": 2, "m": 0.5}
    assert result.goals[0].achieved == pytest.approx(400 / math.tau)


def test_a_varying_mass_is_weighed_or_refused():
    def added(**keys):
        structure = problem([[8e4]], lambda x: [[2 * x]], **keys)
        return om.predict(study(structure, {"kind": "added_mass", "at_most": 1}), {"x": 3})

    assert added(directions="x").goals[0].achieved == pytest.approx(4)
    with pytest.raises(om.InputError, match="`directions`"):
        added()


def test_matrices_may_have_units(tmp_path):
    for stiffness in (Q([[80.0]], "N/mm"), [[Q(80, "N/mm")]], lambda k: Q([[k / 1e3]], "N/mm")):
        structure = problem(stiffness, Q([2000], "g"))
        assert om.modes(structure)[0].frequency_hz == pytest.approx(200 / math.tau)
    structure = problem(Q([[80.0]], "N/mm"))
    assert om.modes(om.load_problem(om.save_problem(structure, tmp_path / "a.toml"))) == om.modes(
        structure
    )
    assert fingerprint(structure) != fingerprint(problem(Q([[81.0]], "N/mm")))
    with pytest.raises(om.InputError, match="leave out the part's `units`"):
        om.modes(problem(Q([[80.0]], "N/mm"), units="mm-tonne"))


@pytest.mark.parametrize(
    ("stiffness", "message"),
    [
        (lambda x: [[1 / (x - 1)]], r"function\(x=1\) raised ZeroDivisionError at line \d+"),
        (lambda x: np.ones((1, 2)), r"from function\(x=1\), the matrix is 1×2"),
        (lambda x: [[np.nan]], "not a finite number"),
        (lambda x: None, "returned None"),
        (lambda x: [[1j]], "real numbers"),
        (lambda y: [[y]], 'no parameter or variable "y"'),
        (lambda *x: [[1]], "by its name"),
        (lambda x, k=3: [[k]], '"k" is a parameter or variable'),
        (Q([[1]], "kg"), "expected a stiffness"),
    ],
)
def test_a_bad_matrix_is_refused_at_its_key(stiffness, message):
    with pytest.raises(om.InputError, match=f"parts.a.stiffness: .*{message}"):
        om.modes(problem(stiffness))


def test_a_function_has_a_fingerprint_but_no_file(tmp_path):
    marks = [fingerprint(problem(lambda k, n=n: [[n * k]])) for n in (1, 1, 2)]
    assert marks[0] == marks[1] != marks[2]
    with pytest.raises(om.InputError, match=r"parts.a.stiffness: .*cannot hold a function"):
        om.save_problem(problem(hump), tmp_path / "a.toml")


def test_a_sparse_matrix_is_copied():
    stiffness = sparse.csr_array([[8e4]])
    structure = problem(stiffness)
    stiffness.data *= 4
    assert om.modes(structure)[0].frequency_hz == pytest.approx(200 / math.tau)
