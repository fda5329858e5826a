"""ANSYS's binary files, on the examples that come with their reader: a bar, 1 by 1 by 5."""

from pathlib import Path

import numpy as np
import pytest

import optimod as om
from optimod.formats.fe.files import read_mesh
from tests.support.solver_files import solved

reader = pytest.importorskip("ansys.mapdl.reader", reason="the extra `ansys` is missing")
examples = pytest.importorskip("ansys.mapdl.reader.examples")
CORNER = 27


def test_a_result_file_gives_a_free_bars_twist_its_modal_mass():
    part = {"kind": "modal", "file": Path(examples.rstfile), "units": "m-kg"}
    added, density = 1e-7, reader.read_binary(examples.rstfile).materials[1]["DENS"]
    (before, warnings), (after, _) = (
        solved(part, {"kind": "mass", "at": CORNER, "mass": mass}) for mass in (0, added)
    )
    # Half its polar inertia, m a²/12, seen from a radius of a/√2.
    modal_mass = added / ((before[2] / after[2]) ** 2 - 1)
    assert modal_mass == pytest.approx(density * 5 / 6, rel=0.05)
    assert "no rigid-body modes" in warnings[0]


def test_a_full_file_is_symmetric_and_lacks_its_clamped_nodes():
    file = Path(examples.fullfile)
    part = {"kind": "matrices", "stiffness": file, "mass": file, "units": "in-lbf"}
    hertz, warnings = solved(part)
    assert hertz[0] == pytest.approx(hertz[1]) and not warnings
    with pytest.raises(om.InputError, match="clamped"):
        solved(part, {"kind": "mass", "at": 1, "mass": 1})


def test_an_archive_gives_the_mesh():
    mesh = read_mesh(Path(examples.hexarchivefile))
    assert np.ptp(list(mesh.positions.values()), axis=0) == pytest.approx([1, 1, 5])
    assert len(mesh.surface()) * 0.5**2 == 22


def test_a_result_file_that_is_cut_short_is_refused(tmp_path):
    (tmp_path / "a.rst").write_bytes(Path(examples.rstfile).read_bytes()[:50_000])
    with pytest.raises(om.InputError, match="cut short"):
        solved({"kind": "modal", "file": tmp_path / "a.rst"})
