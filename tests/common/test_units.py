import math

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from optimod import InputError
from optimod.common import units


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


@pytest.mark.parametrize(
    "unit",
    [
        "g",
        "t",
        "lb",
        "mm",
        "in",
        "um",
        "kN/mm",
        "lbf/in",
        "N*m/rad",
        "N*m/deg",
        "GPa",
        "psi",
        "g/cm^3",
        "lbf*s/in",
        "lb*in^2",
        "kg*m**2",
        "N/(m/s)",
        "(m/s^2)/N",
        "MN/m",
        "deg",
        "oz*in",
        "ft",
        "%",
    ],
)
def test_units_agree_with_pint(registry, unit):
    expected = registry.Quantity(2.5, unit).to_base_units().magnitude
    assert units.parse_quantity(f"2.5 {unit}") == approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("1000g", 1),
        ("1 KG", 1),
        ("1,5 kg", 1.5),
        ("0,250 kg", 0.25),
        ("1 500 g", 1.5),
        ("17 MM", 0.017),
        ("210 gpa", 210e9),
        ("5 Nm/rad", 5),
        ("3 N·s/m", 3),
        ("3 N-s/m", 3),
        ("2 kg m²", 2),
        ("2 kgm2", 2),
        ("7800 kg/m3", 7800),
        ("−4 µm", -4e-6),
        ("180°", math.pi),
        ("1\u00a0kg", 1),
        ("2 N s m^-1", 2),
        ("80 HZ", 80),
        ("3000 rpm", 50),
        ("3000 1/min", 50),
        (f"{math.tau} rad/s", 1),
        ("2 MHz", 2e6),
    ],
)
def test_quantities_as_people_type_them(typed, value):
    assert units.parse_quantity(typed) == approx(value, rel=1e-12)


@pytest.mark.parametrize("typed", ["3000 rpm", "50 Hz", f"{100 * math.pi} rad/s"])
def test_speeds_count_cycles(typed):
    assert units.parse_speed(typed) == approx(100 * math.pi)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("1,500 kg", "ambiguous"),
        ("1.000,5 kg", "ambiguous"),
        ("3 mn/m", "ambiguous"),
        ("5 1/s", "cycles"),
        ("5 kgg", "unknown unit"),
        ("heavy", "not a number"),
        (math.nan, "finite"),
        (True, "expected"),
    ],
)
def test_doubtful_quantities_are_refused(typed, cause):
    with pytest.raises(InputError, match=cause):
        units.parse_quantity(typed)


def test_a_speed_needs_its_unit():
    with pytest.raises(InputError, match="3000 rpm"):
        units.parse_speed(3000)


@given(st.text("0123456789.,e+- kgmNsHz/*^()%", max_size=14))
def test_any_text_gives_a_finite_number_or_a_clear_error(text):
    try:
        assert math.isfinite(units.parse_quantity(text))
    except InputError as error:
        assert str(error)
