"""A simulated chain, as each solver would export it, against its own eigenvalues."""

import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import optimod as om
from optimod.common.errors import collected_warnings
from tests.support.solver_files import MASS, NODES, STIFFNESS, import_pyyeti, solved, with_added

AT_30 = {"kind": "mass", "at": 30, "mass": "0.7 kg"}
UPPER = list(zip(*np.triu_indices(3), strict=True))


def calculix(matrix):
    return "".join(f"{i + 1} {j + 1} {matrix[i, j]:.13e}\n" for i, j in UPPER)


def abaqus(matrix, labels=tuple(f"{node},1" for node in NODES)):
    pairs = zip(*np.tril_indices(len(matrix)), strict=True)
    return "".join(f"{labels[i]}, {labels[j]}, {matrix[i, j]:.15e}\n" for i, j in pairs)


def harwell_boeing(matrix):
    numbers = [1, 4, 6, 7, *(j + 1 for _, j in UPPER)]
    values = (f"{matrix[i, j]:25.15E}".replace("E", "D") for i, j in UPPER)
    header = [
        "A matrix from ANSYS",
        "19 4 6 6 3",
        "RSA    3 3 6 0",
        "(I14) (I14) (d25.15) (d25.15)",
    ]
    return "\n".join([*header, "F 1 3", *map(str, numbers), *values, *["0.0D+00"] * 3, ""])


def market(matrix):
    entries = "".join(f"{j + 1} {i + 1} {matrix[i, j]}\n" for i, j in UPPER)
    return f"%%MatrixMarket matrix coordinate real symmetric\n% Creator: ANSYS\n3 3 6\n{entries}"


def dmig(name, matrix, dofs=tuple((node, 1) for node in NODES)):
    lines = [f"DMIG    {name:8}       0       6       2       0"]
    for j, (node, component) in enumerate(dofs):
        lines.append(f"DMIG*   {name:16}{node:16}{component:16}")
        lines += [
            f"*       {n:16}{c:16}{matrix[i, j]:16.9E}" for i, (n, c) in enumerate(dofs[: j + 1])
        ]
    return "\n".join(lines) + "\n"


EXPORTS = {
    "CalculiX": (calculix, "sti", "7.1\n12.1\n30.1\n", {}),
    "Abaqus": (abaqus, "mtx", None, {}),
    "Harwell-Boeing": (harwell_boeing, "hb", "Eqn Node DOF\n1 7 UX\n2 12 UX\n3 30 UX\n", {}),
    "Matrix Market": (
        market,
        "txt",
        "%%MatrixMarket matrix array integer general\n3 1\n7\n12\n30\n",
        {"directions": "x"},
    ),
}


@pytest.fixture
def exported(write):
    def part(name, tonnes=1.0):
        layout, suffix, rows, keys = EXPORTS[name]
        return {
            "kind": "matrices",
            "stiffness": write(f"k.{suffix}", layout(STIFFNESS * tonnes)),
            "mass": write(f"m.{suffix}", layout(MASS * tonnes)),
            **({"dofs": write("map", rows)} if rows else {}),
            **keys,
        }

    return part


@pytest.mark.parametrize("name", EXPORTS)
def test_a_mass_goes_on_its_node_in_the_models_units(exported, name):
    part = exported(name, 1e-3) | {"units": "mm-tonne"}
    assert solved(part, AT_30) == (pytest.approx(with_added(0.7)), [])
    with pytest.raises(om.InputError, match='Node "1" is clamped'):
        solved(part, AT_30 | {"at": 1})


@pytest.mark.parametrize("name", EXPORTS)
def test_without_units_the_total_mass_is_told(exported, name):
    (warning,) = solved(exported(name, 1e-3))[1]
    assert "total mass is then 0.0045 kg" in warning


