"""Outside algorithms, and scores by the gap to a best known value."""

import json

import numpy as np
import pytest

import optimod as om
from optimod.files.examples import suite_files

# One mass on a spring of 1000 N/m has 4 Hz at most from this mass on.
LEAST = 1000 / (8 * np.pi) ** 2 - 1


def lightest(**keys):
    problem = om.Problem(
        parts={"a": {"kind": "matrices", "mass": [[1.0]], "stiffness": [[1000.0]]}}
    )
    goals = [{"kind": "added_mass"}, {"kind": "frequency", "at_most": 4}]
    keys = {"variables": {"m": {"min": 0, "max": 2}}, "goals": goals, **keys}
    return om.Study(
        problem=problem, modifications=[{"kind": "mass", "at": 1, "mass": "$m"}], **keys
    )


def test_runs_are_scored_by_their_gap_to_the_best_known_value():
    solvers = "sqp,pymoo:Nelder-Mead,pymoo:ga"
    studies = {"true": lightest(best_known=LEAST), "unreachable": lightest(best_known=LEAST / 2)}
    found = om.compare(studies, solvers, seeds=1, max_evaluations=200)
    assert found.solvers == ["sqp", "pymoo:neldermead", "pymoo:ga"]
    for run in found.runs:
        best = studies[run.study].best_known
        assert run.gap == pytest.approx(run.design["m"] / best - 1)
        assert (run.evaluations_to_target is not None) == (run.gap < 0.01)
    assert 0 < found.summary[0].gap < 1e-3 and found.summary[3].on_target == 0
    assert "Gap" in str(found)


def test_an_outside_algorithm_takes_its_options_and_repeats_with_its_seed():
    solver = {"kind": "pymoo", "algorithm": "DE", "options": {"pop_size": 7}, "max_evaluations": 70}
    first, again = (om.run(lightest(), solver=solver) for _ in range(2))
    assert first.design == again.design and first.solver.history[0].evaluations == 7


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        ("pymoo:cmeas", 'Did you mean "cmaes"'),
        ("sqp:de", "no variants"),
        ({"kind": "pymoo", "options": {"pop_size": "many"}}, "solver.options: pymoo's DE failed"),
    ],
)
def test_a_mistake_about_an_outside_algorithm_is_named(solver, words):
    with pytest.raises(om.InputError, match=words):
        om.run(lightest(), solver=solver)


@pytest.mark.parametrize(
    "keys", [{"best_known": "3 Hz"}, {"best_known": 4, "goals": [{"kind": "pole", "frequency": 4}]}]
)
def test_a_best_known_value_needs_one_objective_of_its_kind(keys):
    with pytest.raises(om.InputError, match="best_known"):
        om.run(lightest(**keys))


def test_the_suite_runs_by_its_name(cli, monkeypatch):
    files = suite_files()
    assert {"truss_52", "absorber_peak", "cantilever_support"} < {file.stem for file in files}
    quick = [file for file in files if file.stem == "rig_best_location"]
    monkeypatch.setattr("optimod.files.examples.suite_files", lambda: quick)
    finished = cli("compare", "suite", "--solvers", "enumerate", "--seeds", 1, "--json")
    assert abs(json.loads(finished.out)["summary"][0]["gap"]) < 1e-6
