import json
import math
import re
import tomllib

import pytest

import optimod


@pytest.mark.parametrize("source", ["geared_rig.toml", "data/torsional_receptance.csv"])
def test_a_starter_runs_as_written(cli, root, tmp_path, source):
    assert cli("new", root / "problems" / source, "--out", "my work/first.toml").code == 0
    assert optimod.run(optimod.load_study(tmp_path / "my work/first.toml")).met


def test_the_starter_of_one_mass_on_a_spring(cli, write, tmp_path):
    write(
        "one.toml",
        """parts.p = { kind = "lumped", points = "a" }
        elements = [{kind = "mass", at = "a", mass = 2},
                    {kind = "spring", at = "a", stiffness = 8e4}]
        """,
    )
    cli("new", "one.toml")
    result = optimod.run(optimod.load_study(tmp_path / "one_study.toml"))
    omega = math.tau * result.goals[0].target
    assert omega == pytest.approx(0.95 * 200, rel=0.005)
    assert result.design["added"] == pytest.approx(8e4 / omega**2 - 2, rel=1e-3)


def test_its_suggestions_work_and_it_is_never_overwritten(cli, root, tmp_path):
    cli("new", root / "problems" / "five_masses.toml")
    study = tmp_path / "five_masses_study.toml"
    text = re.sub(r"(?m)^# (?=\[\[|(kind|band|where) =)", "", study.read_text())
    study.write_text(text := re.sub(r'(?m)^at = ".*"', 'at = "$where"', text))
    assert len(tomllib.loads(text)["goals"]) == 2
    assert optimod.run(optimod.load_study(study)).met
    assert "there already" in cli("new", root / "problems" / "five_masses.toml").err
    assert study.read_text() == text


def test_a_table_that_says_nothing_of_itself(cli, write):
    lines = [(f, 1 / (1e6 - (math.tau * f) ** 2 + 20j * math.tau * f)) for f in range(50, 300)]
    write("tap 1.csv", "\n".join(f"{f},{h.real},{h.imag}" for f, h in lines))
    told = ["--quantity", "receptance", "--columns", "real_imaginary"]
    assert cli("new", "tap 1.csv", *told, "--response", "tip:x", "--excitation", "tip:x").code == 0
    result = json.loads(cli("predict", "tap 1_study.toml", "--set", "added=0", "--json").out)
    assert result["goals"][0]["achieved"] == pytest.approx(1000 / math.tau, rel=1e-3)
