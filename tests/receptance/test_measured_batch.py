"""The raw lines must overrule a fit that is wrong, and must not let their noise do so."""

from dataclasses import replace

import numpy as np
import pytest

import optimod
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.identify import identify
from optimod.measurement.signals.noise import deviations
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.measured_batch import MeasuredBatch
from optimod.receptance.variants import Variants
from optimod.structure.elements.mass import Mass
from tests.support.simulated import modal_frfs

LINES, SHAPES = np.arange(5, 300, 0.25), [[0.8, 0.9, 0.6]]
TRUE = np.array([40.0, 110.0, 230.0])


def variants(fitted_to, lines_from, noise):
    """A part whose fit is of one structure and whose raw lines may be of another."""
    found = identify(FrfSet.of(modal_frfs(LINES, fitted_to, 0.01, SHAPES)))
    lines = FrfSet.of(modal_frfs(LINES, lines_from, 0.01, SHAPES, noise=noise))
    errors = lines.values - found.fitted
    vars(found).update(
        corrected=lines, deviations=deviations(lines.s, found.fitted, errors, lines.present)
    )

    class Prepared(optimod.Part):
        kind = "prepared"

        def build(self, materials, reference):
            return replace(found.model.body(), measurement=found)

    return Variants(optimod.Problem(parts={"p": Prepared()}), {"m": Mass(at="1", mass=0.3)})


def figures(designs):
    roots = designs.pole(2), designs.nearest_zero(70, "1", "1"), designs.original.pole(2)
    return np.concatenate(roots).imag


def test_raw_lines_correct_a_fit_that_is_one_percent_off():
    truth = figures(FullBatch(variants(TRUE, TRUE, 0), {}))
    wrong = variants(1.01 * TRUE, TRUE, 0.003)
    assert figures(FullBatch(wrong, {})) == pytest.approx(1.01 * truth, rel=1e-4)
    assert figures(MeasuredBatch(wrong, {})) == pytest.approx(truth, rel=1e-3)


def test_noise_alone_moves_nothing():
    noisy = variants(TRUE, TRUE, 0.05)
    assert figures(MeasuredBatch(noisy, {})) == pytest.approx(
        figures(FullBatch(noisy, {})), rel=1e-4
    )


def test_modified_receptances_follow_the_raw_lines():
    raw = FrfSet.of(modal_frfs(LINES, TRUE, 0.01, SHAPES))
    at = np.searchsorted(LINES, [20, 160])
    h, s = raw.values[at, 0], raw.s[at]
    found = MeasuredBatch(variants(1.03 * TRUE, TRUE, 0), {}).receptance(LINES[at], ["1"], ["1"])
    assert found.ravel() == pytest.approx(h / (1 + 0.3 * s**2 * h), rel=0.01, abs=0)


def on_both(wrong, goal):
    problem, modifications = wrong.problem, list(wrong.modifications.values())
    return optimod.predict(
        optimod.Study(problem=problem, modifications=modifications, goals=[goal])
    )


@pytest.mark.parametrize("aim_at", [1.0, 1.01])
def test_a_target_is_not_met_where_lines_and_fit_disagree(aim_at):
    truth = figures(FullBatch(variants(TRUE, TRUE, 0), {}))[0] / (2 * np.pi)
    goal = {"kind": "pole", "mode": 2, "frequency": aim_at * truth}
    result = on_both(variants(1.01 * TRUE, TRUE, 0.003), goal)
    outcome = result.goals[0]
    assert not result.met and "disagree" in result.reasons[0]
    assert outcome.achieved == pytest.approx(truth, rel=1e-3)
    assert outcome.details["modal_fit_hz"]["achieved"] == pytest.approx(1.01 * truth, rel=1e-3)


@pytest.mark.parametrize(("limit", "met"), [(0.995, False), (0.9, True)])
def test_a_limit_must_clear_their_disagreement(limit, met):
    truth = figures(FullBatch(variants(TRUE, TRUE, 0), {}))[0] / (2 * np.pi)
    goal = {"kind": "frequency", "mode": 2, "at_least": limit * truth}
    assert on_both(variants(1.01 * TRUE, TRUE, 0.003), goal).met == met
