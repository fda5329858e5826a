"""FRFs are made from a known global matrix, projected on each node's axes, and read back."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import optimod as om
from optimod.common.errors import InputError, OptimodWarning
from optimod.formats.frf.curve import DIRECTIONS, Channel, Frf
from optimod.formats.frf.uff_writer import write_uff
from optimod.measurement.sources import Measurement

HZ = np.array([10.0, 11.0])
# (lines, node, direction, node, direction), for the nodes 1 and 2.
GLOBAL = np.random.default_rng(0).normal(size=(2, 2, 6, 2, 6, 2)) @ [1, 1j]
X, Y, Z = np.eye(3)
ORIGIN = np.array([1.0, -2.0, 0.5])
TURNED = np.array([Z, -X, -Y])
OBLIQUE = Rotation.from_rotvec([0.3, 0.5, 0.7]).as_matrix()
ABOUT_Z = Rotation.from_euler("z", -30, degrees=True).as_matrix()
TRIAD = ("2:x", "2:y", "2:z")


def dataset(number, *rows):
    lines = [row if isinstance(row, str) else " ".join(map(str, row)) for row in rows]
    return "\n".join(["    -1", f"{number:6d}", *lines, "    -1\n"])


def by_points(axes, label=5, kind=0, reference=0):
    points = [*ORIGIN, *(ORIGIN + 2 * axes[0]), *(ORIGIN - axes[0] + axes[2])]
    return dataset(18, [label, kind, reference, 8, 1], "", points[:6], points[6:])


def by_matrix(axes, kind=0):
    return dataset(2420, "1", "Part", [5, kind, 8], "CS", *axes, ORIGIN)


def nodes(position=(0, 0, 0), within=0, number=15):
    return dataset(number, [1, 0, 0, 8, 0, 0, 0], [2, within, 5, 8], position)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """Write a file of FRFs along node 2's own `axes`, with text before and after them."""

    def write(axes, responses, excitations=("1:x",), before="", after=""):
        def projection(dof):
            vector = np.zeros((2, 6))
            node, direction = int(dof[0]) - 1, DIRECTIONS.index(dof[2:])
            vector[node] = np.kron(np.eye(2), axes if node else np.eye(3))[direction]
            return vector

        path = tmp_path_factory.mktemp("uff") / "frfs.uff"
        frfs = [
            Frf(Channel(*a.split(":")), Channel(*b.split(":")), HZ, values, "receptance", 1.0)
            for a in responses
            for b in excitations
            for values in [np.einsum("ij,lijkm,km->l", projection(a), GLOBAL, projection(b))]
        ]
        write_uff(path, frfs)
        path.write_text(before + path.read_text() + after)
        return path

    return write


def assert_global(names, **keys):
    frfs = Measurement(**keys).read()
    assert sorted(frf.name for frf in frfs) == sorted(names)
    for frf in frfs:
        ends = (frf.response, frf.excitation)
        index = [i for end in ends for i in (int(end.point) - 1, DIRECTIONS.index(end.direction))]
        assert frf.si_values == pytest.approx(GLOBAL[:, *index], abs=1e-4)


def pairs(responses, excitations=("1:x",)):
    return [f"{a} / {b}" for a in responses for b in excitations]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (by_points(TURNED) + nodes(), ""),
        (nodes(), by_points(TURNED)),
        ("", nodes(number=2411) + by_matrix(TURNED)),
    ],
    ids=["18 and 15", "15, FRFs and 18", "2411 and 2420 last"],
)
def test_an_axis_along_a_global_one_is_renamed_with_its_sign(measured, before, after):
    path = measured(TURNED, ["2:x", "2:y", "2:rz"], ["2:z"], before, after)
    assert_global(pairs(["2:z", "2:x", "2:ry"], ["2:y"]), file=path)


@given(st.tuples(*[st.floats(-3, 3)] * 3), st.sampled_from([by_points, by_matrix]))
def test_triads_in_any_system_are_rotated_at_both_ends(measured, turn, system):
    axes, dofs = Rotation.from_rotvec(turn).as_matrix(), ["1:y", *TRIAD, "2:rx", "2:ry", "2:rz"]
    assert_global(pairs(dofs, dofs), file=measured(axes, dofs, dofs, system(axes) + nodes()))


def test_two_directions_suffice_in_a_global_plane_and_may_be_repeated(measured):
    path = measured(ABOUT_Z, ["2:x", "2:y", "2:x"], before=by_points(ABOUT_Z) + nodes())
    assert_global(pairs(["2:x", "2:y", "2:x"]), file=path)


