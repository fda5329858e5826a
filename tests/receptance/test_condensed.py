"""The condensed evaluator against the full model, which shares no reduction with it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import optimod as om
from optimod.study.extension import compile_study
from tests.support.builders import STEEL, oscillator, pinned, shaft

pytestmark = pytest.mark.filterwarnings("ignore:The designs cannot share one mesh")

POINTS = {"points": {"a": 0.23, "b": 0.5, "c": 0.81}, "element_length": 0.07}
MASS = {"kind": "mass", "at": "a", "mass": "$x"}


def span(low, high):
    return {"min": low, "max": high}


STUDIES = {
    "mass and spring": {
        "problem": shaft(pinned(1e7), **POINTS),
        "modifications": [MASS, {"kind": "spring", "at": "c", "stiffness": "$k"}],
        "variables": {"x": span(0, 3), "k": span(0, 1e8)},
    },
    "free and free": {
        "problem": shaft(**POINTS),
        "modifications": [MASS],
        "variables": {"x": span(0, 3)},
    },
    "damped absorber": {
        "problem": shaft(pinned(1e7, cxx=400, kxy=1e6), **POINTS),
        "modifications": [
            {"kind": "absorber", "at": "b:y", "mass": "$x", "stiffness": "$k", "damping": 5}
        ],
        "variables": {"x": span(0.1, 1), "k": span(1e4, 1e6)},
    },
    "location": {
        "problem": shaft(pinned(1e7), **POINTS),
        "modifications": [MASS | {"at": "$where"}],
        "variables": {"x": span(0, 3), "where": {"values": ["a", "b", "c", "end"]}},
    },
    "bearing": {
        "problem": shaft(pinned("$k", cxx=100), parameters={"k": 1e7}, **POINTS),
        "variables": {"k": span(1e5, 1e9) | {"scale": "log"}},
    },
    "modulus and diameter": {
        "problem": shaft(
            pinned(1e7),
            diameter="$d",
            parameters={"E": 2e11, "d": 0.02},
            materials={"steel": STEEL["steel"] | {"youngs_modulus": "$E"}},
            **POINTS,
        ),
        "variables": {"E": span(1e11, 3e11), "d": span(0.015, 0.04)},
    },
    "support at stepped places": {
        "problem": shaft(
            [*pinned(1e7), {"kind": "bearing", "at": "s", "kxx": 1e6}],
            parameters={"z": 0.3},
            points=POINTS["points"] | {"s": "$z"},
            element_length=0.05,
        ),
        "variables": {"z": span(0.05, 0.95) | {"step": 0.01}},
    },
}


def both_routes(name, seed, count=4):
    compiled = compile_study(om.Study(**STUDIES[name]))
    space = compiled.design_space
    batch = space.batch(np.random.default_rng(seed).random((count, space.space.size)))
    return compiled.evaluator()(batch), compiled.in_full(batch)


@pytest.mark.parametrize("speed", [0.0, 400.0])
@pytest.mark.parametrize("name", STUDIES)
def test_poles(name, speed):
    condensed, full = both_routes(name, 1)
    for mode in (1, 3):
        expected = full.pole(mode, "bending", speed=speed)
        assert condensed.pole(mode, "bending", speed=speed) == approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", STUDIES)
def test_the_nearest_pole_is_exact_where_it_matters(name):
    condensed, full = both_routes(name, 2, count=1)
    pole = full.pole(2, "bending")
    frequency = pole.imag[0] / (2 * np.pi) * (1 - 2e-4)
    assert condensed.nearest_pole(frequency) == approx(full.nearest_pole(frequency), rel=2e-5)


@pytest.mark.parametrize("name", STUDIES)
def test_receptances_on_shared_lines_and_on_each_designs_own(name):
    condensed, full = both_routes(name, 3)
    question = (["a:x", "c:y", "b:rx"], ["b:x", "b:y"])
    lines = np.array([11.0, 93.0, 310.0])
    expected = full.receptance(lines, *question)
    size = abs(expected).max(axis=(2, 3), keepdims=True)
    shared = condensed.receptance(lines, *question)
    own = condensed.receptance(np.tile(lines, (4, 1)), *question, up_to=350.0)
    assert (abs(shared - expected) / size).max() < (1e-3 if "diameter" in name else 1e-8)
    assert (abs(own - expected) / size).max() < 1e-3


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_added_mass_never_raises_a_frequency_and_keeps_reciprocity(seed):
    condensed, _ = both_routes("location", seed, count=20)
    for mode in (1, 2, 3):
        before = condensed.original.pole(mode, "bending").imag
        assert (condensed.pole(mode, "bending").imag <= before * (1 + 1e-5)).all()
    receptance = condensed.receptance([55.0], ["a:x", "c:ry"], ["a:x", "c:ry"])
    assert receptance[..., 0, 1] == approx(receptance[..., 1, 0], rel=1e-7)


def test_a_design_that_cannot_be_built_is_passed_over():
    sections = [{"length": 1.0, "diameter": "$d", "bore": "$bore"}]
    study = om.Study(
        problem=shaft(pinned(), sections=sections, element_length=0.1, theory="euler"),
        variables={"d": span(0.02, 0.04), "bore": span(0.0, 0.05)},
        goals=[{"kind": "pole", "mode": 1, "frequency": 95}],
    )
    result = om.run(study)
    d, bore = result.design.values()
    assert result.met
    assert np.pi / 8 * np.hypot(d, bore) * np.sqrt(2e11 / 7800) == approx(95, rel=1e-3)


@pytest.mark.parametrize("name", ["damped absorber", "bearing", "modulus and diameter"])
def test_run_up(name):
    condensed, full = both_routes(name, 4, count=2)
    speeds, question = np.array([100.0, 400.0, 900.0]), (["a:x", "c:y"], ["b:x", "b:y"])
    expected = [full.receptance([2 * s / (2 * np.pi)], *question, speed=s)[:, 0] for s in speeds]
    expected = np.stack(expected, axis=1)
    size = abs(expected).max(axis=(2, 3), keepdims=True)
    assert (abs(full.synchronous(speeds, *question, 2.0) - expected) / size).max() < 1e-8
    error = (abs(condensed.synchronous(speeds, *question, 2.0) - expected) / size).max()
    assert error < (1e-3 if "diameter" in name else 1e-8)


@pytest.mark.parametrize("speed", [0.0, 400.0])
@pytest.mark.parametrize("name", ["mass and spring", "damped absorber", "bearing"])
def test_analytic_slopes_match_differences_of_the_full_model(name, speed):
    compiled = compile_study(om.Study(**STUDIES[name]))
    batch, size = compiled.design_space.batch, compiled.design_space.space.size
    base = np.array([[0.3, 0.02], [0.6, 0.4]])[:, :size]

    def moved(step):
        return batch((base[:, None] + step * np.eye(size)).reshape(-1, size))

    model = compiled.evaluator()
    here = model(batch(base)).pole(2, "bending", speed=speed).repeat(size)
    analytic = (
        model.perturbed(moved(1e-7), batch(base)).pole(2, "bending", speed=speed) - here
    ) / 1e-7
    above, below = (
        compiled.in_full(moved(h)).pole(2, "bending", speed=speed) for h in (1e-4, -1e-4)
    )
    assert analytic == approx((above - below) / 2e-4, rel=2e-3, abs=1e-4 * abs(here).max())


@given(st.integers(0, 10_000))
@settings(max_examples=6)
def test_counting_pivots_finds_exactly_the_designs_with_a_mode_in_a_band(seed):
    condensed, _ = both_routes("mass and spring", seed, count=300)
    first = condensed.pole(1, "bending").imag / (2 * np.pi)
    low, high = np.quantile(first, [0.3, 0.5])
    clear = (abs(first / low - 1) > 1e-4) & (abs(first / high - 1) > 1e-4)
    inside = (first >= low) & (first <= high)
    assert (condensed.may_have_pole(low, high, "bending") == inside)[clear].all()


def test_a_spring_between_two_chosen_points():
    link = {"kind": "spring", "between": ["$p", "$q"], "stiffness": 1e5}
    ends = {"p": {"values": ["start", "a", "b"]}, "q": {"values": ["b", "c", "end"]}}
    compiled = compile_study(
        om.Study(problem=shaft(pinned(1e7), **POINTS), modifications=[link], variables=ends)
    )
    batch = {"p": np.repeat(ends["p"]["values"], 3), "q": np.tile(ends["q"]["values"], 3)}
    expected = compiled.in_full(batch).pole(2, "bending")
    assert compiled.evaluator()(batch).pole(2, "bending") == approx(expected, rel=1e-5)


def test_no_more_mass_is_taken_away_than_there_is():
    study = om.Study(
        problem=oscillator(mass=2.0),
        modifications=[MASS | {"at": "m"}],
        variables={"x": span(-3, 0)},
        goals=[{"kind": "frequency", "sense": "maximize", "at_most": 100}],
    )
    assert om.run(study).design["x"] == approx(8e4 / (200 * np.pi) ** 2 - 2, rel=1e-4)


def test_a_design_among_many_candidate_points_has_the_full_receptance():
    points = {f"p{i}": i / 13 for i in range(1, 13)}
    compiled = compile_study(
        om.Study(
            problem=shaft(pinned(1e7, cxx=100), points=points),
            modifications=[MASS | {"at": "$where"}],
            variables={"x": span(0, 3), "where": {"values": list(points)}},
            goals=[{"kind": "peak", "band": [20, 90], "response": "p3:y", "excitation": "p8:y"}],
        )
    )
    batch, evaluator = {k: v[:8] for k, v in compiled.probes.items()}, compiled.evaluator()
    question = (np.array([31.0, 140.0]), ["p3:x", "p3:y"], ["p8:x", "p8:y"])
    expected = evaluator.in_full(batch).receptance(*question)
    assert evaluator(batch).receptance(*question) == approx(expected, rel=1e-6, abs=1e-14)
