import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optimod as om
from optimod import load_problem
from optimod.analysis.rotor import margins
from optimod.analysis.rotor.orbits import Orbit
from optimod.common.errors import InputError
from optimod.report.plots.rotor import unbalance_figure
from optimod.structure.assembly import assemble
from tests.support.rotors import jeffcott, rad, shaft_rotor

SPEEDS = np.array([0, 100, 200, 250, 900.0])
UNBALANCE = {"at": "disk", "amount": "1000 g*mm", "phase": "30 deg"}


def test_jeffcott_orbit_is_a_forward_circle_that_rotating_damping_cannot_see():
    problem = jeffcott(cxx=80, rotating_damping=500)
    run_up = om.run_up(problem, "disk", [rad(s) for s in SPEEDS], UNBALANCE)[0]
    orbit = run_up.orbits["disk"]
    expected = 1e-3 * np.exp(1j * np.pi / 6) * SPEEDS**2 / (4e5 - 10 * SPEEDS**2 + 80j * SPEEDS)
    np.testing.assert_allclose(orbit.x, expected, rtol=1e-12)
    np.testing.assert_allclose(orbit.minor, abs(expected), rtol=1e-12)
    assert orbit.whirl.tolist() == [0, 1, 1, 1, 1]
    assert all(axes.get_ylabel().endswith("]") for axes in unbalance_figure(run_up).axes)


def test_whirl_is_backward_between_the_critical_speeds_of_unlike_supports():
    run_up = om.run_up(jeffcott(kyy=9e5), "disk", [rad(s) for s in (100, 250, 400)], UNBALANCE)[0]
    assert run_up.orbits["disk"].whirl.tolist() == [1, -1, 1]


def test_the_banded_sweep_equals_dense_solves(root):
    problem = load_problem(root / "problems/motor_rotor.toml")
    system, speeds = assemble(problem), [rad(s) for s in SPEEDS[1:]]
    found = om.run_up(problem, "end:y", speeds, {"at": "core", "amount": 1e-3})[0].motion["end:y"]
    load = system.observe(["core:x", "core:y"]).T @ np.array([1e-3, -1e-3j])
    for speed, value in zip(SPEEDS[1:], found, strict=True):
        motion = np.linalg.solve(system.at(speed).dynamic_stiffness(1j * speed).toarray(), load)
        assert value == pytest.approx(speed**2 * (system.observe(["end:y"]) @ motion)[0], rel=1e-8)


def test_a_geared_shaft_responds_as_it_would_alone_at_its_own_speed():
    bearing = {"kind": "bearing", "speeds": [0, rad(900)], "kxx": [1e6, 5e6], "cxx": 300}
    elements = [bearing | {"at": "start"}, bearing | {"at": "end"}]
    unbalance = UNBALANCE | {"at": "middle"}
    alone, geared = (
        om.run_up(
            shaft_rotor(elements, speed_ratio=ratio, internal_damping=1e-4),
            "end",
            rad(speed),
            unbalance,
        )[0].orbits["end"]
        for ratio, speed in ((1, 600), (-2, 300))
    )
    np.testing.assert_allclose([geared.x, -geared.y], [alone.x, alone.y], rtol=1e-8)
    assert geared.whirl == alone.whirl == 1


@given(*[st.complex_numbers(min_magnitude=0.1, max_magnitude=10)] * 2)
def test_the_axes_are_the_extremes_of_the_path(x, y):
    orbit = Orbit(np.array(x), np.array(y))
    radii = np.hypot(*orbit.path(4001))
    assert (orbit.major, orbit.minor) == pytest.approx((radii.max(), radii.min()), abs=0.02)
    along = x * np.cos(orbit.angle) + y * np.sin(orbit.angle)
    assert abs(along) == pytest.approx(orbit.major)


def test_an_unbalance_needs_an_orbit():
    with pytest.raises(InputError, match=r"unbalance\[0\].at: this needs a point with x and y"):
        om.run_up(jeffcott(), "disk", "1 rpm", UNBALANCE | {"at": "disk:x"})


def test_api_margins():
    factors = np.array([2.4, 2.5, 3.5, 10.0, np.inf])
    below, above = (margins.required_margin(factors, side) for side in (False, True))
    assert below == pytest.approx([-np.inf, 0, 0.085, 0.15, 0.16])
    assert above == pytest.approx([-np.inf, 0.10, 0.185, 0.25, 0.26])
    assert margins.actual_margin(np.array([80, 110, 260]), 100, 200) == pytest.approx(
        [0.2, -0.1, 0.3]
    )


def test_half_power_width_of_a_resonance():
    speeds = np.linspace(0.8, 1.3, 301)[None]
    velocity = abs(speeds / (1 - speeds**2 + 0.04j * speeds))  # its width is exactly 2ζ
    assert np.ravel(margins.half_power(speeds, velocity)) == pytest.approx([1, 25], rel=1e-3)
    assert margins.half_power(speeds, speeds)[1] == 0
