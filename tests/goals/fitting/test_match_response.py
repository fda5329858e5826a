import numpy as np
import pytest

import optimod as om
from optimod.common.errors import InputError
from optimod.formats.frf.curve import Channel, Frf
from optimod.formats.frf.files import write_frfs
from optimod.formats.tables import write_csv
from tests.support.fits import chain, chain_matrix
from tests.support.records import Chain, hammer_test, save_table

LINES = np.linspace(2, 35, 60)
PROBLEM = chain([1e4, "$k", 5e3], damping="$c", k=1e4, c=2.0)
VARIABLES = {"k": {"min": 1e3, "max": 1e5}, "c": {"min": 0, "max": 50}}
TRUTH = {"k": 1.7e4, "c": 6.0}


def receptances(k=TRUTH["k"], c=TRUTH["c"]):
    """(lines, masses), to a force on the last."""
    s = 2j * np.pi * LINES[:, None, None]
    dynamic = s**2 * np.eye(3) + s * chain_matrix([c] * 3) + chain_matrix([1e4, k, 5e3])
    return np.linalg.inv(dynamic)[:, :, 2]


def table(path, columns, first="frequency [Hz]", lines=LINES):
    write_csv(path, [first, *columns], np.column_stack([lines, *columns.values()]).tolist())
    return path


def study(file, problem=PROBLEM, variables=VARIABLES, **keys):
    goal = {"kind": "match_response", "file": file, **keys}
    return om.Study(problem=problem, variables=variables, goals=[goal])


def misfit(file, **keys):
    return om.predict(study(file, **keys), TRUTH).goals[0].achieved


H = receptances()
W = 2 * np.pi * LINES
SPELLINGS = {
    "plain": {"m1": abs(H[:, 0]), "m3:x": abs(H[:, 2])},
    "units": {"m1 [mm/N]": 1e3 * abs(H[:, 0]), "m2 (g/N)": W**2 * abs(H[:, 1]) / 9.80665},
    "named phase": {"m1 phase [rad]": np.angle(H[:, 0]), "m1 amplitude": abs(H[:, 0])},
    "phase after": {"m2": abs(H[:, 1]), "Phase [deg]": np.angle(H[:, 1], deg=True) % 360},
    "lag": {"m2": abs(H[:, 1]), "m2 phase lag [°]": -np.angle(H[:, 1], deg=True)},
    "reversed": {"m2:-x": abs(H[:, 1]), "phase [rad]": np.angle(-H[:, 1])},
    "mobility": {"m1 / m3 [m/s/N]": W * abs(H[:, 0]), "phase [rad]": np.angle(1j * H[:, 0])},
    "parts": {"m1:x / m3:x real [m/N]": H[:, 0].real, "m1:x / m3:x imag [m/N]": H[:, 0].imag},
}


@pytest.mark.parametrize("columns", SPELLINGS.values(), ids=SPELLINGS)
def test_every_way_to_head_a_table_means_the_same(tmp_path, columns):
    assert misfit(table(tmp_path / "frf.csv", columns), excitation="m3") < 1e-9


def test_residuals_are_decibels_and_a_radian_counts_as_a_neper(tmp_path):
    doubled = table(tmp_path / "a.csv", {"m1": 2 * abs(H[:, 0])})
    assert misfit(doubled, excitation="m3") == pytest.approx(6.0206, abs=1e-4)
    late = table(tmp_path / "b.csv", {"m1": abs(H[:, 0]), "phase [rad]": np.angle(H[:, 0]) - 0.1})
    assert misfit(late, excitation="m3") == pytest.approx(0.86859 / np.sqrt(2), abs=1e-4)
    for tolerance, met in (("6.1 dB", True), (6, False), ("101 %", True), ("99 %", False)):
        assert om.predict(study(doubled, excitation="m3", tolerance=tolerance), TRUTH).met == met


def test_gaps_zeros_and_any_order_of_rows(write):
    rows = [f"{f};{a};{b}" for f, a, b in zip(LINES, *abs(H[:, :2].T), strict=True)]
    rows[3], rows[7] = f"{LINES[3]};;{abs(H[3, 1])}", f"{LINES[7]};0;{abs(H[7, 1])}"
    text = "\n".join(["Frequency (Hz);m1;m2", *rows[::-1], "0;0;0"]).replace(".", ",")
    result = om.predict(study(write("frf.csv", text), excitation="m3"), TRUTH)
    assert result.goals[0].achieved < 1e-9
    assert "left out 1 amplitudes of m1" in result.warnings[0]


