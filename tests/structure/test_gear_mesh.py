import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optimod
from optimod.structure.assembly import assemble
from tests.support.trains import hertz, problem, shaft

RADII, PRESSURE = (0.03, 0.075), np.radians(20)
MESH = {"kind": "gear_mesh", "between": ["a.g", "b.g"], "stiffness": 1e6}
MESH |= {"base_radii": RADII, "pressure_angle": PRESSURE}


def test_stringers_geared_pair(root):
    found = optimod.modes(optimod.load_problem(root / "problems/geared_pair.toml"), "1000 rpm")
    published = [504.6, 684.3, 684.3, 684.3, 2090.6, 2837.6, 2837.6, 2859.0, 2859.0]
    assert hertz(found)[:9] == pytest.approx(published, rel=0.025)


@pytest.mark.parametrize("helix", [0.0, 0.4])
def test_two_gears_on_rigid_shafts(helix):
    point = {"kind": "lumped", "points": "g", "directions": "rz"}
    gears = [{"kind": "disk", "at": at, "polar_inertia": j} for at, j in (("a.g", 1), ("b.g", 5))]
    found = optimod.modes(problem({"a": point, "b": point}, MESH | {"helix_angle": helix}, *gears))
    squared = 1e6 * np.cos(helix) ** 2 * (RADII[0] ** 2 / 1 + RADII[1] ** 2 / 5)
    assert 2 * np.pi * hertz(found) == pytest.approx([np.sqrt(squared)])


def line_of_action(**keys):
    ratios = {"a": 1.0, "b": -RADII[0] / RADII[1]}
    parts = {n: shaft(elements=2, points={"g": 0.2}, speed_ratio=r) for n, r in ratios.items()}
    system = assemble(problem(parts, MESH | keys))
    rows, line = system.placed[0].element.line_of_action(system.placed[0].site)
    whole = np.zeros(system.layout.size)
    whole[rows] = line
    return [whole[list(system.layout.dofs(gear).values())] for gear in ("a.g", "b.g")]


@given(st.floats(-0.7, 0.7), st.floats(-4, 4))
def test_neither_rigid_motion_nor_rolling_loads_the_teeth(helix, orientation):
    first, second = line_of_action(helix_angle=helix, orientation=orientation)
    apart = sum(RADII) / np.cos(PRESSURE) * np.array([np.cos(orientation), np.sin(orientation), 0])
    assert first[:3] + second[:3] == pytest.approx(0, abs=1e-12)
    assert first[3:] + second[3:] + np.cross(apart, second[:3]) == pytest.approx(0, abs=1e-12)
    assert first[5] * RADII[1] - second[5] * RADII[0] == pytest.approx(0, abs=1e-12)
    assert np.linalg.norm(first[:3]) == pytest.approx(1)


def test_a_right_handed_tooth_may_slide_along_itself():
    # The pitch point lies on +x, where the tooth runs along (0, tan β, 1); tan β_b = tan β cos α.
    first, _ = line_of_action(helix_angle=0.3, orientation=0.0)
    assert first[:3] @ [0, np.tan(0.3) / np.cos(PRESSURE), 1] == pytest.approx(0, abs=1e-12)


def test_speeds_and_teeth_that_contradict_the_radii_draw_warnings():
    parts = {name: shaft(points={"g": 0.2}) for name in "ab"}
    with pytest.warns(optimod.OptimodWarning) as caught:
        assemble(problem(parts, MESH | {"teeth": [20, 30]}))
    assert "teeth are in the ratio 0.6667" in str(caught[0].message)
    assert "speed_ratio of -0.4, but its part has 1" in str(caught[1].message)
