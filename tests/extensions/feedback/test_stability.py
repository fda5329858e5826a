import numpy as np
import pytest

import optimod as om
from tests.support import builders, loops
from tests.support.scattered import HERTZ, LINES, RATIOS, SHAPES
from tests.support.simulated import measured_problem, modal_frfs


def with_loop(problem, goals=(), **keys):
    loop = {"kind": "feedback", **keys}
    return om.predict(om.Study(problem=problem, modifications=[loop], goals=goals))


def long_chain(size, damping=1e-7):
    """Unit masses between two walls. A light one at the end has a mode far above the others."""
    stiffness = 1e6 * (2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1))
    mass = np.eye(size)
    mass[-1, -1] = 0.01
    return mass, damping * stiffness, stiffness


def test_a_met_target_with_an_unstable_loop_is_not_met():
    matrices = loops.five_masses()
    goals = [{"kind": "pole", "mode": 1, "frequency": 22.3, "damping_ratio": 0.05}]
    feedback = {"actuators": [3], "sensors": [2]}
    result = om.run(om.Study(problem=loops.problem_of(*matrices), feedback=feedback, goals=goals))
    roots = loops.eigenpairs(*loops.closed(matrices, np.eye(5)[:, [2]], result.gains, [1]))[0]
    assert result.goals[0].met and not result.met
    assert f"grows at {roots.real.max():.3g} 1/s" in result.reasons[0]


def test_spare_sensors_are_spent_on_stability():
    mass, damping, stiffness = loops.five_masses()
    matrices = (mass, 0 * damping, stiffness)
    goals = [{"kind": "pole", "mode": 1, "frequency": 25, "damping_ratio": 0.1}]
    result = om.run(
        om.Study(problem=loops.problem_of(*matrices), feedback={"actuators": [1]}, goals=goals)
    )
    roots = loops.eigenpairs(*loops.closed(matrices, np.eye(5)[:, [0]], result.gains))[0]
    assert result.met and roots.real.max() < 1e-8


def test_the_highest_mode_of_a_sparse_model_is_checked():
    matrices = long_chain(150)
    result = with_loop(loops.problem_of(*matrices), actuators=150, sensors=150, velocity=1.0)
    roots = loops.eigenpairs(*loops.closed(matrices, np.eye(150)[:, -1:], result.gains, [149]))[0]
    assert roots[-1].real > 0
    assert not result.met and f"{roots[-1].imag / (2 * np.pi):.5g} Hz" in result.reasons[0]


def test_a_model_too_large_to_solve_is_met_only_with_a_proof_or_a_bandwidth():
    problem = builders.shaft(
        builders.pinned(1e7, cxx=500), length=4.0, points={"a": 1.8, "b": 2.0}, element_length=0.01
    )
    assert with_loop(problem, actuators="a:x", sensors="a:x", velocity=-5, displacement=-50).met
    apart = {"actuators": "a:x", "sensors": "b:x", "velocity": -1e-6}
    assert "not shown to be stable" in with_loop(problem, **apart).reasons[0]
    limited = with_loop(problem, **apart, bandwidth="20 Hz")
    assert limited.met and "only up to 20 Hz" in " ".join(limited.warnings)
    assert (
        "a deflection grows"
        in with_loop(problem, actuators="a:x", sensors="a:x", displacement=1e9).reasons[0]
    )


def test_stability_is_checked_at_the_goals_speed():
    """Damping of the velocity across a disk is like its gyroscopic term; circulation is not."""
    disk = {"kind": "disk", "at": "m", "mass": 2, "polar_inertia": 0.02, "diametral_inertia": 0.01}
    hold = {"kind": "bearing", "at": "m", "kxx": 1e5, "cxx": 50, "tilt_stiffness": 100}
    damper = {"kind": "damper", "at": "m", "directions": ["rx", "ry"], "damping": 0.1}
    part = {"kind": "lumped", "points": ["m"], "directions": ["x", "y", "rx", "ry"]}
    problem = om.Problem(parts={"rotor": part}, elements=[disk, hold, damper])
    tilts = ["m:rx", "m:ry"]
    # A circulatory gain g drives a whirl of frequency ω once g > cω, and spin slows one whirl.
    verdicts = [
        with_loop(
            problem,
            [{"kind": "frequency", "speed": speed, "at_least": 0.1}],
            actuators=tilts,
            sensors=tilts,
            displacement=[[0, sign * 5], [-sign * 5, 0]],
        )
        for speed in ("0 rpm", "3000 rpm")
        for sign in (1, -1)
    ]
    assert sorted(result.met for result in verdicts[2:]) == [False, True]
    assert verdicts[0].met and verdicts[1].met
    assert any("unstable at 3000 rpm" in why for result in verdicts for why in result.reasons)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    frfs = modal_frfs(LINES, HERTZ, RATIOS, SHAPES, noise=0.005)
    return measured_problem(tmp_path_factory.mktemp("frfs") / "test.uff", frfs)


def test_gains_from_measured_receptances_place_the_true_pole(measured):
    goals = [{"kind": "pole", "mode": 1, "frequency": 45, "damping_ratio": 0.05}]
    result = om.run(om.Study(problem=measured, feedback={"actuators": ["2"]}, goals=goals))
    omega, gains = 2 * np.pi * HERTZ, result.gains
    damping = np.diag(2 * RATIOS * omega) - np.outer(SHAPES[1], np.ravel(gains.velocity) @ SHAPES)
    stiffness = np.diag(omega**2) - np.outer(SHAPES[1], np.ravel(gains.displacement) @ SHAPES)
    pole = loops.eigenpairs(np.eye(4), damping, stiffness)[0][0]
    assert result.met and pole.imag / (2 * np.pi) == pytest.approx(45, rel=1e-3)
    assert "stable only up to 299 Hz" in " ".join(result.warnings)


def test_a_measured_part_that_diverges_below_its_band_is_not_met(measured):
    result = with_loop(measured, actuators="2", sensors="2", displacement=1e5)
    assert not result.met and "a deflection grows" in result.reasons[0]
    assert not with_loop(measured, actuators="2", sensors="2", velocity=-10).warnings
