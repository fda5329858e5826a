"""A user's own goals, elements and parts are treated like the built-in ones."""

import numpy as np
import pytest
from scipy.stats import norm

import optimod as om
from tests.support.builders import disk_rotor, grounded, hertz, oscillator
from tests.support.scattered import HERTZ, LINES, RATIOS, SHAPES
from tests.support.simulated import measured_problem, modal_frfs

MASS = {
    "variables": {"m": {"min": 0, "max": 4}},
    "modifications": [{"kind": "mass", "at": "m", "mass": "$m"}],
}


class Hertz(om.Measure):
    kind = "test_hertz"
    of: int = 1

    def measure(self, designs):
        return designs.pole(self.of).imag / (2 * np.pi)


class Detuning(om.Target):
    kind = "test_detuning"
    omega: om.Number

    def target(self):
        return 0.0

    def achieved(self, designs):
        return designs.pole(1).imag - self.omega


class Constant(om.Measure):
    kind = "test_constant"

    def measure(self, designs):
        return 1.0


class LossySpring(om.Element):
    kind = "test_lossy_spring"

    def block(self, site):
        return om.Block([site.row("m", "at")], om.Matrices(stiffness=np.array([[1e4 + 2e2j]])))


class Oscillator(om.Part):
    kind = "test_oscillator"
    stiffness: om.Number

    def build(self, materials, reference):
        matrices = om.Matrices(mass=np.eye(1), stiffness=np.array([[self.stiffness]]))
        return om.Body(["x"], {"tip": {"x": 0}}, matrices)


def test_a_goal_with_a_field_named_of_counts_in_the_probability():
    problem = om.Problem(**dict(oscillator(stiffness="$k")) | {"parameters": {"k": 8e4}})
    limit = np.sqrt(7.2e4 / 2) / (2 * np.pi)
    study = om.Study(problem=problem, goals=[Hertz(at_least=limit)], scatter={"k": "10 %"})
    assert om.predict(study, {}).robustness.probability == pytest.approx(norm.cdf(1), abs=0.01)


def test_a_target_of_zero_can_be_met():
    result = om.run(om.Study(problem=oscillator(), goals=[Detuning(omega=160)], **MASS))
    assert result.met and result.design["m"] == pytest.approx(8e4 / 160**2 - 2, rel=1e-4)


def test_a_measure_must_answer_for_each_design():
    with pytest.raises(om.InputError, match="design"):
        om.run(om.Study(problem=oscillator(), goals=[Constant(sense="minimize")], **MASS))


def test_a_complex_stiffness_is_not_made_real_in_silence():
    problem = oscillator()
    with pytest.raises(om.InputError, match="complex"):
        om.modes(om.Problem(parts=problem.parts, elements=[*problem.elements, LossySpring()]))


def test_a_part_with_a_variable_has_no_sliding_points():
    problem = om.Problem(parameters={"k": 1e4}, parts={"a": Oscillator(stiffness="$k")})
    goals = [{"kind": "pole", "mode": 1, "frequency": "150 rad/s"}]
    variables = {"k": {"min": 1e4, "max": 4e4}}
    result = om.run(om.Study(problem=problem, variables=variables, goals=goals))
    assert result.design["k"] == pytest.approx(150**2, rel=1e-3)
    assert not any("point" in warning for warning in result.warnings)


def test_a_number_takes_a_unit():
    assert Oscillator(stiffness="2 kN/mm").stiffness == pytest.approx(2e6)


class Lever(om.Element):
    """Makes b move `ratio` times as far as a."""

    kind = "test_lever"
    ratio: om.Number

    def block(self, site):
        return om.Block([], om.Matrices(), ties=[{site.row("a"): self.ratio, site.row("b"): -1}])


def levered(ratio, parameters=None):
    pair = grounded([1e4, 3e4], parameters=parameters)
    return om.Problem(**dict(pair) | {"elements": [*pair.elements, Lever(ratio=ratio)]})


@pytest.mark.parametrize("ratio", [3, -0.25])
def test_a_lever_refers_mass_and_stiffness_by_the_square_of_its_ratio(ratio):
    mass, stiffness = 1 + ratio**2, 1e4 + 3e4 * ratio**2
    assert hertz(levered(ratio)) == pytest.approx([np.sqrt(stiffness / mass) / (2 * np.pi)])
    static = om.frf(levered(ratio), "b", "a", [0.0]).values.item()
    assert static == pytest.approx(ratio / stiffness)


def test_a_mass_is_sized_through_a_lever():
    study = om.Study(
        problem=levered(3),
        variables=MASS["variables"],
        modifications=[{"kind": "mass", "at": "b", "mass": "$m"}],
        goals=[{"kind": "pole", "mode": 1, "frequency": "100 rad/s"}],
    )
    assert om.run(study).design["m"] == pytest.approx((28e4 / 100**2 - 10) / 9, rel=1e-4)


@pytest.mark.slow
def test_the_ratio_of_a_lever_can_be_a_variable():
    study = om.Study(
        problem=levered("$r", {"r": 1.0}),
        variables={"r": {"min": 0.5, "max": 4}},
        goals=[{"kind": "pole", "mode": 1, "frequency": f"{np.sqrt(13e4 / 5)} rad/s"}],
    )
    assert om.run(study).design["r"] == pytest.approx(2, rel=1e-3)


class WhirlAtSpeed(om.Measure):
    """Its speed is in no key, so only its question can reveal it."""

    kind = "test_whirl_at_speed"

    def measure(self, designs):
        return designs.pole(1, speed=500.0).imag


def test_a_design_must_be_stable_at_the_speed_that_a_goal_asks_about():
    seal = {"kind": "bearing", "at": "p3", "kxx": 0, "kxy": [0, 5e4], "kyx": [0, -5e4]}
    rotor = disk_rotor([seal | {"speeds": ["0 rad/s", "500 rad/s"]}], cxx=300)
    result = om.predict(om.Study(problem=rotor, goals=[WhirlAtSpeed(at_least=1)]))
    assert not result.met and "unstable at 4774" in result.reasons[0]


class FarResponse(om.Measure):
    kind = "test_far_response"

    def measure(self, designs):
        return abs(designs.frf(900.0, "1", "1"))


def test_a_goal_cannot_ask_outside_the_measured_band(tmp_path):
    problem = measured_problem(tmp_path / "test.uff", modal_frfs(LINES, HERTZ, RATIOS, SHAPES))
    with pytest.raises(om.InputError, match=r"goals\[0\].*900 Hz"):
        om.predict(om.Study(problem=problem, goals=[FarResponse(at_most=1)]))
