from functools import cache

import numpy as np
import pytest

import optimod
from optimod.analysis.response.decoupling import decouple
from optimod.common.errors import InputError, OptimodWarning
from optimod.measurement.frfset import FrfSet
from optimod.structure.assembly import assemble
from problems.data.simulate_t_block import BLOCK, HERE, SHAFT, accelerances, noisy, with_block
from tests.support.t_block_trials import SETUPS, decibel_errors

LINES = np.linspace(10, 1000, 100)
UNDAMPED = (0, 0)
BENDING = ("centre:y", "centre:rx", "right_tip:z"), ("centre:y", "left:z", "right_tip:z")


@cache
def on_block(responses, excitations, damping=(16.7863, 8.5041e-6)):
    return accelerances(with_block(), responses, excitations, LINES, damping)


def test_the_shaft_approaches_table_6_1():
    modes = optimod.modes(SHAFT, up_to=1000)
    torsion = [mode.frequency_hz for mode in modes if mode.family == "torsion"]
    bending = [mode.frequency_hz for mode in modes if mode.family == "bending"][::2]
    assert torsion == pytest.approx([242.9, 421.7], rel=0.01)
    assert bending == pytest.approx([66.0, 172.6, 422.1, 494.9, 890.9], rel=0.032)


@pytest.mark.parametrize("wings", ["x", "y"])
def test_the_block_has_the_mass_and_inertia_of_its_bars(wings):
    part = BLOCK.parts["block"].model_copy(update={"wings": wings})
    block = BLOCK.model_copy(update={"parts": {"block": part}})
    frfs = accelerances(
        block, ["base:z", "base:rz"], ["base:z", "base:rz"], np.array([5.0]), UNDAMPED
    )
    bar, stem = 7850 * 0.017**2 * np.array([0.1, 0.03])
    inertia = bar * (0.1**2 + 0.017**2) / 12 + stem * 0.017**2 / 6
    assert [1 / frfs[k].values[0] for k in (0, 3)] == pytest.approx([bar + stem, inertia], rel=1e-3)
    assert optimod.modes(block)[0].frequency_hz > 3000
    assert assemble(block).layout.dofs("left").keys() == {"x", "y", "z", "rx", "ry", "rz"}


@pytest.mark.parametrize("method", [1, 2])
def test_both_methods_are_exact_without_noise(method):
    measured = FrfSet.of(on_block(*map(tuple, SETUPS[method]), UNDAMPED))
    truth = FrfSet.of(accelerances(SHAFT, ["end:rz"], ["end:rz"], LINES, UNDAMPED))
    found = decouple(measured, BLOCK, method=method).frfs
    assert found.values == pytest.approx(truth.values, rel=1e-5, abs=0)


def test_method_2_is_far_better_under_ten_percent_noise():
    first, second = (decibel_errors(method, np.linspace(10, 1000, 250)).var() for method in (1, 2))
    assert second < 0.15
    assert first > 10 * second


@pytest.mark.filterwarnings("ignore:This choice")
def test_rotational_receptances_are_exact_without_noise():
    dofs = ["end:y", "end:rx"]
    truth = FrfSet.of(accelerances(SHAFT, dofs, dofs, LINES, UNDAMPED))
    measured = FrfSet.of(on_block(*BENDING, UNDAMPED))
    for direct in (None, truth.frfs()[0]):
        found = decouple(measured, BLOCK, "rx", direct=direct).frfs
        assert found.values == pytest.approx(truth.values, rel=1e-4, abs=0)


def test_a_direct_frf_steadies_the_rotational_receptances():
    dofs, generator = ["end:y", "end:rx"], np.random.default_rng(0)
    truth = accelerances(SHAFT, dofs, dofs, LINES)
    measured = FrfSet.of(noisy(on_block(*BENDING), 0.025, generator))
    plain, refined = (
        np.log(
            np.abs(
                decouple(measured, BLOCK, "rx", direct=direct).frfs.values / FrfSet.of(truth).values
            )
        )[:, 1:].std()
        for direct in (None, noisy(truth[:1], 0.025, generator)[0])
    )
    assert refined < 0.8 * plain


def test_poor_choices_are_warned_of_or_refused():
    wing = FrfSet.of(on_block(("left_tip:x", "left:x", "centre:x"), ("left:x", "centre:x")))
    with pytest.raises(InputError, match="cannot tell the forces"):
        decouple(wing, BLOCK, responses=["left_tip:x"], excitations=["left:x"])
    with pytest.raises(InputError, match="do not load base:rz"):
        decouple(wing, BLOCK, excitations=["centre:x"])
    close = BLOCK.parts["block"].model_copy(update={"points": {"near": 0.002}})
    block = BLOCK.model_copy(update={"parts": {"block": close}})
    frfs = accelerances(with_block(block), ["near:x", "centre:x"], ["near:x"], LINES)
    with pytest.warns(OptimodWarning, match="badly conditioned"):
        decouple(FrfSet.of(frfs), block)


def test_the_tutorial_lands_on_the_true_model(cli, root, tmp_path):
    command = ("decouple", HERE / "t_block_frfs.ufb", "--block", HERE.parent / "t_block.toml")
    assert cli(*command, "--out", "found").code == 0
    study = optimod.load_study(root / "studies" / "torsion_measured.toml")
    fresh = optimod.load_problem(tmp_path / "found" / "receptance.toml")
    design = optimod.run(study.model_copy(update={"problem": fresh})).design
    assert design == pytest.approx(optimod.run(study).design, rel=1e-3)
    truth = optimod.predict(optimod.load_study(root / "studies" / "torsion_true.toml"), design)
    assert truth.goals[0].achieved == pytest.approx(200, rel=1e-3)


def test_a_block_is_a_model_and_no_test_data():
    assert optimod.correlate(BLOCK, up_to=2e4).nco_m is not None
