import csv

import numpy as np
import openpyxl
import pytest

from optimod.common.errors import InputError
from optimod.formats.table_headings import split_header
from optimod.formats.tables import read_table, write_csv

HEADERS, VALUES = ("speed [rpm]", "a:x"), [[1000.5, -2e-6], [2000, 0.25]]
PLAIN = "speed [rpm],a:x\n1000.5,-2e-6\n2000,0.25\n"
SPELLINGS = [
    PLAIN.encode(),
    PLAIN.encode("utf-16"),
    PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    b"sep=;\nspeed [rpm];a:x\n1000,5;-2E-06\n2000;0,25\n",
    b"speed [rpm];a:x\n1.000,5;-0,000002\n2.000;0,25\n",
    b'speed [rpm],a:x\n"1,000.5","-2e-6"\n"2,000","0.25"\n',
    b"Run-up, 3 May\n2024\n\nspeed [rpm],a:x,\n1000.5,-2e-6,\n,,\n2000,0.25,\nEnd\n",
    "speed\ta:x\n[rpm]\t\n1\u00a0000,5\t−2e-6\n2000\t0,25\n".encode(),
    b"# speed [rpm]  a:x\n  1000.5  -2.0D-06\n# pause\n  2000  .25\n",
    b"speed [rpm] a:x\n1000,5 -0,000002\n2000 0,25\n",
    b"1000.5 -2e-6 \tspeed\trpm\ta:x\t-\n2000 0.25\n",
    b"1000.5,-2e-6,speed [rpm],a:x\n2000,0.25,,\n",
    b"rpm;-\nspeed;a:x\n1000,5;-2E-06\n2000;0,25\n",
    b"X unit: rpm\nspeed,a:x\n1000.5,-2e-6\n2000,0.25\n",
    b",speed [rpm],a:x\n0,1000.5,-2e-6\n1,2000,0.25\n",
]


@pytest.mark.parametrize("content", SPELLINGS)
def test_every_spelling_gives_the_same_table(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    table = read_table(tmp_path / "t.csv")
    assert (table.headers, table.values.tolist()) == (HEADERS, VALUES)


def test_a_workbook_with_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in (["Run-up"], [], [None, *HEADERS], *([None, *row] for row in VALUES)):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx")
    assert (table.headers, table.values.tolist(), table.lines.tolist()) == (HEADERS, VALUES, [4, 5])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a\tb\n1,234\t2\n", "decimals or thousands"),
        ("a,b\n1,2\n3,oops\n5,6\n", 'line 3, column 2: "oops"'),
        ("a,b,c\n#N/A,1.5,2.5\n3,4,5\n", 'line 2, column 1: "#N/A"'),
        ("1 2\n3\n5 6\n", "line 2: 1 values"),
        ("only words\n", "no rows of numbers"),
        ("PK\x03\x04 broken", "not a readable xlsx"),
    ],
)
def test_ambiguous_or_broken_tables_are_refused(write, content, words):
    with pytest.raises(InputError, match=words):
        read_table(write("t.csv", content))


def test_an_empty_cell_is_nan_and_can_be_refused(write):
    table = read_table(write("t.csv", "a,b\n1,2\n3,\n5,6\n"))
    assert np.isnan(table.values[1, 1])
    with pytest.raises(InputError, match="line 3, column 2"):
        table.require_filled()


def test_headers_split_into_name_and_unit():
    assert split_header("real ((m/s)/N)") == ("real", "(m/s)/N")
    assert split_header("a:x") == ("a:x", "")


def test_written_text_is_no_formula(tmp_path):
    write_csv(tmp_path / "t.csv", ["=1+1", "b"], [["@SUM(A1)", -0.1]])
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows == [["'=1+1", "b"], ["'@SUM(A1)", "-0.1"]]
