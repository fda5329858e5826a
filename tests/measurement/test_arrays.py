"""FRFs from arrays, against the same simulated ones from a file."""

import numpy as np
import pint
import pytest

import optimod as om
from optimod.study.provenance import fingerprint

HERTZ = np.arange(0, 60, 0.5)
MASS, STIFFNESS = np.diag([2.0, 1.0]), np.array([[6e4, -2e4], [-2e4, 2e4]])
S = 2j * np.pi * HERTZ[:, None, None]
MATRIX = np.linalg.inv(S**2 * MASS + (1 + 2e-4 * S) * STIFFNESS)
DOFS = ["a:x", "b:x"]
ONE = {"response": "a:x", "excitation": "a:x", "unit": "m/N"}


def measured(**keys):
    return om.Measured(**{"frequencies": HERTZ, "values": MATRIX[:, 0, 0]} | ONE | keys)


def study(part, **keys):
    return om.Study(
        problem=om.Problem(parts={"rig": part}),
        variables={"m": {"min": 0, "max": 2}},
        modifications=[{"kind": "mass", "at": "a:x", "mass": "$m"}],
        goals=[{"kind": "pole", "mode": 1, "frequency": 15}],
        **keys,
    )


def test_arrays_give_the_result_of_their_file(tmp_path):
    np.savez(tmp_path / "frf.npz", f=HERTZ, h=MATRIX[:, 0, 0])
    saved, given = (
        om.run(study(p)) for p in (om.Measured(file=tmp_path / "frf.npz", **ONE), measured())
    )
    assert given.met and given.provenance.verified_on == "the raw measured lines"
    assert (given.design, given.goals, given.modes) == (saved.design, saved.goals, saved.modes)
    added = 1 / ((30 * np.pi) ** 2 * MATRIX[30, 0, 0].real)
    assert given.design["m"] == pytest.approx(added, rel=0.03)


def test_a_trial_corrects_a_part_from_arrays():
    poles = np.linalg.eigvals(np.linalg.solve(np.diag([3.0, 1.0]), STIFFNESS))
    trial = {"design": {"m": 1}, "frequencies": np.sqrt(poles.min()) / (2 * np.pi)}
    assert om.predict(study(measured(), trials=[trial]), {"m": 1}).goals[0].achieved == (
        pytest.approx(trial["frequencies"], rel=2e-3)
    )


def test_columns_matrices_signs_and_units():
    skew = MATRIX * [[1, 2], [3, 4]]
    whole = measured(values=skew, response=DOFS, excitation=DOFS).frf_set()
    assert whole.receptance("b:x", "a:x") == pytest.approx(skew[1:, 1, 0], rel=1e-12)
    columns = measured(values=1e3 * skew[:, :, 0], response=["a:x", "b:-x"], unit="mm/N").frf_set()
    assert columns.receptance("b:x", "a:x") == pytest.approx(-skew[1:, 1, 0], rel=1e-12)
    quantity = pint.get_application_registry().Quantity
    values = quantity((MATRIX * S**2)[:, 0, 0], "1/kg").to("standard_gravity/lbf")
    typed = measured(frequencies=quantity(60 * HERTZ, "rpm"), values=values, unit=None).frf_set()
    assert typed.values[:, 0] == pytest.approx(MATRIX[1:, 0, 0], rel=1e-12)
    for keys in ({"values": values}, {"values": quantity(values.m, "N/m"), "unit": None}):
        with pytest.raises(om.InputError, match="unit of"):
            measured(**keys)


def test_every_value_counts_and_the_arrays_are_copied():
    values = MATRIX[:, 0, 0].copy()
    part = measured(values=values)
    values[50:70] *= 1 + 1e-10
    other = measured(values=values)
    assert fingerprint(part) == fingerprint(measured()) != fingerprint(other)
    lines = [om.frf(om.Problem(parts={"a": p}), "a:x", frequencies=[30]) for p in (part, other)]
    assert lines[1].values / lines[0].values - 1 == pytest.approx(1e-10, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"values": MATRIX[:, 0].T}, r"values: .*\(2, 120\).*Transpose"),
        ({"values": np.where(HERTZ == 7, np.nan, 1j)}, "values: 1 of 120 .* at 7 Hz"),
        ({"values": np.ma.masked_where(HERTZ == 7, 1j * HERTZ)}, "values: 1 of 120"),
        ({"values": ["a"] * 120}, "values: expected complex"),
        ({"values": [[1], [1, 2]]}, "values: its rows differ"),
        ({"values": None}, "values: .*missing"),
        ({"frequencies": None}, "frequencies: .*missing"),
        ({"frequencies": HERTZ - 1}, "frequencies: must be at least 0"),
        ({"frequencies": HERTZ * np.nan}, "frequencies: .*finite"),
        ({"frequencies": HERTZ[:, None]}, "frequencies: expected one row"),
        ({"frequencies": HERTZ // 1}, "0 Hz has two different values"),
        ({"response": DOFS}, "response: names 2 DOFs"),
        ({"values": MATRIX, "response": DOFS}, "excitation: names 1 DOF.* need 2"),
        ({"excitation": ()}, "excitation: say where"),
        ({"unit": None}, "unit: say what"),
        ({"unit": "N/m"}, "unit: .*motion per force"),
        ({"file": __file__}, "file: is for files"),
    ],
)
def test_bad_arrays_are_refused(keys, message):
    with pytest.raises(om.InputError, match=message):
        measured(**keys).frf_set()


def test_a_problem_file_cannot_hold_them(tmp_path):
    with pytest.raises(om.InputError, match=r"parts.rig.values: .*write_frfs"):
        om.save_problem(study(measured()).problem, tmp_path / "rig.toml")
