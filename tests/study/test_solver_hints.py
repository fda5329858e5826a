"""A proof is only as good as the bounds behind it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optimod
from optimod.study.extension import compile_study
from optimod.study.objective import Objective
from optimod.study.solver_hints import solver_hints
from tests.support.discrete_cases import chain, random_case


def on_chain(ground, links, element, top, goals):
    problem, _ = chain([1.0, 1.0, 1.0], ground, links)
    key = {"mass": "mass", "spring": "stiffness"}[element["kind"]]
    return optimod.Study(
        problem=problem,
        variables={f"x{i}": {"min": 0, "max": top, "step": top / 20} for i in range(3)},
        modifications=[{**element, "at": f"m{i}", key: f"$x{i}"} for i in range(3)],
        goals=goals,
    )


def second(sense):
    return [{"kind": "frequency", "mode": 2, "sense": sense}]


STUDIES = {
    "rig": lambda root: optimod.load_study(root / "studies/rig_discrete_masses.toml"),
    "springs": lambda root: random_case(4, 1000).study,
    "shape": lambda root: random_case(7, 1000).study,
    # Two roots coincide in the original, and the masses part them.
    "twins up": lambda root: on_chain(
        [1e4, 1e4, 9e4], [0, 0], {"kind": "mass"}, 0.02, second("maximize")
    ),
    "twins down": lambda root: on_chain(
        [1e4, 1e4, 9e4], [0, 0], {"kind": "mass"}, 0.02, second("minimize")
    ),
    # A spring to the ground makes a mode of the rigid motion.
    "free": lambda root: on_chain(
        [0, 0, 0], [1e4, 2e4], {"kind": "spring"}, 1e3, second("minimize")
    ),
}


@pytest.fixture(scope="module", params=STUDIES)
def known(request, root):
    objective = Objective(compile_study(STUDIES[request.param](root)))
    return objective, solver_hints(objective)


@given(seed=st.integers(0, 10**6))
def test_no_design_beats_the_best_case_of_its_box(known, seed):
    (objective, found), rng = known, np.random.default_rng(seed)
    space = objective.space
    low = rng.integers(0, space.counts, (20, space.size)) * (rng.random((20, 1)) < 0.6)
    high = np.minimum(low + rng.integers(0, 4, low.shape), space.counts - 1)
    inside = objective(space.at_levels(rng.integers(low, high + 1)))
    case = found.best_case(*(space.values(space.at_levels(end)) for end in (low, high)))
    assert (case.objective <= inside.objective + 1e-9).all()
    assert (case.violation <= inside.violation + 1e-9).all()


def test_damping_gives_no_bound_on_frequencies():
    goals = second("minimize")
    damped = on_chain([1e4, 2e4, 3e4], [1e4] * 2, {"kind": "spring", "damping": 50}, 1e3, goals)
    values = np.full((1, 3), 500.0)
    assert (
        solver_hints(Objective(compile_study(damped))).best_case(values, values).objective[0]
        == -np.inf
    )
