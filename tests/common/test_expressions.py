import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optimod as om
from optimod.common.units import parse_quantity
from tests.support.builders import hertz, oscillator

NAMES = {
    "span": "2 m",
    "d": "20 mm",
    "m": "3 kg",
    "f": "600 rpm",
    "k": "4 kN/m",
    "n": 3,
    "a": "30 deg",
    "w": "9 rad/s",
}


def value(kind, key, text):
    spec = om.Problem(
        parts={"p": {"kind": "lumped", "points": "a"}}, elements=[kind | {key: text}]
    ).elements[0]
    return getattr(spec.bound({name: parse_quantity(v) for name, v in NAMES.items()}), key)


def length(text):
    return value({"kind": "disk", "at": "a", "material": "s", "width": 1}, "diameter", text)


def stiffness(text):
    return value({"kind": "spring", "at": "a"}, "stiffness", text)


@pytest.mark.parametrize(
    ("read", "text", "expected"),
    [
        (length, "0.5 * $span + 20 mm", 1.02),
        (length, "sqrt($d^2 * pi / 4)", 0.01 * np.sqrt(np.pi)),
        (length, "$span*sin($a) − 2 × $d", 0.96),
        (length, "-$d^2 / -$d", 0.02),
        (length, "2 * 3 in", 0.1524),
        (length, "0,5 * $span", 1),
        (length, "$n * 2^-1^2", 1.5),
        (stiffness, "$k / $n + 5 N/mm", 4e3 / 3 + 5e3),
        (stiffness, "$m * (2 * pi * $f)^2", 3 * (20 * np.pi) ** 2),
        (stiffness, "2 GPa * $d", 4e7),
    ],
)
def test_values(read, text, expected):
    assert read(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (length, "$span + 20", "lack its unit"),
        (length, "$span * $d", "is an area; expected a length"),
        (length, "$d - $span", "the key takes a length"),
        (length, "$d / ($n - 3)", "no finite value"),
        (length, "10-20 mm", "unit"),
        (length, "3/4 mm", "unit"),
        (length, "2 * span + $d", "cannot read"),
        (length, "($d * 2", "lacks a sign, a number or a bracket"),
        (length, "$d * __import__('os')", "cannot read"),
        (length, "$d * 9^9^9^9", "no finite value"),
        (length, "(" * 21 + "$d" + ")" * 21, "at most 20 deep"),
        (length, "$d" + " + $d" * 200, "at most 500 characters"),
        (stiffness, "$m * $f^2", "cycles and radians"),
        (stiffness, "$m * $w^2 * pi", "cycles and radians"),
    ],
)
def test_mistakes(read, text, words):
    with pytest.raises(om.InputError, match=words):
        read(text)


@given(st.text("0123456789$dnm+-*/^() .pisqrt", max_size=20))
def test_any_text_gives_a_number_or_a_message(text):
    try:
        read = length(text)
    except om.InputError:
        return
    assert repr(read).count("$") or read > 0


def tuned(mass, variables, goals=()):
    goals = [{"kind": "pole", "frequency": 20, "role": "constraint", "tolerance": 0.01}, *goals]
    return om.Study(
        problem=oscillator(),
        variables=variables,
        modifications=[{"kind": "mass", "at": "m", "mass": mass}],
        goals=goals,
    )


NEEDED = 8e4 / (40 * np.pi) ** 2 - 2


def test_no_bound_takes_an_expression_for_its_variable():
    """The mass falls as the variable rises, and is not linear in it."""
    study = tuned(
        "40 kg / $x^2", {"x": {"min": 1, "max": 9, "step": 0.01}}, [{"kind": "added_mass"}]
    )
    result = om.run(study.changed("solver", "mixed_integer"))
    lightest = 8e4 / (40.4 * np.pi) ** 2 - 2
    assert result.met and result.design["x"] == pytest.approx(
        np.floor(100 * np.sqrt(40 / lightest)) / 100
    )


def test_a_name_may_be_spelt_like_an_expression():
    assert om.predict(tuned("$m-1", {"m-1": {"min": 0, "max": 9}}), {"m-1": NEEDED}).met
    problem = (
        oscillator()
        .changed("parameters", {"m/2": 2})
        .changed(
            "elements", [{"kind": "mass", "at": "m", "mass": "$m/2"}, oscillator().elements[1]]
        )
    )
    assert hertz(problem) == pytest.approx(hertz(oscillator()))


def test_the_value_goal_and_a_saved_expression(tmp_path):
    price = {"kind": "value", "expression": "$x * 2 + 1 kg", "at_most": "4.5 kg"}
    study = tuned("2 * $x", {"x": {"min": "0 kg", "max": "9 kg"}}, [price])
    result = om.predict(study, {"x": NEEDED / 2})
    assert result.met and result.goals[1].achieved == pytest.approx(NEEDED + 1)
    saved = om.save_problem(om.updated_problem(study, result), tmp_path / "p.toml")
    assert hertz(om.load_problem(saved)) == pytest.approx([20])
    with pytest.raises(om.InputError, match="different kinds"):
        om.predict(
            tuned("$x", {"x": {"min": "0 kg", "max": "9 kg"}}, [price | {"at_most": "1 m"}]),
            {"x": 1},
        )
