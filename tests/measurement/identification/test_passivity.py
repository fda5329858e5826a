"""No mass, spring or damper can make a fitted structure unstable."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optimod as om
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.passive_fit import PassiveFit, Truncation
from tests.support import faulty_tests
from tests.support.simulated import modal_frfs


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(1000, 10**6))
def test_a_fit_takes_in_energy_at_every_frequency(seed):
    model = om.identify(FrfSet.of(faulty_tests.simulate(seed).frfs)).model
    size, omega = len(model.dofs), model.poles.imag
    s = 1j * np.r_[np.geomspace(omega.min() / 100, omega.max() * 100, 400), omega]
    pairs = np.indices((size, size)).reshape(2, -1).T
    receptances = model.receptances(s, pairs).reshape(-1, size, size)
    scale = abs(receptances).max(axis=(1, 2), keepdims=True)
    np.testing.assert_allclose(receptances / scale, receptances.mT / scale, atol=1e-12)
    assert np.linalg.eigvalsh(receptances.imag / scale).max() < 1e-9
    for residual in (model.upper, model.lower):
        assert np.linalg.eigvalsh(residual).min() >= -1e-9 * abs(residual).max()


def with_mass(problem, mass):
    study = om.Study(
        problem=problem,
        variables={"m": {"min": 0, "max": 50}},
        modifications=[{"kind": "mass", "at": "1:x", "mass": "$m"}],
        goals=[{"kind": "frequency", "mode": 1, "at_least": 1}],
    )
    return om.predict(study, {"m": mass})


def test_a_saved_fit_of_lines_with_a_phase_error_stays_stable(cli):
    (frf,) = modal_frfs(np.arange(5, 200, 0.25), [40, 110], 0.003, [[0.4, 0.5]], noise=0.003)
    om.write_frfs("test.ufb", [replace(frf, values=frf.values * np.exp(0.05j))])
    assert cli("identify", "test.ufb", "--out", "modes.toml").code == 0
    for mass in (0.5, 5, 30):
        result = with_mass(om.load_problem("modes.toml"), mass)
        assert result.met and all(mode.damping_ratio > 0 for mode in result.modes.after)


def test_a_modal_part_that_gives_out_energy_is_replaced_aloud():
    # A shape with a phase of 1.5 degrees, which a fit of complex modes takes from a phase error.
    mode = {"frequency": 40, "damping_ratio": 0.003, "shape": {"1:x": 0.4}}
    mode["imaginary_shape"] = {"1:x": -0.0105}
    result = with_mass(
        om.Problem(parts={"a": {"kind": "modal", "modes": [mode], "band": [5, 200]}}), 5
    )
    assert result.met and "not passive" in " ".join(result.warnings)
    assert result.goals[0].achieved == pytest.approx(40 / np.sqrt(1 + 5 * 0.4**2), rel=0.01)


def test_a_saved_fit_without_a_driving_point_bars_designs(cli):
    frfs = modal_frfs(np.arange(5, 200, 0.25), [40, 110], 0.01, [[0.4, 0.5], [0.3, -0.4]])
    om.write_frfs("test.ufb", [replace(frfs[0], values=frfs[1].values)])
    cli("identify", "test.ufb", "--out", "modes.toml")
    result = with_mass(om.load_problem("modes.toml"), 1)
    assert not result.met and "no true scale" in " ".join(result.reasons)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"coupled": np.array([[0, 1]]), "coupling": np.array([0.004])},
        {"truncation": Truncation(150.0, 10.0)},
        {"faults": np.full((3, 5), 0.03), "drift_size": 0.5},
    ],
    ids=["plain", "coupled", "truncated", "drifting"],
)
def test_the_gradient_of_the_fit_agrees_with_finite_differences(more):
    generator, poles = np.random.default_rng(0), np.array([-0.01 + 0.3j, -0.02 + 0.7j])
    fit = PassiveFit(
        s=1j * np.linspace(0.1, 1, 60),
        values=generator.normal(size=(60, 3)) + 1j * generator.normal(size=(60, 3)),
        weights=generator.uniform(0.5, 1, (60, 3)),
        pairs=np.array([[0, 0], [1, 0], [1, 1]]),
        poles=poles,
        anchors=1.01 * poles,
        slack=np.full(2, 0.1 + 0.1j),
        powers=np.array([0, -2]),
        shapes=generator.normal(size=(2, 4)) / 3,
        corner=0.2,
        faults=np.full((3, 3), 0.03),
        coupled=np.zeros((0, 2), int),
        coupling=np.zeros(0),
    )
    fit = replace(fit, **more)
    steps = 1e-7 * np.eye(len(fit.unknowns))
    slopes = [(fit.after_step(step).cost - fit.after_step(-step).cost) / 2e-7 for step in steps]
    _, descent = fit.normal_equations(np.arange(len(steps)))
    np.testing.assert_allclose(-2 * descent, slopes, rtol=1e-4, atol=1e-3)
