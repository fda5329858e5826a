import numpy as np
import pytest

import optimod as om
from tests.support.builders import STEEL, assert_search_agrees, hertz, oscillator, pinned, shaft


def lossy_oscillator(loss_factor):
    spring = {"kind": "spring", "at": "m", "stiffness": 8e4, "loss_factor": loss_factor}
    return oscillator().changed("elements", [oscillator().elements[0], spring])


def test_a_loss_factor_is_a_complex_stiffness():
    problem, lines = lossy_oscillator(0.2), np.array([1.0, 31.8, 300.0])
    expected = 1 / (8e4 * (1 + 0.2j) - 2 * (2 * np.pi * lines) ** 2)
    assert om.frf(problem, "m", frequencies=lines).values[:, 0, 0] == pytest.approx(expected)
    (mode,) = om.modes(problem)
    root = np.sqrt(4e4 * (1 + 0.2j))
    assert (mode.frequency_hz, mode.damping_ratio) == pytest.approx(
        (root.real / (2 * np.pi), root.imag / abs(root))
    )


@pytest.mark.parametrize("element_length", [0.2, 0.01])
def test_a_damping_ratio_is_that_of_every_mode(element_length):
    ends = [{"kind": "support", "at": end} for end in ("start", "end")]
    plain, damped = (
        om.modes(shaft(ends, element_length=element_length, **keys))
        for keys in ({}, {"damping_ratio": "5 %"})
    )
    assert [mode.damping_ratio for mode in damped] == pytest.approx([0.05] * len(damped))
    assert [m.frequency_hz for m in damped] == pytest.approx(
        [m.frequency_hz * np.sqrt(1 - 0.05**2) for m in plain]
    )


def test_a_lumped_parts_ratio_is_that_of_its_springs():
    problem = oscillator()
    problem = problem.changed(
        "parts", {"body": problem.parts["body"].changed("damping_ratio", 0.03)}
    )
    assert om.modes(problem)[0].damping_ratio == pytest.approx(0.03)


@pytest.mark.parametrize("speed", ["0 rpm", "3000 rpm"])
def test_hysteretic_and_viscous_damping_mix_in_a_search(speed):
    lossy = {"steel": STEEL["steel"] | {"loss_factor": 0.02}}
    problem = shaft(pinned(1e6, cxx=200), materials=lossy, points={"p": 0.3}, element_length=0.1)
    ends = {"response": "p:x", "excitation": "p:x", "speed": speed}
    study = om.Study(
        problem=problem,
        variables={"k": {"min": 0, "max": 1e5}},
        modifications=[{"kind": "spring", "at": "p", "stiffness": "$k", "loss_factor": 0.3}],
        goals=[
            {"kind": "frequency", "speed": speed, "sense": "maximize"},
            {"kind": "peak", "band": [10, 200], **ends},
        ],
    )
    assert_search_agrees(study, 1e-3, count=3)
    assert om.predict(study, {"k": 5e4}).met


def test_a_campbell_diagram_keeps_a_loss_factor():
    problem = shaft(
        pinned(1e7), materials={"steel": STEEL["steel"] | {"loss_factor": 0.02}}, element_length=0.1
    )
    first = om.campbell(problem, "0 rpm", "6000 rpm").critical_speeds[0]
    true = om.modes(problem, speed=f"{first.speed_rpm} rpm")[0]
    assert (first.speed_rpm / 60, first.damping_ratio) == pytest.approx(
        (true.frequency_hz, true.damping_ratio), rel=1e-3
    )


def train(**gear):
    elements = [
        {"kind": "disk", "at": "motor", "polar_inertia": 1},
        {"kind": "disk", "at": "load", "polar_inertia": 18},
        {"kind": "spring", "between": ["motor", "pinion"], "stiffness": 2e4},
        {"kind": "gear_mesh", "between": ["pinion", "load"], "ratio": 3, **gear},
    ]
    return om.Problem(
        parts={"t": {"kind": "lumped", "points": ["motor", "pinion", "load"], "directions": "rz"}},
        elements=elements,
    )


@pytest.mark.parametrize(("gear", "stiffness"), [({}, 2e4), ({"stiffness": "2e4 N*m/rad"}, 1e4)])
def test_a_gear_ratio_refers_inertia_by_its_square(gear, stiffness):
    assert hertz(train(**gear)) == pytest.approx([np.sqrt(stiffness * (1 + 9 / 18)) / (2 * np.pi)])


def test_orders_are_referred_to_their_shaft():
    goal = {"kind": "separation_margin", "speed_range": ["1400 rpm", "1500 rpm"], "at_least": 0.05}
    goals = [goal | {"shaft": "load", "order": 3}, goal | {"shaft": "motor"}]
    margin = hertz(train())[0] * 60 / 1500 - 1
    assert [
        g.achieved for g in om.predict(om.Study(problem=train(), goals=goals)).goals
    ] == pytest.approx([margin] * 2)
    with pytest.raises(om.InputError, match="turn at different speeds"):
        om.predict(om.Study(problem=train(), goals=[goal | {"shaft": "t"}]))
