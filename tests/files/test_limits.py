"""Input past a limit is refused before it costs time or memory."""

import tracemalloc
import zipfile

import numpy as np
import pytest

from optimod.common import limits
from tests.support.mutations import within

STUDY = """
goals = [{ kind = "pole", frequency = 20 }]
modifications = [{ kind = "spring", at = "end:x", stiffness = "$a", damping = "$b" }]
problem.materials.steel = { youngs_modulus = 2e11, density = 7800 }
problem.parts.s = { kind = "shaft", material = "steel", sections = [{length = 1, diameter = 0.1}] }
variables.a = { min = 1, max = 10000, step = 1 }
variables.b = { min = 1, max = 9000, step = 1 }
"""
FINE = STUDY.replace("sections", "element_length = 4e-6, sections")
MATRICES = 'parts.m = {{ kind = "matrices", mass = "{0}", stiffness = "{0}" }}'
PAST = {
    "size": ("#" * (limits.TOML_FILE_BYTES + 1), "the limit is 5 MB"),
    "lists": ("a = " + "[" * 100_000, "more than 20 deep"),
    "tables": ("a = " + "{a = " * 21 + "1" + "}" * 21, "more than 20 deep"),
    "dotted key": ("a." * 1_000_000 + "a = 1", "more than 20 deep"),
    "heading": ("[" + '"a".' * 500_000 + "a]", "more than 20 deep"),
    "DOFs": (STUDY.replace("sections", "element_length = 1e-9, sections"), "2,000,000"),
    "DOFs of two parts": (FINE + FINE.splitlines()[4].replace(".s ", ".t "), "they make"),
    "levels": (STUDY.replace("step = 1", "step = 1e-6"), "the limit is 100,000"),
    "variables": (STUDY + "".join(f"variables.v{i}.values = [1]\n" for i in range(5001)), "5000"),
    "combinations": (STUDY + 'solver = "enumerate"', "at most 20,000,000 combinations"),
    "sweep": (STUDY + "sweep.seed = { min = 1, max = 99999, step = 1 }", "the limit is 10,000"),
    "matrix": (MATRICES.format("claims.mtx"), "rows; the limit is 2"),
    "data": (MATRICES.format("huge.txt"), "the limit is 1,000 MB"),
    "archive": (MATRICES.format("packed.npz"), "unpacks to"),
}


@pytest.mark.parametrize("limit", PAST)
def test_past_a_limit(cli, write, tmp_path, limit):
    write("claims.mtx", "%%MatrixMarket matrix coordinate real general\n900000000 900000000 0\n")
    if limit == "data":
        with (tmp_path / "huge.txt").open("wb") as sparse_file:
            sparse_file.truncate(limits.DATA_FILE_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "packed.npz", "w") as archive:
        archive.writestr("K.npy", "")
        archive.getinfo("K.npy").file_size = 2 * limits.DATA_FILE_BYTES
    text, message = PAST[limit]
    path = write("past.toml", text)
    cli("check", path)  # imports are no part of the measure
    tracemalloc.start()
    try:
        with within(cpu_seconds=10):
            finished = cli("check", path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (finished.code, message in finished.err) == (2, True), finished.err
    assert peak < 100e6


class _Marker:
    def __reduce__(self):
        return open, ("ran", "w")


@pytest.mark.parametrize(
    "text",
    [
        MATRICES.format("pickled.npy"),
        STUDY.replace('"pole"', '"marker:Goal"'),
        STUDY.replace("= 20 ", "= \"1 open('ran','w')\" "),
    ],
)
def test_no_file_runs_code(cli, write, tmp_path, monkeypatch, text):
    np.save(tmp_path / "pickled.npy", np.array([_Marker()]), allow_pickle=True)
    monkeypatch.syspath_prepend(write("marker.py", "open('ran', 'w')").parent)
    assert cli("check", write("s.toml", text)).code == 2
    assert not (tmp_path / "ran").exists()
