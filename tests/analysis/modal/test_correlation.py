import json

import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse

import optimod as om
from optimod.analysis.modal.correlation import correlate
from optimod.common.errors import InputError, OptimodWarning
from optimod.linalg.criteria import mac
from optimod.linalg.left_vectors import left_rule, solved_left_vectors
from optimod.linalg.matrices import Matrices
from optimod.linalg.static_condensation import condense_further, static_shapes
from tests.support.fits import ROOT, as_test_data, chain, modal_keys, with_parameters

ROTOR = om.load_problem(ROOT / "problems/disc_rotor.toml")
DOFS = [f"{point}:{direction}" for point in ("start", "disc", "end") for direction in "xy"]


def random_rotor(seed, damping, cross):
    """Two planes of three coordinates. `cross` is the sign of kyx against kxy."""
    rng = np.random.default_rng(seed)
    mass, stiffness, viscous, polar, mixed = (
        a @ a.T + np.eye(3) for a in rng.normal(size=(5, 3, 3))
    )
    turn = np.array([[0, 1], [-1, 0]])
    coupled = np.kron([[0, 1], [cross, 0]], mixed)
    return Matrices(
        np.kron(np.eye(2), mass),
        damping * np.kron(np.diag([1, 2]), viscous) + np.kron(turn, polar),
        100 * np.kron(np.diag([1, 1.5]), stiffness) + coupled,
    )


@given(st.integers(0, 999), st.sampled_from([(0.1, -1), (0, 1), (0.1, 1)]))
def test_left_vectors_follow_from_right_ones_just_where_that_is_valid(seed, kind):
    dense = random_rotor(seed, *kind)
    inverse = np.linalg.inv(dense.mass)
    state = np.block(
        [[0 * inverse, np.eye(6)], [-inverse @ dense.stiffness, -inverse @ dense.damping]]
    )
    poles, left, right = linalg.eig(state, left=True)
    up = poles.imag > 0
    poles, right, left = poles[up], right[:6, up], inverse.T @ left[6:, up].conj()
    matrices = dense.map(sparse.csr_array)
    assert mac(solved_left_vectors(matrices, poles, right), left).diagonal() == pytest.approx(1)
    rule = left_rule(matrices, sparse.eye_array(6, format="csr"))
    if kind == (0.1, 1):
        assert rule is None
    else:
        assert mac(rule(right), left).diagonal() == pytest.approx(1)


@given(st.integers(0, 999))
def test_condensation_keeps_the_static_flexibility_in_one_step_or_two(seed):
    dense, pick = random_rotor(seed, 0.1, 1), sparse.eye_array(6, format="csr")
    matrices = dense.map(sparse.csr_array)
    once, wide = (
        matrices.project(static_shapes(matrices, pick[k])) for k in ([1, 4], [0, 1, 4, 5])
    )
    flexibility = np.linalg.inv(dense.stiffness)[np.ix_([1, 4], [1, 4])]
    assert np.linalg.inv(once.stiffness) == pytest.approx(flexibility)
    assert condense_further(wide, [1, 2]).mass == pytest.approx(once.mass)


@pytest.mark.parametrize(
    ("name", "speed"),
    [
        ("coupled_train", "3000 rpm"),
        ("geared_rig", "9000 rpm"),
        ("free_shaft", 0),
        ("disc_rotor", 0),
    ],
)
def test_a_models_own_rcc_and_nc2o_are_the_identity(name, speed):
    found = correlate(om.load_problem(ROOT / f"problems/{name}.toml"), None, speed, modes=10)
    for matrix in (found.rcc, found.nc2o):
        assert abs(matrix - np.eye(len(matrix))).max() < 1e-6
    assert [(pair.first, pair.second) for pair in found.pairs] == [
        (i, i) for i in range(len(matrix))
    ]


def test_two_meshes_of_one_shaft_are_compared_at_their_named_points():
    coarse = om.load_problem(ROOT / "problems/geared_rig.toml")
    parts = {name: part.changed("element_length", "20 mm") for name, part in coarse.parts.items()}
    found = correlate(coarse, coarse.model_copy(update={"parts": parts}), modes=8)
    assert "long.p5:x" in found.dofs
    assert len(found.pairs) == len(found.first)
    assert min(found.rcc[pair.first, pair.second] for pair in found.pairs) > 0.99


def test_a_repeated_mode_is_turned_to_the_way_it_was_measured():
    rotor = with_parameters(ROTOR, left_damping=0, right_damping=0)
    planes = modal_keys(rotor, 0.0, DOFS, count=4)["parts"]["test"]["modes"]
    askew = []
    for x in planes[::2]:
        amplitudes = np.reshape(list(x["shape"].values()), (3, 2)).sum(axis=1)
        shape = dict(zip(DOFS, np.outer(amplitudes, [0.6, 0.8]).ravel(), strict=True))
        askew.append({"frequency": 1.02 * x["frequency"], "shape": shape})
    found = correlate(om.Problem(parts={"test": {"kind": "modal", "modes": askew}}), rotor)
    assert [found.mac[pair.first, pair.second] for pair in found.pairs] == pytest.approx([1, 1])
    assert [pair.frequency_error for pair in found.pairs] == pytest.approx([1 / 1.02 - 1] * 2)


def test_no_rcc_is_made_up_where_left_vectors_cannot_be_had():
    rotor = with_parameters(ROTOR, right_cross=1e6)
    with pytest.warns(OptimodWarning, match="only right eigenvectors"):
        found = correlate(rotor, as_test_data(rotor, 5000.0, DOFS, 4), "5000 rad/s")
    assert (found.rcc, found.nc2o, found.paired_by) == (None, None, "mac")
    assert [found.mac[pair.first, pair.second] for pair in found.pairs] == pytest.approx([1] * 4)


def test_structures_that_share_no_name_are_refused():
    with pytest.raises(InputError, match="no DOF of the same name"):
        correlate(ROTOR, chain([1e4, 1e4]))


def test_the_command_on_a_model_and_a_test(cli, write, tmp_path):
    test = write("test.toml", tomli_w.dumps(modal_keys(ROTOR, 2000.0, DOFS, 3)))
    arguments = ("correlate", ROTOR.file, test, "--speed", "2000 rad/s", "--modes", "5")
    printed = json.loads(cli(*arguments, "--json").out)
    assert (
        np.shape(printed["rcc"]) == np.shape(printed["nc2o"]) == np.shape(printed["mac"]) == (5, 3)
    )
    assert [printed["rcc"][p["first"]][p["second"]] for p in printed["pairs"]] == pytest.approx(
        [1] * 3
    )
    finished = cli(*arguments, "--out", "maps")
    assert "Without a partner in the first" in finished.out
    assert (tmp_path / "maps/correlation.png").stat().st_size > 10_000
    assert cli("correlate", ROTOR.file, "--dofs", "disk:x").code == 2
