"""The summary and the report answer the engineer's question, in the study's own terms."""

import json
import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optimod as om
from optimod.goals.outcome import Outcome
from optimod.report.sections.design import design_figures
from optimod.report.sections.goals import goal_rows
from optimod.results.shown_units import ShownUnits
from tests.report.test_report import Parsed
from tests.support.builders import oscillator

INCH, POUND = 0.0254, 0.45359237
LBF = POUND * 9.80665

# A Jeffcott rotor: its critical speed is √(k/m), which is 1910 rpm as it stands.
ROTOR = """
parameters = { k = "2 MN/m" }
parts.rotor = { kind = "lumped", points = ["disk"], directions = ["x", "y"] }
elements = [
    { kind = "mass", at = "disk", mass = "50 kg" },
    { kind = "bearing", at = "disk", kxx = "$k", cxx = "400 N*s/m" },
]
"""
CLEARING = """
problem = "{problem}"
variables.k = {{ values = ["2 MN/m", "2.5 MN/m", "3 MN/m", "4 MN/m"] }}
[[goals]]
kind = "separation_margin"
speed_range = ["1800 rpm", "1850 rpm"]
at_least = "20 %"
[[goals]]
kind = "unbalance_response"
unbalance = {{ at = "disk", amount = "500 g*mm" }}
response = "disk:x"
speed = "1830 rpm"
at_most = "20 um"
[[goals]]
kind = "change"
"""


def rotor_files(folder, problem="../models/rotor.toml"):
    for name, text in {"models/rotor.toml": ROTOR, "jobs/clear.toml": CLEARING}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text.format(problem=problem) if "jobs" in name else text)
    return om.load_study(folder / "jobs/clear.toml")


def critical_rpm(stiffness):
    return math.sqrt(stiffness / 50 - (400 / 100) ** 2) * 30 / math.pi


def page_of(result):
    return Parsed(result._repr_html_())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("rotor")


@pytest.fixture(scope="module")
def rotor(folder):
    return om.run(rotor_files(folder), seed=3)


@pytest.fixture(scope="module")
def fan():
    """A fan on a spring, with a round stalk as its absorber: the same in x and in y."""
    problem = om.Problem(
        parts={
            "fan": {"kind": "lumped", "points": ["case"]},
            "stalk": {"kind": "lumped", "points": ["tip"], "directions": ["x", "y"]},
        },
        parameters={"w": "20 lb"},
        elements=[
            {"kind": "mass", "at": "case", "mass": "400 lb"},
            {"kind": "spring", "at": "case", "stiffness": "16000 lbf/in", "damping": "2 lbf*s/in"},
            {"kind": "mass", "at": "tip", "mass": "$w"},
            {"kind": "spring", "between": ["case:x", "tip:x"], "stiffness": "1600 lbf/in"},
            {"kind": "spring", "at": "tip:y", "stiffness": "1600 lbf/in"},
        ],
    )
    goals = [
        {"kind": "zero", "response": "case:x", "excitation": "case:x", "frequency": "1187 cpm"},
        {"kind": "keep_out", "band": ["1100 cpm", "1280 cpm"]},
        {
            "kind": "peak",
            "response": "case:x",
            "excitation": "case:x",
            "band": ["900 cpm", "1500 cpm"],
        },
    ]
    study = om.Study(problem=problem, variables={"w": {"min": "5 lb", "max": "60 lb"}}, goals=goals)
    return om.predict(study, {"w": "40 lb"})


def test_each_goal_has_its_figure_before_and_a_margin_differs_in_points(rotor):
    margin, response, change = rotor.goals
    before, after = (critical_rpm(k) / 1850 - 1 for k in (2e6, 3e6))
    assert (margin.before, margin.achieved) == pytest.approx((before, after), rel=1e-4)
    omega = 1830 * math.pi / 30
    assert response.before == pytest.approx(
        5e-4 * omega**2 / abs(2e6 - 50 * omega**2 + 400j * omega)
    )
    assert change.before is None
    text = " ".join(str(rotor).split())
    row = f"{100 * before:.3g} % {100 * after:.3g} % at least 20 % {100 * after - 20:.2g} points"
    order = ["Change bearing at disk kxx 2 MN/m → 3 MN/m", row, f"{critical_rpm(2e6):.0f} rpm"]
    places = [text.index(each) for each in order]
    assert places == sorted(places)


