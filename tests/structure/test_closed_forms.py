import numpy as np
import pytest
import scipy.io
from pytest import approx
from scipy import sparse

import optimod as om
from tests.support import dense
from tests.support.builders import STEEL, hertz, oscillator, pinned, shaft

YOUNGS, DENSITY, SHEAR = 2e11, 7800, 2e11 / 2.6


@pytest.mark.parametrize("theory", ["euler", "rayleigh", "timoshenko"])
def test_pinned_beam(theory):
    diameter, k = 0.08, np.pi * np.arange(1, 4)
    gyration = diameter**2 / 16
    euler = YOUNGS * gyration * k**4 / DENSITY
    lag = DENSITY / (SHEAR * 7.8 / 8.8) * (theory == "timoshenko")
    linear = 1 + gyration * k**2 * ((theory != "euler") + lag * YOUNGS / DENSITY)
    squares = 2 * euler / (linear + np.sqrt(linear**2 - 4 * gyration * lag * euler))
    found = hertz(shaft(pinned(), diameter=diameter, theory=theory), "bending")
    assert found[:6] == approx(np.repeat(np.sqrt(squares) / (2 * np.pi), 2), rel=1e-4)


def test_default_mesh_converges_torsion_and_thrust():
    free = shaft(diameter=0.1)
    for family, modulus in (("torsion", SHEAR), ("axial", YOUNGS)):
        exact = np.arange(1, 4) / 2 * np.sqrt(modulus / DENSITY)
        assert hertz(free, family, up_to=8000)[:3] == approx(exact, rel=1e-3)


@pytest.mark.parametrize("elements", [10, 400])
def test_free_beam_matches_an_independent_element_dense_or_sparse(elements):
    mass, stiffness = dense.beam_plane(1.0, 0.02, elements)
    expected = dense.frequencies(mass, 0 * mass, stiffness)
    expected = expected[expected > 10][:4]
    assert hertz(shaft(element_length=1 / elements), "bending")[:8:2] == approx(expected, rel=1e-5)


def test_damped_beam_by_the_sparse_solver():
    mass, stiffness = dense.beam_plane(1.0, 0.02, 80)
    damping = 0 * mass
    for row in (0, 160):
        stiffness[row, row], damping[row, row] = stiffness[row, row] + 1e6, 300
    expected = dense.roots(mass, damping, stiffness)[:3]
    found = om.modes(shaft(pinned(1e6, cxx=300), element_length=1 / 80))[:6:2]
    assert [m.frequency_hz for m in found] == approx(expected.imag / (2 * np.pi), rel=1e-6)
    assert [m.damping_ratio for m in found] == approx(-expected.real / abs(expected), rel=1e-4)


def test_damped_oscillator():
    (mode,) = om.modes(oscillator(2, 8e4, 80))
    assert mode.damping_ratio == approx(0.1)
    assert mode.frequency_hz == approx(200 * np.sqrt(0.99) / (2 * np.pi))


def test_a_massless_point_puts_its_springs_in_series():
    problem = om.Problem(
        parts={"chain": {"kind": "lumped", "points": ["joint", "m"], "directions": ["x", "y"]}},
        elements=[
            {"kind": "mass", "at": "m:x", "mass": 2},
            {"kind": "spring", "at": "joint:x", "stiffness": 3e4},
            {"kind": "spring", "between": ["joint:x", "m:x"], "stiffness": 6e4},
        ],
    )
    assert hertz(problem) == approx([100 / (2 * np.pi)])


def test_geared_inertias():
    problem = om.Problem(
        parts={"gears": {"kind": "lumped", "points": ["a", "b"], "directions": ["rz"]}},
        elements=[
            {"kind": "disk", "at": "a", "polar_inertia": 0.01},
            {"kind": "disk", "at": "b", "polar_inertia": 0.08},
            {
                "kind": "gear_mesh",
                "between": ["a", "b"],
                "stiffness": 1e6,
                "base_radii": [0.05, 0.1],
                "pressure_angle": "20 deg",
            },
        ],
    )
    square = 1e6 * (0.05**2 / 0.01 + 0.1**2 / 0.08)
    assert hertz(problem, "torsion") == approx([np.sqrt(square) / (2 * np.pi)])


def test_a_spinning_disk_splits_into_forward_and_backward_whirl():
    problem = om.Problem(
        materials=STEEL,
        parts={"hub": {"kind": "lumped", "points": ["d"], "directions": ["rx", "ry"]}},
        elements=[
            {"kind": "disk", "at": "d", "material": "steel", "diameter": 0.2, "width": 0.02},
            {"kind": "bearing", "at": "d", "tilt_stiffness": 1e4},
        ],
    )
    mass = DENSITY * np.pi * 0.01 * 0.02
    polar, diametral = mass * 0.005, mass * (0.0025 + 0.0004 / 12)
    backward, forward = om.modes(problem, speed="500 rad/s")
    roots = np.sort(abs(np.roots([diametral, -polar * 500, -1e4]))) / (2 * np.pi)
    assert [backward.frequency_hz, forward.frequency_hz] == approx(roots)
    assert (backward.whirl, forward.whirl) == ("backward", "forward")


def chain_matrices(size):
    stiffness = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    return sparse.eye_array(size), 1e8 * stiffness


@pytest.mark.parametrize("size", [6, 3000])
def test_matrix_market_chain(tmp_path, size):
    files = {key: tmp_path / f"{key}.mtx" for key in ("mass", "stiffness")}
    for path, matrix in zip(files.values(), chain_matrices(size), strict=True):
        scipy.io.mmwrite(path, matrix)
    exact = 2e4 * np.sin(np.pi * np.arange(1, 7) / (2 * size + 2)) / (2 * np.pi)
    assert hertz(om.Problem(parts={"chain": {"kind": "matrices", **files}}))[:6] == approx(exact)


def test_a_rounded_export_of_a_free_body_shows_no_rigid_mode():
    mass, stiffness = dense.beam_plane(1.0, 0.02, 7)
    lever = np.random.default_rng(0).uniform(0.5, 2, len(mass))
    rounded = np.vectorize(lambda entry: float(f"{entry:.8e}"))
    part = {
        key: rounded(m * np.outer(lever, lever))
        for key, m in (("mass", mass), ("stiffness", stiffness))
    }
    expected = dense.frequencies(mass, 0 * mass, stiffness)[:3]
    assert hertz(om.Problem(parts={"p": {"kind": "matrices", **part}}))[:3] == approx(
        expected, rel=1e-4
    )


def test_stiffness_proportional_damping_of_a_large_model():
    mass, stiffness = chain_matrices(1500)
    part = {"kind": "matrices", "mass": mass, "stiffness": stiffness, "damping": 4e-3 * stiffness}
    undamped = 2e4 * np.sin(np.pi * np.arange(1, 21) / 3002)
    exact = np.sort(undamped * np.sqrt(1 - (2e-3 * undamped) ** 2)) / (2 * np.pi)
    assert hertz(om.Problem(parts={"chain": part}), up_to=exact[7] * 1.001)[:4] == approx(exact[:4])
