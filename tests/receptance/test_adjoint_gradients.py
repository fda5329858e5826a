"""Gradients in many variables, against central differences of the full model."""

import sys

import numpy as np
import pytest

import optimod as om
from optimod.study.extension import compile_study
from optimod.study.objective import Objective

COUNT = 9
STEEL = {"steel": {"youngs_modulus": "$e", "density": 7830}}
DIAMETERS = {f"d{i}": {"min": 0.015, "max": 0.05} for i in range(COUNT)}
VARIABLES = DIAMETERS | {
    "e": {"min": 1.9e11, "max": 2.1e11},
    "k": {"min": 1e6, "max": 1e8, "start": 1e7},
    "m": {"min": 0, "max": 3},
    "overhang": {"min": 0.08, "max": 0.12},
}
LOADS = {
    "shaker": {"kind": "force", "at": "p:x", "amplitude": 10, "frequency": [70, 210]},
    "floor": {"kind": "base", "direction": "x", "amplitude": 1, "frequency": 90},
}
AT_P = {"response": "end:x", "excitation": "p:x"}


def rotor(*goals, damping=400.0, kyy=3e6, **keys):
    sections = [{"length": 0.1, "diameter": f"${name}"} for name in DIAMETERS]
    sections[-1]["length"] = "$overhang"
    shaft = {"kind": "shaft", "material": "steel", "sections": sections, "element_length": 0.2}
    bearings = [
        {"kind": "bearing", "at": "start", "kxx": "$k", "cxx": damping},
        {"kind": "bearing", "at": "q", "kxx": 5e6, "kyy": kyy, "cxx": damping},
    ]
    problem = om.Problem(
        parameters=dict.fromkeys(DIAMETERS, 0.03) | {"e": 2e11, "k": 1e7, "overhang": 0.1},
        materials=STEEL,
        parts={"rotor": shaft | {"points": {"p": 0.3, "q": 0.7}}},
        elements=bearings,
    )
    mass = {"kind": "mass", "at": "end", "mass": "$m"}
    return om.Study(
        problem=problem, variables=VARIABLES, modifications=[mass], goals=goals, loads=LOADS, **keys
    )


def slopes_by_both_routes(study, position=None):
    objective, rng = Objective(compile_study(study)), np.random.default_rng(1)
    space = objective.compiled.design_space
    position = rng.uniform(0.3, 0.7, space.space.size) if position is None else position
    direction = rng.normal(size=len(position))
    values, stepped = space.space.values(np.array([position, position + 1e-7]))
    around = objective.values(
        objective.evaluator.neighbours(space.design(position), stepped - values)
    )
    ends = [
        objective.values(
            objective.evaluator.in_full(space.batch(position[None] + side * direction))
        )
        for side in (-1e-4, 1e-4)
    ]
    adjoint = direction @ (np.hstack(around)[1:] - np.hstack(around)[0]) / 1e-7
    return adjoint, (np.hstack(ends[1]) - np.hstack(ends[0]))[0] / 2e-4


GOALS = {
    "mass": {"kind": "mass"},
    "mass of a part": {"kind": "mass", "part": "rotor"},
    "added mass": {"kind": "added_mass"},
    "an expression": {"kind": "value", "expression": "$d1 * $d2 / $overhang"},
    "a damped pole": {"kind": "pole", "mode": 2, "frequency": 80, "damping_ratio": 0.02},
    "a pole at speed": {"kind": "pole", "mode": 3, "frequency": 150, "speed": "9000 rpm"},
    "a band": {"kind": "keep_out", "band": [40, 250], "role": "constraint"},
    "a node": {"kind": "node", "mode": 2, "at": "p:x"},
    "a zero": {"kind": "zero", "response": "p:x", "excitation": "p:x", "frequency": 150},
    "a force": {"kind": "vibration", "load": "shaker", "response": "end:x"},
    "a moving floor": {"kind": "vibration", "load": "floor", "response": "end:x"},
    "a stress": {"kind": "stress", "load": "shaker", "member": "rotor"},
    "a critical speed": {
        "kind": "critical_speed",
        "mode": 1,
        "whirl": "forward",
        "speed": "4000 rpm",
    },
    "a peak": {"kind": "peak", **AT_P, "band": [30, 120]},
}


@pytest.mark.parametrize("name", GOALS)
def test_the_gradient_of_each_kind_of_figure(name):
    adjoint, true = slopes_by_both_routes(rotor(GOALS[name]))
    # A search finds a peak and a crossing with fewer steps than the verification takes.
    assert adjoint == pytest.approx(
        true, rel=0.02 if name in ("a peak", "a critical speed") else 2e-4
    )
    assert np.all(true)


def test_a_round_rotors_repeated_roots_move_together():
    goal = {"kind": "frequency", "mode": 2, "family": "bending", "at_least": 1}
    adjoint, true = slopes_by_both_routes(rotor(goal, damping=0.0, kyy=5e6))
    assert adjoint == pytest.approx(true, rel=1e-5)


