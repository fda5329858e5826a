import numpy as np
import pytest
from scipy.special import ndtr

import optimod as om
from tests.support import builders, loops, scattered
from tests.support.scattered import HERTZ, LINES, RATIOS, SHAPES
from tests.support.simulated import measured_problem, modal_frfs

NOMINAL = np.sqrt(8e4 / 2) / (2 * np.pi)


def oscillator(goals, scatter=None, variables=None, modifications=()):
    problem = om.Problem(
        parameters={"k": "80 kN/m", "unused": 1},
        parts={"body": {"kind": "lumped", "points": ["m"]}},
        elements=[
            {"kind": "mass", "at": "m", "mass": 2},
            {"kind": "spring", "at": "m", "stiffness": "$k"},
        ],
    )
    return om.Study(
        problem=problem,
        scatter=scatter,
        variables=variables or {},
        modifications=modifications,
        goals=goals,
    )


@pytest.mark.parametrize("deviation", ["5 %", "4 kN/m", 4000])
def test_interval_and_probability_against_the_closed_form(deviation):
    goals = [{"kind": "pole", "frequency": NOMINAL, "tolerance": "3 %"}, {"kind": "spread"}]
    result = om.predict(oscillator(goals, {"k": deviation}))
    found = result.robustness.goals[0]
    assert found.interval == pytest.approx(
        NOMINAL * np.sqrt(1 + 0.098 * np.array([-1, 1])), rel=2e-4
    )
    expected = ndtr((1.03**2 - 1) / 0.05) - ndtr((0.97**2 - 1) / 0.05)
    assert found.probability == result.robustness.probability == pytest.approx(expected, abs=2e-3)
    assert result.goals[1].achieved == pytest.approx(0.025, rel=0.01)


def test_a_demanded_probability_gives_the_closed_form_margin():
    study = oscillator(
        [
            {"kind": "frequency", "at_most": 25},
            {"kind": "added_mass"},
            {"kind": "probability", "at_least": 0.99},
        ],
        variables={"m": {"min": 0, "max": 4, "scatter": "100 g"}},
        modifications=[{"kind": "mass", "at": "m", "mass": "$m"}],
    )
    result = om.run(study)
    needed = 8e4 / (2 * np.pi * 25) ** 2 - 2
    assert result.met and result.design["m"] == pytest.approx(needed + 0.2326, abs=0.01)


def test_the_least_spread_shares_the_mass_by_its_precision():
    study = oscillator(
        [{"kind": "pole", "frequency": 25, "role": "constraint"}, {"kind": "spread"}],
        variables={n: {"min": 0, "max": 2, "scatter": s} for n, s in (("a", "2 %"), ("b", "4 %"))},
        modifications=[{"kind": "mass", "at": "m", "mass": f"${name}"} for name in "ab"],
    )
    design = om.run(study).design
    assert design["a"] / design["b"] == pytest.approx(4, rel=0.03)


@pytest.mark.slow
def test_the_robust_study_beats_the_nominal_optimum_and_both_figures_are_true(root):
    study = om.load_study(root / "studies" / "five_masses_robust.toml")
    robust, nominal = om.run(study), om.run(study.model_copy(update={"goals": study.goals[:2]}))
    for result in (robust, nominal):
        stated, sampled = result.robustness.probability, scattered.full_model_share(result.design)
        assert result.met and abs(stated - sampled) < 3 * np.sqrt(stated * (1 - stated) / 2000)
    assert robust.robustness.probability >= 0.95 > 0.6 > nominal.robustness.probability


def test_scatter_in_a_material_and_under_feedback():
    materials = {"steel": builders.STEEL["steel"] | {"youngs_modulus": "$e"}}
    problem = builders.shaft(parameters={"e": 2e11}, materials=materials, element_length=0.1)
    study = om.Study(
        problem=problem, scatter={"e": "2 %"}, goals=[{"kind": "frequency", "at_least": 1}]
    )
    result = om.predict(study)
    assert result.robustness.goals[0].deviation == pytest.approx(
        0.01 * result.goals[0].achieved, rel=2e-3
    )
    # The gains stay as designed, so the scatter of k shows against the closed loop's stiffness.
    study = oscillator([{"kind": "pole", "frequency": 2 * NOMINAL}], {"k": "4 %"})
    result = om.run(study.changed("feedback", {"actuators": "m"}))
    assert result.robustness.goals[0].deviation == pytest.approx(0.005 * 2 * NOMINAL, rel=2e-3)