def test_goals_at_speed_lead_with_plots_over_speed_and_nothing_hides_its_speed(rotor):
    page = page_of(rotor)
    assert list(rotor.plots())[:2] == page.figures()[:2] == ["campbell", "responses"]
    views = rotor.views.get()
    assert [curve.over for curve in views.responses] == ["speed"]
    earlier = views.campbell_before.critical_speeds[0].speed_rpm
    assert earlier == pytest.approx(critical_rpm(2e6), rel=1e-4)
    assert views.campbell_marks[0].speeds_rpm == pytest.approx((0.8 * 1800, 1.2 * 1850))
    assert "Mode at rest" in page.text


def test_a_missed_margin_names_its_critical_speed(folder, rotor):
    missed = om.predict(om.load_study(folder / "jobs/clear.toml"), {"k": "2.5 MN/m"})
    told = f"meets 1× the speed at {critical_rpm(2.5e6):.0f} rpm, above the range 1800 to 1850 rpm"
    assert told in missed.reasons[0] and "To raise it, stiffen" in missed.reasons[0]
    assert "responds most: it lies near the goal's 30.5 Hz" in missed.reasons[1]


def test_a_study_in_cpm_and_pounds_is_shown_in_them_and_saved_in_si(fan):
    shown = str(fan) + page_of(fan).text.partition("Inputs")[0]
    assert not re.findall(r"\bHz\b|\bkg\b|m/N|\bdB\b", shown)
    assert json.loads(fan.to_json())["design"] == {"w": pytest.approx(40 * POUND)}
    assert fan.goals[0].achieved == pytest.approx(
        math.sqrt(1600 * LBF / INCH / (40 * POUND)) / math.tau
    )
    name, figure = next(iter(fan.plots().items()))
    axes = figure.axes[0]
    assert (name, axes.get_xlabel()) == ("responses", "Frequency [cpm]")
    assert axes.get_ylabel() == "Receptance [in/lbf]"
    assert axes.get_title("left") == "Receptance at tip:y, at rest"  # where the miss is seen
    cpm, height = axes.lines[1].get_xydata()[0]
    weight = 40 * POUND * INCH / LBF  # lbf s²/in
    assert height == pytest.approx(1 / (1600 - weight * (cpm * math.pi / 30) ** 2), rel=1e-3)


def test_a_mode_in_a_band_is_named_with_what_to_try(fan):
    (reason,) = fan.reasons
    assert 'ode 2 (mostly "tip" in y) is at 1187 cpm, inside the band 1100 to 1280 cpm.' in reason
    assert "A flat bar would part the two planes." in reason


def test_a_level_that_is_missed_names_the_resonance():
    study = om.Study(
        problem=oscillator(damping=20.0),
        loads={"hum": {"kind": "force", "at": "m", "amplitude": 10, "band": ["30 Hz", "40 Hz"]}},
        goals=[{"kind": "vibration", "load": "hum", "response": "m", "at_most": "1 mm"}],
    )
    result = om.predict(study)
    assert "at 31.82 Hz with 2.5 % damping" in result.reasons[0]
    assert result.views.get().leading == ("levels",)


@given(st.floats(-12, -1), st.sampled_from([-1, 1]), st.sampled_from([None, 1e-3, 1e-6]))
def test_no_miss_is_rounded_until_it_looks_met(exponent, side, tolerance):
    edge = 20e-6 * (1 + side * (tolerance or 0))
    aim = "" if tolerance else f" (at {'most' if side > 0 else 'least'})"
    outcome = Outcome(
        name="a",
        kind="a",
        description=f"a{aim}",
        unit=("um", 1e-6),
        target=20e-6,
        tolerance=tolerance,
        met=False,
        achieved=edge * (1 + side * 10 ** max(exponent, -9)),
    )
    ((_, _, after, _, difference, _),) = goal_rows([outcome], ShownUnits())
    assert side * (float(after.split()[0]) - edge * 1e6) > 1e-12
    assert float(difference.split()[0]) > 100 * (tolerance or 0)


@pytest.mark.parametrize("hertz", [24.9, 25.3, 26.7, 27.1])
def test_the_printed_design_meets_a_limit_that_the_nearest_round_value_may_break(hertz):
    study = om.Study(
        problem=oscillator(),
        variables={"extra": {"min": "0 lb", "max": "6 lb"}},
        modifications=[{"kind": "mass", "at": "m", "mass": "$extra"}],
        goals=[{"kind": "frequency", "at_most": hertz}, {"kind": "added_mass"}],
    )
    printed = design_figures(om.run(study, solver="sqp"))["extra"]
    least = (8e4 / (math.tau * hertz) ** 2 - 2) / POUND
    assert re.fullmatch(r"\d\.\d{1,3} lb", printed)
    assert least <= float(printed.split()[0]) < least + 2e-3