def star(count, goals, **keys):
    """A mass of 10 kg in a plane, on bars of 1 m that point evenly round it."""
    angles = 0.3 + np.pi * np.arange(count) / count
    frame = {
        "kind": "frame",
        "material": "light",
        "directions": ["x", "y"],
        "nodes": {"hub": [0, 0, 0]}
        | {f"n{i}": [np.cos(a), np.sin(a), 0] for i, a in enumerate(angles)},
        "members": [{"between": ["hub", f"n{i}"], "area": f"$a{i}"} for i in range(count)],
        "supports": {f"n{i}": "pinned" for i in range(count)},
    }
    problem = om.Problem(
        parameters={f"a{i}": 5e-5 for i in range(count)},
        materials={"light": {"youngs_modulus": 1e9, "density": 1e-3}},
        parts={"star": frame},
        elements=[{"kind": "mass", "at": "hub", "mass": 10}],
    )
    variables = {f"a{i}": {"min": 1e-6, "max": 1e-4} for i in range(count)}
    return om.Study(problem=problem, variables=variables, goals=goals, **keys)


def test_a_repeated_root_that_the_variables_part_has_the_gradients_of_its_branches():
    goals = [{"kind": "frequency", "mode": mode, "sense": "maximize"} for mode in (1, 2)]
    objective = Objective(compile_study(star(8, goals)))
    design, steps = {f"a{i}": 5e-5 for i in range(8)}, np.full(8, 1e-11)
    hertz = np.hstack(objective.values(objective.evaluator.neighbours(design, steps)))
    slopes = (2 * np.pi) ** 2 * (hertz[1:] ** 2 - hertz[0] ** 2) / 1e-11
    # Each bar adds EA/L along itself, shared between the two branches as cos² and sin².
    assert slopes.sum(axis=1) == pytest.approx(1e9 / 10, rel=1e-5)
    assert slopes[:4] == pytest.approx(slopes[4:, ::-1], abs=1e3)
    mix = np.linspace(1, 2, 9)[1:]
    moved = {name: np.array([5e-5 + 1e-9 * share]) for name, share in zip(design, mix, strict=True)}
    parted = np.hstack(objective.values(objective.evaluator.in_full(moved)))[0]
    assert mix @ slopes == pytest.approx(
        (2 * np.pi) ** 2 * (parted**2 - hertz[0] ** 2) / 1e-9, rel=1e-4
    )


@pytest.mark.parametrize("solver", ["auto", "sqp", "mma", "interior_point"])
def test_an_optimum_on_a_repeated_root_is_reached(solver):
    goals = [{"kind": "mass", "part": "star"}, {"kind": "frequency", "at_least": 20}]
    options = {} if solver == "auto" else {"starts": 1}
    result = om.run(star(9, goals), solver={"kind": solver, "max_evaluations": 300, **options})
    # Both roots must reach the limit, and the trace of the stiffness is the sum of all EA/L.
    assert result.met
    assert sum(result.design.values()) == pytest.approx(2 * 10 * (40 * np.pi) ** 2 / 1e9, rel=1e-3)


@pytest.mark.parametrize("solver", ["sqp", "mma"])
def test_a_sum_of_many_variables_is_kept(solver):
    total = {"sum": {f"a{i}": 1 for i in range(9)}, "at_most": 2e-4}
    goals = [
        {"kind": "frequency", "mode": 2, "sense": "maximize"},
        {"kind": "frequency", "at_least": 10},
    ]
    result = om.run(star(9, goals, constraints=[total]), solver={"kind": solver, "starts": 1})
    assert result.met
    assert (2 * np.pi * result.goals[0].achieved) ** 2 == pytest.approx(
        1e9 * 2e-4 / 10 - (20 * np.pi) ** 2, rel=0.01
    )


def test_targets_on_many_point_masses_are_met_in_few_evaluations():
    names = [f"m{i}" for i in range(60)]
    shaft = {"kind": "shaft", "material": "steel", "sections": [{"length": 1, "diameter": 0.02}]}
    problem = om.Problem(
        materials={"steel": {"youngs_modulus": 2e11, "density": 7830}},
        parts={"beam": shaft | {"points": {n: (i + 1) / 61 for i, n in enumerate(names)}}},
        elements=[{"kind": "bearing", "at": at, "kxx": 1e8} for at in ("start", "end")],
    )
    study = om.Study(
        problem=problem,
        variables={name: {"min": 0, "max": 0.2} for name in names},
        modifications=[{"kind": "mass", "at": name, "mass": f"${name}"} for name in names],
        goals=[
            {"kind": "pole", "family": "bending", "mode": mode, "frequency": hertz}
            for mode, hertz in ((1, 25), (2, 90))
        ],
    )
    result = om.run(study)
    assert result.met and result.solver.evaluations < 61


def test_moving_asymptotes_leave_matplotlibs_backend_alone():
    goals = [{"kind": "frequency", "sense": "maximize"}]
    assert om.run(star(2, goals), solver={"kind": "mma", "starts": 1}).design["a0"] > 0.999e-4
    assert "pymoto" not in sys.modules


def test_a_miss_names_a_few_of_the_many_bounds_in_its_way():
    result = om.run(
        star(12, [{"kind": "pole", "mode": 1, "frequency": 900}]),
        solver={"kind": "sqp", "starts": 1},
    )
    assert not result.met
    assert "a0 is at its upper bound" in result.reasons[-1] and "4 more" in result.reasons[-1]
