import numpy as np
import pytest

import optimod
from optimod.analysis.response.frf import frf
from optimod.analysis.rotor.runup import run_up
from optimod.reduction.synthesis import Synthesis
from tests.support.trains import hertz, problem, relative_gap, shaft, with_parameters

SPEED = "1000 rpm"
UNBALANCE = {"at": "pinion.gear", "amount": "100 g*mm", "phase": "30 deg"}


@pytest.fixture(scope="module")
def pair(root):
    return optimod.load_problem(root / "problems/geared_pair.toml")


@pytest.fixture(scope="module")
def exact(pair):
    return optimod.modes(pair, SPEED)[:10]


@pytest.mark.parametrize(
    ("count", "correct", "error"),
    [(30, False, 1e-3), (20, False, 1e-3), (30, True, 1e-5), (20, True, 1e-5), (None, True, 1e-10)],
)
def test_the_first_ten_modes_of_the_geared_pair(pair, exact, count, correct, error):
    synthesis = Synthesis(pair, count, correct=correct)
    found = synthesis.modes(SPEED)[:10]
    assert hertz(found) == pytest.approx(hertz(exact), rel=error)
    assert [(m.family, m.whirl) for m in found] == [(m.family, m.whirl) for m in exact]
    assert sum(synthesis.kept(SPEED).values()) == (count or 252)


def test_helical_gears_tie_thrust_to_torsion(pair):
    helical = with_parameters(pair, helix_angle=0.4)
    exact = hertz(optimod.modes(helical, SPEED))[:10]
    assert hertz(Synthesis(helical, 40).modes(SPEED))[:10] == pytest.approx(exact, rel=1e-3)
    assert abs(exact / hertz(optimod.modes(pair, SPEED))[:10] - 1).max() > 0.05


def test_the_correction_restores_what_truncation_takes(pair):
    asked = (["pinion.gear:y", "wheel.gear:rz", "wheel.end:ry"], None, [100, 900, 1500])
    exact = frf(pair, *asked, speed=SPEED).values
    gaps = [
        relative_gap(Synthesis(pair, 20, correct=c).frf(*asked, speed=SPEED).values, exact)
        for c in (False, True)
    ]
    assert gaps[0] > 0.05 and gaps[1] < gaps[0] / 50


def two_rotors(elements=6, supports=True):
    parts = {name: shaft(0.5, 0.025, elements, points={"mid": 0.25}) for name in "ab"}
    table = {"speeds": ["0 rpm", "9000 rpm"], "kxx": [2e6, 5e6], "kxy": [0, 1e5], "cxx": 900}
    found = [{"kind": "bearing", "at": at, **table} for at in ("a.start", "b.end") if supports]
    disc = {"kind": "disk", "mass": 3, "polar_inertia": 0.02, "diametral_inertia": 0.01}
    found += [disc | {"at": at} for at in ("a.mid", "b.end")]
    joint = {"kind": "joint", "material": "steel", "length": 0.05, "diameter": 0.03}
    return problem(parts, joint | {"between": ["a.end", "b.start"]}, *found)


@pytest.mark.parametrize("supports", [True, False])
@pytest.mark.parametrize("basis", [None, "0 rpm"])
def test_all_modes_are_exact_on_any_basis_for_free_spinning_parts(supports, basis):
    rotors = two_rotors(supports=supports)
    synthesis = Synthesis(rotors, None, basis_speed=basis)
    found, exact = (
        hertz(modes)[:12]
        for modes in (synthesis.modes("6000 rpm"), optimod.modes(rotors, "6000 rpm"))
    )
    assert found == pytest.approx(exact, rel=1e-6)
    asked = (["a.mid:x", "b.end:ry"], ["1000 rpm", "8000 rpm"], {"at": "a.mid", "amount": 1e-4})
    for dof, motion in run_up(rotors, *asked)[0].motion.items():
        assert synthesis.run_up(*asked)[0].motion[dof] == pytest.approx(motion, rel=1e-7)


def test_a_fine_mesh_is_projected_first():
    rotors = two_rotors(elements=80)
    found = Synthesis(rotors, 36).modes("3000 rpm")[:6]
    assert hertz(found) == pytest.approx(hertz(optimod.modes(rotors, "3000 rpm"))[:6], rel=1e-4)


@pytest.mark.parametrize("basis", ["each", None, "0 rpm"])
def test_sweeps_under_unbalance_and_tooth_pass(pair, basis):
    asked = (
        ["pinion.gear", "wheel.gear:rz"],
        ["0 rpm", "900 rpm", "3000 rpm", "6000 rpm"],
        UNBALANCE,
    )
    found, exact = Synthesis(pair, 30, basis_speed=basis).run_up(*asked), run_up(pair, *asked)
    assert [forced.order for forced in found] == [1, 28]
    for reduced, full in zip(found, exact, strict=True):
        for dof, motion in full.motion.items():
            assert reduced.motion[dof] == pytest.approx(motion, rel=2e-3, abs=1e-15)
    orbit = exact[0].orbits["pinion.gear"]
    assert found[0].orbits["pinion.gear"].major == pytest.approx(orbit.major, rel=1e-4)


def test_tooth_pass_of_two_inertias_at_different_speeds():
    point = {"kind": "lumped", "points": "g", "directions": "rz"}
    parts = {"a": point | {"speed_ratio": 2}, "b": point | {"speed_ratio": -1}}
    mesh = {"kind": "gear_mesh", "between": ["a.g", "b.g"], "stiffness": 1e6, "damping": 300}
    mesh |= {"base_radii": [0.1, 0.2], "pressure_angle": 0.3, "teeth": [15, 30]}
    gears = [{"kind": "disk", "at": at, "polar_inertia": j} for at, j in (("a.g", 1), ("b.g", 2))]
    train = problem(parts, mesh | {"transmission_error": "10 um"}, *gears)
    s = 30j * np.array([2.0, 5.8, 20.0])
    speeds = [f"{one.imag / 30} rad/s" for one in s]
    tooth = 1e6 + 300 * s
    exact = tooth * 1e-5 / (s**2 / (0.1**2 / 1 + 0.2**2 / 2) + tooth)
    for (forced,) in (
        run_up(train, ["a.g", "b.g"], speeds),
        Synthesis(train, 2).run_up(["a.g", "b.g"], speeds),
    ):
        assert -0.1 * forced.motion["a.g:rz"] - 0.2 * forced.motion["b.g:rz"] == pytest.approx(
            exact
        )


def test_too_few_modes_draw_a_warning_or_an_error(pair):
    with pytest.warns(
        optimod.OptimodWarning, match="tooth pass .* reaches 14000 Hz.* Keep at least"
    ):
        Synthesis(pair, 20).run_up("pinion.gear", ["30000 rpm"])
    with pytest.raises(optimod.InputError, match=r"modes: the rigid-body .* at least 4"):
        Synthesis(pair, 3).modes()


def test_parts_in_modal_form_join_as_they_are(root):
    reduced = optimod.load_problem(root / "problems/geared_pair_reduced.toml")
    synthesis = Synthesis(reduced, 10)
    assert synthesis.kept() == {}
    exact = hertz(optimod.modes(reduced, SPEED))
    assert hertz(synthesis.modes(SPEED)) == pytest.approx(exact, rel=1e-9)