def test_a_rows_position_is_not_taken_for_a_node(exported):
    def without_map(name):
        return exported(name) | {"dofs": None, "units": "m-kg"}

    with pytest.raises(om.InputError, match="no node numbers"):
        solved(without_map("CalculiX"), AT_30 | {"at": 3})
    assert "its position among the rows" in solved(without_map("Matrix Market"))[1][0]
    renumbered = without_map("CalculiX") | {"points": [2, 3, 4]}
    assert solved(renumbered, AT_30 | {"at": 3})[0] == pytest.approx(with_added(0.7, at=1))
    with pytest.raises(om.InputError, match="clamped"):
        solved(renumbered, AT_30 | {"at": 1})


def test_a_map_of_another_run_is_refused(exported, write):
    with pytest.raises(om.InputError, match="maps 2 rows, and the matrices have 3"):
        solved(exported("CalculiX") | {"dofs": write("other.dof", "7.1\n12.1\n")})


def test_a_node_that_abaqus_holds_with_a_huge_spring_is_clamped(exported, write):
    part = exported("Abaqus") | {
        "stiffness": write("held.mtx", abaqus(STIFFNESS) + "1,1,1,1,1e36\n")
    }
    with pytest.raises(om.InputError, match="clamped"):
        solved(part, AT_30 | {"at": 1})


def test_a_punch_is_searched_for_the_usual_names_or_those_given(write):
    punch = write("a.pch", dmig("KAAX", STIFFNESS) + dmig("MAAX", MASS) + dmig("K2", 4 * STIFFNESS))
    part = {"kind": "matrices", "stiffness": punch, "mass": punch, "units": "m-kg"}
    assert solved(part, AT_30)[0] == pytest.approx(with_added(0.7))
    assert solved(part | {"matrix_names": {"stiffness": "k2"}})[0] == pytest.approx(
        2 * with_added()
    )
    with pytest.raises(om.InputError, match=r"which is the damping matrix.*KAAX, MAAX, K2"):
        solved(part | {"damping": punch})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("turned")


@given(st.integers(0, 10**6))
def test_a_nodes_own_axes_change_nothing(folder, seed):
    """A body on springs in x, y and z, in inches, exported along any axes."""
    axes, pound = Rotation.random(rng=seed).as_matrix(), 4.4482216152605 / 0.0254
    dofs, springs = [(5, c) for c in (1, 2, 3)], np.array([1e4, 4e4, 9e4])
    points = ",".join(f"{v:.12f}" for v in (0, 0, 0, *axes[2], *axes[0]))
    punch = folder / f"{seed}.pch"
    punch.write_text(
        f"CORD2R,3,0,{points}\nGRID,5,,1.,2.,3.,3\n"
        + dmig("KAAX", axes @ np.diag(springs / pound) @ axes.T, dofs)
        + dmig("MAAX", np.eye(3) * 2 / pound, dofs)
    )
    part = {"kind": "matrices", "stiffness": punch, "mass": punch, "units": "in-lbf"}
    hertz, _ = solved(part, {"kind": "spring", "at": "5:x", "stiffness": 1e4})
    assert hertz == pytest.approx(np.sqrt(np.array([2e4, 4e4, 9e4]) / 2) / (2 * np.pi), rel=1e-6)


def test_a_study_warns_if_a_direction_matters_and_the_nodes_axes_are_not_known(write):
    rows = [f"5,{component}" for component in (1, 2, 3)]
    files = {"stiffness": STIFFNESS, "mass": MASS}
    part = {key: write(f"{key}.mtx", abaqus(matrix, rows)) for key, matrix in files.items()}
    problem = om.Problem(parts={"fe": {"kind": "matrices", "units": "m-kg", **part}})
    for at, told in (("5", 0), ("5:y", 1)):
        result = om.predict(om.Study(problem=problem, modifications=[AT_30 | {"at": at}]))
        assert sum("taken as global" in warning for warning in result.warnings) == told


