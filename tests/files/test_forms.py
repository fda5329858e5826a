"""Files as people save and type them give the clean file's result."""

import pytest

import optimod
from optimod.common.errors import collected_warnings

PROBLEM = """\
title = "Prüfstand"
[materials.steel]
youngs_modulus = "210 GPa"
density = "7850 kg/m^3"

[parts.rotor]
kind = "shaft"
material = "steel"
sections = [{ length = "800 mm", diameter = "25 mm" }]
element_length = "0.2 m"
points = { middle = "400 mm" }

[[elements]]
kind = "bearing"
at = "rotor.start"
kxx = "2e7 N/m"

[[elements]]
kind = "disk"
at = "middle"
mass = "1 kg"
polar_inertia = 0.002
diametral_inertia = 0.001
"""


def frequencies(path):
    with collected_warnings() as warnings:
        found = [mode.frequency_hz for mode in optimod.modes(optimod.load_problem(path))]
    return found, warnings


@pytest.mark.parametrize("ending", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(write, tmp_path, encoding, ending):
    path = tmp_path / "my rotor (2).toml"
    path.write_bytes(PROBLEM.replace("\n", ending).encode(encoding))
    found, warnings = frequencies(path)
    assert found == frequencies(write("clean.toml", PROBLEM))[0]
    assert ['"Prüfstand"' in w for w in warnings] == [True] * (encoding == "cp1252")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('"shaft"', '" Shaft"'),
        ('"1 kg"', '"1000g"'),
        ('"1 kg"', '"1 KG"'),
        ('"0.2 m"', '"0,2 m"'),
        ("210 GPa", "210 000 N/mm²"),
        ("7850 kg/m^3", "7.85 g/cm3"),
        ("rotor.start", "Rotor.START"),
        ("kxx = ", "kxx\xa0=\xa0"),
        ("title", 'format = "1"\ntitle'),
    ],
)
def test_spellings(write, clean, typed):
    found, warnings = frequencies(write("typed.toml", PROBLEM.replace(clean, typed)))
    assert found == pytest.approx(frequencies(write("clean.toml", PROBLEM))[0], rel=1e-7)
    assert not warnings


@pytest.mark.parametrize(
    ("clean", "typed", "warning"),
    [
        ('"800 mm"', '"1000 m"', "parts.rotor.sections[0].length: 1000 m is unusually large"),
        ('"25 mm"', "25", 'did you mean "25 mm"?'),
        ('"210 GPa"', "210", 'did you mean "210 GPa"?'),
        ('"210 GPa"', "210000", 'did you mean "210000 MPa"?'),
        ('"7850 kg/m^3"', "7.85", 'did you mean "7.85 g/cm^3"?'),
        ('"2e7 N/m"', '"-2e7 N/m"', "elements[0].kxx: a negative direct stiffness"),
        ("0.002", "0.003", "elements[1].polar_inertia: is over twice"),
    ],
)
def test_an_unlikely_value_draws_a_warning(write, clean, typed, warning):
    with pytest.warns(optimod.OptimodWarning) as caught:
        optimod.load_problem(write("p.toml", PROBLEM.replace(clean, typed)))
    assert [warning in str(w.message) for w in caught] == [True]


def test_a_study_keeps_its_doubts_in_the_result(write):
    write("p.toml", PROBLEM.replace('"25 mm"', '"$d"'))
    study = """problem = "p.toml"
    variables.d = { min = 0.02, max = 30, start = 0.025 }
    goals = [{ kind = "pole", frequency = 50, tolerance = 5 }]"""
    first, second = optimod.predict(optimod.load_study(write("s.toml", study))).warnings[:2]
    assert "sections[0].diameter: 30 m" in first
    assert "goals[0].tolerance" in second
    assert '"5 %"' in second


def test_no_bundled_problem_is_doubted(root):
    with collected_warnings() as warnings:
        for path in root.glob("problems/*.toml"):
            optimod.load_problem(path)
    assert not warnings
