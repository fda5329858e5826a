"""Trials on simulated chains, whose true frequencies come from a dense eigen-solve."""

import json
import shlex

import numpy as np
import pytest

import optimod as om
from optimod.common.errors import InputError
from optimod.study.provenance import fingerprint
from tests.support.manual import ROOT, blocks
from tests.support.record_campaigns import corrected_designs, lowering, measured
from tests.support.records import Chain, hammer_test, save_table

CHAIN = Chain.random(np.random.default_rng(5), 2)
FIRST, SECOND = CHAIN.hertz()
TARGET, MOUNT, GAIN = 0.92 * FIRST, 3e5, 1.7


def trial(mass, modes=1, mount=MOUNT, **keys):
    return {"design": {"m": mass}, "frequencies": CHAIN.hertz(mass, mount)[:modes].tolist(), **keys}


def true_error(result, mount=MOUNT):
    return abs(CHAIN.hertz(result.design["m"], mount)[0] / TARGET - 1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("trials")


@pytest.fixture(scope="module")
def miscalibrated(folder):
    times, force, motion = hammer_test(CHAIN, np.random.default_rng(1))
    return measured(save_table(folder / "a.csv", times, force, GAIN * motion), band=[15, 200])


def test_two_trials_find_the_calibration_and_the_mounting(miscalibrated):
    study = lowering(miscalibrated, TARGET, trials=[trial(0.3, 2), trial(0.6, 2)])
    result = om.run(study)
    compared, corrections = (finding.values for finding in result.findings)
    assert result.met and true_error(result) < 5e-4
    assert corrections["parts.test.calibration"] == pytest.approx(1 / GAIN, rel=0.03)
    assert corrections["modifications[0].mounting_stiffness"] == pytest.approx(MOUNT, rel=0.05)
    # A sensor that reads high makes a mass seem as much heavier.
    predicted = CHAIN.hertz(GAIN * 0.6)[0]
    assert compared["trials[1].mode_1.predicted_hz"] == pytest.approx(predicted, rel=1e-3)
    assert result.provenance.fingerprint == fingerprint(study)


def test_the_loop_closes_and_its_interval_narrows_honestly(folder):
    before, one, two = corrected_designs(3, folder)
    assert abs(before.error) > 0.01 and abs(two.error) < 0.003
    assert one.covered and two.covered and two.width < min(before.width, one.width)


def test_one_frequency_leaves_the_mounting_open_and_says_so(miscalibrated):
    result = om.run(lowering(miscalibrated, TARGET, trials=[trial(0.2)]))
    low, high = result.robustness.goals[0].interval
    assert low < CHAIN.hertz(result.design["m"], MOUNT)[0] < high
    assert "the mounting of modifications[0]" in result.findings[1].notes[0]
    assert any("add it as a trial" in warning for warning in result.warnings)


def test_a_trial_scales_a_bump_test_and_may_be_one_itself(folder):
    heavy = Chain(CHAIN.mass + np.diag([0, 0.5]), CHAIN.stiffness, CHAIN.ratios)
    bare, loaded = (
        save_table(
            folder / name, *hammer_test(chain, np.random.default_rng(1))[::2], headings="t [s],a"
        )
        for name, chain in (("bare.csv", CHAIN), ("loaded.csv", heavy))
    )
    result = om.run(
        lowering(measured(bare), TARGET, trials=[{"design": {"m": 0.5}, "file": loaded}])
    )
    mass = result.findings[1].values["parts.test.mode_1.modal_mass"]
    assert result.met and true_error(result, None) < 1e-3
    assert mass == pytest.approx(1 / CHAIN.modes()[1][0], rel=0.01)
    assert not any("no true scale" in warning for warning in result.warnings)
    with pytest.raises(InputError, match="still have no scale"):
        om.run(
            lowering(measured(bare), TARGET, trials=[{"design": {"m": 0.5}, "frequencies": FIRST}])
        )


def model(masses=(1, 1), springs=(1, 1)):
    ground, between = np.array([CHAIN.stiffness[0].sum(), CHAIN.stiffness[1, 1]]) * springs
    inner, tip = CHAIN.mass.diagonal() * masses
    elements = [
        {"kind": "mass", "at": "inner", "mass": inner},
        {"kind": "mass", "at": "tip", "mass": tip},
        {"kind": "spring", "at": "inner", "stiffness": ground},
        {"kind": "spring", "between": ["inner", "tip"], "stiffness": between},
    ]
    return om.Problem(
        parts={"chain": {"kind": "lumped", "points": ["inner", "tip"]}}, elements=elements
    )


@pytest.mark.slow
def test_trials_correct_a_model_too():
    wrong = model((1.2, 1.1), (0.9, 1.2))
    assert true_error(om.run(lowering(wrong, TARGET))) > 0.02
    result = om.run(lowering(wrong, TARGET, trials=[trial(0.3, 2), trial(0.6, 2)]))
    assert result.met and true_error(result) < 1e-3
    assert result.modes.before[0].frequency_hz == pytest.approx(FIRST, rel=1e-3)


def test_a_model_whose_geometry_varies_is_corrected_as_a_whole():
    def shaft(modulus):
        steel = {"density": 7800, "youngs_modulus": modulus, "poisson": 0.3}
        part = {"kind": "shaft", "material": "steel", "element_length": 0.1}
        part |= {"sections": [{"length": 0.4, "diameter": "$d"}]}
        return om.Study(
            problem=om.Problem(
                parameters={"d": 0.02}, materials={"steel": steel}, parts={"a": part}
            ),
            variables={"d": {"min": 0.01, "max": 0.04}},
            goals=[{"kind": "pole", "mode": 1, "frequency": 600}],
        )

    true = shaft(1.9e11)
    seen = om.predict(true, {"d": 0.02}).goals[0].achieved
    study = shaft(2.1e11).changed("trials", [{"design": {"d": 0.02}, "frequencies": seen}])
    assert om.predict(true, om.run(study).design).goals[0].achieved == pytest.approx(600, rel=2e-4)


def moved(mass, of):
    return trial(of) | {"design": {"m": mass}}


@pytest.mark.parametrize(
    ("trials", "words"),
    [
        ([{"design": {"m": 0.5}, "frequencies": 1.02 * FIRST}], r"\[0\]: .*mass cannot raise"),
        ([{"design": {"m": 0}, "frequencies": 0.98 * FIRST}], "nothing is added"),
        (
            [{"design": {"m": 0.5}, "frequencies": [0.9 * FIRST, 0.97 * FIRST]}],
            "no mass takes mode 2",
        ),
        ([trial(0.5), moved(0.5, 0.3)], r"\[1\]: contradicts trials\[0\]: the design is the same"),
        ([moved(0.3, 0.6), moved(0.6, 0.3)], "swapped"),
        ([trial(0.5) | {"modes": 5, "frequencies": 190}], "no calibration, modal mass or mounting"),
        ([moved(0.0005, 0.5)], "no error of calibration explains"),
        (
            [{"design": {"m": 0.5}, "frequencies": 5}],
            "frequencies: 5 Hz is outside the measured band",
        ),
        ([{"design": {"n": 0.5}, "frequencies": FIRST}], r'\[0\]\.design\.n: no variable "n"'),
        ([{"design": {"m": 0.5}}], "give either"),
        ([{"design": {"m": 0.5}, "frequencies": [SECOND, FIRST]}], "lowest mode upwards"),
    ],
)
def test_trials_that_cannot_be_true_are_refused_by_cause(miscalibrated, trials, words):
    with pytest.raises(InputError, match=f"trials.*{words}"):
        om.run(lowering(miscalibrated, TARGET, trials=trials))


def test_a_correction_that_is_possible_but_unlikely_draws_a_warning(miscalibrated):
    result = om.predict(lowering(miscalibrated, TARGET, trials=[moved(0.05, 0.5)]), {"m": 0.05})
    assert any("times as flexible" in warning for warning in result.warnings)


def test_the_trial_mass_that_is_advised_moves_the_mode_as_it_says():
    (finding,) = om.advise(lowering(model(), TARGET)).findings
    assert CHAIN.hertz(finding.values["mode 1 at tip"])[0] == pytest.approx(0.97 * FIRST, rel=2e-3)


def test_the_tutorial_goes_from_three_hits_to_a_corrected_design(cli, tmp_path):
    page, runs = ROOT / "docs/guides/hammer-test.md", []
    for line in "".join(text for _, text in blocks(page, "sh")).splitlines():
        words = [ROOT / word if "/" in word else word for word in shlex.split(line, True)[1:]]
        finished = cli(*words, "--json")
        runs.append((finished.code, json.loads(finished.out)))
    (_, inspected), _, (_, first), (missed, built), (_, second), (met, rebuilt) = runs
    assert [hit["used"] for hit in inspected["records"][0]["hits"]] == [True, False, True]
    assert (tmp_path / "results/pump_frame/hits.png").exists()
    for design, test in ((first, built), (second, rebuilt)):
        assert test["design"] == pytest.approx(design["design"], abs=0.005)
    (typed,) = om.load_study(ROOT / "studies/pump_frame_corrected.toml").trials
    seen = [mode["frequency_hz"] for mode in built["modes"]["after"][:2]]
    assert list(typed.frequencies) == pytest.approx(seen, abs=0.005)
    assert (missed, met) == (3, 0)
