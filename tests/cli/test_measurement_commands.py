import json
from pathlib import Path

import numpy as np
import pytest

import optimod
from optimod.formats.frf.files import read_frf_file, write_frfs
from optimod.measurement.frfset import FrfSet
from tests.support.simulated import modal_frfs

LINES, HERTZ = np.arange(5.0, 300), [40.0, 110.0, 230.0, 340.0]
SHAPES = [[0.5, 0.9, 0.6, 0.7], [1.0, -0.4, -0.8, 0.5]]
FRFS = modal_frfs(LINES, HERTZ, 0.01, SHAPES, noise=0.01)


def test_inspect_lists_checks_plots_and_converts(cli):
    write_frfs(Path("a.uff"), FRFS)
    done = cli(
        "inspect", "a.uff", "--json", "--band", 20, "0.2 kHz", "--save", "b.csv", "--rank", 6
    )
    found = json.loads(done.out)
    assert [frf["response"] for frf in found["frfs"]] == ["1:x", "2:x"] * 2
    assert {c["check"] for c in found["checks"] if c["passed"]} >= {"reciprocity", "driving_point"}
    assert Path("results/a/frfs.png").read_bytes().startswith(b"\x89PNG")
    saved = read_frf_file(Path("b.csv")).frfs[0]
    assert (saved.quantity, saved.frequencies[0], saved.frequencies[-1]) == ("accelerance", 20, 200)


def test_inspect_says_what_a_bare_file_lacks_and_never_overwrites_it(cli):
    Path("a.csv").write_text("\n".join(map(str, FRFS[0].values.tolist())))
    done = cli("inspect", "a.csv", "--frequency-step", 1)
    assert (done.code, "`quantity`, `response`, `excitation`" in done.out) == (0, True)
    assert "is an input" in cli("inspect", "a.csv", "--frequency-step", 1, "--save", "a.csv").err
    assert "--quantity" in cli("identify", "a.csv", "--quantity", "speed").err


def test_identify_saves_a_part_with_the_same_receptances(cli):
    write_frfs(Path("a.uff"), FRFS)
    found = json.loads(cli("identify", "a.uff", "--json", "--out", "model.toml").out)
    assert [mode["frequency_hz"] for mode in found["modes"]] == pytest.approx(HERTZ[:3], rel=5e-4)
    assert Path("model_stabilisation.png").exists()
    truth = FrfSet.of(modal_frfs(LINES, HERTZ, 0.01, SHAPES))
    by_file = optimod.Problem(parts={"p": {"kind": "modal", "file": "model.toml"}})
    for problem in (optimod.load_problem("model.toml"), by_file):
        (part,) = problem.parts.values()
        errors = np.abs(part.model().receptances(truth.s, truth.pairs) / truth.values - 1)
        assert np.median(errors) < 0.003
