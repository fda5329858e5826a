from itertools import combinations, product

import numpy as np
import pytest
import scipy.linalg

import optimod
from optimod.solvers.milp import Programme, linearise
from optimod.solvers.scores import Scores
from optimod.solvers.space import Axis, Space
from optimod.solvers.task import Task
from tests.support.discrete_cases import KINDS, chain, random_case, sixteen_places

MASSES = np.array([1.0, 2.0, 1.5, 1.2])
CHAIN, STIFFNESS = chain(MASSES, [3e4, 1e4, 2e4, 4e4], [5e4, 6e4, 7e4])
NAMES = ["a", "b", "c", "d"]


def hertz(added):
    return np.sqrt(scipy.linalg.eigvalsh(STIFFNESS, np.diag(MASSES + added))) / (2 * np.pi)


def study(variables, goals, problem=CHAIN, **keys):
    return optimod.Study(
        problem=problem,
        variables=dict(zip(NAMES, variables, strict=True)),
        modifications=[
            {"kind": "mass", "at": f"m{i}", "mass": f"${n}"} for i, n in enumerate(NAMES)
        ],
        goals=[{"kind": "added_mass"}, *goals],
        **{"solver": {"kind": "mixed_integer"}, **keys},
    )


def pole(mode, frequency, **keys):
    return {"kind": "pole", "mode": mode, "frequency": frequency, "role": "constraint", **keys}


STEPPED = {"min": 0, "max": 1.5, "step": 0.25}


@pytest.mark.parametrize("seed", range(len(KINDS)), ids=KINDS)
def test_it_proves_the_optimum_that_brute_force_finds(seed):
    case = random_case(seed, 4000)
    result = optimod.run(case.study)
    assert case.is_optimal(result.design)
    assert result.solver.proven_optimal


def test_the_rig_needs_14_nut_sets_in_one_of_six_ways(root):
    result = optimod.run(optimod.load_study(root / "studies/rig_discrete_masses.toml"))
    nuts = [round(sum(entry.design.values()) / 0.061) for entry in result.ranking]
    assert nuts[:6] == [14] * 6 and 14 not in nuts[6:]
    assert all(entry.status == "met" for entry in result.ranking)
    assert result.solver.proven_optimal


@pytest.mark.slow
def test_the_rounded_study_holds_every_rounding_of_the_continuous_optimum(root):
    optimum = optimod.run(optimod.load_study(root / "studies/rig_continuous_masses.toml")).design
    rounded = optimod.run(optimod.load_study(root / "studies/rig_rounded_masses.toml"))
    nuts = [mass / 0.061 for mass in optimum.values() if mass > 1e-4]
    tried = {tuple(round(m / 0.061) for m in entry.design.values()) for entry in rounded.ranking}
    assert tried == set(product(*((np.floor(n), np.ceil(n)) for n in nuts)))
    assert not any(entry.status == "met" for entry in rounded.ranking)
    assert any("No design keeps" in reason for reason in rounded.reasons)


@pytest.mark.slow
def test_sixteen_places_are_no_heavier_than_the_known_design(root):
    large, known = sixteen_places(optimod.load_problem(root / "problems/geared_rig.toml"), 3)
    solver = type(large.solver)(rounds=2, proof_evaluations=500, ranking=1)
    result = optimod.run(large, solver=solver)
    assert result.met and not result.solver.proven_optimal
    assert result.solver.best_possible < sum(result.design.values()) <= sum(known.values()) + 1e-9


def test_the_programme_alone_solves_a_linear_problem():
    """5a + 7b = 31 has one solution in whole numbers."""
    axis, none = Axis(0, 7, levels=np.arange(8.0)), np.zeros(0)
    space = Space((axis, axis), np.zeros(2), np.zeros((0, 2)), none, none)

    def function(positions):
        off, blank = space.values(positions) @ [5, 7] - 31, positions[:, :0]
        excess = np.column_stack([off, -off, 0 * off - 1])
        return Scores(positions, blank, blank, 0 * off, blank, excess)

    task = Task(space, function, has_measures=False)
    programme = Programme(space, linearise(task, task.leaders, 1.0, None))
    assert space.levels(programme.solve("highs")).tolist() == [2, 3]
    programme.exclude([np.array([2, 3])])
    assert abs(space.levels(programme.solve("highs")) @ [5, 7] - 31) == 1


@pytest.mark.parametrize("budget", [{"proof_evaluations": 30}, {"max_evaluations": 400}])
def test_a_search_cut_short_claims_no_proof_and_only_a_valid_bound(budget):
    case = random_case(0, 20_000)
    result = optimod.run(case.study, solver=type(case.study.solver)(**budget))
    assert not result.solver.proven_optimal
    assert result.solver.evaluations <= budget.get("max_evaluations", np.inf)
    if "proof_evaluations" in budget:
        assert 0 <= result.solver.best_possible <= case.objective.min() + 1e-9
        assert "no design can do better than" in str(result)


