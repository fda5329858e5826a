"""What release 1 offered stays. It made the files beside this one: never write them again."""

import json
from pathlib import Path

import pytest

import optimod as om
from tests.support import interface
from tests.support.manual import run_page

HERE = Path(__file__).parent


def released(name):
    return json.loads((HERE / f"{name}.json").read_text())


def missing(now, before, path=""):
    """Yield what `before` has and `now` lacks. Later versions may add, but no required key."""
    if isinstance(before, dict):
        for key, value in before.items():
            yield from (
                missing(now[key], value, f"{path}.{key}") if key in now else [f"{path}.{key}"]
            )
        yield from (f"{path}.{key}" for key in now.keys() - before if now[key] == "required")
    elif isinstance(before, list):
        for i, value in enumerate(before):
            yield from missing(now[i], value, f"{path}[{i}]") if i < len(now) else [f"{path}[{i}]"]
    elif now != before and before != "required":
        yield f"{path}: {before} is now {now}"


def test_a_loss_would_be_noticed():
    before = {"f": {"positional": ["a", "b"], "defaults": {"a": "1"}}, "g": {}}
    now = {"f": {"positional": ["b", "a"], "defaults": {"a": "2", "c": "required"}}}
    assert len(list(missing(now, before))) == 5


def test_public_names_keep_their_arguments_and_members():
    assert list(missing(interface.public_names(), released("names"))) == []


def test_kinds_keep_their_keys_and_defaults():
    assert list(missing(interface.kinds(), released("kinds"))) == []


def test_commands_keep_their_flags():
    assert list(missing(interface.flags(), released("flags"))) == []


@pytest.mark.parametrize("command", interface.JSON_COMMANDS)
def test_json_keeps_its_keys(command, cli, root, tmp_path, monkeypatch):
    monkeypatch.chdir(root)
    finished = cli(*(tmp_path if word == "OUT" else word for word in command.split()), "--json")
    assert set(released("json_keys")[command]) - set(interface.json_keys(finished.out)) == set()


@pytest.mark.manual
@pytest.mark.parametrize("page", sorted((HERE / "manual").glob("*.md")), ids=lambda page: page.stem)
def test_the_python_of_its_manual_runs(page, tmp_path):
    finished = run_page(page, tmp_path)
    assert finished.returncode == 0, finished.stderr[-4000:]


@pytest.mark.filterwarnings("error::optimod.OptimodWarning")
@pytest.mark.parametrize("folder", sorted((HERE / "saved").iterdir()), ids=lambda f: f.name)
def test_its_results_open_whole_with_their_plots(folder):
    result, saved = om.load_result(folder), json.loads((folder / "result.json").read_text())
    assert list(missing(json.loads(result.to_json()), saved)) == []
    assert "responses" in result.plots()
