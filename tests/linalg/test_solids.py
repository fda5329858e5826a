"""The methods for large solids, on models small enough to solve densely."""

import gc
import weakref
from functools import reduce

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import eigh

import optimod as om
from optimod.common.stages import stages_told_to
from optimod.linalg import eigen, shared_factors, solve
from optimod.linalg.cholesky import Cholesky
from optimod.linalg.shared_factors import UpdatedSolver, sharing_factors

SIDE = 7
SIZE = SIDE**3


@pytest.fixture(autouse=True)
def factors(monkeypatch):
    """Treat small matrices as solids, and list a weak reference to each factorisation."""
    for name in ("_LARGE", "_CROWDED", "_WORTH_DISSECTING"):
        monkeypatch.setattr(solve, name, 1)
    made, build = [], Cholesky.__init__

    def recorded(self, matrix):
        made.append(weakref.ref(self))
        build(self, matrix)

    monkeypatch.setattr(Cholesky, "__init__", recorded)
    return made


def cube(free=False, stretch=(1, 1, 1)):
    """Return M and K of the wave equation on bricks. A cube's roots repeat up to six times."""
    mass, stiffness = (
        sparse.diags_array(band, offsets=[-1, 0, 1], shape=(SIDE, SIDE)).tolil()
        for band in ([1 / 6, 2 / 3, 1 / 6], [-1.0, 2.0, -1.0])
    )
    for end in (0, -1) if free else ():
        mass[end, end], stiffness[end, end] = 1 / 3, 1
    terms = [[stiffness * stretch[i] if i == j else mass for j in range(3)] for i in range(3)]
    stiffness = sum(reduce(sparse.kron, term) for term in terms)
    return sparse.csr_array(reduce(sparse.kron, [mass] * 3)), sparse.csr_array(stiffness)


def at(row, value):
    return sparse.csr_array(([value], ([row], [row])), shape=(SIZE, SIZE))


def with_absorber(mass, stiffness):
    stretch = sparse.csr_array(([1.0, -1.0], ([0, 0], [100, SIZE])))
    return (
        sparse.block_diag([mass, [[3.0]]], "csr"),
        sparse.block_diag([stiffness, [[0.0]]], "csr") + 0.3 * stretch.T @ stretch,
    )


def assert_lowest_roots(mass, stiffness, count=17):
    roots, shapes = eigen.lowest_undamped(mass, stiffness, count)
    # The inverse problem keeps the low roots' digits beside a stiff spring.
    inverted = eigh(mass.toarray(), (stiffness + 10 * mass).toarray(), eigvals_only=True)
    expected = np.sort(sorted(1 / inverted[inverted > 1e-14] - 10, key=abs)[:count])
    assert np.sort(-(roots**2).real) == pytest.approx(expected, rel=1e-9, abs=1e-11)
    assert shapes.T @ mass @ shapes == pytest.approx(np.eye(count), abs=1e-8)


@pytest.mark.parametrize("density", [0, 0.002, 0.02, 1])
def test_cholesky_solves_any_pattern_from_separate_rows_to_a_full_matrix(density):
    generator = np.random.default_rng(1)
    links = sparse.random_array((400, 400), density=density, rng=generator)
    matrix = links + links.T + sparse.diags_array(1 + (links + links.T).sum(axis=1))
    forces, factor = generator.standard_normal((400, 3)), Cholesky(matrix)
    assert factor.solve(forces) == pytest.approx(np.linalg.solve(matrix.toarray(), forces))
    assert matrix @ factor.solve(forces[:, 0]) == pytest.approx(forces[:, 0])


@pytest.mark.parametrize("square", [2.0, 2 + 0.1j])
@pytest.mark.parametrize("skew", [0.0, 1e-6])
def test_indefinite_complex_and_skew_matrices_are_solved_as_they_are(square, skew):
    mass, stiffness = cube()
    for matrix in (stiffness - square * mass, stiffness + square * mass):
        matrix = matrix + skew * sparse.triu(mass, 1)
        forces = np.arange(SIZE, dtype=matrix.dtype)
        assert matrix @ solve.factorise(matrix)(forces) == pytest.approx(forces, abs=1e-8)


