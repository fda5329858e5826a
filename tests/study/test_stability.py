"""An unstable design is never met: at rest, within a range of speeds, or in a sample."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import optimod as om
from tests.support.builders import disk_rotor, grounded, pinned, shaft

MASS = {
    "variables": {"m": {"min": 0, "max": 3}},
    "modifications": [{"kind": "mass", "at": "p3", "mass": "$m"}],
}
RANGE = {"speed_range": ["400 rad/s", "700 rad/s"]}


def seal(speeds, kxy, kyx):
    table = {"speeds": [f"{speed} rad/s" for speed in speeds], "interpolation": "linear"}
    return {"kind": "bearing", "at": "p3", "kxx": 0, "kxy": kxy, "kyx": kyx} | table


@pytest.mark.parametrize(
    "goal",
    [
        {"kind": "separation_margin", "at_least": 0.15},
        {"kind": "unbalance_response", "at_most": 1e-3, "response": "p3"}
        | {"unbalance": {"at": "p2", "amount": 1e-4}},
    ],
    ids=lambda goal: goal["kind"],
)
def test_an_instability_between_the_ends_of_a_range_is_found(goal):
    problem = disk_rotor([seal([0, 300, 500, 700], [0, 0, 5e4, 0], [0, 0, -5e4, 0])], cxx=300)
    assert min(mode.damping_ratio for mode in om.modes(problem, speed="700 rad/s")) >= 0
    result = om.predict(om.Study(problem=problem, goals=[goal | RANGE], **MASS), {"m": 1})
    assert not result.met
    assert "design is unstable at 4774" in result.reasons[0]
    assert "original is unstable" in result.reasons[1]


def test_the_search_does_not_lower_a_peak_by_making_the_rotor_unstable():
    problem = disk_rotor([seal([0, 500], [0, "$q"], [0, "$qn"])], {"q": 0, "qn": 0}, cxx=300)
    ends = {"response": "p3:y", "excitation": "p3:y"}
    study = om.Study(
        problem=problem,
        variables={"q": {"values": [0, 5e4, 1e5]}, "qn": {"values": [-1e5, -5e4, 0]}},
        constraints=[{"sum": ["q", "qn"], "equals": 0}],
        goals=[{"kind": "peak", "band": [20, 60], "speed": "500 rad/s"} | ends],
    )
    unstable = om.predict(study, {"q": 1e5, "qn": -1e5})
    assert not unstable.met and unstable.goals[0].achieved is None
    result = om.run(study)
    assert result.met and result.design == {"q": 0, "qn": 0}


@pytest.mark.parametrize("mesh", [{}, {"element_length": 0.1}], ids=["fine", "coarse"])
def test_a_high_mode_that_grows_is_named_on_any_mesh(mesh):
    dampers = [{"kind": "damper", "at": at, "damping": c} for at, c in (("p3", 30), ("p1", 200))]
    steel = {"steel": {"youngs_modulus": 2.07e11, "density": 7830, "poisson": 0.29}}
    elements = pinned(2e7, kxy=2e4, kyx=-2e4) + dampers
    problem = shaft(elements, 1, 0.03, None, steel, points={"p3": 0.5, "p1": 0.2}, **mesh)
    goals = [{"kind": "frequency", "mode": 1, "family": "bending", "at_least": 1}]
    result = om.predict(om.Study(problem=problem, goals=goals, **MASS), {"m": 1.943})
    assert not result.met
    named = re.search(r"a mode at ([\d.]+) Hz grows", result.reasons[0])
    assert float(named[1]) == pytest.approx(16469 / (2 * np.pi), rel=0.025)


def growth(damping, gain):
    pattern = np.array([[2, -1], [-1, 1]])
    lower = np.hstack([1e4 * pattern, damping * pattern - [[0, gain], [0, 0]]])
    return np.linalg.eigvals(np.vstack([np.eye(2, 4, 2), -lower])).real.max()


@pytest.mark.parametrize("gain", [-6, -10, -12.9])
def test_an_unstable_build_fails(gain):
    loop = {"kind": "feedback", "actuators": ["a"], "sensors": ["b"], "velocity": ["$gain"]}
    study = om.Study(
        problem=grounded([1e4, 0], {"ab": 1e4}, {"c": 2.0}, damping="$c"),
        variables={"gain": {"min": -40, "max": 0}},
        modifications=[loop],
        scatter={"c": "20 %"},
        goals=[{"kind": "frequency", "mode": 1, "at_least": 1}],
    )
    least = brentq(growth, 0.01, 10, args=(gain,))
    robustness = om.predict(study, {"gain": gain}).robustness
    assert robustness.unstable == pytest.approx(norm.cdf(least, 2, 0.4), abs=0.01)
    assert robustness.probability == pytest.approx(1 - robustness.unstable, abs=1e-3)
