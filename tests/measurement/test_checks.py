from dataclasses import replace

import numpy as np
import pytest

from optimod.common.errors import InputError
from optimod.measurement.checks import amplitude_correlation, check, noise_level
from optimod.measurement.frfset import FrfSet
from optimod.measurement.signals.denoising import denoise
from tests.support.simulated import modal_frfs

LINES = np.arange(5, 300, 0.5)


def measured(noise=0.02, ratio=0.01, seed=0):
    shapes = [[0.5, 0.9, 0.6], [1.0, -0.4, 0.8]]
    return modal_frfs(LINES, [37.2, 112.3, 231.1], ratio, shapes, noise=noise, seed=seed)


def complaints(frfs):
    return " ".join(found.message for found in check(frfs, FrfSet.of(frfs)) if not found.passed)


@pytest.mark.parametrize("ratio", [1e-5, 0.01, 0.05])
def test_a_sound_measurement_passes(ratio):
    assert complaints(measured(ratio=ratio)) == ""


def test_a_flipped_sensor_shows_at_its_driving_point_and_in_reciprocity():
    frfs = [replace(f, values=-f.values) if f.response.point == "2" else f for f in measured()]
    assert '"2:-x"' in complaints(frfs)
    assert "opposite signs" in complaints(frfs)


@pytest.mark.parametrize("ratio", [1e-4, 0.01])
def test_a_transfer_frf_cannot_pass_as_a_driving_point(ratio):
    transfer = measured(ratio=ratio)[1]
    found = complaints([replace(transfer, response=transfer.excitation)])
    assert "cannot be a driving point" in found
    assert "at 112.5 Hz" in found


def test_a_wrong_calibration_breaks_reciprocity():
    frfs = measured()
    frfs[1] = replace(frfs[1], values=2 * frfs[1].values)
    assert "not reciprocal" in complaints(frfs)


def test_noise_and_coherence():
    assert noise_level(measured(0.03)[0].values) == pytest.approx(0.03 * np.sqrt(2), rel=0.15)
    assert "Noise is about" in complaints(measured(0.3))
    poor = replace(measured()[0], coherence=np.where(LINES < 152.5, 0.5, 1))
    assert "below 0.8 on at most 50%" in complaints([poor])


def test_amplitude_correlation_follows_its_equation():
    kappa = amplitude_correlation(np.array([[1j, 2], [3j, 2]]))
    assert kappa == pytest.approx(np.array([[4 / 5, 1], [12 / 13, 1]]))


def test_repeats_are_averaged_and_strangers_noticed():
    one, other = measured(seed=1)[0], measured(seed=2)[0]
    mean = (one.values + other.values) / 2 / (2j * np.pi * LINES) ** 2
    assert FrfSet.of([one, other]).values[:, 0] == pytest.approx(mean, rel=1e-9, abs=0)
    assert complaints([one, other]) == ""
    assert "repeats disagree" in complaints([one, replace(one, values=measured()[3].values)])


@pytest.mark.parametrize("rank", [None, 8])
def test_denoising_brings_lines_closer_to_the_truth(rank):
    exact, noisy = FrfSet.of(measured(0)[:1]), FrfSet.of(measured(0.05)[:1])
    filtered, ranks = denoise(noisy, rank)
    before, after = (np.median(abs(frfs.values / exact.values - 1)) for frfs in (noisy, filtered))
    assert after < before / 2.5
    assert ranks[0] == rank or (rank is None and ranks[0] >= 3)


def test_denoising_leaves_clean_data_alone_and_needs_even_lines():
    exact = FrfSet.of(measured(0)[:1])
    assert denoise(exact)[0].values == pytest.approx(exact.values, rel=0.01, abs=0)
    with pytest.raises(InputError, match="evenly spaced"):
        denoise(replace(exact, frequencies=LINES**1.5))
