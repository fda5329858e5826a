"""What the plots show is true, and costs nothing until it is asked for."""

import gc
import pickle
import weakref

import numpy as np
import pytest

import optimod as om
from optimod.report.plot_data import gather
from optimod.study import post_processing
from tests.support.builders import STEEL, oscillator, pinned, shaft


def tuned(problem=None, at="m", frequency="25 Hz", **goal):
    return om.Study(
        problem=problem or oscillator(damping=20.0),
        variables={"extra": {"min": 0, "max": "3000 g"}},
        modifications=[{"kind": "mass", "at": at, "mass": "$extra"}],
        goals=[{"kind": "pole", "frequency": frequency, **goal}],
    )


def test_an_oscillators_curves_are_its_closed_form():
    (response,) = om.predict(tuned(), {"extra": "1200 g"}).views.get().responses
    omega = 2 * np.pi * np.array(response.at)
    for curve, mass in ((response.before, 2.0), (response.after, 3.2)):
        assert curve == pytest.approx(1 / abs(8e4 - mass * omega**2 + 20j * omega), rel=1e-3)
        assert max(curve) == pytest.approx(1 / (20 * np.sqrt(8e4 / mass)), rel=2e-3)
    assert [(mark.low, mark.high) for mark in response.marks] == [(25, 25)]
    assert response.unit == "m/N"


def test_a_pinned_beam_has_sines_for_shapes_and_is_not_read_at_a_node():
    problem = shaft(pinned(), points={"middle": 0.5, "quarter": 0.25}, theory="euler")
    study = tuned(problem, "middle", "159 Hz", family="bending", mode=2)
    views = om.predict(study, {"extra": 1}).views.get()
    assert "quarter" in views.responses[0].title
    assert [pair.name for pair in views.shapes] == [f"bending {n}" for n in (1, 2, 3, 4)]
    for number, pair in enumerate(views.shapes, 1):
        along, motion = np.array(pair.before.parts["shaft"])
        sine = np.sin(number * np.pi * along)
        assert motion == pytest.approx(np.sign(motion @ sine) * sine, abs=5e-3)
        assert motion @ pair.after.parts["shaft"][1] > 0
    first = views.shapes[0]
    assert first.after.frequency_hz < 0.8 * first.before.frequency_hz


def test_the_drawing_joins_shafts_and_names_each_change_in_the_users_units():
    def part(length, diameter):
        sections = [{"length": length, "diameter": diameter}]
        return {"kind": "shaft", "material": "steel", "sections": sections, "element_length": 0.1}

    joint = {"kind": "joint", "between": ["a.end", "b.start"], "length": "$gap", "diameter": 0.03}
    problem = om.Problem(
        parameters={"gap": "50 mm", "d": "20 mm"},
        materials=STEEL,
        parts={"b": part("200 mm", "$d"), "a": part("300 mm", "20 mm")},
        elements=[joint | {"material": "steel"}],
    )
    study = om.Study(
        problem=problem,
        variables={"gap": {"min": "1 cm", "max": "9 cm"}, "d": {"min": "9 mm", "max": "40 mm"}},
        modifications=[{"kind": "mass", "at": "b.end", "mass": mass} for mass in ("250 g", 0)],
        goals=[{"kind": "added_mass"}],
    )
    drawing = om.predict(study, {"gap": "8 cm", "d": "25 mm"}).views.get().drawing
    b, a = drawing.parts
    assert (a.row, b.row, a.earlier) == (0, 0, ())
    assert a.stretches == ((0, 0.3, 0.02, 0.02, 0),)
    assert b.stretches == ((0.38, 0.58, 0.025, 0.025, 0),)
    assert b.earlier[0][2] == 0.02
    assert {one.change: one.spots for one in drawing.elements} == {
        "Section 1 of b: d = 25 mm": ((0, 0.38), (0, 0.58)),
        "Joint between a.end and b.start: gap = 8 cm": ((0, 0.3), (0, 0.38)),
        "Added mass at b.end: mass 250 g": ((0, 0.58),),
    }


def test_goals_at_speed_get_the_designs_campbell_diagram_and_run_up(root):
    study = om.load_study(root / "studies/blower_critical_speed.toml")
    unbalance = {"unbalance": {"at": "stage1", "amount": "100 g*mm"}, "response": "inlet"}
    goal = {"kind": "unbalance_response", "speed_range": ["3000 rpm", "6000 rpm"], **unbalance}
    study = study.changed("goals", [*study.goals, goal | {"at_most": "20 um"}])
    result = om.predict(study, {"span_diameter": "66 mm"})
    views, (critical, peak) = result.views.get(), result.goals
    forward = next(one for one in views.campbell.critical_speeds if one.whirl == "forward")
    assert forward.speed_rpm == pytest.approx(critical.achieved * 30 / np.pi, rel=1e-3)
    run_up = views.responses[-1]
    inside = [h for rpm, h in zip(run_up.at, run_up.after, strict=True) if 3000 <= rpm <= 6000]
    assert max(inside) == pytest.approx(peak.achieved, rel=0.01)
    assert run_up.marks[0].limit == pytest.approx(20e-6)


def test_a_comparison_works_out_no_views(monkeypatch, tmp_path):
    calls = []
    monkeypatch.setattr(gather, "gather_views", lambda *given: calls.append(given))
    monkeypatch.setattr("optimod.report.comparison.comparison_plots", lambda _: {})
    om.compare(tuned(), "auto", 2, out=tmp_path)
    pickle.dumps(result := om.run(tuned()))
    assert not calls
    result.views.get()
    assert len(calls) == 1


def test_an_older_result_lets_its_model_go_and_still_has_its_views():
    study = tuned()
    older = om.predict(study, {"extra": 1})
    analysis = weakref.ref(post_processing._latest[0][1])
    newer = om.predict(study, {"extra": 1})
    gc.collect()
    assert analysis() is None
    assert older.views.get() == newer.views.get()
    assert older.views.get().responses
