"""pint quantities, against the same quantities as text."""

import math

import numpy as np
import pint
import pytest

import optimod as om
from optimod.common.units import parse_quantity
from optimod.study.provenance import fingerprint

U = pint.UnitRegistry(system="imperial")
Q = U.Quantity


def oscillator(mass="2 kg", stiffness="80 kN/m"):
    elements = [
        {"kind": "mass", "at": "top", "mass": mass},
        {"kind": "spring", "at": "top", "stiffness": stiffness},
    ]
    return om.Problem(parts={"body": {"kind": "lumped", "points": ["top"]}}, elements=elements)


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("Hz", 1),
        ("kHz", 1e3),
        ("rpm", 1 / 60),
        ("rad/s", 1 / math.tau),
        ("turn/s", 1),
        ("lb", 0.45359237),
        ("lbf/in", 4.4482216152605 / 0.0254),
        ("N*m/deg", 180 / math.pi),
        ("g*mm", 1e-6),
        ("standard_gravity", 9.80665),
        ("percent", 0.01),
        ("micrometer", 1e-6),
        ("ton", 907.18474),
        ("grain*furlong**3", 64.79891e-6 * (660 * 1200 / 3937) ** 3),
        ("N**0.5*kg**0.5/m**0.5", 1),
    ],
)
def test_a_unit_has_its_size_and_reads_back(unit, size):
    read = parse_quantity(Q(3, unit))
    again = parse_quantity(read.unit.show(read, 15))
    assert (read, again) == pytest.approx((3 * size, 3 * size), rel=1e-12)
    assert again.dimension == read.dimension


def test_a_registry_whose_hertz_is_a_turn_counts_it_once():
    ross = pint.UnitRegistry(None)
    lines = ["second = [time] = s", "radian = [] = rad", f"hertz = {math.tau} * rad / s = Hz"]
    ross.load_definitions(lines)
    assert parse_quantity(ross.Quantity(50, "Hz")) == pytest.approx(50)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (Q(5, "lb/in"), "expected a stiffness"),  # as text, it would be read as lbf/in
        (Q(5, ""), "expected a stiffness"),
        (Q(5, "degC"), "no unit of mechanics"),
        (Q(5, "1/s"), "cycles or radians"),
        (Q(np.nan, "N/m"), "finite"),
        (Q(5j, "N/m"), "expected a number"),
        (Q([5, 6], "N/m"), "expected a number"),
    ],
)
def test_a_wrong_quantity_is_refused_at_its_key(given, cause):
    with pytest.raises(om.InputError, match=rf"elements\[1\].stiffness: .*{cause}"):
        oscillator(stiffness=given)


def test_a_study_equals_its_text_and_keeps_the_unit(tmp_path):
    def study(q):
        return om.Study(
            problem=oscillator(q(2000, "g"), q(80, "kN/m")),
            variables={"m": {"min": 0, "max": q(5, "lb")}},
            modifications=[{"kind": "mass", "at": "top", "mass": "$m"}],
            goals=[{"kind": "pole", "frequency": q(1500, "rpm")}],
        )

    assert fingerprint(study(Q)) == fingerprint(study("{} {}".format))
    result = om.predict(study(Q), {"m": Q(8e4 / (50 * math.pi) ** 2 - 2, "kg").to("oz")})
    assert result.met and (result.units["m"][0], result.goals[0].unit[0]) == ("lb", "rpm")
    assert '"2000 g"' in om.save_problem(study(Q).problem, tmp_path / "saved.toml").read_text()


def test_arguments_take_numbers_and_arrays(root):
    omega = np.array([50.0, 150.0])
    lines = om.frf(oscillator(), "top", frequencies=Q(omega, "rad/s")).values[:, 0, 0]
    assert lines == pytest.approx(1 / (8e4 - 2 * omega**2))
    rotor = om.load_problem(root / "problems/jeffcott.toml")
    assert om.modes(rotor, Q(20, "Hz"), Q(6000, "rpm")) == om.modes(rotor, "20 Hz", "6000 rpm")
    assert om.campbell(rotor, 0, Q(20, "Hz"), 3).speeds_rpm == pytest.approx((0, 600, 1200))
    unbalance = {"at": "disk", "amount": Q(3, "g*m"), "phase": Q(90, "deg")}
    for speeds in (Q(omega, "rad/s"), Q(50, "rad/s")):
        (forced,) = om.run_up(rotor, "disk", speeds, unbalance)
        assert forced.speeds_rpm[0] == pytest.approx(1500 / math.pi)
    with pytest.raises(om.InputError, match=r"frequencies: .*is a mass"):
        om.frf(oscillator(), "top", frequencies=Q(omega, "kg"))
