"""Each mistake names its file, its key and its cause."""

import re
from pathlib import Path

import pytest

import optimod
from optimod.files.line_numbers import LineNumbers


@pytest.fixture
def checked(cli, root, write):
    def check(*edits):
        texts = {
            name: (root / name).read_text()
            for name in ("problems/geared_rig.toml", "studies/rig_two_poles.toml")
        }
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            name = next(name for name, text in texts.items() if old in text)
            texts[name] = texts[name].replace(old, new, 1)
        paths = [write(name, text) for name, text in texts.items()]
        return cli("check", paths[1])

    return check


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"247 Hz"',
            '"247 N/m"',
            'rig_two_poles.toml, goals[1].frequency: "247 N/m" is a stiffness',
        ),
        ('at = "p5"', 'at = "p55"', 'modifications[0].at: no point "p55". Did you mean "p5"?'),
        ('at = "p5"', 'at = "gear"', 'write "long.gear" or "short.gear"'),
        ('at = "p5"', 'at = "p5:q"', 'no direction "q"'),
        (
            'kind = "pole"',
            'kind = "poel"',
            'goals[0].kind: unknown goal "poel". Did you mean "pole"?',
        ),
        ("frequency =", "frequncy =", 'goals[0].frequncy: unknown key. Did you mean "frequency"?'),
        ('"$m1"', '"$m11"', 'modifications[0].mass: no parameter or variable "m11"'),
        ('"$m1"', '"1 kg"', "variables.m1: nothing uses it"),
        ('max = "1 kg"', 'max = "1 mm"', "variables.m1.min"),
        ('max = "1 kg"', 'max = "1 g"', "variables.m1.min: must not be above `max`"),
        ('["x", "y"]', '["rx"]', "expected a rotational stiffness"),
        (
            '"17 mm"',
            '"-17 mm"',
            "geared_rig.toml, parts.long.sections[0].diameter: must be above zero",
        ),
        ('"17 mm"', '"17 mm", bore = "20 mm"', "sections[0].bore: a bore of 20 mm leaves no wall"),
        ('"945 mm"', '"1945 mm"', "parts.long.points.b3: 1.945 m lies beyond the shaft"),
        ('material = "steel"', 'material = "stel"', 'parts.long.material: no material "stel"'),
        ('"22.5 deg"', "22.5", "pressure_angle"),
        ('"77 Hz"', "77 Hz", "Put quotes round"),
        ("geared_rig.toml", "rig.toml", "problem: no file"),
        ("format = 1", "format = 7", "needs a newer optimod"),
        ("seed = 1", "seed = 1.5", "seed: expected a whole number"),
        ('kind = "pso"', 'kind = "pso"\npopulation = 1', "solver.population"),
        ('kind = "pole"', 'kind = "pole"\nwhirl = "forward"', "goals[0].whirl"),
        ('kind = "pole"', 'kind = "pole"\nmode = 0', "goals[0].mode"),
    ],
)
def test_a_mistake_is_named(checked, old, new, message):
    finished = checked(old, new)
    assert (finished.code, finished.out) == (2, "")
    assert message in finished.err


def test_mistakes_in_both_files_come_together(checked):
    finished = checked('"247 Hz"', '"247 kg"', '"7800 kg/m^3"', '"7800 kg"', "seed", "sead")
    assert [line.split(", ")[1].split(":")[0] for line in finished.err.splitlines()] == [
        "materials.steel.density",
        "sead",
        "goals[1].frequency",
    ]


def test_mistakes_of_every_stage_come_together_with_their_lines(checked, root):
    edits = {
        "goals[1].frequency": ('"247 Hz"', '"247 kg"'),
        "modifications[1].mass": ('"$m2"', '"$n2"'),
        "modifications[3].at": ('at = "p11"', 'at = "p111"'),
        "elements[3].at": ('at = "b4"', 'at = "b44"'),
        "goals[0].whirl": ('frequency = "77 Hz"', 'frequency = "77 Hz"\nwhirl = "up"'),
    }
    err = checked(*(text for edit in edits.values() for text in edit)).err
    found = re.findall(r"error: (.*?), (.*?): .*\(line (\d+)\)", err)
    assert sorted(key for _, key, _ in found) == sorted(edits), err
    for file, key, line in found:
        assert edits[key][1].split("\n")[-1] in Path(file).read_text().split("\n")[int(line) - 1]


def test_every_slip_of_typing_comes_together(checked):
    lines = checked('"77 Hz"', "77 Hz", '"247 Hz"', "“247 Hz”", "seed = 1", "seed: 1").err
    assert re.findall("key = value|Put quotes|straight", lines) == [
        "key = value",
        "Put quotes",
        "straight",
    ]


def test_line_numbers():
    lines = LineNumbers(
        'a = """[x]\n# = \\"""" # [y]\n[[b]]\n[[b]]\n"c d".e = [\n1.5,\n{ f = "]", g = [] },\n]\n'
        "[b.h]\n[[b.i]]\nj = 1"
    )
    keys = ["a", "b[1]", "b[1].c d.e[0]", "b[1].c d.e[1].g", "b[1].h.missing", "b[1].i[0].j", "x"]
    assert [lines.of(key) for key in keys] == [1, 4, 6, 7, 9, 11, None]


@pytest.mark.parametrize("name", ["run", "predict", "modes"])
def test_python_says_how_to_read_a_file(name):
    with pytest.raises(optimod.InputError, match="Read a file with"):
        getattr(optimod, name)("rig.toml")
