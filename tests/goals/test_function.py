"""A plain function as a goal."""

import math
import sys

import numpy as np
import pint
import pytest

import optimod as om
from optimod.parallel.serialization import Serializer, loads

Q = pint.get_application_registry().Quantity


def study(function, count=1, others=(), sweep=None, **keys):
    """An oscillator of 2 kg and 80 kN/m, with some added masses."""
    elements = [
        {"kind": "mass", "at": "top", "mass": 2},
        {"kind": "spring", "at": "top", "stiffness": 8e4},
    ]
    return om.Study(
        problem=om.Problem(parts={"a": {"kind": "lumped", "points": ["top"]}}, elements=elements),
        variables={f"m{i}": {"min": 0, "max": 3 / count} for i in range(count)},
        modifications=[{"kind": "mass", "at": "top", "mass": f"$m{i}"} for i in range(count)],
        goals=[{"kind": "function", "function": function, **keys}, *others],
        sweep=sweep,
    )


def first_frequency(designs):
    return designs.pole(1).imag / math.tau


@pytest.mark.parametrize(("solver", "count"), [("auto", 1), ("sqp", 41)])
def test_a_limit_is_met_at_the_closed_form(solver, count):
    asked = study(first_frequency, count, [{"kind": "added_mass"}], at_most="1500 rpm")
    result = om.run(asked, solver=solver)
    assert result.met and result.goals[0].unit[0] == "rpm"
    assert sum(result.design.values()) == pytest.approx(8e4 / (50 * math.pi) ** 2 - 2, rel=1e-3)


def test_its_result_is_saved_and_opens_without_it(tmp_path):
    result = om.predict(study(first_frequency, at_least=30), {"m0": 2})
    (tmp_path / "result.json").write_text(result.to_json())
    (goal,) = om.load_result(tmp_path).goals
    assert (goal.kind, goal.description, goal.met) == (
        "function",
        "first frequency (at least)",
        False,
    )
    assert goal.achieved == pytest.approx(math.sqrt(2e4) / math.tau)


@pytest.mark.parametrize("figure", [np.nan, np.inf])
def test_no_figure_meets_no_goal(figure):
    for keys in ({"at_least": 1}, {"sense": "maximize"}):
        asked = study(lambda designs: np.full(len(designs), figure), **keys)
        assert not om.predict(asked, {"m0": 1}).met


def test_it_may_return_a_pint_array():
    asked = study(lambda designs: Q(designs.pole(1).imag, "rad/s"), at_most="30 Hz")
    assert om.predict(asked, {"m0": 0}).goals[0].achieved == pytest.approx(200 / math.tau)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda designs: designs.values["k"], r"raised KeyError at line \d+ of test_function.py"),
        (lambda designs: designs.values["m0"].fill(0), "read-only"),
        (lambda: 1, "raised TypeError"),
        (lambda designs: 1.0, "one for each of the"),
        (lambda designs: None, "must return real numbers"),
        (lambda designs: designs.pole(1), "must return real numbers"),
        (lambda designs: np.ones((len(designs), 2)), "one number for each design"),
        (lambda designs: Q(designs.values["m0"], "kg"), "does not go with the limit"),
    ],
)
def test_a_bad_function_is_refused(function, message):
    with pytest.raises(om.InputError, match=rf"goals\[0\].*{message}"):
        om.run(study(function, at_most="30 Hz"))


def test_a_file_cannot_name_one(cli, write, root):
    write("mine.py", "open('ran', 'w')")
    text = f'problem = "{root.as_posix()}/problems/jeffcott.toml"\n[[goals]]\nkind = "function"\n'
    path = write("study.toml", text + 'function = "mine:f"\nat_most = 1')
    finished = cli("run", path)
    assert finished.code == 2 and "goals[0].function" in finished.err and "Python" in finished.err
    assert not path.with_name("ran").exists()


def test_a_sweep_resumes_only_with_the_same_function(tmp_path, monkeypatch):
    monkeypatch.setattr(om.Sweep, "save", lambda *_: [])
    prices = np.ones(2000)
    asked = study(lambda d: prices[1000] * d.values["m0"], sweep={"seed": [0]}, sense="maximize")
    first = om.sweep(asked, out=tmp_path)
    assert om.sweep(asked, out=tmp_path, resume=True).to_json() == first.to_json()
    prices[1000] = 2
    with pytest.raises(om.InputError, match="cannot resume: the study has changed"):
        om.sweep(asked, out=tmp_path, resume=True)


def test_a_worker_needs_none_of_the_users_modules(write, monkeypatch):
    monkeypatch.syspath_prepend(write("own_rate.py", "def rate(): return 7").parent)
    write("own_price.py", "from own_rate import rate\ndef price(d): return rate() * d.values['m0']")
    asked = study(__import__("own_price").price, at_most=10)
    payload = Serializer([asked]).payload(False)
    monkeypatch.undo()
    for name in ("own_rate", "own_price"):
        del sys.modules[name]
    (sent,) = loads(payload.studies, {})
    assert om.predict(sent, {"m0": 2}).goals[0].achieved == 14
