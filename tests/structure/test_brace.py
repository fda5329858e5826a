from itertools import combinations

import numpy as np
import pytest

import optimod as om
from optimod.receptance.evaluator import AttachmentEvaluator
from tests.support.brace_choice import (
    SECTION,
    as_members,
    brace,
    by_place,
    by_presence,
    diagonals,
    tower,
)
from tests.support.builders import assert_search_agrees, hertz

HIGHEST = [{"kind": "frequency", "mode": 1, "sense": "maximize"}]


def with_elements(problem, *elements):
    return problem.changed("elements", [*problem.elements, *elements])


def test_a_brace_is_a_member_that_was_added():
    problem, chosen = tower(1, 0.2), diagonals(1)[:3]
    braced = with_elements(problem, *map(brace, chosen))
    assert hertz(braced)[:14] == pytest.approx(hertz(as_members(problem, chosen))[:14], rel=1e-3)


@pytest.mark.parametrize(
    ("joints", "roots"), [("rigid", [4.730041, 7.853205]), ("pinned", [np.pi, 2 * np.pi])]
)
def test_a_brace_has_modes_of_its_own(joints, roots):
    keys = {"at": "n00", "anchor": [-6, -2, 3], "joints": joints, "theory": "euler"}
    alone = {
        "kind": "brace",
        "material": "steel",
        "section": {"shape": "round", "diameter": 0.01},
    } | keys
    modes = om.modes(with_elements(tower(1, 1.0), alone))[:4]
    expected = np.repeat(roots, 2) ** 2 / 49 * np.sqrt(2.1e11 / 7850) * 0.0025 / (2 * np.pi)
    assert [mode.frequency_hz for mode in modes] == pytest.approx(expected, rel=1e-3)
    assert modes[0].mostly == "the brace at n00"


@pytest.mark.parametrize(
    "keys",
    [
        {"present": 0},
        {"section": SECTION | {"diameter": 0, "wall": 0}},
        {"section": None, "area": 0},
    ],
)
def test_a_brace_of_no_size_is_not_there(keys):
    problem = tower(1, 1.0)
    assert hertz(with_elements(problem, brace(("n00", "n11"), **keys))) == pytest.approx(
        hertz(problem)
    )


@pytest.mark.parametrize("write_study", [by_presence, by_place])
def test_the_best_two_braces_are_those_of_brute_force(write_study):
    problem, candidates = tower(3, 2.0), diagonals(3)[::2][:9]
    study = write_study(problem, candidates, 2, HIGHEST).changed("solver", {"ranking": 2})
    result = om.run(study)
    every = [
        hertz(with_elements(problem, *map(brace, two)))[0] for two in combinations(candidates, 2)
    ]
    assert result.goals[0].achieved == pytest.approx(max(every), rel=1e-8)
    assert result.solver.proven_optimal


def test_many_candidates_share_no_one_basis():
    load = {"kind": "force", "at": "n30:x", "amplitude": 1, "frequency": [3, 9]}
    goals = [
        *HIGHEST,
        {"kind": "keep_out", "band": [10, 14]},
        {"kind": "vibration", "load": "f", "response": "n32:y"},
    ]
    study = by_presence(tower(3, 1.0), diagonals(3), 3, goals).changed("loads", {"f": load})
    assert isinstance(assert_search_agrees(study, 1e-3, count=4).evaluator, AttachmentEvaluator)


def test_both_ends_may_be_chosen_and_may_coincide():
    points = {"values": ["n00", "n11", "n12"]}
    goals = [*HIGHEST, {"kind": "added_mass", "at_most": 14}]
    study = om.Study(
        problem=tower(1, 1.0),
        variables={"a": points, "b": points},
        modifications=[brace(["$a", "$b"])],
        goals=goals,
    )
    assert sorted(om.run(study).design.values()) == ["n11", "n12"]


def test_a_brace_is_weighed_at_the_length_that_the_design_gives_it():
    problem = tower(1, 1.0)
    frame = problem.parts["tower"]
    frame = frame.changed("nodes", frame.nodes | {"n00": ["$x", 0, 0]})
    problem = om.Problem(
        parameters={"x": 0},
        materials=problem.materials,
        parts={"tower": frame},
        elements=[brace(("n00", "n11"), section=None, area=1e-3)],
    )
    study = om.Study(
        problem=problem, variables={"x": {"min": -1, "max": 0}}, goals=[{"kind": "added_mass"}]
    )
    column = 0.12**2 - 0.108**2
    expected = 7850 * (1e-3 * (np.hypot(4, 2) - np.hypot(3, 2)) + column * (np.hypot(1, 2) - 2))
    assert om.predict(study, {"x": -1}).goals[0].achieved == pytest.approx(expected)


def test_advice_ranks_braces_as_very_stiff_bars_do():
    problem = tower(1, 1.0).changed(
        "materials", {**tower(1, 1.0).materials, "rigid": {"youngs_modulus": 1e12, "density": 0}}
    )
    findings = om.advise(om.Study(problem=problem, goals=HIGHEST)).findings
    (ranking,) = (finding for finding in findings if "brace" in finding.name)
    assert len(ranking.values) == 10
    for name, frequency in list(ranking.values.items())[::4]:
        bar = brace(name.split(" to "), section=None, area=1.0, material="rigid")
        assert hertz(with_elements(problem, bar))[0] == pytest.approx(frequency, rel=1e-3)


def test_a_measured_part_can_be_turned_and_joined_to_a_frame(tmp_path):
    """A simulated oscillator is measured along its own x, which is then pointed along z."""
    hertz = np.linspace(5, 60, 400)
    s = 2j * np.pi * hertz
    frf = 1 / (2.0 * s**2 + 4 * s + 5e4)
    lines = (f"{f},{h.real},{h.imag}" for f, h in zip(hertz, frf, strict=True))
    (tmp_path / "frf.csv").write_text("frequency,real,imag\n" + "\n".join(lines))
    measured = {"kind": "measured", "file": tmp_path / "frf.csv", "unit": "m/N"}
    measured |= {"response": "top:x", "excitation": "top:x", "orientation": {"x": "z"}}
    post = {
        "kind": "frame",
        "material": "light",
        "nodes": {"tip": [0, 0, 0], "foot": [0, 0, 1]},
        "members": [{"between": ["tip", "foot"], "area": 3e-5}],
        "supports": {"foot": "pinned", "tip": ["x", "y"]},
    }
    problem = om.Problem(
        materials={"light": {"youngs_modulus": 1e9, "density": 1e-3}},
        parts={"post": post, "machine": measured},
        elements=[{"kind": "support", "between": ["tip", "top"], "directions": ["z"]}],
    )
    assert om.modes(problem)[0].frequency_hz == pytest.approx(200 / (2 * np.pi), rel=1e-3)