CHANGES = {
    "none": lambda m, k: (m, k),
    "heavy mass": lambda m, k: (m + at(100, 1e4), k),
    "mass that keeps the symmetry": lambda m, k: (m + at(SIZE // 2, 50.0), k),
    "stiff spring": lambda m, k: (m, k + at(100, 1e12)),
    "spring that buckles it": lambda m, k: (m, k + at(100, -2.2)),
    "support": lambda m, k: (m[1:][:, 1:], k[1:][:, 1:]),
    "absorber": with_absorber,
    "stiffer throughout": lambda m, k: (m, 1.1 * k),
    "half without mass": lambda m, k: (sparse.diags_array(np.arange(SIZE) % 2.0).tocsr(), k),
}


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("change", CHANGES)
def test_no_root_of_a_changed_structure_is_missed(change, free):
    with sharing_factors():
        eigen.lowest_undamped(*cube(free), 2)
        assert_lowest_roots(*CHANGES[change](*cube(free)))


def test_a_local_change_needs_no_factorisation(factors):
    mass, stiffness = cube()
    with sharing_factors():
        assert_lowest_roots(mass, stiffness)
        assert_lowest_roots(mass + at(5, 2.0), stiffness + at(100, 3.0))
    assert len(factors) == 1


@pytest.mark.parametrize("unseen_by_the_solves", [False, True])
def test_a_wrong_update_is_caught_by_its_residual(monkeypatch, factors, unseen_by_the_solves):
    exact = shared_factors._low_rank_change

    def wrong(old, new):
        directions, sizes = exact(old, new)
        return directions, 1.01 * sizes

    monkeypatch.setattr(shared_factors, "_low_rank_change", wrong)
    if unseen_by_the_solves:
        monkeypatch.setattr(shared_factors, "_BACKWARD_ERROR", 1.0)
    mass, stiffness = cube()
    with sharing_factors():
        eigen.lowest_undamped(mass, stiffness, 2)
        assert_lowest_roots(mass, stiffness + at(100, 3.0))
    assert len(factors) == 2


def test_a_matrix_is_never_taken_for_one_that_it_once_was():
    stiffness, forces = cube()[1], np.ones(SIZE)
    with sharing_factors():
        solve.factorise(stiffness)
        changed = stiffness + at(3, 1e-9)
        assert isinstance(solve.factorise(changed), UpdatedSolver)
        assert 2 * stiffness @ solve.factorise(2 * stiffness)(forces) == pytest.approx(forces)


def test_a_run_factorises_once_names_its_stages_and_keeps_no_factor(factors):
    mass, stiffness = cube(stretch=(1, 1.3, 1.7))

    def hertz(added, spring):
        changed = (stiffness + at(200, spring)).toarray(), (mass + at(100, added)).toarray()
        return np.sqrt(eigh(*changed, eigvals_only=True)[:2]) / (2 * np.pi)

    targets, stages = hertz(1.5, 2.0), []
    study = om.Study(
        problem=om.Problem(
            parts={"cube": {"kind": "matrices", "mass": mass, "stiffness": stiffness}}
        ),
        variables={"m": {"min": 0, "max": 3}, "k": {"min": 0, "max": 5}},
        modifications=[
            {"kind": "mass", "at": "101", "mass": "$m"},
            {"kind": "spring", "at": "201", "stiffness": "$k"},
        ],
        goals=[{"kind": "pole", "mode": i + 1, "frequency": f"{targets[i]} Hz"} for i in (0, 1)],
    )
    with stages_told_to(stages.append):
        result = om.run(study)
    assert result.met
    achieved = [outcome.achieved for outcome in result.goals]
    assert achieved == pytest.approx(hertz(result.design["m"], result.design["k"]), rel=1e-10)
    assert stages == ["Reading", "Finding modes", "Searching", "Verifying"]
    assert result.solver.total_seconds > result.solver.seconds
    assert "for the whole run" in str(result)
    gc.collect()
    assert [factor() for factor in factors] == [None]


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("is_solid", [False, True])
def test_single_vector_lanczos_misses_no_copy_of_a_repeated_root(monkeypatch, free, is_solid):
    monkeypatch.setattr(eigen, "_WIDEST_BLOCK", 0)
    monkeypatch.setattr(solve, "_LARGE", 1 if is_solid else SIZE)
    for count in (8, 11, 17, 26):
        assert_lowest_roots(*cube(free), count)
    # Twelve like legs on one rigid floor: every root is repeated twelve times.
    chain = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(20, 20))
    assert_lowest_roots(sparse.eye_array(240).tocsr(), sparse.block_diag([chain] * 12, "csr"), 14)
