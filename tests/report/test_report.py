import errno
import json
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import rc_context
from matplotlib.figure import Figure

import optimod as om
from optimod.report.page import Page
from optimod.report.plots.figures import inline_svg, literal, new_figure
from tests.support import browser
from tests.support.campaigns import write_study

AWKWARD = '<script>document.title="ran"</script><img src=x> $\\frac{$ & 軸'


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def figures(self):
        return [keys["id"] for tag, keys in self.tags if tag == "figure"]


@pytest.fixture(scope="module")
def rig(root):
    return om.run(om.load_study(root / "studies/rig_two_poles.toml"), solver="auto")


@pytest.fixture(scope="module")
def awkward():
    points = ["<b>$a$", "_$\\x$"]
    problem = om.Problem(
        parts={"body": {"kind": "lumped", "points": points}},
        elements=[
            *({"kind": "mass", "at": point, "mass": 2} for point in points),
            {"kind": "spring", "at": points[0], "stiffness": 8e4},
            {"kind": "spring", "between": points, "stiffness": 8e4},
        ],
    )
    return om.Study(
        title=AWKWARD,
        problem=problem,
        variables={"extra": {"min": 0, "max": 1}},
        modifications=[{"kind": "mass", "at": points[1], "mass": "$extra"}],
        goals=[{"kind": "pole", "frequency": 9, "name": AWKWARD}],
    )


@pytest.fixture(scope="module")
def reports(rig, awkward, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    outcomes = {
        "rig": rig,
        "missed": om.run(awkward),
        "sweep": om.sweep(awkward.changed("sweep", {"seed": [1, 2]})),
        "comparison": om.compare({AWKWARD: awkward}, {AWKWARD: "auto", "pso": "pso"}, 2),
    }
    for name, outcome in outcomes.items():
        outcome.save(folder / name)
    return {name: folder / name / "report.html" for name in outcomes}


def test_a_report_opens_with_the_verdict_and_the_design(rig, reports):
    page = Parsed(reports["rig"].read_text("utf-8"))
    order = ["Every goal is met", "Add mass at p13", "Goals", "pole 77 Hz", "Added mass"]
    order += ["Mode shapes", "Solver auto", "[[modifications]]", rig.provenance.fingerprint]
    places = [page.text.index(text) for text in order]
    assert places == sorted(places)
    assert page.figures() == ["responses", "drawing", "shapes", "convergence"]
    assert reports["rig"].stat().st_size < 150_000
    assert reports["rig"].with_name("plots.json").stat().st_size < 30_000
    assert "views" not in json.loads(rig.to_json())


def test_a_miss_is_shown_as_one(reports):
    text = reports["missed"].read_text("utf-8")
    assert '<div class="verdict bad"><p>Not met' in text
    assert '<span class="badge bad">missed</span>' in text


def test_no_report_reaches_outside_itself_and_users_text_stays_text(reports):
    for name, path in reports.items():
        text = path.read_text("utf-8")
        page = Parsed(text)
        assert not {"script", "img", "b", "iframe"} & {tag for tag, _ in page.tags}
        links = [v for _, keys in page.tags for k, v in keys.items() if k.endswith(("href", "src"))]
        assert all(link.startswith(("#", "data:")) for link in links)
        assert not re.search(r"https?:|url\((?!#)|@import|could not be", text)
        assert name == "rig" or AWKWARD in page.text
    plotted = re.findall("<text[^>]*>([^<]*)", reports["missed"].read_text("utf-8"))
    assert {"&lt;b&gt;$a$", " _$\\x$"} <= set(plotted)


@settings(max_examples=12)
@given(st.text(st.sampled_from("$\\{}_^<>&\"'%#a \n\0軸"), min_size=1, max_size=12))
def test_any_text_is_shown_as_it_was_typed(text):
    figure, _ = new_figure(height=1, width=2)
    figure.clear()
    figure.text(0, 0, literal(text))
    assert Parsed(inline_svg(figure, "any")).text.split() == text.replace("\0", " ").split()
    page = Page("kind", "title")
    page.table([text], [[text]])
    assert {tag for tag, _ in Parsed(page.fragment()).tags} <= {
        *("style", "article", "p", "h1", "div", "table", "thead", "tbody", "tr", "th", "td")
    }


def test_a_wide_table_is_split_and_keeps_every_cell():
    page, headings = Page("kind", "title"), ["Rank", *(f"variable_{i}" for i in range(20))]
    page.table(headings, [["first", *(f"{i}.5 kg" for i in range(20))]])
    text = page.fragment()
    assert text.count(">first<") == text.count("<table>") == 3
    assert re.findall(r"(\d+)\.5 kg", text) == re.findall(r"variable_(\d+)", text)
    assert text.count(".5 kg") == 20


@pytest.mark.skipif(not browser.BROWSER, reason="there is no Chromium or Chrome on the PATH")
def test_in_a_browser_nothing_is_clipped_overlaps_or_is_fetched(reports, tmp_path):
    spoilt = tmp_path / "spoilt.html"
    spoilt.write_text(
        '<article><h1>spoilt</h1><figure id="f"><svg width="90" height="40">'
        '<text y="20">one</text><text y="22">two</text><text y="90">three</text></svg></article>'
    )
    found = browser.inspected([*reports.values(), spoilt], tmp_path)
    assert found["faults"] == ["spoilt: overlap in f: two | one", "spoilt: clipped: three"]
    assert found["texts"] > 150
    assert found["title"] != "ran"


def test_each_plot_is_a_figure_whose_axes_have_units(rig):
    plots = rig.plots()
    assert set(plots) == {"responses", "drawing", "shapes", "shifts", "convergence"}
    for name, figure in plots.items():
        assert isinstance(figure, Figure)
        for axes in figure.axes:
            labels = [axes.get_xlabel(), *[axes.get_ylabel()] * (name not in ("drawing", "shifts"))]
            assert all(re.search(r"\[.+]$", label) for label in labels)
    assert plots["shifts"]._repr_png_().startswith(b"\x89PNG")


def test_a_notebook_gets_the_report_whatever_its_own_settings(awkward):
    with rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        shown = om.predict(awkward, {"extra": 1})._repr_html_()
    assert "Frequency [Hz]</text>" in shown
    assert "<body" not in shown
    selectors = re.findall(r"^\s*([^\s@{}][^{};]*) {", shown.partition("</style>")[0], re.M)
    assert all(one.strip().startswith(".optimod") for s in selectors[1:] for one in s.split(","))


@pytest.mark.parametrize("kind", ["missed", "sweep", "comparison"])
def test_report_rebuilds_the_same_page_from_the_json_alone(cli, reports, kind):
    Path("a copy").mkdir()
    for path in reports[kind].parent.glob("*.json"):
        shutil.copy(path, "a copy")
    done = cli("report", "a copy", "--json")
    assert (done.code, done.err) == (0, "")
    assert Path(json.loads(done.out)["report"]).read_bytes() == reports[kind].read_bytes()


@pytest.mark.parametrize("trouble", ["is damaged", "belongs to another", "needs a newer", ""])
def test_report_does_without_plot_data_that_it_cannot_trust(cli, reports, trouble):
    shutil.copy(reports["missed"].with_name("result.json"), ".")
    other = reports["rig"].with_name("plots.json").read_text("utf-8")
    spoilt = {
        "is damaged": other[:99],
        "belongs to another": other,
        "needs a newer": '{"format":2}',
    }
    if trouble:
        Path("plots.json").write_text(spoilt[trouble], "utf-8")
    done = cli("report", "result.json", "--out", "new")
    page = Parsed(Path("new/report.html").read_text("utf-8"))
    assert done.code == 0
    assert trouble in done.err
    assert "drawing" not in page.figures()
    assert "which need plots.json" in page.text


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a/inner/result.json": "{}"}, "Did you mean"),
        ({"b": ""}, "no such file"),
        ({"a/result.json": '{"status"'}, "not valid JSON"),
        ({"a/result.json": "[]"}, "not an optimod result"),
        ({"a/sweep.json": '{"format": 2, "cases": []}'}, "needs a newer optimod"),
        ({"a/sweep.json": "", "a/result.json": ""}, "several results"),
    ],
)
def test_report_says_what_is_wrong_with_a_folder(cli, write, files, message):
    for name, text in files.items():
        write(name, text)
    done = cli("report", "a")
    assert done.code == 2
    assert message in done.err