@pytest.mark.parametrize(
    ("scatter", "goal", "message"),
    [
        ({"kk": 1}, {}, 'scatter.kk: no parameter or variable "kk"'),
        ({"k": "2 kg"}, {}, "scatter.k: .*a mass"),
        ({"k": -1}, {}, "must not be negative"),
        ({"unused": 1}, {}, "has no effect"),
        (None, {}, "nothing scatters"),
        ({"k": 1}, {"of": "poles"}, 'Did you mean "pole"'),
        ({"k": 1}, {"at_least": 95}, 'write 0.95 or "95 %"'),
    ],
)
def test_mistakes(scatter, goal, message):
    goals = [{"kind": "pole", "frequency": 30}, {"kind": "probability", **goal}]
    with pytest.raises(om.InputError, match=message):
        om.predict(oscillator(goals, scatter))


@pytest.mark.slow
def test_stated_intervals_hold_the_true_frequencies(tmp_path):
    """benchmarks/control.py runs 100 seeds."""
    trials = [scattered.interval_trial(tmp_path / f"{seed}.uff", seed) for seed in range(6)]
    held, errors = (np.array(each) for each in zip(*trials, strict=True))
    assert held.mean() >= 0.85 and 0.5 < np.sqrt(np.mean(errors**2)) < 1.5


def test_a_calibration_error_acts_as_one_of_the_added_mass(tmp_path):
    frfs = modal_frfs(LINES, HERTZ, RATIOS, SHAPES[:1])
    result = scattered.loaded(measured_problem(tmp_path / "a.uff", frfs, calibration="5 %"), [1])
    shifted = [
        loops.eigenpairs(
            np.eye(4) + scattered.ADDED * gain * np.outer(SHAPES[0], SHAPES[0]),
            np.diag(4 * np.pi * RATIOS * HERTZ),
            np.diag((2 * np.pi * HERTZ) ** 2),
        )[0][0].imag
        for gain in (0.95, 1.05)
    ]
    expected = abs(np.diff(shifted)[0]) / (4 * np.pi)
    assert result.robustness.goals[0].deviation == pytest.approx(expected, rel=0.02)
    assert "the sensors' own mass" in result.robustness.left_out and "leave out" in str(result)


def test_repeats_that_disagree_widen_the_interval(tmp_path):
    deviations = []
    for drift in (0, 0.002):
        frfs = [
            frf
            for seed, side in enumerate((-1, -0.5, 0, 0.5, 1))
            for frf in modal_frfs(
                LINES, HERTZ * (1 + drift * side), RATIOS, SHAPES, noise=0.01, seed=seed
            )
        ]
        result = scattered.loaded(
            measured_problem(tmp_path / f"{drift}.uff", frfs, calibration=0), [1]
        )
        assert ("repeats" in result.robustness.sources[0]) == bool(drift)
        deviations.append(result.robustness.goals[0].deviation / result.goals[0].achieved)
    error_of_the_mean = 0.002 * np.std([-1, -0.5, 0, 0.5, 1], ddof=1) / np.sqrt(5)
    assert deviations[0] < 1e-4
    assert deviations[1] == pytest.approx(error_of_the_mean * 2.776 / 1.96, rel=0.15)


@pytest.mark.slow
def test_a_large_test_gets_an_interval_from_some_of_its_points(tmp_path):
    shapes = np.vstack([SHAPES, np.random.default_rng(0).uniform(-1, 1, (150, 4))])
    frfs = modal_frfs(LINES[::2], HERTZ, RATIOS, shapes, noise=0.03, references=[0])
    result = scattered.loaded(measured_problem(tmp_path / "many.uff", frfs, calibration=0), [1])
    goal, deviation = result.goals[0], result.robustness.goals[0].deviation
    assert abs(goal.achieved - goal.target) < 3 * deviation < 1e-3 * goal.target


@pytest.mark.slow
def test_a_search_leaves_room_for_the_calibration_of_a_measurement(tmp_path):
    frfs = modal_frfs(LINES, HERTZ, RATIOS, SHAPES, noise=0.001)
    limit = scattered.true_frequencies()[0]
    study = om.Study(
        problem=measured_problem(tmp_path / "test.uff", frfs, calibration=0.03),
        variables={"m": {"min": 0, "max": 0.5}},
        modifications=[{"kind": "mass", "at": "1", "mass": "$m"}],
        goals=[
            {"kind": "added_mass"},
            {"kind": "frequency", "mode": 1, "at_most": limit},
            {"kind": "probability", "at_least": 0.95},
        ],
    )
    # A gain that is off by a share acts like a mass that is off by that share.
    result = om.run(study)
    assert result.met
    assert result.design["m"] == pytest.approx(scattered.ADDED / (1 - 1.645 * 0.03), rel=0.02)
