import json
import math

import pytest

import optimod as om
from optimod.campaigns.cases import cases
from optimod.campaigns.sweep import sweep
from tests.support.builders import pinned, shaft
from tests.support.campaigns import write_study


def test_a_grid_follows_the_closed_form_and_reports_what_is_missed(cli, write, tmp_path):
    table = """
    [sweep]
    target = { min = "20 Hz", max = "35 Hz", step = "7.5 Hz" }
    k = ["80 kN/m", 1e5]
    """
    done = cli("run", write_study(write, more=table, target="$target"), "--json")
    found = json.loads(done.out)["cases"]
    assert done.code == 3
    assert [case["status"] for case in found] == ["met"] * 4 + ["not_met", "met"]
    assert found[2]["settings"] == {"target": "27.5 Hz", "k": "80 kN/m"}
    expected = [max(k / (f * math.tau) ** 2 - 2, 0) for f in (20, 27.5, 35) for k in (8e4, 1e5)]
    extras = [case["result"]["design"]["extra"] for case in found]
    assert extras == pytest.approx(expected, abs=1e-3)
    lines = (tmp_path / "results/study/sweep.csv").read_text().splitlines()
    assert lines[0] == "target [Hz],k [kN/m],status,extra [g],pole [Hz]"
    assert lines[2].startswith("20.0,100.0,met,433")


def test_tables_add_up_and_keys_may_be_paths(write):
    tables = """
    [[sweep]]
    "goals[0].frequency" = ["1200 rpm", 21]
    variables.extra.max = "9 kg"
    [[sweep]]
    seed = [4, 5]
    """
    found = [case.study for case in cases(om.load_study(write_study(write, more=tables)))]
    seen = [(s.goals[0].frequency, s.variables["extra"].max, s.seed) for s in found]
    assert seen == [(20, 9, 0), (21, 9, 0), (25, 5, 4), (25, 5, 5)]


def test_sweeping_one_key_leaves_a_speed_beside_it_alone():
    goal = {"kind": "pole", "frequency": 40, "speed": "600 rpm"}
    study = om.Study(problem=shaft(pinned()), goals=[goal], sweep={"goals[0].frequency": [41]})
    assert cases(study)[0].study.goals[0].speed == pytest.approx(10 * math.tau)


def test_a_case_that_cannot_be_run_fails_alone(write):
    table = 'sweep."modifications[0].at" = ["m", "nowhere"]'
    swept = sweep(om.load_study(write_study(write, more=table)))
    assert [case.status for case in swept.cases] == ["met", "failed"]
    assert "Case 2: " in str(swept) and "nowhere" in swept.cases[1].message
    assert swept.plots()["sweep"].axes[0].get_ylabel() == "extra [g]"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('sweep.k = ["1 kg"]', "is a mass; expected a stiffness"),
        ("sweep.kk = [1]", 'Did you mean "k"'),
        ("sweep.extra = [1]", "is a variable"),
        ("sweep.k = []", "at least one value"),
        ("sweep = {}", "is empty"),
        ("sweep = 3", "sweep"),
        ("sweep.k = { min = 1, max = 2 }", "needs `min`, `max` and `step`"),
        ("sweep.k = { min = 1, max = 20000, step = 1 }", "the limit is 10,000"),
        ('sweep."goals[1].frequency" = [1]', "no entry [1]"),
        ('sweep."goals[0].frequncy" = [1]', 'Did you mean "frequency"'),
        ('sweep."goals[0].frequency" = ["3 N/m"]', "expected a frequency"),
        ('sweep."modifications[0].at" = ["here", "there"]', '"here"'),
        ("sweep.seed = [-1]", "sweep.seed"),
    ],
)
def test_a_bad_sweep_is_refused(cli, write, table, message):
    done = cli("run", write_study(write, more=table))
    assert (done.code, done.out) == (2, "")
    assert message in done.err and "study.toml" in done.err


def test_one_run_does_not_pass_over_a_sweep(write):
    with pytest.raises(om.InputError, match=r"optimod\.sweep"):
        om.run(om.load_study(write_study(write, more="sweep.seed = [1, 2]")))
