import numpy as np
import pytest

import optimod as om
from optimod.common.errors import InputError, collected_warnings
from tests.support.record_campaigns import lowering, measured
from tests.support.records import Chain, hammer_test, save_table

CHAIN = Chain.random(np.random.default_rng(5), 2)
TARGET = 0.96 * CHAIN.hertz()[0]


def bumps(tmp_path, *flaws, **keys):
    times, _, motion = hammer_test(CHAIN, np.random.default_rng(1), flaws, spoilt=[0, 1, 2])
    return measured(save_table(tmp_path / "a.csv", times, motion, headings="t [s],a [g]"), **keys)


def phone(tmp_path, times, motion):
    noise = 0.01 * np.random.default_rng(0).normal(size=(3, len(times)))
    axes = noise + np.array([motion, 0.2 * motion, 9.81 + 0 * motion])
    path = save_table(tmp_path / "phone.csv", times, *axes, headings="time,ax,ay,az")
    with collected_warnings() as messages:
        modes = om.modes(om.Problem(parts={"a": om.Measured(file=path)}))
    return modes, " ".join(messages)


@pytest.mark.parametrize(
    "flaws", [(), ("double_hit",), ("clipping", "uneven_stamps"), ("cut_short",)]
)
def test_a_bump_test_gives_frequencies_and_damping(tmp_path, flaws):
    with collected_warnings():
        modes = om.modes(bumps(tmp_path, *flaws))
    assert [mode.frequency_hz for mode in modes] == pytest.approx(CHAIN.hertz(), rel=1e-3)
    assert [mode.damping_ratio for mode in modes] == pytest.approx(CHAIN.ratios, rel=0.05)


def test_unscaled_shapes_allow_no_design_and_give_no_slopes(tmp_path):
    study = lowering(bumps(tmp_path), TARGET)
    result, advice = om.run(study), om.advise(study)
    assert not result.met and "`modal_mass`" in result.reasons[0]
    assert [point.per_mass for point in advice.targets[0].points] == [None]


def test_with_modal_masses_it_is_a_part_to_design_on(tmp_path):
    result = om.run(lowering(bumps(tmp_path, modal_mass=list(1 / CHAIN.modes()[1])), TARGET))
    assert result.met and result.design["m"] == pytest.approx(CHAIN.mass_for(TARGET), rel=0.01)


@pytest.mark.filterwarnings("ignore:A design on a bump test")
def test_a_mode_without_a_modal_mass_is_left_out_aloud(tmp_path):
    with pytest.warns(om.OptimodWarning, match="have no `modal_mass`"):
        assert len(om.modes(bumps(tmp_path, modal_mass="3 kg"))) == 1
    with pytest.raises(InputError, match="modal_mass: has 3 entries"):
        om.modes(bumps(tmp_path, modal_mass=[1, 2, 3]))


def test_beats_are_two_modes_and_not_many_bumps(tmp_path):
    times = np.arange(4000) / 100
    after = np.maximum(times - 2, 0)
    motion = sum(np.exp(-0.15 * after) * np.sin(2 * np.pi * f * after) for f in (4.0, 4.3))
    modes, _ = phone(tmp_path, times, motion)
    assert [mode.frequency_hz for mode in modes] == pytest.approx([4.0, 4.3], rel=1e-3)


def test_a_frequency_that_changes_as_the_motion_dies_is_one_mode_with_its_range(tmp_path):
    times = np.arange(1500) / 50
    after = np.maximum(times - 2, 0)
    size = np.exp(-0.3 * after)
    phase = 2 * np.pi * np.cumsum((2.2 - 0.15 * size) * (after > 0)) / 50
    (mode,), told = phone(
        tmp_path, times, 5 * size * np.sin(phase) + 0.3 * size**3 * np.sin(3 * phase)
    )
    assert 2.05 < mode.frequency_hz < 2.2 and "not linear" in told


@pytest.mark.parametrize("motion", ["knocks", "steady", "noise"])
def test_without_a_ring_down_there_is_no_mode(tmp_path, motion):
    rng, times = np.random.default_rng(1), np.arange(3000) / 300
    values = {
        "knocks": 20 * rng.normal(size=3000) * (times % 3 > 2.95),
        "steady": np.sin(100 * times),
        "noise": rng.normal(size=3000),
    }
    with pytest.raises(InputError, match=r"phone\.csv.*no (mode|bump)"):
        phone(tmp_path, times, values[motion])