@pytest.mark.parametrize(
    ("geometry", "axes"),
    [
        (by_points(np.eye(3), kind=1) + nodes([2, 30, 1], within=5), ABOUT_Z),
        (by_matrix(TURNED, kind=1) + nodes(ORIGIN - X, within=5, number=2411), [-X, -Z, -Y]),
        (by_points(np.eye(3), kind=2) + nodes([2, 90, 90], within=5), [Y, -Z, -X]),
        (
            by_points(np.eye(3), kind=2) + nodes(ORIGIN + X + Z),
            [X + Z, X - Z, 2**0.5 * Y] / np.sqrt(2),
        ),
        (by_points(ABOUT_Z, reference=4) + by_points(TURNED, label=4) + nodes(), ABOUT_Z @ TURNED),
    ],
    ids=["cylindrical", "cylindrical, turned", "spherical", "spherical at 45°", "within another"],
)
def test_axes_follow_the_kind_of_system_and_the_nodes_position(measured, geometry, axes):
    assert_global(pairs(TRIAD), file=measured(np.array(axes), TRIAD, before=geometry))


def test_geometry_and_each_direction_may_have_a_file_of_its_own(measured, write):
    files = [measured(OBLIQUE, [dof]) for dof in TRIAD]
    files += [write("nodes.unv", nodes()), write("systems.unv", by_points(OBLIQUE))]
    assert_global(pairs(TRIAD), file=files)
    with pytest.raises(InputError, match=r"holds no FRF.*geometry"):
        Measurement(file=files[3:]).read()
    with pytest.raises(InputError, match="give node 2 different axes"):
        Measurement(file=[*files, write("other.unv", nodes() + by_points(TURNED))]).read()


def test_a_files_own_geometry_comes_first(measured):
    files = [measured(axes, TRIAD, before=by_points(axes) + nodes()) for axes in (OBLIQUE, TURNED)]
    assert_global(2 * pairs(TRIAD), file=files)


def test_keys_pick_by_global_direction_and_overrule_it_aloud(measured):
    geometry = by_points(TURNED) + nodes()
    source = {"file": measured(TURNED, ["2:x", "2:y"], before=geometry), "response": "2:z"}
    assert_global(["2:z / 1:x"], frfs=[source])
    source = {"file": measured(TURNED, ["2:x"], before=geometry), "response": "2:x"}
    with pytest.warns(OptimodWarning, match="as 2:x, though in global axes it is 2:z"):
        Measurement(frfs=[source]).read()


def test_too_few_oblique_directions_keep_their_axes_under_another_name(measured):
    path = measured(OBLIQUE, TRIAD, ["2:x"], by_points(OBLIQUE) + nodes())
    with pytest.warns(OptimodWarning, match="node 2 are oblique.* at the point 2_local"):
        frfs = Measurement(file=path).read()
    assert [frf.name for frf in frfs] == pairs([f"2_local:{d}" for d in "xyz"], ["2_local:x"])
    assert frfs[0].values == pytest.approx(OBLIQUE[0] @ GLOBAL[:, 1, :3, 1, :3] @ OBLIQUE[0])


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        (nodes(), "defines coordinate system 5"),
        (nodes() + by_matrix([X, X, Z]), "no three axes at right angles"),
        (nodes() + by_points(TURNED, 5, 0, 4) + by_points(TURNED, 4, 0, 5), "by each other"),
        (dataset(15, "2 0 5 8 0.0"), "three coordinates"),
    ],
    ids=["undefined", "flat", "circular", "cut short"],
)
def test_geometry_that_cannot_be_used_draws_a_warning(measured, geometry, words):
    with pytest.warns(OptimodWarning, match=f"{words}.* as global"):
        assert_global(["2:x / 1:x"], file=measured(np.eye(3), ["2:x"], before=geometry))


def test_a_spring_joins_two_nodes_whose_axes_are_opposed(tmp_path):
    # Two 1 kg masses, each on 100 kN/m and joined by 50 kN/m; another spring adds 100 kN/m.
    hertz = np.arange(20, 150, 0.5)
    s = 2j * np.pi * hertz[:, None, None]
    receptance = np.linalg.inv((s**2 + 5 * s) * np.eye(2) + [[1.5e5, -5e4], [-5e4, 1.5e5]])
    frfs = [
        Frf(
            Channel(a, "x"),
            Channel(b, "x"),
            hertz,
            (-1) ** (i + j) * receptance[:, i, j],
            "receptance",
        )
        for i, a in enumerate("12")
        for j, b in enumerate("12")
    ]
    write_uff(path := tmp_path / "two.uff", frfs)
    path.write_text(path.read_text() + nodes() + by_points(np.array([-X, -Y, Z])))
    problem = om.Problem(
        parts={"p": {"kind": "measured", "file": path}},
        elements=[{"kind": "spring", "between": ["1:x", "2:x"], "stiffness": 1e5}],
    )
    found = [mode.frequency_hz for mode in om.modes(problem)]
    assert found == pytest.approx(np.sqrt([1e5, 4e5]) / (2 * np.pi), rel=1e-4)
