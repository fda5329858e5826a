"""Points that slide on one mesh, against a new mesh for each place."""

import numpy as np
import pytest

import optimod as om
from optimod.common.errors import collected_warnings
from optimod.study.extension import compile_study
from optimod.study.objective import Objective

STEEL = {"steel": {"youngs_modulus": 2.1e11, "density": 7850}}
PLACES = {"x": np.array([0.06, 0.3, 0.4, 0.41, 0.77, 0.99])}
SECTIONS = [{"length": 0.4, "diameter": 0.03}, {"length": 0.6, "diameter": 0.02}]
SHAFT = {
    "kind": "shaft",
    "material": "steel",
    "sections": SECTIONS,
    "element_length": 0.04,
    "points": {"p": "$x", "q": 0.3},
}
BENT_PIPE = {
    "kind": "frame",
    "material": "steel",
    "nodes": {"start": [0, 0, 0], "q": [0.3, 0, 0.4], "end": [0.3, 0.3, 0.8]},
    "members": [
        {
            "between": ["start", "q", "end"],
            "section": {"shape": "rectangle", "width": 0.01, "height": 0.02},
            "points": {"p": "$x"},
        }
    ],
    "supports": {"start": "fixed"},
}
BEARINGS = [{"kind": "bearing", "at": at, "kxx": 1e7, "cxx": 300} for at in ("start", "end")]
SECOND = {"kind": "frequency", "mode": 2, "sense": "maximize"}


def study(part, elements, modification, goal=SECOND):
    problem = om.Problem(
        parameters={"x": 0.5}, materials=STEEL, parts={"a": part}, elements=elements
    )
    variables = {"x": {"min": 0.05, "max": 1.0}}
    return om.Study(
        problem=problem, variables=variables, modifications=[modification], goals=[goal]
    )


CASES = {
    "a disk at speed": (
        SHAFT,
        BEARINGS,
        {"kind": "disk", "at": "p", "material": "steel", "diameter": 0.15, "width": 0.02},
        SECOND | {"speed": "6000 rpm"},
    ),
    "an absorber": (
        SHAFT,
        BEARINGS,
        {"kind": "absorber", "at": "p:y", "mass": 0.3, "frequency": 60, "damping_ratio": 0.1},
        {
            "kind": "receptance_ratio",
            "response": "q:y",
            "excitation": "q:y",
            "frequency": 55,
            "ratio": 0.5,
        },
    ),
    "a support round a bend": (BENT_PIPE, [], {"kind": "support", "at": "p"}),
    "a spring to a fixed point": (
        BENT_PIPE,
        [{"kind": "mass", "at": "end", "mass": 1}],
        {"kind": "spring", "between": ["p:y", "end:x"], "stiffness": 1e5},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_sliding_past_other_points_needs_no_full_analysis(case):
    objective = Objective(compile_study(study(*CASES[case])))
    evaluator = objective.evaluator
    sliding, meshed = (objective.values(e(PLACES))[0] for e in (evaluator, evaluator.in_full))
    assert evaluator.reduced
    assert sliding == pytest.approx(meshed, rel=3e-4)
    assert np.ptp(meshed) > 0.05 * meshed.max()


def test_a_goal_that_reads_the_sliding_point_is_analysed_in_full():
    goal = {"kind": "peak", "response": "p:x", "excitation": "p:x", "band": [10, 20]}
    with collected_warnings() as warnings:
        objective = Objective(
            compile_study(study(SHAFT, BEARINGS, {"kind": "mass", "at": "p", "mass": 1}, goal))
        )
    assert not objective.evaluator.reduced and "analysed in full" in warnings[0]


def test_the_best_support_of_a_cantilever_is_at_its_second_modes_node(root):
    result = om.run(om.load_study(root / "studies" / "cantilever_support.toml"))
    assert result.design["place"] == pytest.approx(0.7834, abs=1e-4)
    wave_speed = (210e9 / 7850) ** 0.5
    assert result.goals[0].achieved == pytest.approx(
        22.0345 * 0.005 * wave_speed / (2 * np.pi), rel=1e-5
    )


def with_point(distance, **keys):
    member = BENT_PIPE["members"][0] | {"points": {"p": distance}}
    frame = BENT_PIPE | {"members": [member]} | keys
    return om.Problem(materials=STEEL, parts={"a": frame})


@pytest.mark.parametrize(("distance", "place"), [(0.75, [0.3, 0.15, 0.6]), (0.5, None)])
def test_a_members_point_is_a_node_at_that_distance(distance, place):
    between = ["start", "q", *["p"] * bool(place), "end"]
    plain = BENT_PIPE | {
        "nodes": BENT_PIPE["nodes"] | ({"p": place} if place else {}),
        "members": [BENT_PIPE["members"][0] | {"points": {}, "between": between}],
        "supports": {"start": "fixed", "p" if place else "q": "pinned"},
    }
    ours = om.modes(with_point(distance, supports={"start": "fixed", "p": "pinned"}))
    theirs = om.modes(om.Problem(materials=STEEL, parts={"a": plain}))
    assert [m.frequency_hz for m in ours] == pytest.approx([m.frequency_hz for m in theirs])


def test_a_point_beyond_its_member_is_refused():
    with pytest.raises(om.InputError, match=r"members\[0\].points.p: 1.2 m lies beyond"):
        om.modes(with_point(1.2))
