import math

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from optimod import InputError
from optimod.common import units
from optimod.common.fields import Amount
from optimod.common.unit_symbols import readings, unit_factors

LB, IN, G = 0.45359237, 0.0254, 9.80665
LBF = LB * G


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
        ("3000 U/min", 50),
        ("3000 min⁻¹", 50),
        ("1,200,000", 1.2e6),
        ("-1,200.5 kg", -1200.5),
        ("2 mNm/rad", 2e-3),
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
        ("1,200 lb/in", "ambiguous"),
        ("1,20,000 lb/in", "ambiguous"),
        ("2 MHZ", "ambiguous"),
        ("2 ton", "ambiguous"),
        *((f"2 {unit}", "unknown unit") for unit in ("dB", "gr", "grad", "mt", "pt", "mpsi", "c")),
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


@pytest.mark.parametrize(
    ("typed", "kind", "value"),
    [
        ("2000 lb/in", units.STIFFNESS, 2000 * LBF / IN),
        ("2000 LBS./IN.", units.STIFFNESS, 2000 * LBF / IN),
        ("1,200,000 lbf/in", units.STIFFNESS, 1.2e6 * LBF / IN),
        ("3 kips/in", units.STIFFNESS, 3000 * LBF / IN),
        ("3 kg/mm", units.STIFFNESS, 3000 * G),
        ("3 kgf/mm", units.STIFFNESS, 3000 * G),
        ("3 kg/s^2", units.STIFFNESS, 3),
        ("1e6 in-lb/rad", units.TILT_STIFFNESS, 1e6 * LBF * IN),
        ("1e6 lb-in", units.TILT_STIFFNESS, 1e6 * LBF * IN),
        ("5 ft-lb/deg", units.TILT_STIFFNESS, 60 * LBF * IN * 180 / math.pi),
        ("5 oz-in/rad", units.TILT_STIFFNESS, 5 * LBF / 16 * IN),
        ("5 lb-s/in", units.DAMPING, 5 * LBF / IN),
        ("5 lb/in/sec", units.DAMPING, 5 * LBF / IN),
        ("5 in-lb-sec/rad", units.TILT_DAMPING, 5 * LBF * IN),
        ("37.3 lb-in-s^2", units.INERTIA, 37.3 * LBF * IN),
        ("37.3 lb-in-s^2/rad", units.INERTIA, 37.3 * LBF * IN),
        ("37.3 lb-in^2", units.INERTIA, 37.3 * LB * IN**2),
        ("2 slug-ft²", units.INERTIA, 24 * LBF * IN),
        ("2 oz-in", units.UNBALANCE, LB / 8 * IN),
        ("2 lb-in", units.UNBALANCE, 2 * LB * IN),
        ("2 gm-in", units.UNBALANCE, 2e-3 * IN),
        ("2 lb", units.MASS, 2 * LB),
        ("2 lb-s^2/in", units.MASS, 2 * LBF / IN),
        ("2 pounds", units.FORCE, 2 * LBF),
        ("30e6 PSI", units.MODULUS, 30e6 * LBF / IN**2),
        ("30e6 lb/in^2", units.MODULUS, 30e6 * LBF / IN**2),
        ("30,000.0 ksi", units.MODULUS, 30e6 * LBF / IN**2),
        ("30 Msi", units.MODULUS, 30e6 * LBF / IN**2),
        ("0.283 lb/in^3", units.DENSITY, 0.283 * LB / IN**3),
        ("7e-4 lb-s^2/in^4", units.DENSITY, 7e-4 * LBF / IN**4),
        ("2 mils", units.LENGTH, 2e-3 * IN),
        ("2 mil/lb", units.RECEPTANCE, 2e-3 * IN / LBF),
        ("2 rad/in-lb", units.TILT_RECEPTANCE, 2 / (IN * LBF)),
        ("2 rads", units.ANGLE, 2),
        ("2 g", units.Kind("an acceleration", units.Dimension(0, 1, -2), "m/s^2", "1 g"), 2 * G),
    ],
)
def test_a_weight_is_a_mass_or_a_force_as_the_key_expects(typed, kind, value):
    assert Amount(kind).read(typed) == approx(value, rel=1e-12)
    assert Amount(kind).fill(units.parse_quantity(typed), "name") == approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("typed", "kind"),
    [
        ("2 mils", units.ANGLE),
        ("2 deg", units.LENGTH),
        ("2 deg", units.RATIO),
        ("2 mm*deg", units.LENGTH),
        ("2 1/Hz", units.TIME),
        ("2 N/m/rad", units.STIFFNESS),
        ("2 N*m*deg", units.TILT_STIFFNESS),
        ("2 rad/N*m", units.RECEPTANCE),
        ("2 in-lb/rad", units.UNBALANCE),
        ("2 lbm/in", units.STIFFNESS),
        ("2 lbf", units.MASS),
    ],
)
def test_another_dimension_is_refused_angles_included(typed, kind):
    with pytest.raises(InputError, match=f"expected {kind.name}"):
        Amount(kind).read(typed)


def test_a_check_alone_never_passes_a_mass_as_a_force():
    with pytest.raises(InputError, match="write lbf"):
        units.require(units.parse_quantity("2 lb"), units.FORCE)


@given(st.integers(10**6, 10**12), st.sampled_from(["", ".", ".25"]))
def test_grouped_digits_give_the_plain_number(whole, decimals):
    assert units.parse_quantity(f"{whole:,}{decimals} N") == float(f"{whole}{decimals}")


@given(st.permutations(["lb", "in", "s^2"]), st.sampled_from(["-", "*", " ", "·", ".", "–"]))
def test_order_and_joining_of_factors_do_not_matter(factors, joint):
    assert Amount(units.INERTIA).read(f"2 {joint.join(factors)}") == approx(2 * LBF * IN)


@pytest.mark.parametrize(
    ("symbol", "lasting_slash", "factors"),
    [
        ("N*s/m", False, [("N", 1), ("s", 1), ("m", -1)]),
        ("(m/s^2)/N", False, [("m", 1), ("s", -2), ("N", -1)]),
        ("rad/(N m)", False, [("rad", 1), ("N", -1), ("m", -1)]),
        ("rad/N m", True, [("rad", 1), ("N", -1), ("m", -1)]),
        ("N/(m", False, None),
    ],
)
def test_a_symbol_is_split_into_its_factors(symbol, lasting_slash, factors):
    assert unit_factors(symbol, lasting_slash) == factors


@pytest.mark.parametrize(("symbol", "size"), [("kg", 1), ("g*mm", 1e-6), ("lb", 0.45359237)])
def test_everyday_units_do_not_wait_for_pint(symbol, size, monkeypatch):
    monkeypatch.setattr("optimod.common.unit_symbols._from_pint", pytest.fail)
    assert readings(symbol)[0][0] == approx(size)
