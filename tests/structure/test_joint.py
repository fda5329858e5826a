import runpy

import numpy as np
import pytest

import optimod
from optimod.formats.frf.files import write_frfs
from tests.support.trains import hertz, problem, shaft, with_parameters

JOINT = {"kind": "joint", "between": ["a.end", "b.start"], "material": "steel"}


@pytest.fixture(scope="module")
def rotors(root):
    return optimod.load_problem(root / "problems/jointed_rotors.toml")


@pytest.mark.parametrize(
    ("diameter", "length", "bending", "torsion"),
    [
        (30, 50, [587.5, 617.2, 774.3], 701.1),
        (50.4, 81.5, [574.96, 599.83, 634.39], 586.48),
        (27.3, 23.1, [575.70, 617.29, 809.32], 714.91),
        (34.8, 87.5, [598.83, 616.61, 695.94], 669.93),
    ],
)
def test_tsai_chapter_7(rotors, diameter, length, bending, torsion):
    found = optimod.modes(with_parameters(rotors, diameter=diameter / 1e3, length=length / 1e3))
    assert hertz(found, "bending")[:6:2] == pytest.approx(bending, rel=0.01)
    assert hertz(found, "torsion")[0] == pytest.approx(torsion, rel=0.01)


@pytest.mark.parametrize("between", [["a.end", "b.start"], ["b.start", "a.end"]])
def test_a_joint_is_a_section_of_one_stepped_shaft(between):
    size = {"length": 0.2, "diameter": 0.03, "bore": 0.012}
    parts = {"a": shaft(0.3, elements=3, speed_ratio=-2), "b": shaft(0.4, speed_ratio=-2)}
    joined = problem(parts, JOINT | size | {"elements": 2, "between": between})
    sections = [parts["a"]["sections"][0], size, parts["b"]["sections"][0]]
    whole = problem({"all": parts["b"] | {"sections": sections}})
    found, exact = (optimod.modes(each, "9000 rpm") for each in (joined, whole))
    assert hertz(found)[1:] == pytest.approx(hertz(exact)[1:], rel=1e-8)
    assert [mode.whirl for mode in found] == [mode.whirl for mode in exact]


def test_a_bore_that_leaves_no_wall_is_refused():
    joint = JOINT | {"length": 0.1, "diameter": 0.02, "bore": 0.02}
    with pytest.raises(optimod.InputError, match=r"elements\[0\].bore: .* no wall"):
        optimod.modes(problem({"a": shaft(), "b": shaft()}, joint))


@pytest.mark.slow
def test_a_larger_weight_on_change_never_gives_a_larger_change(root):
    study = optimod.load_study(root / "studies/joint_torsion.toml")
    changes = []
    for weight in (0.1, 10, 300, 1e4):
        goals = (study.goals[0], study.goals[1].model_copy(update={"weight": weight}))
        changes.append(optimod.run(study.model_copy(update={"goals": goals})).goals[1].achieved)
    assert (np.diff(changes) <= 1e-6).all()
    assert changes[-1] < 0.1 * changes[0]


@pytest.mark.slow
def test_a_design_from_end_receptances_holds_on_the_true_model(root, rotors):
    result = optimod.run(optimod.load_study(root / "studies/joint_measured.toml"))
    found = optimod.modes(with_parameters(rotors, **result.design))
    assert abs(hertz(found, "bending") / 600 - 1).min() < 0.005
    assert abs(hertz(found, "torsion") / 670 - 1).min() < 0.005


def test_missing_rotational_receptances_draw_a_warning(root, tmp_path):
    simulate = runpy.run_path(root / "problems/data/simulate_rotor_ends.py")["end_receptances"]
    parts = {}
    for name, end in (("a", "drive.end"), ("b", "driven.start")):
        write_frfs(tmp_path / f"{name}.uff", simulate(end, pairs=[("y", "y")]))
        parts[name] = {"kind": "measured", "file": tmp_path / f"{name}.uff"}
    joint = JOINT | {"between": ["8", "10"], "length": 0.05, "diameter": 0.03}
    with pytest.warns(optimod.OptimodWarning, match=r"lacks the rotational receptances \(rx\)"):
        optimod.modes(problem(parts, joint))
