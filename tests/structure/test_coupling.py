import numpy as np
import pytest

import optimod
from optimod.analysis.response.frf import frf
from tests.support.trains import hertz, problem, relative_gap, shaft, with_parameters

ENDS = {"kind": "coupling", "between": ["a.end", "b.start"]}


@pytest.fixture(scope="module")
def train(root):
    return optimod.load_problem(root / "problems/coupled_train.toml")


def gap(train, softer, stiffer, speed="0 rpm"):
    dofs = ["left.end:x", "left.end:ry", "right.start:ry", "disk2:y"]
    found = (
        frf(with_parameters(train, **values), dofs, None, [20, 70, 200], speed=speed).values
        for values in (softer, stiffer)
    )
    return relative_gap(*found)


@pytest.mark.parametrize(
    ("softer", "grows", "stiffer"),
    [
        ({"model": "kramer2"}, ["kr"], {"model": "rigid"}),
        ({"model": "nelson1"}, ["kt"], {"model": "kramer2", "cr": 0.0}),
        ({"model": "nelson2"}, ["kt"], {"model": "kramer2"}),
        ({"model": "nelson2"}, ["kt", "kr"], {"model": "rigid"}),
    ],
)
def test_each_model_tends_to_its_stiffer_neighbour(train, softer, grows, stiffer):
    gaps = [gap(train, softer | dict.fromkeys(grows, k), stiffer) for k in (1e9, 1e11, 1e13)]
    assert gaps[2] < 1e-4
    assert np.array(gaps[:2]) / gaps[1:] == pytest.approx(100, rel=0.3)


def test_the_limits_at_the_soft_end(train):
    spin = "2500 rpm"
    assert gap(train, {"model": "kramer2", "kr": 0.0, "cr": 0.0}, {"model": "kramer1"}, spin) < 1e-9
    assert gap(train, {"model": "nelson2", "ct": 0.0, "cr": 0.0}, {"model": "nelson1"}, spin) < 1e-9
    assert gap(train, {"model": "kramer1"}, {"model": "rigid"}, spin) > 0.5


def test_a_rigid_coupling_makes_one_shaft():
    halves = problem({"a": shaft(), "b": shaft()}, ENDS | {"model": "rigid"})
    whole = problem({"all": shaft(0.8, elements=8)})
    assert hertz(optimod.modes(halves)) == pytest.approx(hertz(optimod.modes(whole)), rel=1e-8)


def discs(**keys):
    point = {"kind": "lumped", "points": ["a", "b"], "directions": ["rx", "ry", "rz"]}
    disc = {"kind": "disk", "diametral_inertia": 2.0, "polar_inertia": 0.0}
    turning = {"kind": "disk", "polar_inertia": 1e-9}
    ends = {"kind": "coupling", "between": ["a", "b"], **keys}
    each = [one | {"at": at} for one in (disc, turning) for at in "ab"]
    return problem({"hubs": point}, ends, *each)


@pytest.mark.filterwarnings("ignore::optimod.OptimodWarning")
@pytest.mark.parametrize("speed", [50.0, 150.0])
def test_kramers_rotating_damper_drives_forward_whirl_above_the_natural_frequency(speed):
    # The relative tilt, as rx + i·ry, obeys s² + c (s − iΩ) + k = 0.
    hubs = discs(model="kramer2", tilt_stiffness=1e4, tilt_damping=2.0)
    roots = np.roots([1, 2.0, 1e4 - 2j * speed])
    found = {mode.whirl: mode for mode in optimod.modes(hubs, f"{speed} rad/s")}
    for whirl, root in (
        ("forward", max(roots, key=np.imag)),
        ("backward", min(roots, key=np.imag)),
    ):
        assert found[whirl].frequency_hz == pytest.approx(abs(root.imag) / (2 * np.pi), rel=1e-6)
        assert found[whirl].damping_ratio == pytest.approx(-root.real / abs(root), rel=1e-5)
    assert (found["forward"].damping_ratio < 0) == (speed > 100)


def test_torsion_and_thrust_are_springs_once_given():
    point = {"kind": "lumped", "points": ["a", "b"], "directions": ["z", "rz"]}
    hubs = [{"kind": "disk", "at": at, "mass": 4.0, "polar_inertia": 2.0} for at in "ab"]
    keys = {"model": "rigid", "torsional_stiffness": 900.0, "axial_stiffness": 5000.0}
    found = optimod.modes(problem({"p": point}, ENDS | keys | {"between": ["a", "b"]}, *hubs))
    assert [mode.family for mode in found] == ["torsion", "axial"]
    assert 2 * np.pi * hertz(found) == pytest.approx([30, 50])


def test_keys_are_checked_against_the_model():
    parts = {"a": shaft(), "b": shaft()}
    with pytest.raises(optimod.InputError, match=r'tilt_stiffness: the model "kramer2" needs'):
        optimod.modes(problem(parts, ENDS | {"model": "kramer2"}))
    with pytest.raises(optimod.InputError, match="axial_damping: without axial_stiffness"):
        problem(parts, ENDS | {"model": "rigid", "axial_damping": 5})
    with pytest.raises(optimod.InputError, match="choose rigid, kramer1"):
        problem(parts, ENDS | {"model": "kramer"})
    with pytest.warns(optimod.OptimodWarning, match="does not use lateral_stiffness"):
        problem(parts, ENDS | {"model": "Kramer1", "lateral_stiffness": 1e6})
