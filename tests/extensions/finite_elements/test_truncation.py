import pytest

import optimod as om
from tests.support.calculix import needs_ccx
from tests.support.truncated_designs import stated_and_true_errors

SPRING = {"kind": "spring", "at": "566:z", "stiffness": "$k"}
STIFFNESS = {"k": {"min": 0, "max": "20000 N/mm"}}


def study(part, *goals, **keys):
    problem = om.Problem(parts={"bracket": part})
    keys = {"variables": STIFFNESS, "modifications": [SPRING], **keys}
    return om.Study(problem=problem, goals=goals, solver={"kind": "auto", "ranking": 1}, **keys)


@needs_ccx
def test_the_stated_error_covers_the_true_one_without_being_idle(exported):
    stated, true = stated_and_true_errors(exported[1] | {"nodes": None}, exported[0], 20)
    assert (stated >= true).sum() >= 18
    assert stated.sum() < 6 * true.sum()


def test_a_design_whose_error_exceeds_the_tolerance_is_not_verified(from_modes):
    # CalculiX gives 575.5913 Hz for this spring, so the modes are 0.16 % too stiff.
    goal = {"kind": "pole", "mode": 1, "frequency": 576.5163}
    result = om.predict(study(from_modes, goal), {"k": "5000 N/mm"})
    assert result.goals[0].achieved == pytest.approx(576.5163, rel=1e-6)
    assert not (result.met or result.goals[0].met or result.ranking[0].status == "met")
    assert "is not verified" in result.reasons[0]
    assert 576.5163 / 575.5913 - 1 < result.findings[0].values["pole"] < 0.01
    assert om.predict(study(from_modes, goal | {"tolerance": "1 %"}), {"k": "5000 N/mm"}).met


def test_a_band_between_the_two_figures_is_not_kept_clear(from_modes):
    goal = {"kind": "keep_out", "band": [575.3, 576.0]}  # the true frequency lies within
    assert not om.predict(study(from_modes, goal), {"k": "5000 N/mm"}).met


def test_the_least_spring_leaves_a_margin_above_a_limit(from_modes):
    goals = {"kind": "frequency", "at_least": 575.5913}, {"kind": "value", "expression": "$k"}
    result = om.run(study(from_modes, *goals))
    assert result.met and 5e6 < result.design["k"] < 5.3e6


def test_the_least_mass_leaves_a_margin_below_a_limit_on_vibration(from_modes):
    limit = {"kind": "vibration", "load": "tool", "response": "698", "at_most": "0.01 mm"}
    result = om.run(
        study(
            from_modes
            | {"damping_ratio": 0.02, "patches": {"pad": {"around": 698, "radius": 0.015}}},
            *(limit, {"kind": "added_mass"}),
            variables={"m": {"min": 0, "max": 0.3}},
            modifications=[{"kind": "mass", "at": "pad", "mass": "$m"}],
            loads={"tool": {"kind": "force", "at": "698:z", "amplitude": 10, "frequency": 360}},
        )
    )
    assert result.met and 0.98e-5 < result.goals[0].achieved < 0.9995e-5


@needs_ccx
def test_the_error_of_a_transfer_receptances_zero_is_covered(exported):
    goal = {"kind": "zero", "response": "698:x", "excitation": "401:z", "frequency": 1500}
    true, stated = (om.predict(study(part, goal), {"k": "500 N/mm"}) for part in exported)
    error = abs(stated.goals[0].achieved / true.goals[0].achieved - 1)
    assert 0 < error < stated.findings[0].values["zero"]


def test_nothing_is_said_above_the_highest_mode(from_modes):
    with pytest.raises(om.InputError, match="outside the band"):
        om.predict(study(from_modes, {"kind": "keep_out", "band": [34e3, 40e3]}), {"k": 0})


def test_a_moving_ground_cannot_drive_clamped_modes(from_modes):
    loads = {"floor": {"kind": "base", "direction": "z", "amplitude": 1, "frequency": 300}}
    goal = {"kind": "vibration", "load": "floor", "response": "698:z", "at_most": "1 mm"}
    with pytest.raises(om.InputError, match="base load"):
        om.predict(study(from_modes, goal, loads=loads), {"k": 0})
