"""Windows gives a pipe or an old console a code page, not UTF-8."""

import io
import json
import sys

import pytest

import optimod as om
from optimod.cli.main import main
from optimod.common.encoding import encodable

TITLE = "Lüfter ζ 風"
STUDY = f"""
title = "{TITLE}"
variables.m = {{ min = 0, max = "3 kg" }}
modifications = [{{ kind = "mass", at = "top", mass = "$m" }}]
goals = [{{ kind = "pole", frequency = "25 Hz", name = "{TITLE}" }}]
[problem]
parts.body = {{ kind = "lumped", points = ["top"] }}
elements = [
  {{ kind = "mass", at = "top", mass = 2 }},
  {{ kind = "spring", at = "top", stiffness = 8e4 }},
]
"""


@pytest.fixture(params=["cp1252", "cp437", "ascii"])
def console(request):
    return io.TextIOWrapper(io.BytesIO(), request.param, write_through=True)


@pytest.fixture
def study(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write("study.toml", STUDY)


def output_of(console, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "stdout", console)
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    assert stop.value.code == 0
    return console.buffer.getvalue()


@pytest.mark.parametrize("analysis", [om.run, om.advise])
def test_a_result_can_be_printed(console, study, monkeypatch, analysis):
    result = analysis(om.load_study(study))
    monkeypatch.setattr(sys, "stdout", console)
    print(result)
    assert b"fter zeta" in console.buffer.getvalue()


def test_a_command_spells_out_what_the_console_lacks(console, study, monkeypatch):
    assert b"fter zeta" in output_of(console, monkeypatch, "predict", study, "--set", "m=1.2423")


def test_json_is_utf_8(console, study, monkeypatch):
    output = output_of(console, monkeypatch, "predict", study, "--set", "m=1.2423", "--json")
    assert json.loads(output.decode("utf-8"))["goals"][0]["name"] == TITLE


def test_only_what_is_lacking_is_spelled_out():
    assert encodable("ü ±2 µm ─ Δω 風", "cp1252") == r"ü ±2 µm - Deltaomega \u98a8"
    assert encodable("ü ±2 µm/s²", "ascii") == "u +/-2 um/s^2"
