import numpy as np
import openpyxl
import pytest

import optimod as om
from optimod.extensions.advice.candidates import modified_places
from optimod.study.extension import compile_study
from tests.support.builders import hertz, oscillator

ROWS = {"A 1": (20, 9.5), "200": (45, 30), "C": (70, 12.5), "D": (150, 14)}
CLEAN = "part,stiffness [N/mm],price\n" + "".join(f"{n},{k},{p}\n" for n, (k, p) in ROWS.items())


def study(variable, stiffness="$mount.stiffness", solver="auto"):
    return om.Study(
        problem=oscillator(),
        variables={"mount": variable},
        modifications=[{"kind": "spring", "at": "m", "stiffness": stiffness}],
        goals=[
            {"kind": "frequency", "at_least": 39},
            {"kind": "value", "expression": "$mount.price"},
        ],
        solver=solver,
    )


def assert_picks_c(result):
    assert result.met and result.design == {"mount": "C"}
    assert [g.achieved for g in result.goals] == pytest.approx([np.sqrt(7.5e4) / (2 * np.pi), 12.5])


@pytest.mark.parametrize(
    "solver",
    ["auto", "enumerate", "mixed_integer", {"kind": "pso", "generations": 3, "restarts": 0}],
)
def test_every_discrete_solver_picks_the_cheapest_row_that_serves(solver):
    rows = {name: {"stiffness": f"{k} N/mm", "price": price} for name, (k, price) in ROWS.items()}
    result = om.run(study({"rows": rows}, solver=solver))
    assert_picks_c(result)
    assert result.findings[0].values == {"mount.stiffness": 7e4, "mount.price": 12.5}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig").replace(b"\n", b"\r\n"),
        CLEAN.replace(",", ";").replace(".", ",").encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        (CLEAN + "Total,285,1\n").encode(),
        (
            "Mounts 2026\n\n"
            + CLEAN.replace("stiffness [N/mm],price", "Stiffness (N/mm), Price [EUR],")
            + ",,\nPrices exclude tax\n"
        ).encode(),
        CLEAN.replace(" [N/mm],price\n", ",price\n,N/mm,$\n").replace(",12.5", ",$12.50").encode(),
        CLEAN.replace(" [N/mm]", "")
        .replace("0,", "0 N/mm,")
        .replace("45,", "45 N/mm,")
        .replace("200 N/mm", "200")
        .encode(),
    ],
)
def test_a_catalogue_as_people_save_it(tmp_path, content):
    (tmp_path / "c.csv").write_bytes(content)
    assert_picks_c(om.run(study({"catalogue": tmp_path / "c.csv"})))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Mounts"],
        [],
        ["part", "stiffness [N/mm]", "price"],
        *([n, *v] for n, v in ROWS.items()),
    ]:
        book.active.append([None, *row])
    book.save(tmp_path / "c.xlsx")
    assert_picks_c(om.run(study({"catalogue": tmp_path / "c.xlsx"})))


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        (CLEAN, "$mount.stifness", r'modifications\[0\].stiffness: .*Did you mean "stiffness"'),
        (CLEAN, "$mount", "say which column"),
        (
            CLEAN.replace("N/mm", "kg"),
            "$mount.stiffness",
            r"c\.csv, line 2, stiffness: .* is a mass",
        ),
        (CLEAN.replace("70", ""), "$mount.stiffness", 'row "C" of the catalogue has no stiffness'),
        (CLEAN.replace("D,", "C,"), "$mount.stiffness", 'line 5: "C" names two rows'),
        (CLEAN.replace("12.5", "12,5"), "$mount.stiffness", "line 4: a cell has no heading"),
        (CLEAN.partition("\n")[2], "$mount.stiffness", "need headings"),
    ],
)
def test_mistakes(write, text, key, words):
    with pytest.raises(om.InputError, match=words):
        om.run(study({"catalogue": write("c.csv", text)}, key))


def test_a_catalogue_frees_a_table_of_parameters(root, tmp_path):
    asked = om.load_study(root / "studies/coupling_catalogue.toml")
    result = om.predict(asked, {"coupling": "Soft 8"})
    assert [m.frequency_hz for m in result.modes.before] == pytest.approx(hertz(asked.problem))
    saved = om.save_problem(om.updated_problem(asked, result), tmp_path / "p.toml")
    assert hertz(om.load_problem(saved)) == pytest.approx(
        [m.frequency_hz for m in result.modes.after]
    )
    with pytest.raises(om.InputError, match='no row "Soft 9"'):
        om.predict(asked, {"coupling": "Soft 9"})


def test_advice_finds_the_points_in_a_catalogues_column(root):
    rows = {"near": {"at": "m2", "mass": 1}, "far": {"at": "m4", "mass": 2}}
    study = om.Study(
        problem=om.load_problem(root / "problems" / "five_masses.toml"),
        variables={"c": {"rows": rows}},
        modifications=[{"kind": "mass", "at": "$c.at", "mass": "$c.mass"}],
        goals=[{"kind": "pole", "mode": 1, "frequency": 20}],
    )
    assert list(modified_places(compile_study(study))) == ["m2", "m4"]
    assert om.advise(study).targets[0].points