def test_a_node_that_is_held_along_an_oblique_axis_keeps_its_own_directions(write):
    cards = "CORD2R,3,0,0.,0.,0.,0.,0.,1.,1.,1.,0.\nGRID,30,,0.,0.,0.,3\n"
    punch = write("a.pch", cards + dmig("KAAX", STIFFNESS) + dmig("MAAX", MASS))
    part = {"kind": "matrices", "stiffness": punch, "mass": punch, "units": "m-kg"}
    with pytest.raises(om.InputError, match="oblique"):
        solved(part, AT_30)
    assert solved(part, AT_30 | {"at": "30_local"})[0] == pytest.approx(with_added(0.7))


@pytest.mark.parametrize("axis", [None, "x"])
def test_a_beam_along_x_in_millimetres_bends_and_takes_a_rotational_spring(write, axis):
    # One element of 1 m with its mass at the tip: EI = 4000 N m², EA = 1e7 N, 2 kg.
    stiffness = np.array([[1e4, 0, 0], [0, 48.0, -24e3], [0, -24e3, 16e6]])
    labels = ["2,1", "2,2", "2,6"]
    part = {"kind": "matrices", "units": "mm-tonne", "axis": axis} | {
        "stiffness": write("k.mtx", abaqus(stiffness, labels)),
        "mass": write("m.mtx", abaqus(np.diag([2e-3, 2e-3, 0]), labels)),
    }
    spring = {"kind": "spring", "at": "2:rz", "stiffness": "8000 N*m/rad"}
    with collected_warnings() as warnings:
        modes = om.modes(om.Problem(parts={"beam": part}, elements=[spring]))
    assert ["along x" in warning for warning in warnings] == [True] * (axis is None)
    assert [mode.family for mode in modes] == ["bending", "axial"]
    tip = 48e3 - 24e3**2 / (16e3 + 8e3)
    assert modes[0].frequency_hz == pytest.approx(np.sqrt(tip / 2) / (2 * np.pi))


def test_a_patch_moves_as_the_mean_of_its_nodes(exported):
    part = exported("CalculiX") | {"units": "m-kg", "patches": {"pad": [12, 30]}}
    mean = np.array([0, 0.5, 0.5])
    squares = np.linalg.eigvals(np.linalg.solve(MASS + 3 * np.outer(mean, mean), STIFFNESS))
    hertz, _ = solved(part, {"kind": "mass", "at": "pad", "mass": 3})
    assert hertz == pytest.approx(np.sqrt(np.sort(squares)) / (2 * np.pi))
    with pytest.raises(om.InputError, match="cannot be reduced"):
        solved({"kind": "reduced", "part": part, "modes": 2})
    with pytest.raises(om.InputError, match=r"patches\.pad\.nodes: node 1 is clamped"):
        solved(part | {"patches": {"pad": [1, 7]}})


@pytest.mark.parametrize("binary", [True, False])
def test_a_superelement_in_an_op4_file(write, tmp_path, binary):
    op4 = import_pyyeti("op4")
    # A grid that moves in x, and two scalar points for the other masses.
    rows = np.eye(8)[[6, 7, 0]]
    file = tmp_path / "se.op4"
    op4.write(
        str(file), ["kxx", "mxx"], [rows.T @ m @ rows for m in (STIFFNESS, MASS)], binary=binary
    )
    assembly = write("se.asm", "SEBULK,1,EXTOP4\nGRID,30,,0.,0.,0.\nSPOINT,101,THRU,102\n")
    part = {"kind": "matrices", "stiffness": file, "mass": file, "dofs": assembly, "units": "m-kg"}
    assert solved(part, AT_30)[0] == pytest.approx(with_added(0.7))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a.op4", 'extra "nastran"'),
        ("a.full", 'extra "ansys"'),
        ("a.sub", "ANSYS superelement.*HBMAT"),
        ("a.rst", 'kind "modal"'),
    ],
)
def test_a_file_that_cannot_be_read_is_named_with_a_way_out(write, monkeypatch, name, words):
    for module in ("pyyeti.nastran.op4", "ansys.mapdl.reader"):
        monkeypatch.setitem(sys.modules, module, None)
    file = write(name, "\0")
    with pytest.raises(om.InputError, match=words):
        solved({"kind": "matrices", "stiffness": file, "mass": file})
