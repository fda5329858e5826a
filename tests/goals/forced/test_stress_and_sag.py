import numpy as np
import pytest

import optimod as om
from tests.support.builders import STEEL, hertz, oscillator, shaft
from tests.support.loaded import ALL, flat_bar, judged, post


def test_stress_and_sag_follow_the_beam_formulas():
    problem = om.Problem(materials=STEEL, parts={"p": post(supports={"foot": "fixed"})})
    slow = {"kind": "force", "at": "top:x", "amplitude": 10, "frequency": 0.01}
    goal = {"kind": "stress", "member": "post", "response": None}
    assert judged({"x": slow}, goal, problem).achieved == pytest.approx(
        6 * 10 / (0.03 * 0.01**2), rel=1e-5
    )
    both = {"x": slow, "y": slow | {"at": "top:y"}}
    assert judged(both, goal, problem).achieved == pytest.approx(60 / 3e-6 + 60 / 9e-6, rel=1e-5)
    held = shaft([{"kind": "support", "at": "start", "directions": ALL}], theory="euler")
    twist = {"t": slow | {"at": "end:rz", "amplitude": "10 N*m"}}
    assert judged(twist, goal | {"member": "shaft"}, held).achieved == pytest.approx(
        np.sqrt(3) * 160 / (np.pi * 0.02**3), rel=1e-5
    )
    sag = om.predict(
        om.Study(problem=held, goals=[{"kind": "static_deflection", "gravity": "y"}])
    ).goals[0]
    assert sag.achieved == pytest.approx(7800 * 9.80665 * 16 / 0.02**2 / (8 * 2e11), rel=1e-6)


def test_a_body_that_falls_has_no_sag():
    free = om.Problem(
        parts={"a": {"kind": "lumped", "points": ["top"]}},
        elements=[{"kind": "mass", "at": "top", "mass": 2}],
    )
    study = om.Study(
        problem=free,
        variables={"k": {"min": 0, "max": 1e4}},
        modifications=[{"kind": "spring", "at": "top", "stiffness": "$k"}],
        goals=[{"kind": "static_deflection", "gravity": "x", "at_least": "1 mm"}],
    )
    (held,) = om.predict(study, {"k": 5e3}).goals
    assert held.achieved == pytest.approx(2 * 9.80665 / 5e3) and held.before is None
    assert not om.predict(study, {"k": 0}).met


def test_a_cantilever_absorber_has_two_planes_a_stress_and_a_trim():
    problem = oscillator(1e3, 1e12).changed("materials", STEEL)
    slow = {"kind": "base", "direction": "x", "amplitude": 1, "frequency": 0.01}
    study = om.Study(
        problem=problem,
        modifications=[flat_bar()],
        loads={"b": slow},
        goals=[{"kind": "stress", "load": "b", "absorber": "bar"}, {"kind": "added_mass"}],
    )
    result, bar = om.predict(study), 7800 * 1.5e-4 * 0.2
    own = np.sqrt(3 * 2e11 * 0.03 * 0.005**3 / 12 / 0.2**3 / (0.5 + 33 / 140 * bar)) / (2 * np.pi)
    assert [m.frequency_hz for m in result.modes.after[:2]] == pytest.approx(
        [own, 6 * own], rel=1e-3
    )
    assert [g.achieved for g in result.goals] == pytest.approx(
        [6 * (0.5 + bar / 2) * 0.2 / (0.03 * 0.005**2), 0.5 + bar], rel=1e-5
    )
    figures = result.findings[0].values
    assert [figures["own frequency"], figures["own frequency in the other plane"]] == pytest.approx(
        [own, 6 * own], rel=1e-3
    )

    def tuned(place):
        """The same bar as a frame, with the weight at a node along it."""
        nodes = {"foot": [0, 0, 0], "weight": [0, 0, place], "top": [0, 0, 0.21]}
        members = [{"between": list(nodes), "section": flat_bar()["section"]}]
        part = post(nodes=nodes, members=members, supports={"foot": "fixed"}, element_length=0.02)
        return hertz(
            om.Problem(
                materials=STEEL,
                parts={"p": part},
                elements=[{"kind": "mass", "at": "weight", "mass": 0.5}],
            )
        )[0]

    figures = (
        om.predict(study.changed("modifications", [flat_bar(overhang=0.01)])).findings[0].values
    )
    assert figures["own frequency"] == pytest.approx(tuned(0.2), rel=1e-5)
    assert figures["change as the weight moves outwards"] == pytest.approx(
        (tuned(0.201) - tuned(0.199)) / 0.002, rel=1e-3
    )
