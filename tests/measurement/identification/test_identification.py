from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimod.common.errors import InputError
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.identify import identify
from tests.support.simulated import close_modes, modal_frfs

LINES = np.arange(5, 300, 0.5)
HERTZ, SHAPES = [37.0, 112.0, 231.0], np.array([[0.5, 0.9, 0.6], [1.0, -0.4, -0.8]])


def modes_of(frfs):
    model = identify(FrfSet.of(frfs)).model
    return model.frequencies[model.in_band], model.damping_ratios[model.in_band]


@pytest.mark.parametrize("references", [None, [0]])
@pytest.mark.parametrize("seed", range(3))
def test_modes_one_percent_apart_under_two_percent_noise(seed, references):
    frfs, hertz, ratios = close_modes(seed, references=references)
    frequencies, damping = modes_of(frfs)
    assert frequencies == pytest.approx(hertz, rel=5e-4)
    assert damping == pytest.approx(ratios, rel=0.1)


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 10_000), st.sampled_from([0, 0.01, 0.04]))
def test_the_fit_is_closer_to_the_truth_than_the_lines_are(seed, noise):
    generator = np.random.default_rng(seed)
    hertz = np.array([2, 40, 95, 180, 260, 390]) * generator.uniform(0.9, 1.1, 6)
    shapes = generator.uniform(0.3, 1, (2, 6)) * generator.choice([-1, 1], (2, 6))
    arguments = (LINES, hertz, generator.uniform(0.002, 0.03, 6), shapes)
    found = identify(FrfSet.of(modal_frfs(*arguments, noise=noise, seed=seed)))
    errors = np.abs(found.fitted / FrfSet.of(modal_frfs(*arguments)).values - 1)
    assert found.model.frequencies[found.model.in_band] == pytest.approx(hertz[1:5], rel=2e-3)
    assert np.median(errors) < noise / 5 + 1e-4


def test_mains_hum_is_no_mode_but_a_mode_at_50_hz_is():
    generator = np.random.default_rng(0)
    lines = np.arange(5, 300, 0.61)

    def humming(frf):
        hum = sum(np.exp(6j * generator.random()) / (lines - f) for f in (49.95, 149.85))
        return replace(frf, values=frf.values + 0.03 * hum)

    found = identify(
        FrfSet.of(
            list(map(humming, modal_frfs(lines, HERTZ, 0.005, SHAPES, noise=0.01, references=[0])))
        )
    )
    assert found.model.frequencies[found.model.in_band] == pytest.approx(HERTZ, rel=1e-3)
    assert [round(f) for f, why in found.left_out if why == "mains hum"] == [50, 150]
    at_mains = modal_frfs(lines, [50, 150, 240], 0.001, SHAPES, noise=0.01)
    assert modes_of(at_mains)[0] == pytest.approx([50, 150, 240], rel=1e-3)


def test_frequencies_that_drift_between_hits_stay_one_mode():
    shapes = np.cos(np.outer(np.linspace(0.2, 3, 10), [0.4, 1.3, 2.2]))
    drifts = np.random.default_rng(1).normal(1, 0.002, 10)
    frfs = [
        modal_frfs(LINES, drift * np.array(HERTZ), 0.008, shapes, noise=0.01, references=[0])[i]
        for i, drift in enumerate(drifts)
    ]
    assert modes_of(frfs)[0] == pytest.approx(HERTZ, rel=5e-3)


def test_one_reference_gives_the_other_driving_points():
    found = identify(FrfSet.of(modal_frfs(LINES, HERTZ, 0.01, SHAPES, references=[0])))
    truth = FrfSet.of(modal_frfs(LINES, HERTZ, 0.01, SHAPES)).receptance("2:x", "2:x")
    assert found.model.receptances(found.frfs.s, [[1, 1]])[:, 0] == pytest.approx(
        truth, rel=1e-3, abs=0
    )


def test_a_repeated_frequency_has_two_shapes():
    shapes = [[1, 0.3, 0.7], [0.2, -0.9, 0.5], [0.6, 0.5, -0.8]]
    frequencies, _ = modes_of(modal_frfs(LINES, [80, 80, 200], 0.01, shapes, noise=0.01))
    assert frequencies == pytest.approx([80, 80, 200], rel=1e-3)