def test_a_failure_while_drawing_loses_nothing(cli, write, monkeypatch):
    def broken(*_, **__):
        raise RuntimeError("out of ink")

    monkeypatch.setattr("optimod.report.plot_data.gather.responses", broken)
    monkeypatch.setattr(Figure, "savefig", broken)
    done = cli("run", write_study(write), "--out", "out")
    assert done.code == 0
    assert om.load_result("out").met
    for text in (done.err, Parsed(Path("out/report.html").read_text("utf-8")).text):
        assert "The receptances could not be worked out: out of ink" in text
        assert 'The plot "drawing" could not be drawn: out of ink' in text


@pytest.mark.parametrize("name", ["result.json", "plots.json", "report.html"])
def test_a_full_disk_is_a_clear_error_after_the_design(cli, write, monkeypatch, name):
    whole = Path.write_bytes

    def filling(path, content):
        if name in path.name:
            whole(path, content[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        return whole(path, content)

    monkeypatch.setattr(Path, "write_bytes", filling)
    done = cli("run", write_study(write), "--out", "out")
    assert done.code == 2
    assert "Every goal is met" in done.out
    assert "extra" in done.out
    assert f"{name}: cannot write the file: No space left on device." in done.err
    assert not list(Path("out").glob(f"*{name}*"))
    assert name == "result.json" or om.load_result("out").met


def test_an_unwritable_folder_is_a_clear_error_after_the_design(cli, write):
    write("a file", "")  # unlike a permission, this stops the superuser too
    done = cli("run", write_study(write), "--out", "a file/out", "--json")
    assert done.code == 2
    assert json.loads(done.out)["design"]["extra"] > 0
    assert "cannot write the file" in done.err
