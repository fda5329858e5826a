import json

import numpy as np
import pytest
from scipy import stats

import optimod as om
from optimod.common.errors import InputError
from optimod.extensions.updating.covariance import Dataset, covariance
from optimod.files.updated import save_problem
from optimod.formats.tables import write_csv
from tests.support.fits import ROOT, TRUE_TILT, chain, chain_matrix, coupling_study, run_up

K = {"min": 1e3, "max": 1e5}


def frequencies(*values, **keys):
    return {"kind": "match_frequencies", "frequencies": list(values), **keys}


def test_a_run_up_without_noise_gives_back_the_tilt_stiffness(tmp_path):
    result = om.run(coupling_study(tmp_path / "run.csv", run_up.true_amplitudes()))
    assert result.met
    assert result.design["kr"] == pytest.approx(TRUE_TILT, rel=1e-6)


@pytest.mark.slow
def test_a_noisy_run_up_determines_only_the_tilt_stiffness(cli, tmp_path):
    finished = cli("run", ROOT / "studies/coupling_update.toml", "--json", "--out", "fit")
    result = json.loads(finished.out)
    spread = result["uncertainty"]
    assert [name for name in spread if spread[name] is None] == ["kt", "ct", "cr"]
    assert spread["kr"] / TRUE_TILT == pytest.approx(0.027, abs=0.002)
    assert result["goals"][0]["achieved"] == pytest.approx(0.5, abs=0.03)
    low, high = result["fit"]["estimates"]["kr"]["interval_95"]
    assert low < TRUE_TILT < high
    sums = [step["sum_of_squares"] for step in result["fit"]["iterations"]]
    assert len(sums) > 2
    assert sums == sorted(sums, reverse=True)
    assert (tmp_path / "fit/fit.png").stat().st_size > 10_000
    after = [mode.frequency_hz for mode in om.modes(om.load_problem("fit/updated_problem.toml"))]
    assert after[:9] == pytest.approx([m["frequency_hz"] for m in result["modes"]["after"][:9]])


def test_the_covariance_of_a_straight_line_is_the_textbook_one():
    x = np.linspace(0, 5, 12)
    y = 2 + 3 * x + np.random.default_rng(1).normal(0, 0.3, 12)
    line, rows = stats.linregress(x, y), np.arange(12)
    found = covariance(
        np.column_stack([x**0, x]),
        line.intercept + line.slope * x - y,
        np.ones(2),
        [Dataset(rows, 0 * rows, 1.0, stated=False, along_curves=True)],
    )
    assert found.deviations == pytest.approx([line.intercept_stderr, line.stderr])
    assert found.correlations[0, 1] == pytest.approx(-x.mean() / np.sqrt(np.mean(x**2)))
    assert found.factors == pytest.approx(stats.t.ppf(0.975, 10))


