"""`to_dataframe` and `plot` of whatever a public function returns."""

import json
import math
import pickle
import sys

import numpy as np
import pytest

import optimod as om
from optimod.report.plots import figures

pytest.importorskip("pandas")
OMEGA = 200  # rad/s, of the Jeffcott rotor


@pytest.fixture(scope="module")
def rotor(root):
    return om.load_problem(root / "problems/jeffcott.toml")


@pytest.fixture(scope="module")
def keys():
    elements = [
        {"kind": "mass", "at": "top", "mass": 2},
        {"kind": "spring", "at": "top", "stiffness": 8e4},
    ]
    return {
        "problem": om.Problem(
            parts={"a": {"kind": "lumped", "points": ["top"]}}, elements=elements
        ),
        "variables": {"pole": {"values": ["1 kg", "6 kg"]}},
        "modifications": [{"kind": "mass", "at": "top", "mass": "$pole"}],
        "goals": [{"kind": "pole", "mode": 1, "frequency": "100 rad/s"}],
    }


def is_closed_form(table):
    """The goal has the variable's name, and must not take its column."""
    return np.allclose(table["pole (goal)"], np.sqrt(8e4 / (2 + table["pole"])) / math.tau)


def test_a_result_has_a_row_a_design_and_draws_one_plot(keys, monkeypatch):
    result = om.run(om.Study(**keys))
    table = result.to_dataframe()
    assert table["pole"].tolist() == [6, 1] and is_closed_form(table)
    assert table["status"].tolist() == ["met", "not_met"]
    made, make = [], figures.ShownFigure
    monkeypatch.setattr(figures, "ShownFigure", lambda **k: made.append(make(**k)) or made[-1])
    assert [result.plot(), result.plot("responses")] == made
    assert made[0]._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(om.InputError, match='Did you mean "responses"'):
        result.plot("response")


def test_a_front_has_all_its_designs(keys):
    goals = [{"kind": "added_mass"}, {"kind": "frequency", "mode": 1, "sense": "minimize"}]
    variables = {"pole": {"min": 0, "max": 6, "step": 0.5}}
    result = om.run(om.Study(**keys | {"goals": goals, "variables": variables}), solver="nsga2")
    assert sorted(result.to_dataframe()["added_mass"]) == pytest.approx(np.arange(13) / 2)


def test_a_sweep_and_a_comparison(keys):
    sweep = om.sweep(om.Study(**keys, sweep={"goals[0].frequency": ["100 rad/s", "30 Hz"]}))
    table = sweep.to_dataframe()
    assert table["goals[0].frequency"].tolist() == pytest.approx([100 / math.tau, 30])
    assert table["status"].tolist() == ["met", "not_met"] and is_closed_form(table)
    comparison = om.compare(om.Study(**keys), ["enumerate", "sqp"], seeds=1)
    table = om.Comparison(**json.loads(comparison.to_json())).to_dataframe().set_index("solver")
    assert is_closed_form(table.loc[["enumerate"]]) and math.isnan(table["pole"]["sqp"])
    assert sweep.plot().axes and comparison.plot().axes


def test_advice_has_the_slopes(keys):
    (row,) = om.advise(om.Study(**keys)).to_dataframe().itertuples()
    assert row.per_mass == pytest.approx(-row.now / (2 * 2), rel=1e-3)


def test_modes_stay_tuples(rotor):
    modes, shapes = om.modes(rotor), om.mode_shapes(rotor)
    assert modes == tuple(modes) == pickle.loads(pickle.dumps(modes))
    assert repr(modes) == repr(tuple(modes))
    damped = OMEGA * math.sqrt(1 - 0.03**2) / math.tau
    for listed in (modes, shapes, om.Synthesis(rotor, None).modes()):
        assert listed.to_dataframe()["frequency_hz"].tolist() == pytest.approx([damped] * 2)
    assert modes.plot().axes[0].patches[0].get_height() == pytest.approx(damped)
    assert max(line.get_ydata().max() for line in shapes.plot().axes[0].lines) == pytest.approx(1)
    none = om.mode_shapes(rotor, up_to=1)
    assert none == () and none.to_dataframe()["frequency_hz"].empty
    with pytest.raises(om.OptimodError, match="nothing to plot"):
        none.plot()


def test_the_analyses_of_a_rotor(rotor):
    diagram = om.campbell(rotor, 0, "1200 rpm", 3).to_dataframe()
    assert diagram["speed_rpm"].tolist() == pytest.approx([0, 600, 1200] * 2)
    run_up = om.run_up(rotor, "disk", ["100 rad/s"], {"at": "disk", "amount": "3 g*m"})
    major = 30 / 4e5 / abs(0.75 + 0.03j)
    assert run_up.to_dataframe()["disk major"].tolist() == pytest.approx([major], rel=1e-2)
    static = om.frf(rotor, "disk:x", frequencies=[0, 1])
    assert static.to_dataframe()["disk:x / disk:x"][0] == pytest.approx(1 / 4e5)
    correlation = om.correlate(rotor)
    assert correlation.to_dataframe()["mac"].tolist() == pytest.approx([1, 1])
    assert all(each.plot().axes for each in (run_up, static, static.frfs()[0], correlation))


def test_measurements(root):
    frfs = om.Measured(file=root / "problems/data/t_block_frfs.ufb").frf_set()
    assert np.array_equal(frfs.to_dataframe().set_index("frequency_hz"), frfs.values)
    shaft = om.decouple(frfs, om.load_problem(root / "problems/t_block.toml"))
    assert list(shaft.to_dataframe()) == ["frequency_hz", "end:rz / end:rz"]
    assert shaft.plot().axes[2].get_ylabel() == "Error amplification" and frfs.plot().axes


def test_a_missing_pandas_is_named(rotor, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(om.OptimodError, match="pip install pandas"):
        om.modes(rotor).to_dataframe()
