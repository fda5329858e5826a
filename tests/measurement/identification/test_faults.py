"""Each fault of a real measurement, on simulated FRFs whose true structure is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh

import optimod as om
from optimod.measurement.frfset import FrfSet
from tests.support import faulty_tests
from tests.support.marks import slow
from tests.support.simulated import measured_problem, modal_frfs

HERTZ, RATIO = np.array([31.0, 88.0, 164.0]), 0.008
SHAPES = np.array([[0.35, 0.45, 0.3], [0.5, -0.25, -0.4]])
LINES = np.arange(8.0, 240.0, 0.25)


def clean(points=1, lines=LINES, hertz=HERTZ, noise=0.005, references=None):
    return modal_frfs(lines, hertz, RATIO, SHAPES[:points], noise=noise, references=references)


def times(frf, factor):
    return replace(frf, values=frf.values * factor)


def true_hertz(mass=0.0, spring=0.0):
    at = np.outer(SHAPES[0], SHAPES[0])
    squares = eigh(np.diag(2 * np.pi * HERTZ) ** 2 + spring * at, np.eye(3) + mass * at)[0]
    return np.sqrt(squares) / (2 * np.pi)


def study(path, frfs, goal=None, most=4.0, **keys):
    return om.Study(
        problem=measured_problem(path / "test.ufb", frfs, **keys),
        variables={"m": {"min": 0, "max": most}},
        modifications=[{"kind": "mass", "at": "1:x", "mass": "$m"}],
        goals=[goal or {"kind": "pole", "mode": 1, "frequency": true_hertz(1.2)[0]}],
        solver={"kind": "auto", "ranking": 1},
    )


def found_hertz(frfs, **choice):
    model = om.identify(FrfSet.of(frfs), **choice).model
    return model.frequencies[model.in_band]


def one_bad_line(frf):
    # Beside the target, where the raw lines alone would show a resonance with no mass added.
    return times(frf, np.where(abs(LINES - true_hertz(1.2)[0]) < 0.13, 30, 1))


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda frf: times(frf, np.exp(1j * np.radians(2))), "phase"),
        (lambda frf: times(frf, np.exp(-1j * np.radians(2))), "phase"),
        (lambda frf: times(frf, np.exp(-2j * np.pi * LINES * 1e-4)), "phase"),
        (lambda frf: times(frf, 1 + 0.04 * np.sin(LINES / 13)), "gain that varies"),
        (one_bad_line, "Stray lines"),
    ],
    ids=["lead", "lag", "delay", "ripple", "bad line"],
)
def test_a_fault_is_allowed_for_and_named(tmp_path, spoil, named):
    result = om.run(study(tmp_path, [spoil(frf) for frf in clean()]))
    assert result.met, result.reasons
    assert result.design["m"] == pytest.approx(1.2, rel=0.05)
    assert [mode.frequency_hz for mode in result.modes.before] == pytest.approx(HERTZ, rel=1e-3)
    assert any(named in warning for warning in result.warnings)


def test_a_clean_measurement_has_no_fault(tmp_path):
    result = om.run(study(tmp_path, clean(2)))
    assert result.met and not result.warnings
    assert result.design["m"] == pytest.approx(1.2, rel=0.005)


@pytest.mark.parametrize("seed", [*range(10), *slow(range(10, 20))])
def test_designs_from_faulty_tests_hold_on_the_true_structure(tmp_path, seed):
    """The first ten seeds have one fault each; the others have mixes, and the last has none."""
    verdict = faulty_tests.judge(tmp_path / "test.ufb", seed)
    assert verdict.right_count and not verdict.unstable
    assert verdict.error < 0.005
    assert verdict.held


def test_a_peak_that_drifts_during_the_average_is_one_mode():
    hits = [clean(hertz=HERTZ * [1, 1 + drift, 1])[0] for drift in (-0.008, 0, 0.008)]
    averaged = replace(hits[0], values=np.mean([hit.values for hit in hits], axis=0))
    assert found_hertz([averaged]) == pytest.approx(HERTZ, rel=2e-3)


@pytest.mark.parametrize("foot", [0.5, 4, 15, 26])
def test_the_count_does_not_depend_on_where_the_band_starts(foot):
    lines = np.arange(foot, 240, 0.25)
    (frf,) = clean(lines=lines, noise=0.02)
    offset = replace(frf, values=frf.values + 0.4 / (1j * lines))
    assert found_hertz([offset]) == pytest.approx(HERTZ, rel=1e-3)


def test_a_biased_sensor_is_named_and_the_interval_holds_the_truth(tmp_path):
    frfs = [times(frf, 1.2 if frf.response.point == "1" else 1) for frf in clean(2)]
    result = om.run(study(tmp_path, frfs))
    low, high = result.robustness.goals[0].interval
    assert low < true_hertz(result.design["m"])[0] < high
    assert any("sensor at 1:x reads 20% higher" in warning for warning in result.warnings)


def test_the_calibration_sets_the_interval(tmp_path):
    # An FRF that reads a share too high acts like a mass that is heavier by that share.
    slope = (true_hertz(1.2 * 0.99)[0] - true_hertz(1.2 * 1.01)[0]) / 0.02
    for keys, deviation in (({}, 0.03), ({"calibration": "10 %"}, 0.1)):
        result = om.run(study(tmp_path, clean(), **keys))
        width = np.ptp(result.robustness.goals[0].interval)
        assert width == pytest.approx(2 * 1.96 * deviation * slope, rel=0.15)


def test_no_probability_is_given_as_certain(tmp_path):
    result = om.run(study(tmp_path, clean(), {"kind": "frequency", "mode": 1, "at_least": 12}))
    assert result.met and 0.999 < result.robustness.probability < 1
    assert "100" not in str(result).split("robabilit")[-1]


def test_a_mode_that_leaves_the_band_is_not_replaced_by_its_neighbour(tmp_path):
    frfs = clean(lines=np.arange(26.0, 240.0, 0.25))
    assert true_hertz(8)[0] < 26
    lost = om.predict(
        study(tmp_path, frfs, {"kind": "frequency", "mode": 1, "at_least": 50}, 8), {"m": 8}
    )
    assert not lost.met and lost.goals[0].achieved is None
    second = {"kind": "pole", "mode": 2, "frequency": true_hertz(8)[1]}
    assert om.predict(study(tmp_path, frfs, second, 8), {"m": 8}).met


def test_a_flipped_sensor_is_named_and_bars_the_design(tmp_path, cli):
    result = om.run(study(tmp_path, [times(frf, -1) for frf in clean()]))
    assert not result.met and "sensor is flipped" in " ".join(result.reasons)
    refused = cli("new", "test.ufb")
    assert refused.code and "flipped" in refused.err


def test_a_transfer_frf_is_no_driving_point(tmp_path):
    driving, transfer = clean(2, references=[0])
    result = om.run(study(tmp_path, [replace(driving, values=transfer.values)]))
    assert not result.met and "cannot be a driving point" in " ".join(result.reasons)
    assert [mode.frequency_hz for mode in result.modes.before] == pytest.approx(HERTZ, rel=1e-3)


def test_a_steady_tone_is_no_frf():
    (frf,) = clean()
    floor = [1, 1j] @ np.random.default_rng(0).normal(size=(2, len(LINES)))
    tone = np.exp(1j) / (LINES - 73.1) - np.exp(-1j) / (LINES + 73.1)
    with pytest.raises(om.InputError, match=r"steady tone at 73\.1"):
        om.identify(FrfSet.of([replace(frf, values=tone + 1e-4 * floor)]))


def test_modes_are_kept_dropped_and_added_by_frequency():
    frfs = clean()
    assert found_hertz(frfs, keep_modes=[31, "88 Hz"]) == pytest.approx(HERTZ[:2], rel=1e-3)
    assert found_hertz(frfs, drop_modes=164) == pytest.approx(HERTZ[:2], rel=1e-3)
    with pytest.raises(om.InputError, match="no mode was found at 120 Hz"):
        found_hertz(frfs, drop_modes=120)
    faint = modal_frfs(LINES, [*HERTZ, 120], RATIO, [[*SHAPES[0], 0.008]], noise=0.02)
    assert len(found_hertz(faint)) == 3
    assert found_hertz(faint, add_modes=120) == pytest.approx([31, 88, 120, 164], rel=0.01)


def test_where_the_lines_and_the_fit_disagree_both_are_given(tmp_path):
    # Just where the design puts its resonance, the lines read a quarter too high.
    target = true_hertz(3)[0]
    bump = 1 + 0.25 * np.exp(-(((LINES - target) / 1.5) ** 2))
    goal = {"kind": "pole", "mode": 1, "frequency": target}
    result = om.predict(study(tmp_path, [times(frf, bump) for frf in clean()], goal), {"m": 3})
    assert not result.met
    outcome = result.goals[0]
    assert abs(outcome.achieved / outcome.details["modal_fit_hz"]["achieved"] - 1) > 0.005
    assert "fit" in " ".join(result.reasons) and "lines" in " ".join(result.reasons)
