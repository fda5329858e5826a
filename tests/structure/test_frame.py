import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import optimod as om
from optimod.structure.placement import rotation_from
from optimod.structure.sections import CrossSection
from tests.support.builders import STEEL, assert_search_agrees, hertz, shaft

ROUND = {"shape": "round", "diameter": 0.02}
ALL = ["x", "y", "z", "rx", "ry", "rz"]


def frame(nodes, members, elements=(), parameters=None, **keys):
    part = {"kind": "frame", "material": "steel", "nodes": nodes, "members": members}
    return om.Problem(
        materials=STEEL, parameters=parameters or {}, parts={"f": part | keys}, elements=elements
    )


def cantilever(section=ROUND, tip=(1, 0, 0), member=None, **keys):
    members = [{"between": ["a", "b"], "section": section, **(member or {})}]
    return frame({"a": [0, 0, 0], "b": list(tip)}, members, **{"supports": {"a": "fixed"}} | keys)


def test_the_skew_frame(root):
    problem = om.load_problem(root / "problems/skew_frame.toml")
    published = [6.132032, 10.798992, 15.900213, 19.384195, 25.879434, 36.137050]
    assert hertz(problem)[:6] == pytest.approx(published, rel=1e-6)
    weighed = om.predict(om.Study(problem=problem, goals=[{"kind": "mass", "part": "frame"}]))
    assert weighed.goals[0].achieved == pytest.approx(99.568, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "nafems", "recomputed"),
    [
        (
            "fv2",
            [11.336, *[17.709] * 7, 45.345, *[57.390] * 7],
            [11.3363, *[17.6808] * 2, *[17.7094] * 5, 45.3457, *[57.0760] * 2, *[57.3912] * 5],
        ),
        (
            "fv4",
            [1.723, 1.727, 7.413, 9.972, 18.155, 26.957],
            [1.7233, 1.7268, 7.4135, 9.9751, 18.1867, 27.0007],
        ),
    ],
)
def test_nafems(root, name, nafems, recomputed):
    found = hertz(om.load_problem(root / f"problems/nafems_{name}.toml"))[: len(nafems)]
    assert found == pytest.approx(nafems, rel=6e-3)
    assert found == pytest.approx(recomputed, abs=6e-5)


@pytest.mark.parametrize("theory", ["euler", "rayleigh", "timoshenko"])
def test_a_straight_frame_equals_the_shaft(theory):
    straight = cantilever(tip=(0.6, 0, 0.8), theory=theory)
    held = shaft([{"kind": "support", "at": "start", "directions": ALL}], theory=theory)
    assert hertz(straight) == pytest.approx(hertz(held), rel=1e-7)


@given(st.integers(0, 1000))
def test_a_turned_frame_keeps_its_frequencies(seed):
    rng = np.random.default_rng(seed)
    places, ups = rng.uniform(-1, 1, (2, 4, 3))
    sections = [
        {"shape": "angle", "width": 0.03, "height": 0.05, "wall": 0.004},
        {"shape": "channel", "width": 0.03, "height": 0.06, "web": 0.004, "flange": 0.005},
        {"shape": "box", "width": 0.03, "height": 0.05, "wall": 0.003},
    ]

    def turned(by):
        nodes = dict(zip("abcd", (places @ by.T).tolist(), strict=True))
        members = [
            {"between": list("abcd"[i : i + 2]), "section": s, "up": (by @ ups[i]).tolist()}
            for i, s in enumerate(sections)
        ]
        members.append({"between": ["a", "d"], "area": 1e-4})
        return hertz(frame(nodes, members, supports={"a": "fixed"}, element_length=0.5))[:8]

    assert turned(Rotation.random(rng=rng).as_matrix()) == pytest.approx(
        turned(np.eye(3)), rel=1e-6
    )


def test_height_lies_along_up_and_carried_mass_adds_no_stiffness():
    flat = {"shape": "rectangle", "width": 0.04, "height": 0.01}
    modes = om.modes(cantilever(flat, member={"mass_per_length": "3.12 kg/m"}, theory="euler"))
    first = 1.875104**2 * np.sqrt(2e11 * 0.01**2 / 12 / (2 * 7800)) / (2 * np.pi)
    assert (modes[0].mostly, modes[0].frequency_hz) == ("b:z", pytest.approx(first, rel=1e-6))
    assert (modes[1].mostly, modes[1].frequency_hz) == ("b:y", pytest.approx(4 * first, rel=1e-6))
    assert {mode.family for mode in modes} == {None}
    assert om.modes(cantilever(flat, member={"up": "y"}))[0].mostly == "b:y"


