"""Numbered modes by subspace iteration, against the eigen-solve of every design."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import optimod as om
from optimod.analysis.modal.mode_table import Wanted
from optimod.receptance import numbered_modes
from optimod.receptance.designs import Designs
from optimod.receptance.subspace_iteration import lowest_roots
from optimod.study.extension import compile_study
from optimod.study.objective import Objective
from tests.support.builders import pinned, shaft

POINTS = {"points": {"a": 0.23, "b": 0.5, "c": 0.81}, "element_length": 0.13}
MASS = {"kind": "mass", "at": "a", "mass": "$x"}
MASSES = {
    "modifications": [MASS, {"kind": "mass", "at": "b", "mass": "$y"}],
    "variables": {"x": {"min": 0, "max": 3}, "y": {"min": 0, "max": 3}},
}


def with_spring(element, top):
    variables = {"x": {"min": 0.1, "max": 3}, "k": {"min": 0, "max": top}}
    return {"modifications": [MASS, element | {"stiffness": "$k"}], "variables": variables}


ROUND = shaft(pinned(1e7), **POINTS)
STUDIES = {
    "pairs in two planes": {"problem": ROUND, **MASSES},
    "every root": {"problem": ROUND, "count_modes": "every_root", **MASSES},
    "free and free": {"problem": shaft(**POINTS), **MASSES},
    "planes that cross": {"problem": ROUND, **with_spring({"kind": "spring", "at": "c:y"}, 1e6)},
    "a root that falls to zero": {
        "problem": shaft(**POINTS),
        **with_spring({"kind": "spring", "at": "c:y"}, 1e5),
    },
    "absorber": {
        "problem": ROUND,
        **with_spring({"kind": "absorber", "at": "b:y", "mass": 0.3}, 3e5),
    },
    "a single root that passes a pair": {
        "problem": ROUND,
        **with_spring({"kind": "absorber", "at": "b:z", "mass": 0.3}, 3e5),
    },
    "diameter": {
        "problem": shaft(pinned(1e7), diameter="$d", parameters={"d": 0.02}, **POINTS),
        "variables": {"d": {"min": 0.015, "max": 0.03}},
    },
}


def check_against_eigen_solve(objective, questions, count=150):
    """Return the share of the designs that needed no eigen-solve."""
    positions = np.random.default_rng(1).uniform(-0.05, 1.05, (count, objective.space.size))
    batch = objective.compiled.design_space.batch(positions.clip(0, 1))
    shares = []
    for wanted in questions:
        designs = objective.evaluator(batch)
        expected = Designs.roots_of_mode(objective.evaluator(batch), wanted)
        np.testing.assert_allclose(designs.roots_of_mode(wanted), expected, rtol=1e-8)
        sources = numbered_modes.mode_sources(designs.model, wanted, count)
        groups = [source.solve(designs.change(0.0)) for source in sources]
        numbering = designs.variants.numbering
        shares.append(sources and numbered_modes.pick_mode(groups, wanted, numbering)[2].mean())
    return min(share or 0 for share in shares)


@pytest.fixture(autouse=True)
def always_iterate(monkeypatch):
    monkeypatch.setattr(numbered_modes, "_LITTLE_WORK", 1)
    monkeypatch.setattr(numbered_modes, "_WORTHWHILE", 0)


@pytest.mark.parametrize("name", STUDIES)
def test_a_large_batch_gives_the_roots_of_the_eigen_solve(name):
    questions = [Wanted(0.0, 1), Wanted(0.0, 3), Wanted(0.0, 2, "bending")]
    goals = [
        {"kind": "frequency", "mode": each.mode, "family": each.family, "at_least": 1}
        for each in questions
    ]
    objective = Objective(compile_study(om.Study(goals=goals, **STUDIES[name])))
    assert check_against_eigen_solve(objective, questions) > 0.4


def test_families_are_told_apart_where_gears_couple_them(root):
    objective = Objective(compile_study(om.load_study(root / "studies/rig_discrete_masses.toml")))
    questions = [Wanted(0.0, 2, "bending"), Wanted(0.0, 1, "bending")]
    assert check_against_eigen_solve(objective, questions) == 1


@given(st.integers(0, 10_000), st.integers(2, 24), st.sampled_from([0.0, 1e-3, 0.1, 1.0]))
def test_what_is_proven_holds_whatever_the_spectrum_and_the_start(seed, size, mixing):
    generator = np.random.default_rng(seed)
    # Rigid, repeated and nearly repeated roots, which the first coordinates may miss altogether.
    levels = [0, 0.2, 0.2 + 1e-7, 1, 1.01, 3, *generator.uniform(3, 300, size)]
    squares = generator.choice(levels, (20, size))
    squares[:10].sort()
    skew = mixing * generator.standard_normal((20, size, size))
    shapes = scipy.linalg.expm(skew - skew.mT) * generator.uniform(0.5, 2, (20, size, 1))
    mass, stiffness = shapes @ shapes.mT, shapes * squares[:, None] @ shapes.mT
    count = int(generator.integers(1, min(size, 8) + 1))
    with np.errstate(all="ignore"):
        lowest = lowest_roots(mass, stiffness, 1.0, 1e-4, count, count)
    for truth, roots, rest in zip(np.sort(squares), lowest.squares, lowest.rest, strict=True):
        proven = np.isfinite(roots).sum()
        assert roots[:proven] == approx(truth[:proven], rel=2e-9, abs=2e-9)
        assert not (truth[proven:] < rest).any()


def test_nothing_is_proven_of_a_design_that_is_not_positive_definite():
    stiffness = np.array([np.diag([1.0, 4, 90]), np.diag([1.0, 4, -90])])
    with np.errstate(all="ignore"):
        lowest = lowest_roots(np.array([np.eye(3)] * 2), stiffness, 1.0, 1e-4, 2, 2)
    assert lowest.squares.tolist() == [approx([1, 4]), [np.inf, np.inf]]
