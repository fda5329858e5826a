"""The example notebook, run cell by cell."""

import json

import numpy as np
import pytest


def test_the_notebook_finds_the_cheapest_cure(root, tmp_path, monkeypatch):
    pytest.importorskip("pandas")
    monkeypatch.chdir(tmp_path)
    cells = json.loads((root / "docs/guides/notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {"__name__": "notebook"}
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        assert not cell["outputs"]
        exec("".join(cell["source"]), names)

    def dynamic_stiffness(rpm):
        poles = 2 * np.pi * np.array([25.2, 88])
        return 1 / np.sum(1 / (np.array([400, 900]) * (poles**2 - (rpm * np.pi / 30) ** 2)))

    # Without damping, a stay or a ballast puts a mode where it cancels the dynamic stiffness.
    stay = -dynamic_stiffness(1.15 * 1480)
    ballast = dynamic_stiffness(0.85 * 1480) / (0.85 * 1480 * np.pi / 30) ** 2
    assert names["result"].met and names["bought"].met
    assert names["result"].design["stay"] == np.ceil(stay / 5e5) * 5e5
    table = names["walls"].to_dataframe()
    assert table["variables.stay.max"].tolist() == [2e6, 6e6]
    assert table["ballast"].tolist() == [np.ceil(ballast / 25) * 25, 0]
