import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

from optimod.files.schema import REGISTRIES, schema


@pytest.fixture(scope="module")
def validator():
    content = json.loads(json.dumps(schema(), allow_nan=False))
    Draft202012Validator.check_schema(content)
    return Draft202012Validator(content)


def test_every_bundled_file_is_valid(validator, root):
    paths = [*root.glob("problems/*.toml"), *root.glob("studies/*.toml")]
    assert paths
    for path in paths:
        errors = validator.iter_errors(tomllib.loads(path.read_text(encoding="utf-8")))
        assert [(path.name, e.json_path, e.message) for e in errors] == []


@pytest.mark.parametrize(
    ("goal", "place"),
    [
        ({"kind": "poel"}, "$.goals[0].kind"),
        ({"kind": "pole"}, "$.goals[0]"),
        ({"kind": "pole", "frequency": 5, "colour": 1}, "$.goals[0]"),
        ({"kind": "pole", "frequency": [5]}, "$.goals[0].frequency"),
        ({"kind": "pole", "frequency": 5, "mode": 0}, "$.goals[0].mode"),
        ({"kind": "pole", "frequency": 5, "family": "shear"}, "$.goals[0].family"),
    ],
)
def test_a_mistake_is_marked_once_and_in_its_place(validator, goal, place):
    errors = validator.iter_errors({"problem": "p.toml", "goals": [goal]})
    assert [error.json_path for error in errors] == [place]


def test_list_has_every_key_of_every_kind(cli):
    listed = json.loads(cli("list", "--json").out)
    for registry in REGISTRIES:
        for kind in registry.kinds():
            names = {key["name"] for key in listed[f"{registry.noun}s"][kind]["keys"]}
            assert {name for name in names if "." not in name} == {
                *registry.find(kind).model_fields
            }


def test_a_key_has_its_meaning_and_its_unit_in_the_schema_and_the_list(validator, cli):
    meaning = "The damped natural frequency that the mode is to have."
    described = validator.schema["$defs"]["goal.pole"]["properties"]["frequency"]["description"]
    assert meaning in described and "[Hz]" in described
    assert meaning in cli("list", "pole").out


def test_list_gives_units_and_defaults(cli):
    rows = [" ".join(line.split()) for line in cli("list", "Shaft").out.splitlines()]
    assert "sections.length a length [m], above 0 needed" in rows
    assert "speed_ratio a plain number 1.0" in rows
    assert 'Did you mean "goals"?' in cli("list", "goalz").err
