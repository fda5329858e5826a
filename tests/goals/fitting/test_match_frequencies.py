import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optimod as om
from optimod.common.errors import InputError
from tests.support.fits import chain, chain_matrix


def study(problem, variables, **keys):
    return om.Study(
        problem=problem, variables=variables, goals=[{"kind": "match_frequencies", **keys}]
    )


def hertz(stiffnesses):
    return np.sqrt(np.linalg.eigvalsh(chain_matrix(stiffnesses))) / (2 * np.pi)


def test_the_free_shaft_of_tsai(root):
    result = om.run(om.load_study(root / "studies/shaft_update.toml"))
    goal = result.goals[0]
    assert result.design["modulus"] == pytest.approx(208.09e9, rel=0.01)
    assert goal.achieved == pytest.approx([78.27, 215.30, 420.03, 688.33], rel=0.008)


def test_the_rig_of_tsai_skips_the_short_shafts_modes(root):
    goal = om.run(om.load_study(root / "studies/rig_update.toml")).goals[0]
    assert goal.achieved == pytest.approx([80.59, 266.68, 541.22, 920.51], rel=0.015)
    assert goal.details["paired_modes"]["achieved"] == "1, 2, 4, 7"


@settings(max_examples=8)
@given(st.floats(0.7, 1.4), st.permutations(range(5)))
def test_any_three_modes_in_any_order_give_back_the_spring(factor, order):
    measured = hertz([1e4, 1e4 * factor, 2e4, 1e4, 3e4])[list(order[:3])]
    problem = chain([1e4, "$k", 2e4, 1e4, 3e4], k=1e4)
    result = om.run(study(problem, {"k": {"min": 2e3, "max": 5e4}}, frequencies=list(measured)))
    assert result.design["k"] == pytest.approx(1e4 * factor, rel=1e-6)


def test_shapes_pair_modes_that_have_changed_places():
    """Two separate oscillators, whose order in the start model is the wrong one."""
    elements = [{"kind": "mass", "at": point, "mass": 1} for point in "ab"]
    elements += [{"kind": "spring", "at": p, "stiffness": f"$k{p}"} for p in "ab"]
    part = {"kind": "lumped", "points": ["a", "b"], "directions": ["x"]}
    problem = om.Problem(parameters={"ka": 4e3, "kb": 6e3}, parts={"two": part}, elements=elements)
    variables = {name: {"min": 1e3, "max": 1e4} for name in ("ka", "kb")}
    low, high = (2 * np.pi * 10) ** 2, (2 * np.pi * 12) ** 2
    blind = om.run(study(problem, variables, frequencies=[10, 12]))
    assert blind.design == pytest.approx({"ka": low, "kb": high})
    shapes = [{"a": 0.05, "b": 1}, {"a": -1, "b": 0.1}]
    seeing = om.run(study(problem, variables, frequencies=[10, 12], shapes=shapes))
    assert seeing.design == pytest.approx({"ka": high, "kb": low})


def test_a_repeated_mode_takes_a_split_pair_but_not_two_distinct_frequencies(root):
    shaft = om.load_problem(root / "problems/free_shaft.toml")

    def paired(**keys):
        result = om.predict(study(shaft, {}, family="bending", **keys))
        return result.goals[0].details["paired_modes"]["achieved"]

    assert paired(frequencies=[76, 77, 210]) == "1, 1, 2"
    assert paired(frequencies=[76, 100]) == "1, 2"
    assert paired(frequencies=[76, 100], modes=[2, 3]) == "2, 3"
    # Measured askew, at 45°: the ends move against each other only in the second mode.
    askew = {"start:x": 1, "start:y": 1, "end:x": -1, "end:y": -1}
    assert paired(frequencies=[100], shapes=[askew]) == "2"


def test_a_damping_ratio_gives_back_the_damper():
    variables = {"k": {"min": 1e3, "max": 1e5}, "c": {"min": 0, "max": 100}}
    damped = 150 * np.sqrt(1 - 0.04**2) / (2 * np.pi)
    problem = chain(["$k"], "$c", k=1e4, c=1)
    result = om.run(study(problem, variables, frequencies=damped, damping_ratios="4 %"))
    assert result.design == pytest.approx({"k": 150**2, "c": 2 * 0.04 * 150}, rel=1e-6)


def test_more_frequencies_than_the_model_has_modes_is_not_met():
    result = om.run(
        study(chain(["$k"], k=1e4), {"k": {"min": 1e3, "max": 1e5}}, frequencies=[20, 90])
    )
    assert not result.met
    assert None in result.goals[0].achieved


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shapes": [{"m1": 1, "m2": 2}]}, "one entry for each of the 2"),
        ({"shapes": [{"m1": 1}, {}]}, "two DOFs or more"),
        ({"shapes": [{"m1": 1, "m9": 1}, {}]}, 'no point "m9"'),
        ({"role": "constraint"}, "needs a `tolerance`"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(InputError, match=message):
        om.predict(study(chain([1e4, 1e4]), {}, frequencies=[10, 20], **keys))


@pytest.mark.parametrize("start", [2e6, 5e8])
def test_a_start_that_pairs_the_wrong_modes_is_left_behind(root, start):
    rig = om.load_study(root / "studies/rig_update.toml")
    stiffness = rig.variables["bearing_stiffness"].changed("start", start)
    variables = rig.variables | {"bearing_stiffness": stiffness}
    goal = om.run(rig.model_copy(update={"variables": variables})).goals[0]
    assert goal.details["paired_modes"]["achieved"] == "1, 2, 4, 7"
