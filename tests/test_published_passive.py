"""The figures of Tsai (2019), chapters 4 and 5."""

import numpy as np
import pytest
from pytest import approx

import optimod as om
from tests.support.dense import counted_once

CROSS = {"response": "long.gear:y", "excitation": "p8:y"}


def hertz(modes, family=None):
    return np.array([m.frequency_hz for m in modes if family in (None, m.family)])


@pytest.fixture
def predicted(root):
    def predict(name, *values):
        study = om.load_study(root / "studies" / f"{name}.toml")
        return om.predict(study, dict(zip(study.variables, values, strict=True)))

    return predict


@pytest.fixture(scope="module")
def chain(root):
    return om.load_problem(root / "problems/five_masses.toml")


@pytest.fixture(scope="module")
def rig(root):
    return om.load_problem(root / "problems/geared_rig.toml")


def test_five_masses(chain):
    assert hertz(om.modes(chain)).round(2).tolist() == [22.28, 32.61, 42.92, 52.71, 64.57]


def test_node_by_a_mass_and_a_spring(chain, predicted):
    zero = {"kind": "zero", "frequency": 50, "response": "m2", "excitation": "m4"}
    assert round(om.predict(om.Study(problem=chain, goals=[zero])).goals[0].achieved, 2) == 50.26
    result = predicted("five_masses_node", 1.5, 2.8821e5)
    assert hertz(result.modes.after).round(2).tolist() == [23.32, 33.06, 50.26, 52.71, 65.45]
    assert result.goals[0].achieved < 1e-3


def test_the_designs_with_that_node_lie_on_the_published_line(chain):
    zero = {"kind": "zero", "frequency": 50, "response": "m2", "excitation": "m4"}
    frequency = om.predict(om.Study(problem=chain, goals=[zero])).goals[0].achieved

    def stiffness(mass):
        study = om.Study(
            problem=chain,
            variables={"k": {"min": 0, "max": 1e6}},
            modifications=[
                {"kind": "mass", "at": "m4", "mass": mass},
                {"kind": "spring", "at": "m4", "stiffness": "$k"},
            ],
            goals=[{"kind": "pole", "frequency": frequency, "tolerance": 1e-7}],
        )
        return om.run(study).design["k"]

    assert stiffness(0) == approx(1.3864e5, abs=5)
    assert stiffness(1) - stiffness(0) == approx(99711, abs=0.5)


def test_absorber_on_five_masses(predicted):
    result = predicted("five_masses_absorber", 3.3891e4)
    assert hertz(result.modes.after).round(2).tolist() == [20.36, 23.92, 32.87, 45.88, 52.71, 65.58]
    assert result.met


def test_rig_frequencies(rig):
    found = om.modes(rig, up_to="1 kHz")
    bending = np.repeat([81.77, 263.74, 412.47, 539.41, 627.17, 639.80, 919.67], 2)
    assert hertz(found, "bending") == approx(bending, rel=3e-3)
    assert hertz(found, "torsion") == approx([31.76, 889.89], rel=3e-3)


def test_rig_receptance(rig):
    goals = [{"kind": "zero", "frequency": 180, **CROSS}]
    goals += [{"kind": "peak", "band": [f - 1e-6, f], **CROSS} for f in (30, 60)]
    achieved = [goal.achieved for goal in om.predict(om.Study(problem=rig, goals=goals)).goals]
    assert achieved == approx([209, 1.263e-7, 2.349e-7], rel=3e-3)


@pytest.mark.parametrize(
    ("name", "design", "bending"),
    [
        ("rig_two_poles", (0.1, 1.0, 7.395e5, 5.929e3), [77.0, 247.0, 412.47, 491.32]),
        ("rig_mode_1_at_240", (0.1109, 0.0055, 3.0727e6, 7.8076e5), [240, 400]),
        ("rig_mode_2_at_240", (1.6388, 1.0488, 4.115e6, 9.0589e5), [142.86, 240]),
    ],
)
def test_published_pole_designs(predicted, name, design, bending):
    found = counted_once(hertz(predicted(name, *design).modes.after, "bending"))
    assert found[: len(bending)] == approx(bending, rel=3e-3)


@pytest.mark.parametrize(
    ("name", "design", "figures"),
    [
        ("rig_zero", (0.523, 0.1951, 6.8198e4, 6.8195e4), [180]),
        ("rig_zero_and_poles", (0, 0.1227, 5.2359e4, 0), [180.6, 82.0, 249.6]),
        ("rig_receptance_ratio", (0, 0.133, 1.6826e4, 1.1426e4), [0.9, 0.9]),
    ],
)
def test_published_response_designs(predicted, name, design, figures):
    assert [goal.achieved for goal in predicted(name, *design).goals] == approx(figures, rel=3e-3)


@pytest.mark.parametrize(
    ("name", "design", "frequency", "shape"),
    [
        ("rig_shape_87", (0.0173, 0.2509, 2.1261e5, 0.3647), 86.9, (0.5117, 1, 0.8302)),
        ("rig_shape_240", (1.979, 0, 5.7194e6, 9.1326e5), 238.73, (0.4898, 1, 0.8759)),
    ],
)
def test_published_shape_designs(predicted, name, design, frequency, shape):
    goal = predicted(name, *design).goals[0]
    assert goal.achieved == approx(frequency, rel=3e-3)
    assert list(goal.details["shape"]["achieved"].values()) == approx(shape, abs=0.005)


def test_absorber_cancels_the_rigs_zero(rig, predicted):
    zero = {"kind": "zero", "frequency": 530, "response": "p12:y", "excitation": "p12:y"}
    achieved = om.predict(om.Study(problem=rig, goals=[zero])).goals[0].achieved
    assert achieved == approx(530.3, rel=3e-3)
    node = predicted("rig_absorber_node", 0.7183, 7.9755e6).goals[0]
    assert node.achieved < 0.005
    assert node.details["frequency_hz"]["achieved"] == approx(530.3, rel=3e-3)


def test_locations_rank_as_measured_on_the_real_rig(root):
    result = om.run(om.load_study(root / "studies/rig_best_location.toml"))
    pairs = "p4 p5,p4 p13,p5 p13,p4 p7,p4 p11,p5 p7,p5 p11,p7 p13,p11 p13,p7 p11".split(",")  # noqa: SIM905
    model = [58.85, 57.57, 54.96, 53.45, 52.39, 51.05, 50.36, 50.18, 47.83, 46.52]
    assert [set(entry.design.values()) for entry in result.ranking] == [
        set(p.split()) for p in pairs
    ]
    assert [entry.goals[0].achieved for entry in result.ranking] == approx(model, rel=3e-3)
    assert result.solver.proven_optimal
