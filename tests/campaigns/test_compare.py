import csv
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

import optimod as om
from optimod.campaigns import statistics
from optimod.campaigns.compare import compare
from tests.support.builders import oscillator
from tests.support.campaigns import Darts, Mishap, write_study


class Walk(om.Solver):
    """Visits these positions one by one, so that every statistic is known beforehand."""

    kind = "own_walk"
    stops: tuple[float, ...]

    def solve(self, task):
        for stop in self.stops:
            task.evaluate(np.array([[stop]]))


def loaded(*goals):
    """Up to 6 kg on 2 kg and 80 kN/m: at position x the frequency is 200 / √(2 + 6x) rad/s."""
    return om.Study(
        problem=oscillator(mass=2.0, stiffness=8e4),
        variables={"extra": {"min": 0, "max": 6}},
        modifications=[{"kind": "mass", "at": "m", "mass": "$extra"}],
        goals=goals,
    )


def hertz(x):
    return math.sqrt(8e4 / (2 + 6 * x)) / math.tau


@given(st.integers(1, 500), st.floats(0, 1))
def test_the_interval_is_wilsons(trials, share):
    successes = round(share * trials)
    expected = binomtest(successes, trials).proportion_ci(method="wilson")
    assert statistics.wilson_interval(successes, trials) == pytest.approx(expected, abs=1e-12)


def test_hypervolumes_are_the_areas_of_rectangles():
    both, one = np.array([[0.0, 30], [2, 10]]), np.array([[1.0, 20]])
    whole = 0.11 + 0.11 - 0.01 + 0.25
    shares = statistics.hypervolume_shares([both, one, np.array([[9.0, 90]]), np.zeros((0, 2))])
    assert shares == pytest.approx([0.21 / whole, 0.36 / whole, 0, 0])


def test_costs_and_profiles_of_known_walks():
    solvers = {
        "quick": Walk(stops=(0.1, 0.5, 0.9)),
        "slow": Walk(stops=(0.1, 0.2, 0.3, 0.4, 0.45, 0.5)),
        "lost": Walk(stops=(0.1,)),
        "grid": "enumerate",
    }
    found = compare(loaded({"kind": "pole", "frequency": hertz(0.5)}), solvers, 2)
    quick, slow, lost, grid = found.summary
    assert [row.evaluations_to_target for row in found.summary] == [2, 6, None, None]
    assert [row.success_rate for row in found.summary] == [1, 1, 0, None]
    assert (quick.expected_evaluations, slow.on_target, lost.applicable) == (2, 2, True)
    assert not grid.applicable
    assert "grid does not apply: it needs every variable" in str(found)
    assert found.profiles == {
        "performance": {"quick": ((1, 1),), "slow": ((3, 1),), "lost": (), "grid": ()},
        "data": {"quick": ((1, 1),), "slow": ((3, 1),), "lost": (), "grid": ()},
    }
    first = found.runs[0].convergence[0]
    assert first == pytest.approx((1, (hertz(0.1) / hertz(0.5) - 1) / 1e-3))


def test_a_run_that_is_met_but_far_from_the_best_is_not_on_target():
    study = loaded(
        {"kind": "added_mass"}, {"kind": "frequency", "mode": 1, "at_most": hertz(0.4999)}
    )
    walks = {str(stop): Walk(stops=(0.2, 0.9, stop)) for stop in (0.5, 0.504, 0.506)}
    rows = compare(study, walks, 1).summary
    assert [(row.met, row.evaluations_to_target) for row in rows] == [(1, 3), (1, 3), (1, None)]


def test_a_front_dominates_more_than_one_design_on_it():
    study = loaded({"kind": "added_mass"}, {"kind": "frequency", "mode": 1, "sense": "minimize"})
    found = compare(study, ["nsga2", Walk(stops=(0.5,))], 1, max_evaluations=600)
    front, single = found.runs
    assert [f for _, f in front.front] == pytest.approx([hertz(m / 6) for m, _ in front.front])
    lowest, highest = hertz(1), hertz(0)
    under = 1.21 - np.mean([(hertz(x) - lowest) / (highest - lowest) for x in np.linspace(0, 1)])
    own = 0.6 * (1.1 - (hertz(0.5) - lowest) / (highest - lowest))
    assert front.hypervolume > 0.99
    assert single.hypervolume == pytest.approx(own / under, rel=0.05)
    assert found.plots()["fronts"].axes[0].get_xlabel() == "added_mass [kg]"


def test_every_solver_gets_the_same_budget():
    study = loaded({"kind": "pole", "frequency": 500})
    found = compare(study, ["auto", Darts(max_evaluations=9999)], 2, max_evaluations=77)
    assert {run.evaluations for run in found.runs} == {77}


def test_one_failed_run_loses_no_other():
    found = compare(loaded({"kind": "pole", "frequency": 20}), [Mishap(fate="error")], 3)
    assert [run.status for run in found.runs] == ["met", "failed", "met"]
    assert found.summary[0].success_rate == pytest.approx(2 / 3)
    assert "1 failed. ZeroDivisionError: no luck" in str(found)


def test_the_command_writes_what_it_prints(cli, write, tmp_path):
    study = write_study(write)
    done = cli("compare", study, "--solvers", "Auto, enumerate", "--seeds", 2, "--json")
    folder = tmp_path / "results/comparison"
    printed = json.loads(done.out)
    assert done.code == 0
    assert printed == json.loads((folder / "comparison.json").read_text())
    assert [run["status"] for run in printed["runs"]] == ["met"] * 2 + ["not_applicable"] * 2
    with open(folder / "runs.csv") as sheet:
        extra = float(next(csv.DictReader(sheet))["design.extra"])
    assert extra == printed["runs"][0]["design"]["extra"]
    assert extra == pytest.approx(8e4 / (25 * math.tau) ** 2 - 2, rel=1e-3)
    for plot in ("convergence.png", "profiles.png"):
        assert (folder / plot).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--solvers", "psoo"], 'Did you mean "pso"'),
        (["--solvers", "pso,PSO"], "given twice"),
        (["--seeds", "0"], "seeds: must be from 1"),
        (["--max-evaluations", "0"], "max_evaluations"),
        (["--max-seconds", "3 kg"], "expected a time"),
        (["--solvers", "auto", "--out", "study.toml"], "cannot write"),
        (["missing.toml"], "no such file"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, write, tmp_path, arguments, message):
    done = cli("compare", write_study(write), *arguments)
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert not (tmp_path / "results").exists()


def test_a_comparison_that_cannot_be_saved_is_still_printed(cli, write):
    write("out/comparison.json/in-the-way", "")
    done = cli("compare", write_study(write), "--solvers", "auto", "--seeds", 1, "--out", "out")
    assert done.code == 2 and "comparison.json" in done.err
    assert "1/1" in done.out


def test_a_bad_study_stops_a_comparison_before_its_first_run(cli, write, tmp_path):
    bad = write("bad.toml", write_study(write).read_text().replace('at = "m"', 'at = "n"'))
    done = cli("compare", write_study(write), bad, "--solvers", "auto")
    assert done.code == 2 and "bad.toml, modifications[0].at" in done.err
    assert not (tmp_path / "results").exists()
