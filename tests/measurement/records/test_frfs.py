"""FRFs from simulated records, against the closed form of the chain that made them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from scipy.io import wavfile

import optimod as om
from optimod.common.errors import InputError, collected_warnings
from optimod.measurement.records.levels import clipped_samples
from tests.support.record_campaigns import flawed_design, lowering, measured
from tests.support.records import FLAWS, Chain, hammer_test, save_table

CHAIN = Chain.random(np.random.default_rng(5), 2)
RATE = 4096.0


def simulated(*flaws, **keys):
    return hammer_test(CHAIN, np.random.default_rng(1), flaws, **keys)


def worked_out(tmp_path, *columns, headings="time [s],force [N],acceleration [m/s^2]", **keys):
    path = save_table(tmp_path / "hits.csv", *columns, headings=headings)
    with collected_warnings():
        (content,) = measured(path, **keys).parts["test"].contents()
    return content.tests[0], content.frfs[0] if content.frfs else None


def named(test):
    return {finding.check for finding in test.findings if not finding.passed}


def error_at_the_peaks(frf):
    """The largest, on the lines within each half-power band."""
    poles = CHAIN.modes()[0]
    near = (
        abs(2 * np.pi * frf.frequencies[:, None] - poles.imag) < np.maximum(-poles.real, 12)
    ).any(axis=1)
    return abs(frf.si_values[near] / CHAIN.accelerance(frf.frequencies[near]) - 1).max()


def test_clean_hits_give_the_accelerance_and_draw_no_warning(tmp_path):
    test, frf = worked_out(tmp_path, *simulated())
    assert [hit.used for hit in test.hits] == [True] * 3 and not named(test)
    assert error_at_the_peaks(frf) < 0.01
    assert frf.coherence[abs(frf.frequencies - CHAIN.hertz()[0]).argmin()] > 0.999


@pytest.mark.parametrize("flaw", ["double_hit", "clipping", "clipped_force"])
def test_a_spoilt_hit_is_named_and_left_out(tmp_path, flaw):
    test, frf = worked_out(tmp_path, *simulated(flaw, spoilt=[1]))
    assert ([hit.used for hit in test.hits], named(test)) == ([True, False, True], {flaw})
    assert error_at_the_peaks(frf) < 0.01


@pytest.mark.parametrize(
    ("flaw", "allowed"),
    [
        *((flaw, 0.02) for flaw in FLAWS if flaw != "ringing_force"),
        ("ringing_force", 0.05),
        ("clipped_force", 0.03),
    ],
)
def test_a_flaw_of_every_hit_is_named_and_allowed_for(tmp_path, flaw, allowed):
    test, frf = worked_out(tmp_path, *simulated(flaw, spoilt=[0, 1, 2]))
    assert named(test) - {"overlap"} == {flaw}
    assert error_at_the_peaks(frf) < allowed


def test_two_equal_samples_are_clipped_only_between_unequal_flanks():
    values = 1e-3 * np.random.default_rng(0).normal(size=500).round()
    values[100:106] = [0.1, 0.5, 1, 1, 0.5, 0.1]
    assert not len(clipped_samples(values))
    values[104] = 0.8
    assert clipped_samples(values).tolist() == [102, 103]


def test_a_record_cut_short_keeps_its_damping(tmp_path):
    columns = (column[: int(RATE * (0.1 + 0.7 * CHAIN.decay_time))] for column in simulated())
    with collected_warnings():
        modes = om.modes(measured(save_table(tmp_path / "short.csv", *columns), band=[15, 200]))
    assert [mode.damping_ratio for mode in modes] == pytest.approx(CHAIN.ratios, rel=0.03)


def test_a_gap_is_filled_and_a_lost_sample_is_not_taken_for_rounding(tmp_path):
    kept = np.ones(len(simulated(hits=1)[0]), bool)
    kept[900:960] = kept[700] = False
    test, frf = worked_out(tmp_path, *(column[kept] for column in simulated(hits=1)))
    assert named(test) == {"uneven_stamps", "gap"} and error_at_the_peaks(frf) < 0.01


def test_late_stamps_of_a_steady_converter_are_not_followed(tmp_path):
    times, *signals = simulated()
    late = times + np.random.default_rng(0).uniform(0, 0.9, len(times)) / RATE
    test, frf = worked_out(tmp_path, late, *signals)
    assert "the samples are not" in test.findings[0].message and error_at_the_peaks(frf) < 0.01


@pytest.mark.parametrize("digits", [3, 4, 5])
def test_rounded_stamps_are_even(tmp_path, digits):
    times, *signals = simulated()
    test, frf = worked_out(tmp_path, times.round(digits), *signals)
    assert not named(test) and error_at_the_peaks(frf) < 0.01


def test_a_hit_on_another_spot_is_outvoted(tmp_path):
    times, force, motion = simulated()
    test, _ = worked_out(tmp_path, times, force, motion)
    motion[test.hits[2].start :] *= -0.6
    test, frf = worked_out(tmp_path, times, force, motion)
    assert named(test) == {"odd_hit"} and error_at_the_peaks(frf) < 0.01


def test_captures_whose_times_start_again_do_not_ring_into_each_other(tmp_path):
    one = [column[: int(RATE * (0.1 + CHAIN.decay_time))] for column in simulated()]
    test, frf = worked_out(tmp_path, *(np.tile(column, 3) for column in one))
    assert (len(test.hits), named(test)) == (3, {"cut_short"}) and error_at_the_peaks(frf) < 0.02


def test_a_flawed_file_gives_way_to_a_sound_repeat(tmp_path):
    tests = (simulated(hits=1), simulated("clipped_force", hits=1))
    paths = [save_table(tmp_path / f"{n}.csv", *test) for n, test in enumerate(tests)]
    with collected_warnings() as messages:
        (frf,) = measured(paths).parts["test"].read()
    assert "0.csv" in frf.source and "left out, since" in messages[-1]


@pytest.mark.parametrize(("kind", "allowed"), [("sweep", 0.02), ("burst", 0.02), ("random", 0.08)])
def test_sweeps_and_random_forces_give_the_accelerance(tmp_path, kind, allowed):
    rng, times = np.random.default_rng(0), np.arange(1 << 16) / 2048
    force = signal.sosfilt(signal.butter(4, 0.25, output="sos"), rng.normal(size=len(times)))
    if kind == "sweep":
        force = signal.chirp(times, 5, times[-1], 300, "logarithmic")
    force *= (kind != "burst") | ((times > 1) & (times < 20))
    motion = CHAIN.acceleration(force, 1 / 2048)
    test, frf = worked_out(tmp_path, times, force, motion + 1e-3 * rng.normal(size=len(times)))
    assert not (test.hits or named(test)) and error_at_the_peaks(frf) < allowed


def test_a_random_force_that_is_too_short_for_a_peak_is_named(tmp_path):
    force = np.random.default_rng(0).choice([-1.0, 1.0], 2000).repeat(3)
    times = np.arange(len(force)) / 2048
    test, frf = worked_out(tmp_path, times, force, CHAIN.acceleration(force, 1 / 2048))
    assert named(test) == {"cut_short"} and 0.02 < frf.scale_error < 0.25


@settings(max_examples=3)
@given(
    gains=st.tuples(*[st.sampled_from([-1e3, -1, 0.01, 7])] * 2),
    offsets=st.tuples(st.floats(-500, 500), st.floats(-50, 50)),
)
def test_the_frf_scales_with_its_channels_and_ignores_their_offsets(tmp_path, gains, offsets):
    times, *signals = simulated(hits=1)
    moved = (
        gain * (values + offset)
        for gain, values, offset in zip(gains, signals, offsets, strict=True)
    )
    plain, other = worked_out(tmp_path, times, *signals)[1], worked_out(tmp_path, times, *moved)[1]
    assert other.values == pytest.approx(
        plain.values * gains[1] / gains[0], rel=1e-3, abs=1e-4 * abs(other.values).max()
    )


@pytest.mark.parametrize(
    ("headings", "keys", "factors"),
    [
        ("t [s],hammer [lbf],a [g]", {}, (4.448222, 9.80665)),
        ("t [s],CH1,CH2", {"force": "CH1", "unit": "0.25 m/s^2/N"}, (1, 0.25)),
        ("t [s],CH1 [kN],CH2", {"channels": 2, "unit": "g"}, (1e3, 9.80665)),
        ("t [s],CH1 [V],CH2 [V]", {"unit": "mm/s^2/N"}, (1, 1e-3)),
    ],
)
def test_units_come_from_the_headings_or_from_the_user(tmp_path, headings, keys, factors):
    times, force, motion = simulated(hits=1)
    _, frf = worked_out(
        tmp_path, times, force / factors[0], motion / factors[1], headings=headings, **keys
    )
    assert error_at_the_peaks(frf) < 0.01 and np.isfinite(frf.scale_error)


@pytest.mark.parametrize(
    ("headings", "keys", "words"),
    [
        ("t [s],force [N],a [g]", {"force": 2}, '"a" is in g, which is no force'),
        ("t [s],A,B", {"force": "B"}, '"B" rings, and "A" holds the pulses'),
        ("t [s],A,B", {"force": "C"}, 'force: no channel "C"'),
        ("t [s],force [N],a [g]", {"response": ["1:x", "2:x"]}, "has 1 response"),
        ("t [s],force [N],load [N]", {}, "several channels may be the force"),
    ],
)
def test_channels_that_cannot_be_what_they_are_called_are_refused(tmp_path, headings, keys, words):
    with pytest.raises(InputError, match=rf"hits\.csv.*{words}"):
        worked_out(tmp_path, *simulated(hits=1), headings=headings, **keys)


def test_a_record_without_times_needs_its_rate(tmp_path):
    _, *signals = simulated(hits=1)
    with pytest.raises(InputError, match="Give `sample_rate`"):
        worked_out(tmp_path, *signals, headings="force [N],a [m/s^2]")
    _, frf = worked_out(tmp_path, *signals, headings="force [N],a [m/s^2]", sample_rate="4.096 kHz")
    assert error_at_the_peaks(frf) < 0.01


@pytest.mark.parametrize(("share", "modes"), [(0.01, 0), (1.0, 1)])
def test_a_hung_mass_has_no_mode_but_a_mass_on_a_spring_has(tmp_path, share, modes):
    swing = Chain(np.eye(1), 4e3 * np.eye(1), np.array([0.01]))
    times, force, motion = hammer_test(swing, np.random.default_rng(0), hits=1, noise=1e-5)
    path = save_table(tmp_path / "a.csv", times, force, share * motion + (1 - share) * force)
    with collected_warnings() as messages:
        model = measured(path).parts["test"].modes_found().model
    assert model.in_band.sum() == modes != any("rigid mass" in message for message in messages)


def test_a_dead_force_channel_gives_no_frf(tmp_path):
    times, force, motion = simulated()
    path = save_table(
        tmp_path / "dead.csv", times, np.random.default_rng(0).normal(size=len(force)), motion
    )
    with pytest.raises(InputError, match="Was the force measured"):
        measured(path).parts["test"].read()


def test_an_uncalibrated_record_has_modes_but_allows_no_design(tmp_path):
    signals = np.column_stack(simulated()[1:])
    wavfile.write(tmp_path / "a.wav", 4096, (3e4 * signals / abs(signals).max(axis=0)).astype("i2"))
    problem = measured(tmp_path / "a.wav", quantity="accelerance", band=[15, 200])
    result = om.run(lowering(problem, 0.95 * CHAIN.hertz()[0]))
    assert [mode.frequency_hz for mode in result.modes.before] == pytest.approx(CHAIN.hertz(), 1e-3)
    assert not result.met and "no true scale" in result.reasons[0]


@pytest.mark.parametrize("seed", [1])
def test_a_design_from_a_flawed_test_holds_on_the_true_structure(tmp_path, seed):
    design, flaws, told = flawed_design(seed, tmp_path)
    assert design.met and abs(design.error) < 0.005 and flaws <= told