def test_a_catalogue_with_limited_stock():
    parts, target = [0, 0.38, 0.61, 0.9], hertz([0.61, 0.38, 0.9, 0])[0]
    allowed = [
        sum(added)
        for added in product(parts, repeat=4)
        if added.count(0.9) <= 1
        and added.count(0.61) == 1
        and abs(hertz(added)[0] / target - 1) <= 0.01
    ]
    stock = [
        {"count": NAMES, "of": "900 g", "at_most": 1},
        {"count": NAMES, "of": 0.61, "equals": 1},
    ]
    goals = [pole(1, target, tolerance=0.01)]
    result = optimod.run(study([{"values": parts}] * 4, goals, constraints=stock))
    assert sum(result.design.values()) == pytest.approx(min(allowed))
    assert list(result.design.values()).count(0.61) == 1
    assert result.solver.proven_optimal


@pytest.mark.slow
def test_continuous_masses_at_two_places_at_most():
    from scipy.optimize import least_squares

    targets, exact = hertz([0.3, 0.2, 0.4, 0.3])[:2], []
    for pair in combinations(range(4), 2):
        spread = np.eye(4)[list(pair)]
        fit = least_squares(lambda x, s=spread: hertz(x @ s)[:2] - targets, [1, 1], bounds=(0, 2))
        exact += [fit.x.sum()] if fit.cost < 1e-12 else []
    goals = [pole(mode, f, tolerance=1e-4) for mode, f in enumerate(targets, 1)]
    limit = [{"count": NAMES, "at_most": 2}]
    result = optimod.run(study([{"min": 0, "max": 2}] * 4, goals, constraints=limit))
    assert result.met and np.count_nonzero(list(result.design.values())) == 2
    assert sum(result.design.values()) == pytest.approx(min(exact), rel=3e-3)
    assert not result.solver.proven_optimal
    assert result.solver.best_possible <= min(exact)


@pytest.mark.slow
def test_a_continuous_mass_beside_stepped_ones():
    known = [0.5, 0.0, 0.75, 0.137]
    goals = [pole(mode, f, tolerance=2e-4) for mode, f in enumerate(hertz(known)[:3], 1)]
    result = optimod.run(study([STEPPED] * 3 + [{"min": 0, "max": 1}], goals))
    assert result.met
    assert list(result.design.values()) == pytest.approx(known, abs=3e-3)


def test_an_impossible_target_is_shown_to_be_so():
    result = optimod.run(study([STEPPED] * 4, [pole(1, 1.1 * hertz(0)[0])]))
    assert not result.met and not result.solver.proven_optimal
    assert any("No design keeps" in reason for reason in result.reasons)


def test_on_measurements_it_finds_the_optimum_but_claims_no_proof(write):
    lines, frfs = np.arange(5, 80, 0.05), []
    omega = 2 * np.pi * lines[:, None, None]
    h = np.linalg.inv(STIFFNESS * (1 + 2e-5j * omega) - omega**2 * np.diag(MASSES))
    for i, j in product(range(4), repeat=2):
        rows = (f"{f},{z.real},{z.imag}" for f, z in zip(lines, h[:, i, j], strict=True))
        file = write(f"h{i}{j}.csv", "frequency [Hz],real [m/N],imag [m/N]\n" + "\n".join(rows))
        frfs.append({"file": file, "response": f"m{i}:x", "excitation": f"m{j}:x"})
    measured = optimod.Problem(parts={"rig": {"kind": "measured", "frfs": frfs}})
    targets = hertz([0.5, 0, 0.75, 0.25])[:2]
    goals = [pole(mode, f) for mode, f in enumerate(targets, 1)]
    result = optimod.run(study([STEPPED] * 4, goals, measured))
    designs = product(np.arange(7) / 4, repeat=4)
    lightest = min(sum(x) for x in designs if abs(hertz(x)[:2] / targets - 1).max() <= 5e-3)
    assert result.met and sum(result.design.values()) == pytest.approx(lightest)
    assert not result.solver.proven_optimal


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"solver": {"kind": "mixed_integer", "backend": "hihgs"}}, "solver.backend.*no solver"),
        ({"constraints": [{"count": NAMES, "at_most": "2 kg"}]}, "at_most.*whole number"),
        ({"constraints": [{"count": NAMES, "at_least": 5}]}, "between 0 and 4"),
        ({"constraints": [{"count": ["a", "e"], "at_most": 1}]}, 'count.*no variable "e"'),
        ({"constraints": [{"count": ["a", "a"], "at_most": 1}]}, "listed twice"),
        ({"constraints": [{"count": NAMES, "of": "61 g", "at_most": 1}]}, "of.*none of the"),
        ({"constraints": [{"sum": NAMES, "of": 1, "at_most": 1}]}, "goes with `count`"),
        ({"constraints": [{"at_most": 1}]}, "either `sum` or `count`"),
    ],
)
def test_bad_input_is_named(keys, words):
    with pytest.raises(optimod.InputError, match=words):
        optimod.run(study([STEPPED] * 4, [], **keys))