def test_an_equal_angle_bends_about_its_diagonal():
    section = CrossSection(shape="angle", width=0.1, height=0.1, wall=0.01).properties(0.3)
    y, z = np.meshgrid(*[(np.arange(1000) + 0.5) * 1e-4] * 2)
    y, z = (each[(y < 0.01) | (z < 0.01)] for each in (y, z))
    moments, axes = np.linalg.eigh(np.cov(y, z, bias=True) * len(y) * 1e-8)
    assert [section.iz, section.iy] == pytest.approx(moments, rel=1e-4)
    assert abs(axes[:, 0] @ [np.cos(section.twist), np.sin(section.twist)]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("size", "area", "iy"),
    [
        ("NPS 4 sch 40", 3.174, 7.233),
        ("DN100 Sch. 40", 3.174, 7.233),
        ("nps 1-1/2 sch 80", 1.068, 0.3912),
        ("W8x10", 2.96, 30.8),
        ("C6X8.2", 2.39, 13.1),
        ("HSS4x4x1/4", 3.37, 7.80),
    ],
)
def test_standard_sizes_in_square_inches(size, area, iy):
    section = CrossSection(size=size).properties(0.3)
    assert [section.area / 0.0254**2, section.iy / 0.0254**4] == pytest.approx([area, iy], rel=4e-3)


SQUARE = {"a": [0, 0, 0], "b": [1, 0, 0], "c": [1, 1, 0], "d": [0, 1, 0]}
BARS = [{"between": list(ends), "area": 1e-4} for ends in ("ab", "bc", "cd", "da")]
PINS = {"a": "pinned", "b": "pinned"}
PORTAL = [{"between": list("adcb"), "section": ROUND}]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: cantilever(tip=(0, 0, 0)), r'members\[0\]: it has no length: "a" and "b"'),
        (lambda: cantilever(member={"up": [-2, 0, 0]}), r"members\[0\].up: it lies along"),
        (lambda: frame(SQUARE, BARS[:2]), "nodes.d: no member uses this node"),
        (
            lambda: frame(SQUARE, BARS, supports=PINS, directions=["x", "y"]),
            'node "[cd]" can move in x',
        ),
        (lambda: frame(SQUARE, BARS, directions=["x", "y"]), "mechanism"),
        (lambda: frame(SQUARE, PORTAL, supports=PINS), 'node "[cd]" can move in z'),
        (lambda: cantilever(supports={"q": "fixed"}), 'supports: no node "q"'),
        (lambda: cantilever(supports={"a": "glued"}), 'write "fixed", "pinned"'),
        (lambda: cantilever({"shape": "pipe", "diameter": 0.02}), "section.wall: the shape"),
        (lambda: cantilever({"shape": "pipe", "diameter": 0.02, "wall": 0.011}), "too thick"),
        (lambda: cantilever("IPE 200"), "no standard size"),
        (lambda: cantilever(element_length=1e-7), "the limit is"),
    ],
)
def test_bad_geometry_is_named(make, words):
    with pytest.raises(om.InputError, match=words):
        om.modes(make())


def test_a_spring_or_a_diagonal_mends_a_mechanism():
    spring = [{"kind": "spring", "at": "c:x", "stiffness": 1e3}]
    assert hertz(frame(SQUARE, BARS, spring, supports=PINS, directions=["x", "y"]))[0] > 1
    free = frame(SQUARE, [*BARS, {"between": ["a", "c"], "area": 1e-4}], directions=["x", "y"])
    assert len(hertz(free)) == 5


@pytest.mark.parametrize(
    "text",
    [
        "node;x [mm];y [mm];z [mm]\r\n1;0;0;0\r\n2;1000,0;0;0\r\n",
        "Nodes\n\nid\tX\tY\n\tm\tm\n1\t0\t0\n2\t1\t0\n",
    ],
)
def test_nodes_and_members_from_tables(write, text):
    members = write("m.csv", "from,to,shape,diameter [mm]\n1,2,round,20\n")
    problem = frame(write("n.csv", text), members, supports={"1": "fixed"})
    assert hertz(problem) == pytest.approx(hertz(cantilever()))
    with pytest.raises(om.InputError, match=r"m\.csv, line 2\.section\.diameter"):
        frame(SQUARE, write("m.csv", "from,to,shape,diameter [kg]\na,b,round,20\n"))


