"""Which roots "mode n" means is decided once for a study, and no design changes it."""

import numpy as np
import pytest

import optimod as om
from tests.support.builders import disk_rotor, grounded, hertz, pinned, shaft

TAU = 2 * np.pi


def added(kind, key, at, most):
    return {
        "variables": {"v": {"min": 0, "max": most}},
        "modifications": [{"kind": kind, "at": at, key: "$v"}],
    }


def watch(mode, **keys):
    return {"kind": "frequency", "mode": mode, "at_least": 1e-3} | keys


def test_making_a_rotor_round_does_not_turn_mode_2_into_the_next_pair():
    problem = shaft(pinned(2e7, kyy="$ky"), diameter=0.03, parameters={"ky": 1e6})
    goal = watch(2, family="bending", at_least=200)
    study = om.Study(problem=problem, variables={"ky": {"min": 1e6, "max": 4e7}}, goals=[goal])
    round_one = om.predict(study, {"ky": 2e7}).goals[0]
    first = hertz(shaft(pinned(2e7), diameter=0.03), "bending")[0]
    assert round_one.achieved == pytest.approx(first) and round_one.roots == (2,)
    result = om.run(study)
    assert not result.met and result.goals[0].achieved < 1.01 * first


def test_tuning_two_masses_alike_does_not_raise_mode_2():
    problem = grounded([1e4, "$k", 4e5], {"ac": 1e3, "bc": 1e3}, {"k": 3e4})
    goal = {"kind": "frequency", "mode": 2, "sense": "maximize"}
    levels = {"k": {"min": 5e3, "max": 4e4, "step": 1e3}}
    result = om.run(om.Study(problem=problem, variables=levels, goals=[goal]))
    stiffness = [[1.1e4, 0, -1e3], [0, 4.1e4, -1e3], [-1e3, -1e3, 4.02e5]]
    assert result.design == {"k": 4e4}
    assert result.goals[0].achieved == pytest.approx(np.linalg.eigvalsh(stiffness)[1] ** 0.5 / TAU)


@pytest.mark.parametrize(
    ("at", "count", "roots"),
    [("p3", "repeats_once", (3, 4)), ("p3", "every_root", (2,)), ("p3:y", "repeats_once", (2,))],
    ids=["kept round", "every root", "symmetry broken"],
)
def test_a_pair_counts_once_only_while_no_variable_can_part_it(at, count, roots):
    keys = added("spring", "stiffness", at, 1e5) | {"count_modes": count}
    study = om.Study(problem=disk_rotor(), goals=[watch(2, family="bending")], **keys)
    outcome = om.predict(study, {"v": 0}).goals[0]
    assert outcome.roots == roots
    assert outcome.achieved == pytest.approx(hertz(disk_rotor())[roots[0] - 1])


def test_scatter_that_parts_a_pair_does_not_renumber_the_modes():
    problem = disk_rotor(parameters={"ky": 3e6}, kyy="$ky")
    goals = [watch(2, family="bending", at_least=120)]
    result = om.predict(om.Study(problem=problem, goals=goals, scatter={"ky": "3 %"}), {})
    assert result.robustness.probability > 0.999
    nominal = hertz(problem, "bending")[2]
    assert result.robustness.goals[0].interval == pytest.approx((nominal, nominal), rel=0.015)


def test_a_spring_of_zero_leaves_mode_1_at_rest_and_mode_2_in_its_place():
    keys = added("spring", "stiffness", "a", 1e4) | {"problem": grounded([0, 0], {"ab": 1e4})}
    first, second = om.predict(om.Study(goals=[watch(1), watch(2)], **keys), {"v": 0}).goals
    assert not first.met
    assert second.achieved == pytest.approx(np.sqrt(2e4) / TAU)


def test_an_overdamped_mode_keeps_its_number():
    keys = added("damper", "damping", "a", 1e3) | {"problem": grounded([1e4, 9e4])}
    study = om.Study(goals=[watch(1, at_least=30), watch(2)], **keys)
    first, second = om.predict(study, {"v": 1e3}).goals
    assert not first.met
    assert second.achieved == pytest.approx(300 / TAU)


def test_a_mode_that_has_changed_places_is_reported():
    keys = added("spring", "stiffness", "a", 1e5) | {"problem": grounded([1e4, 4e4], {"ab": 10})}
    study = om.Study(goals=[watch(1)], **keys)
    assert "by shape" in " ".join(om.predict(study, {"v": 1e5}).warnings)
    assert not om.predict(study, {"v": 1e4}).warnings


def test_no_bound_rules_out_a_mode_that_is_followed_by_shape():
    problem = grounded([1e4, 1.3e4, 1.6e4, 2e4], {"ab": 1430, "bc": 2390, "cd": 620})
    followed = {"kind": "pole", "follow": "shape", "role": "constraint"}
    study = om.Study(
        problem=problem,
        variables={name: {"min": 0, "max": 2, "step": 0.2} for name in "abcd"},
        modifications=[{"kind": "mass", "at": name, "mass": f"${name}"} for name in "abcd"],
        goals=[
            {"kind": "added_mass"},
            followed | {"mode": 3, "frequency": 14.139},
            followed | {"mode": 4, "frequency": 17.462},
        ],
    )
    for solver in ("mixed_integer", "enumerate"):
        result = om.run(study, solver=solver)
        assert result.met and result.goals[0].achieved == pytest.approx(3.6)
    assert "impossible" not in {target.verdict for target in om.advise(study).targets}


def test_a_pair_that_a_one_sided_spring_happens_to_spare_counts_twice_too():
    # The spring is at the node of the second pair. The rotor is round no more, all the same.
    problem = shaft(pinned(2e7), points={"middle": 0.5})
    keys = added("spring", "stiffness", "middle:y", 1e5)
    study = om.Study(problem=problem, goals=[watch(4, family="bending")], **keys)
    assert om.predict(study, {"v": 5e4}).goals[0].roots == (4,)