def test_intervals_hold_the_truth_as_often_as_they_say_with_unequal_noise():
    rng, rows = np.random.default_rng(0), np.arange(40)
    jacobian, noise = rng.normal(size=(40, 2)), np.repeat([0.1, 2.0], 20)
    jacobian[:20] *= 3
    data, held = [Dataset(rows, rows // 20, 1.0, False, False)], []
    for errors in rng.normal(size=(600, 40)) * noise:
        off = np.linalg.lstsq(jacobian, errors)[0]
        found = covariance(jacobian, jacobian @ off - errors, np.ones(2), data)
        held.append(abs(off) < found.factors * found.deviations)
    assert 0.93 < np.mean(held) < 0.995


def test_stated_noise_carries_over_and_data_sets_add_up():
    """k goes with f², so 1 % on a frequency is 2 % on k; four such tests halve that."""
    goal = frequencies(20, noise="1 %")
    for count, share in ((1, 0.02), (4, 0.01)):
        result = om.run(
            om.Study(problem=chain(["$k"], k=1e4), variables={"k": K}, goals=[goal] * count)
        )
        assert result.uncertainty["k"] / result.design["k"] == pytest.approx(share, rel=1e-3)


def test_frequencies_alone_cannot_tell_mass_from_stiffness():
    problem = chain(["$k"] * 3, mass="$m", k=1e4, m=1)
    measured = np.sqrt(np.linalg.eigvalsh(chain_matrix([1.2e4] * 3))) / (2 * np.pi)
    variables = {"k": K, "m": {"min": 0.5, "max": 2}}
    result = om.run(om.Study(problem=problem, variables=variables, goals=[frequencies(*measured)]))
    assert result.met
    assert result.uncertainty == {"k": None, "m": None}
    assert result.design["k"] / result.design["m"] == pytest.approx(1.2e4)
    assert "only a combination of k and m" in str(result)


def test_a_stiff_spring_is_not_determined_by_its_slope_alone():
    """Its slope says ±20 %, but a far stiffer one would fit nearly as well."""
    problem = chain([1e4, "$k"], k=1e5)
    measured = np.sqrt(np.linalg.eigvalsh(chain_matrix([1e4, 1e5]))[0]) / (2 * np.pi)
    variables = {"k": {"min": 1e4, "max": 1e8, "scale": "log"}}
    for noise, determined in (("0.05 %", True), ("0.32 %", False)):
        goals = [frequencies(measured, noise=noise)]
        estimate = om.run(
            om.Study(problem=problem, variables=variables, goals=goals)
        ).fit.estimates["k"]
        assert (estimate.interval_95 is not None) == determined
        if determined:
            assert estimate.interval_95[1] - 1e5 > 1.05 * (1e5 - estimate.interval_95[0])


def test_a_fit_that_is_cut_short_or_out_of_tolerance_is_not_met():
    keys = {"problem": chain(["$k"], k=1e3), "variables": {"k": K}}
    solver = {"kind": "levenberg_marquardt", "max_evaluations": 2}
    short = om.run(om.Study(**keys, goals=[frequencies(45)], solver=solver))
    assert (short.met, short.fit.converged) == (False, False)
    beyond = om.run(om.Study(**keys, goals=[frequencies(60, tolerance="1 %")]))
    assert (beyond.met, beyond.fit.converged) == (False, True)
    assert "k is at its upper bound" in " ".join(beyond.fit.statements)


def frf_goal(path, stiffnesses, noise=0.02):
    lines = np.linspace(2, 35, 120)
    s = 2j * np.pi * lines[:, None, None]
    exact = np.linalg.inv(s**2 * np.eye(2) + s * chain_matrix([2, 2]) + chain_matrix(stiffnesses))
    amplitudes = abs(exact[:, 1, 1]) * np.exp(np.random.default_rng(0).normal(0, noise, 120))
    write_csv(path, ["frequency [Hz]", "m2"], np.column_stack([lines, amplitudes]).tolist())
    return {"kind": "match_response", "file": path, "excitation": "m2"}


def test_a_wrong_model_is_told_from_noise(tmp_path):
    goals = [frf_goal(tmp_path / "frf.csv", [1.3e4, 8e3])]
    for first, trend in ((1.3e4, False), (1e4, True)):
        problem = chain([first, "$k"], 2.0, k=1e4)
        result = om.run(om.Study(problem=problem, variables={"k": K}, goals=goals))
        assert any("follows a trend" in said for said in result.fit.statements) == trend


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"solver": "pso"},
        {"variables": {"a": {"values": [1e4, 1.3e4, 2e4]}, "b": K}},
        {"variables": {"a": {"values": [1e4, 1.3e4]}, "b": {"min": 5e3, "max": 1e4, "step": 1e3}}},
        {"variables": {"a": {**K, "start": 9e4}, "b": {**K, "start": 9e4}}},
        {"extra": [{"kind": "change", "weight": 0.01}]},
    ],
    ids=["swarm", "mixed", "discrete", "far start", "regularised"],
)
def test_a_fit_is_an_ordinary_study(tmp_path, changes):
    keys = {
        "problem": chain(["$a", "$b"], 2.0, a=1e4, b=1e4),
        "variables": {"a": K, "b": K},
    } | changes
    goals = [frf_goal(tmp_path / "frf.csv", [1.3e4, 8e3]), *keys.pop("extra", [])]
    result = om.run(om.Study(**keys, goals=goals))
    assert result.met
    assert result.design == pytest.approx({"a": 1.3e4, "b": 8e3}, rel=0.005)


def test_levenberg_marquardt_also_assigns_frequencies():
    result = om.run(
        om.load_study(ROOT / "studies/rig_two_poles.toml"), solver="levenberg_marquardt"
    )
    assert [goal.achieved for goal in result.goals] == pytest.approx([77, 247], rel=1e-3)
    assert result.uncertainty is None


@pytest.mark.slow
def test_a_needless_parameter_costs_a_model_its_rank(tmp_path):
    models = [
        {"name": "too few", "variables": {"b": K}},
        {"name": "as drawn"},
        {"name": "too many", "variables": {"a": K, "b": K, "c": {"min": 0, "max": 20}}},
        {"name": "right", "variables": {"a": K, "b": K}},
    ]
    keys = {"problem": chain(["$a", "$b"], "$c", a=1e4, b=1e4, c=2)}
    keys["goals"] = [frf_goal(tmp_path / "frf.csv", [1.3e4, 8e3])]
    result = om.run(om.Study(**keys, models=models))
    right, many, *wrong = result.models
    assert (right.name, many.name) == ("right", "too many")
    few, drawn = sorted(wrong, key=lambda model: -model.parameters)
    assert 10 * right.misfit < few.misfit <= drawn.misfit
    assert many.misfit < right.misfit
    assert many.delta_bic == pytest.approx(240 * np.log(many.misfit / right.misfit) + np.log(120))
    assert result.design == right.design
    with pytest.raises(InputError, match='in the model "odd", nothing uses it'):
        om.run(om.Study(**keys, models=[*models, {"name": "odd", "variables": {"z": K}}]))


@pytest.mark.slow
def test_the_flexible_couplings_outrank_the_rigid_and_the_free_one():
    models = om.run(om.load_study(ROOT / "studies/coupling_models.toml")).models
    assert {model.name for model in models[:3]} == {"kramer2", "nelson1", "nelson2"}
    assert models[3].delta_bic > 100
    assert set(models[3].design) == set(models[4].design) == {"kxx", "kyy", "cxx", "cyy"}


@pytest.mark.parametrize("path", sorted((ROOT / "problems").glob("*.toml")), ids=lambda p: p.stem)
def test_a_saved_problem_reads_back_the_same(tmp_path, path):
    problem = om.load_problem(path)
    again = om.load_problem(save_problem(problem, tmp_path / "elsewhere/problem.toml"))
    for (key, old), (_, new) in zip(problem.leaves(), again.leaves(), strict=True):
        old, new = (v.toarray() if hasattr(v, "toarray") else v for v in (old, new))
        assert new == (
            pytest.approx(old, rel=1e-14) if isinstance(old, float | np.ndarray) else old
        ), key