def test_crosstalk_leaves_planes_uncoupled():
    shapes = [[1, 0.005, 0.7, 0.004], [0.005, 1, 0.003, 0.7]]
    frfs = modal_frfs(LINES, [60, 61, 200, 205], 0.01, shapes, ["1:x", "1:y"], noise=0.01)
    model = identify(FrfSet.of(frfs)).model
    assert model.frequencies[model.in_band] == pytest.approx([60, 61, 200, 205], rel=1e-3)
    assert not model.shapes.prod(axis=0).any()


def test_complex_modes_and_their_real_matrices():
    stiffness, damping = 1e5 * np.array([[2, -1], [-1, 2]]), np.diag([60.0, 0])
    s = 2j * np.pi * LINES[:, None, None]
    truth = np.linalg.inv(s**2 * np.diag([1, 1.5]) + s * damping + stiffness)
    frfs = [
        replace(frf, values=truth[:, k % 2, k // 2], quantity="receptance")
        for k, frf in enumerate(modal_frfs(LINES, HERTZ, 0.01, SHAPES))
    ]
    body = identify(FrfSet.of(frfs)).model.body()
    off_axis = -40 + 350j
    found = body.shapes @ np.linalg.solve(
        body.matrices.dynamic_stiffness(off_axis).toarray(), body.shapes.T
    )
    exact = np.linalg.inv(off_axis**2 * np.diag([1, 1.5]) + off_axis * damping + stiffness)
    assert found == pytest.approx(exact, rel=1e-4, abs=0)


def test_frfs_on_different_lines_and_in_different_quantities():
    grids = [LINES, np.arange(2, 320, 0.8), np.geomspace(4, 310, 500)]
    frfs = [
        modal_frfs(grid, HERTZ, 0.003, SHAPES)[k] for grid, k in zip(grids, (0, 1, 3), strict=True)
    ]
    frfs[1] = frfs[1].converted("mobility")
    frequencies, damping = modes_of(frfs)
    assert frequencies == pytest.approx(HERTZ, rel=1e-4)
    assert damping == pytest.approx([0.003] * 3, rel=0.01)


def test_lines_that_an_analyser_left_zero_are_not_fitted():
    (frf,) = modal_frfs(LINES, HERTZ, 0.01, SHAPES[:1], noise=0.01)
    found = identify(FrfSet.of([replace(frf, values=frf.values * (LINES > 12) * (LINES < 280))]))
    assert found.model.frequencies[found.model.in_band] == pytest.approx(HERTZ, rel=1e-3)
    assert found.error < 0.02


def test_structural_damping_is_followed_down_to_the_lowest_line():
    (frf,) = modal_frfs(LINES, HERTZ, 0.01, SHAPES[:1])
    values = 1 / (np.square(HERTZ) * (1 + 0.02j) - LINES[:, None] ** 2) @ SHAPES[0] ** 2
    found = identify(FrfSet.of([replace(frf, values=values, quantity="receptance")]))
    assert found.model.frequencies[found.model.in_band] == pytest.approx(HERTZ, rel=1e-3)
    # No viscous model keeps a constant phase lag towards 0 Hz, so only the size can be asked for.
    assert abs(found.fitted[:, 0]) == pytest.approx(abs(values), rel=0.03, abs=0)


def test_a_poor_fit_is_said_plainly():
    (frf,) = modal_frfs(LINES, HERTZ, 0.01, SHAPES[:1])
    backwards = replace(frf, values=frf.values.conj() * np.exp(-0.2j * LINES))
    assert "fit is poor" in " ".join(identify(FrfSet.of([backwards])).doubts())
    assert not identify(FrfSet.of([frf])).doubts()


def test_a_band_without_lines_is_refused():
    with pytest.raises(InputError, match="The FRFs run from 5 to"):
        FrfSet.of(modal_frfs(LINES, HERTZ, 0.01, SHAPES), (400, 500))