def test_a_universal_file_with_its_own_node_numbers(tmp_path):
    force = Channel("13", "x")
    frfs = [
        Frf(Channel(str(11 + i), "x"), force, LINES, -(W**2) * H[:, i], "accelerance", 1.0)
        for i in range(3)
    ]
    write_frfs(tmp_path / "test.ufb", frfs)
    points = {"11": "m1", "12": "m2", "13": "m3"}
    result = om.run(study(tmp_path / "test.ufb", points=points, dofs="m2:x", band=[0, 20]))
    assert result.design == pytest.approx(TRUTH, rel=1e-6)
    assert result.fit.data_points == 2 * (LINES <= 20).sum()


def jeffcott(path):
    """A mass on an isotropic bearing, run up with 2 g·m at 30°: its orbit is in closed form."""
    elements = [
        {"kind": "mass", "at": "disc", "mass": 10},
        {"kind": "bearing", "at": "disc", "kxx": "$k", "cxx": 80},
    ]
    part = {"kind": "lumped", "points": ["disc"], "directions": ["x", "y"]}
    problem = om.Problem(parameters={"k": 1e5}, parts={"rotor": part}, elements=elements)
    x = 2e-3 * np.exp(1j * np.pi / 6) * W**2 / (1.5e5 - 10 * W**2 + 80j * W)
    columns = {"disc:x [um pp]": 2e6 * abs(x), "disc:x phase [deg]": np.angle(x, deg=True)}
    columns |= {"disc:y [mm/s rms]": 1e3 * W * abs(x) / 2**0.5, "phase [rad]": np.angle(x)}
    return problem, table(path, columns, "speed [rpm]", 60 * LINES)


def test_a_run_up_gives_back_the_bearing_and_the_unbalance(tmp_path):
    problem, file = jeffcott(tmp_path / "run.csv")
    variables = {
        "k": {"min": 1e4, "max": 1e6},
        "u": {"min": 1e-4, "max": 1e-2, "start": 1e-3},
        "angle": {"min": "-180 deg", "max": "180 deg"},
    }
    unbalance = {"at": "disc", "amount": "$u", "phase": "$angle"}
    result = om.run(study(file, problem, variables, unbalance=unbalance))
    assert result.design == pytest.approx({"k": 1.5e5, "u": 2e-3, "angle": np.pi / 6}, rel=1e-6)


@pytest.mark.parametrize(
    ("first", "columns", "keys", "message"),
    [
        ("frequency [Hz]", {"m1": W}, {}, "say where the force was"),
        ("speed [rpm]", {"m1": W}, {}, "the table is a run-up"),
        ("speed", {"m1": W}, {}, "with its unit"),
        ("frequency [Hz]", {"m4": W}, {"excitation": "m3"}, 'no point "m4"'),
        ("frequency [Hz]", {"m1 [dB]": W}, {"excitation": "m3"}, "not a linear unit"),
        ("frequency [Hz]", {"m1 [um]": W}, {"excitation": "m3"}, "not per force"),
        ("frequency [Hz]", {"m1": -W}, {"excitation": "m3"}, "must be above zero"),
        ("frequency [Hz]", {"m1": W, "phase": W}, {"excitation": "m3"}, "phase needs its unit"),
        ("frequency [Hz]", {"m1": W, "m2 phase [deg]": W}, {}, "no column of amplitudes"),
        ("frequency [Hz]", {"m1": W}, {"excitation": "m3", "band": [50, 60]}, "no line in"),
        ("frequency [Hz]", {"m1": W}, {"excitation": "m3", "dofs": "m2"}, 'has no "m2"'),
    ],
)
def test_an_unclear_table_is_refused(tmp_path, first, columns, keys, message):
    with pytest.raises(InputError, match=message):
        misfit(table(tmp_path / "frf.csv", columns, first), **keys)


def test_the_frequencies_need_not_come_first(tmp_path):
    file = table(tmp_path / "frf.csv", {"Frequency [Hz]": LINES}, "m1", abs(H[:, 0]))
    assert misfit(file, excitation="m3") < 1e-9


def test_a_model_is_fitted_to_the_hits_of_a_time_record(tmp_path):
    oscillator = Chain(2 * np.eye(1), 4e5 * np.eye(1), np.array([0.02]))
    file = save_table(tmp_path / "hits.csv", *hammer_test(oscillator, np.random.default_rng(0)))
    elements = [
        {"kind": "mass", "at": "tip", "mass": 2},
        {"kind": "spring", "at": "tip", "stiffness": "$k", "damping": 0.04 * np.sqrt(8e5)},
    ]
    problem = om.Problem(parts={"a": {"kind": "lumped", "points": ["tip"]}}, elements=elements)
    keys = {"response": "tip:x", "excitation": "tip:x", "force": 1, "band": [40, 150]}
    fit = study(file, problem, {"k": {"min": 2e5, "max": 8e5, "start": 3e5}}, **keys)
    assert om.run(fit).design["k"] == pytest.approx(4e5, rel=1e-3)
