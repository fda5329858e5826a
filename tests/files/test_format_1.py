"""Files as format 1 first wrote them must always open whole. Never write them again."""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

import optimod as om

SAVED = Path(__file__).with_name("format_1")


def holds(whole, part):
    """Whether `whole` has all of `part`; later versions may add keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_a_result_opens_whole_with_its_plots():
    result = om.load_result(SAVED)
    assert holds(json.loads(result.to_json()), json.loads((SAVED / "result.json").read_text()))
    assert {"responses", "shapes"} <= set(result.plots())


def test_a_study_and_its_problem_mean_what_they_meant():
    saved = om.load_result(SAVED)
    again = om.predict(om.load_study(SAVED / "study.toml"), saved.design)
    assert again.goals[0].achieved == approx(saved.goals[0].achieved, rel=1e-9)
    assert again.provenance.fingerprint == saved.provenance.fingerprint


@pytest.mark.filterwarnings("error::optimod.OptimodWarning")
def test_a_checkpoint_is_resumed(tmp_path):
    shutil.copytree(SAVED / "checkpoint", tmp_path / "checkpoint")
    study = om.load_study(SAVED / "study.toml")
    resumed = om.compare([study], ["auto"], seeds=1, out=tmp_path, resume=True)
    saved = json.loads((SAVED / "comparison.json").read_text())
    # The seconds would differ if the run had been done again.
    assert holds(json.loads(resumed.to_json())["runs"], saved["runs"])
