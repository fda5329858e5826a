import json
import subprocess
import sys

import pytest
from pytest import approx

import optimod as om

RAISE_BY_MASS = """
problem = "{problem}"
modifications = [{{ kind = "mass", at = "m3", mass = "$m" }}]
variables.m = {{ min = 0, max = "2 kg" }}
goals = [{{ kind = "pole", mode = 1, frequency = "{frequency} Hz" }}]
"""


@pytest.fixture
def mass_study(root, write):
    problem = (root / "problems/five_masses.toml").as_posix()
    return lambda frequency: write(
        "study.toml", RAISE_BY_MASS.format(problem=problem, frequency=frequency)
    )


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_run_prints_one_object_and_writes_the_same(cli, root, tmp_path):
    finished = cli(
        "run", root / "studies/rig_two_poles.toml", "--solver", "auto", "--json", "--out", "out"
    )
    result = strict(finished.out)
    assert finished.code == 0
    assert result == strict((tmp_path / "out/result.json").read_text())
    assert {"format", "status", "design", "goals", "modes", "solver", "warnings", "provenance"} <= {
        *result
    }
    assert [goal["achieved"] for goal in result["goals"]] == approx([77, 247], rel=1e-3)
    assert set(result["provenance"]["inputs"]) == {"rig_two_poles.toml", "geared_rig.toml"}
    assert strict(om.load_result(tmp_path / "out").to_json()) == result


@pytest.mark.parametrize("solver", ["auto", "pso", "interior_point"])
def test_the_same_seed_gives_the_same_design(root, solver):
    study = om.load_study(root / "studies/rig_mode_2_at_240.toml")
    first, again = (om.run(study, solver=solver, seed=5).design for _ in range(2))
    assert first == again


def test_raising_a_frequency_by_adding_mass_is_missed_with_the_reason(cli, mass_study):
    finished = cli("run", mass_study(25), "--json")
    result = strict(finished.out)
    assert (finished.code, result["status"], result["design"]) == (3, "not_met", {"m": 0})
    assert result["goals"][0]["achieved"] == approx(22.28, abs=0.005)
    assert "never raises" in " ".join(result["reasons"])
    assert "m is at its lower bound" in cli("run", mass_study(25)).out


def test_a_bound_in_the_way_is_named_in_the_users_units(cli, mass_study):
    assert "m is at its upper bound, 2 kg" in cli("run", mass_study(15)).out


def test_predict_takes_units(cli, mass_study):
    result = strict(cli("predict", mass_study(21), "--set", "m=1500 g", "--json").out)
    assert result["design"] == {"m": 1.5}
    for settings, cause in [
        (["m=2 mm"], "is a length"),
        (["n=1"], 'no variable "n"'),
        (["m"], "NAME=VALUE"),
    ]:
        finished = cli("predict", mass_study(21), "--set", *settings)
        assert finished.code == 2
        assert cause in finished.err


def test_modes_and_check(cli, root):
    listed = strict(cli("modes", root / "problems/geared_rig.toml", "--up-to", "300", "--json").out)
    assert [mode["family"] for mode in listed["modes"]] == ["torsion", *["bending"] * 4]
    assert cli("check", root / "studies/rig_two_poles.toml").code == 0
    assert (
        "needs its unit" in cli("modes", root / "problems/geared_rig.toml", "--speed", "3000").err
    )


def test_a_solver_that_cannot_take_a_study_names_one_that_can(cli, root):
    finished = cli("run", root / "studies/rig_best_location.toml", "--solver", "interior_point")
    assert finished.code == 2
    assert "interior_point cannot" in finished.err
    assert "enumerate" in finished.err


def test_the_budget_is_kept(root):
    study = om.load_study(root / "studies/rig_shape_240.toml")
    result = om.run(study.model_copy(update={"solver": type(study.solver)(max_evaluations=150)}))
    assert result.solver.evaluations == 150
    assert "budget" in result.warnings[0]


def test_example_lists_every_study_once_under_a_job(cli, root):
    listed = cli("example").out
    names = [line.split()[0] for line in listed.splitlines() if line.startswith("  ")]
    assert sorted(names) == sorted(path.stem for path in root.glob("studies/*.toml"))
    assert "isolators\n  isolators_catalogue" in listed


@pytest.mark.parametrize("name", ["skid_braces", "coupling_models", "bracket_best_node"])
def test_example_copies_one_study_with_all_its_files(cli, tmp_path, name):
    assert f"{name}/studies/{name}.toml" in cli("example", "--study", name).out
    assert [path.stem for path in tmp_path.glob("*/studies/*")] == [name]
    assert cli("check", f"{name}/studies/{name}.toml").code == 0
    assert f'Did you mean "{name}"' in cli("example", "--study", name[:-1]).err


def test_example_copies_and_keeps_what_the_user_changed(cli, tmp_path):
    assert cli("example", "demo").code == 0
    edited = tmp_path / "demo/studies/rig_zero.toml"
    edited.write_text("mine")
    assert "left as it is" in cli("example", "demo").err
    assert edited.read_text() == "mine"
    assert cli("run", "demo/studies/five_masses_node.toml").code == 0


def test_an_installed_package_adds_a_goal_to_the_command_line(mass_study, write, tmp_path):
    write("site/heavy.py", "import optimod as om\n\nclass Heavy(om.Measure):\n    kind = 'heavy'\n"
          "    def measure(self, designs):\n        return designs.added_mass()\n")  # fmt: skip
    write("site/heavy-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: heavy\nVersion: 1\n")
    write("site/heavy-1.dist-info/entry_points.txt", "[optimod.goals]\nheavy = heavy:Heavy\n")
    study = mass_study(1)
    goals = 'goals = [{ kind = "heavy", sense = "maximize" }]'
    study.write_text(study.read_text().partition("goals")[0] + goals)
    command = [sys.executable, "-m", "optimod", "run", study, "--json"]
    finished = subprocess.run(command, cwd=tmp_path / "site", capture_output=True, check=True)
    assert strict(finished.stdout)["design"] == approx({"m": 2})


def test_help_imports_no_numerical_package():
    probe = (
        "import sys, optimod.cli.main; assert not {'numpy', 'pydantic', 'rich'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", probe], check=True)


def test_a_result_is_written_even_if_printing_it_is_cut_short(
    cli, mass_study, tmp_path, monkeypatch
):
    def gone(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("optimod.cli.run.show_result", gone)
    assert cli("run", mass_study(21), "--out", "out").code == 130
    assert om.load_result(tmp_path / "out").met


def test_a_run_up_names_the_peak(cli, root):
    asked = ["--response", "disk", "--to", "3000 rpm", "--unbalance", "disk, 1e-3 kg*m"]
    status, out, _ = cli("runup", root / "problems/jeffcott.toml", *asked)
    assert status == 0 and "1912" in out
