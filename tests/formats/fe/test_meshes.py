import numpy as np
import pytest

from optimod.common.errors import InputError
from optimod.formats.fe.files import read_mesh
from tests.support.calculix import bracket
from tests.support.solver_files import dataset


def test_a_deck_with_includes_sets_and_a_cylindrical_transform(write):
    write("mesh/nodes.inp", "1, 0., 2.\n3, 1.D0, 0, 5,\n5, 0, -4, 0\n")
    deck = (
        "** a comment\n*node, nset=All,\n input=mesh/nodes.inp\n*NSET, NSET=odd, GENERATE\n"
        "1, 3, 2\n*NSET, NSET=more\nodd, 5\n*ELEMENT, TYPE=B31\n900, 1, 3\n"
        "*TRANSFORM, NSET=odd, TYPE=C\n0,0,0, 0,0,1\n*NODE FILE\nU\n"
    )
    mesh = read_mesh(write("model.inp", deck))
    assert mesh.positions == {1: [0, 2, 0], 3: [1, 0, 5], 5: [0, -4, 0]}
    assert mesh.sets == {"ALL": [1, 3, 5], "ODD": [1, 3], "MORE": [1, 3, 5]}
    assert mesh.axes[1] == pytest.approx(np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]))
    assert mesh.highest_number == 900


def test_the_surface_of_a_solid_has_its_area(write):
    mesh = read_mesh(write("bracket.inp", bracket(2)[0]))
    area = 2 * (120 * 10 + 70 * 10) + 40 * 2 * (120 + 80)
    assert len(mesh.surface()) * 5**2 == area


def test_bulk_data_in_all_three_field_formats(write):
    write("more.blk", "GRID,3,7,2.,90.,1.,7\n")
    deck = "\n".join(
        [
            "SOL 103\nCEND\nSET 5 = 1 THRU 2,\n 3\nBEGIN BULK\nPARAM,WTMASS,.00259",
            "GRID           1        1.5+2   -2.5-1  0.      $ touching exponents",
            "GRID*                  2                1.0000000000D+002.0000000000D+00",
            "*       3.0000000000D+00",
            "include 'more.blk'",
            "CORD2C  7               10.     0.      0.      10.     0.      1.      +A",
            "+A      11.     0.      0.",
            "CBAR\t4000\t1\t1\t2\nENDDATA\nGRID,9",
        ]
    )
    mesh = read_mesh(write("model.bdf", deck))
    assert np.array(list(mesh.positions.values())) == pytest.approx(
        np.array([[150, -0.25, 0], [1, 2, 3], [10, 2, 1]])
    )
    assert mesh.axes[3] == pytest.approx(np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]))
    assert (mesh.sets["5"], mesh.highest_number, mesh.mass_factor) == ([1, 2, 3], 4000, 0.00259)


def test_a_table_with_decimal_commas_a_unit_and_ansys_angles(write):
    text = "Knoten\tX (mm)\tY (mm)\tZ (mm)\tTHXY\tTHYZ\tTHZX\n4\t1,5\t0,\t2,e+001\t90\t90\t0\n"
    mesh = read_mesh(write("nodes.txt", text + "5\t0,5\t0\t0\t0\t0\t0\n"))
    assert mesh.positions[4] == pytest.approx([1.5e-3, 0, 0.02])
    # A quarter turn about z takes x to y; one about the new x then takes y to z.
    assert mesh.axes[4] == pytest.approx(np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]]))
    assert list(mesh.axes) == [4]


def test_a_tables_columns_are_found_by_their_headings(write):
    assert read_mesh(write("nodes.csv", "z,y,x,node\n3,2,1.5,40\n")).positions == {40: [1.5, 2, 3]}


def test_a_universal_file_gives_each_node_its_axes(write):
    system = dataset(18, "1 0 0 8 1", "SYS1", "0 0 0 -1 0 0", "-1 0 -1")
    mesh = read_mesh(write("geometry.uff", system + dataset(15, "4 0 1 8 1.0 2.0 3.0")))
    assert mesh.axes[4] == pytest.approx(np.diag([-1.0, 1, -1]))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.inp", "*NODE\n1,0,0,0\n*NODE\n1,1,0,0\n", "defined twice"),
        ("a.inp", "*NODE\n1,0,0,0\n*INSTANCE\n5.,0,0\n", "flat deck"),
        ("a.inp", "*INCLUDE, INPUT=gone.inp\n", "not there"),
        ("a.inp", "*INCLUDE, INPUT=a.inp\n", "include each other"),
        ("a.inp", "*NODE\n1,zero,0,0\n", "damaged"),
        ("a.bdf", "GRID,1,,0.,0.,0.,4\n", "system 4 is not defined"),
        ("a.csv", "1,2\n3,4\n", "node, x, y and z"),
        ("a.odb", "", "Abaqus output database.*MATRIX GENERATE"),
    ],
)
def test_what_cannot_be_read_is_refused(write, name, text, words):
    with pytest.raises(InputError, match=words):
        read_mesh(write(name, text))