def test_sections_coordinates_and_materials_are_searched_in_batch():
    problem = frame(
        {"a": [0, 0, 0], "b": [0, 0, 1], "c": ["$reach", "0.5 * $reach", 1]},
        [
            {"between": ["a", "b"], "section": "$size"},
            {"between": ["b", "c"], "section": ROUND | {"diameter": "$d"}, "material": "$metal"},
        ],
        supports={"a": "fixed"},
        element_length=0.3,
    ).changed("materials", STEEL | {"alloy": {"youngs_modulus": "$young", "density": 2700}})
    variables = {
        "reach": {"min": 0.55, "max": 0.8},  # three elements throughout
        "d": {"min": 0.02, "max": 0.05},
        "young": {"min": 6e10, "max": 8e10},
        "size": {"values": ["NPS 1 sch 40", "NPS 2 sch 80"]},
        "metal": {"values": ["steel", "alloy"]},
    }
    goals = [{"kind": "frequency", "mode": 3, "sense": "maximize"}, {"kind": "mass"}]
    assert_search_agrees(om.Study(problem=problem, variables=variables, goals=goals), 1e-5)


@pytest.mark.parametrize("orientation", [{"z": "x"}, {"z": [1, 2, 2], "x": "y"}])
def test_a_rotor_on_a_frame_does_not_care_how_its_own_axes_are_turned(orientation):
    """The same machine twice: with the rotor turned on the frame, and the frame under the rotor."""
    part = {
        "kind": "shaft",
        "material": "steel",
        "sections": [{"length": 1, "diameter": 0.03}],
        "element_length": 0.25,
    }
    turn = rotation_from(cantilever(orientation=orientation).parts["f"].orientation)
    nodes = {"g": [0.2, 0.1, -0.5], "a": [0, 0, 0], "b": turn[:, 2]}
    table = {
        "speeds": ["0 rpm", "9000 rpm"],
        "kxx": [1e6, 3e6],
        "kyy": [2e6, 5e6],
        "kzz": [1e6, 1e6],
    }
    elements = [
        {"kind": "bearing", "between": ["a", "start"], **table},
        {"kind": "coupling", "model": "kramer1", "between": ["end", "b"]},
    ]

    def modes(rotor, seen):
        stand = frame(
            {n: (seen @ p).tolist() for n, p in nodes.items()},
            [{"between": list("gab"), "section": ROUND}],
            supports={"g": "fixed"},
            element_length=0.3,
        )
        whole = om.Problem(
            materials=STEEL, parts={"rotor": part | rotor, **stand.parts}, elements=elements
        )
        return hertz(whole, speed="6000 rpm")[:8]

    assert modes({"orientation": orientation}, np.eye(3)) == pytest.approx(
        modes({}, turn.T), rel=1e-6
    )


def test_a_rigid_body_on_four_springs():
    feet = {
        f"p{i}": [x, y, 0] for i, (x, y) in enumerate([(1, 0.5), (-1, 0.5), (1, -0.5), (-1, -0.5)])
    }
    body = {"kind": "rigid_body", "mass": 100, "inertia": [10, 20, 25], "points": feet}
    springs = [{"kind": "spring", "at": foot, "stiffness": 1e4} for foot in feet]
    modes = om.modes(om.Problem(parts={"machine": body}, elements=springs))
    squares = 4e4 * np.array([0.01, 0.01, 0.01, 0.25 / 10, 1 / 20, 1.25 / 25])
    assert [m.frequency_hz for m in modes] == pytest.approx(np.sqrt(np.sort(squares)) / (2 * np.pi))
    assert modes[3].mostly == "centre:rx"
    turn = Rotation.from_rotvec([0.3, -0.5, 0.2]).as_matrix()
    skew = body | {"inertia": (turn @ np.diag([10, 20, 25]) @ turn.T).tolist()}
    skew["points"] = {name: (turn @ place).tolist() for name, place in feet.items()}
    assert hertz(om.Problem(parts={"machine": skew}, elements=springs)) == pytest.approx(
        [m.frequency_hz for m in modes]
    )


def test_a_frame_is_shown_by_what_moves(cli, root):
    out = cli("modes", root / "problems/water_pipe.toml").out
    assert "bend2:z" in out and not {"axial", "torsion", "bending"} & set(out.split())