def test_only_the_modes_near_the_question_are_listed():
    points = [f"m{i}" for i in range(12)]
    elements = [{"kind": "mass", "at": point, "mass": 1} for point in points]
    elements += [
        {"kind": "spring", "at": point, "stiffness": (math.tau * 2**i) ** 2}
        for i, point in enumerate(points)
    ]
    problem = om.Problem(parts={"row": {"kind": "lumped", "points": points}}, elements=elements)
    result = om.predict(om.Study(problem=problem, goals=[{"kind": "keep_out", "band": [70, 120]}]))
    assert re.findall(r"^ mode \d+ +(\d+) Hz", str(result), re.M) == ["32", "64", "128", "256"]
    assert len(result.modes.after) == 12


def rebuilt(cli, write, result):
    """Write out the report's files, and return what its commands give."""
    inputs = result.views.get().inputs
    for file in inputs.files:
        write(f"elsewhere/{file.name}", file.text)
    commands = [shlex.split(line)[1:] for line in inputs.commands.values()]
    done = [cli(verb, f"elsewhere/{name}", *rest, "--json") for verb, name, *rest in commands]
    return [json.loads(each.out) for each in done]


def test_the_inputs_in_a_report_are_enough_to_run_it_again(rotor, cli, write):
    assert "optimod run clear.toml --seed 3" in page_of(rotor).text
    again, checked = rebuilt(cli, write, rotor)
    assert again["provenance"]["fingerprint"] == rotor.provenance.fingerprint
    assert again["design"] == checked["design"] == rotor.design


def test_a_study_from_python_is_written_out_as_a_file_that_runs(fan, cli, write):
    (checked,) = rebuilt(cli, write, fan)
    reached = [goal["achieved"] for goal in checked["goals"]]
    assert reached == pytest.approx([goal.achieved for goal in fan.goals])


def test_a_full_path_is_cut_and_a_changed_study_is_not_passed_off_as_its_file(tmp_path):
    study = rotor_files(tmp_path, (tmp_path / "models/rotor.toml").as_posix())
    changed = study.changed("goals", [{"kind": "change"}])
    texts = [page_of(om.predict(each, {"k": "3 MN/m"})).text for each in (study, changed)]
    assert not any(tmp_path.name in text for text in texts)
    assert 'problem = "rotor.toml"' in texts[0] and "No file holds" not in texts[0]
    assert "No file holds" in texts[1] and "separation_margin" not in texts[1]


def test_markup_in_a_catalogue_and_in_a_file_stays_text(cli, write):
    name = "[bold red]<i>$x^$</i>[/] :smile:"
    write("parts.csv", f"part,mass [kg]\n{name},1\nother,3\n")
    write("p.toml", "# </pre><script>alert(1)</script>\n" + ROTOR)
    study = """problem = "p.toml"
    variables.part = { catalogue = "parts.csv" }
    modifications = [{ kind = "mass", at = "disk", mass = "$part.mass" }]
    goals = [{ kind = "added_mass", name = "[/oops]" }]"""
    done = cli("run", write("s.toml", study), "--out", "out")
    page = Parsed(Path("out/report.html").read_text("utf-8"))
    for text in (done.out, str(om.load_result("out")), page.text):
        assert name in text and "[/oops]" in text
    assert "</pre><script>" in page.text and "could not be" not in page.text
    assert not {"script", "i"} & {tag for tag, _ in page.tags}


def test_a_mode_swings_between_its_still_picture_and_the_mirror_image(root):
    study = om.load_study(root / "studies/five_masses_node.toml")
    html = om.predict(study, {"m": "100 g", "k": "1 kN/m"})._repr_html_()
    swings = re.findall(r'<animate attributeName="d"[^>]* values="([^"]*)"', html)
    stills = re.findall(r'<g class="still"><path d="([^"]*)"', html)
    assert len(swings) == len(stills) == 4
    for swing, still in zip(swings, stills, strict=True):
        there, back, home, drawn = (
            np.array(re.findall(r"-?[\d.]+", path), float).reshape(-1, 2)
            for path in (*swing.split(";"), still)
        )
        assert there == pytest.approx(drawn, abs=0.07) and (home == there).all()
        assert np.ptp((there + back)[:, 1]) < 0.21 < np.ptp(there[:, 1])
