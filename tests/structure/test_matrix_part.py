import numpy as np
import pytest

import optimod as om
from tests.support.builders import hertz


def test_an_export_without_its_empty_rows_is_aligned_by_node(write):
    # Node, direction, node, direction, value. Node 7 has no mass, so the springs are in series.
    files = {
        "stiffness": write("k.mtx", "7,1,7,1,4e4\n9,1,7,1,-2e4\n9,1,9,1,2e4\n"),
        "mass": write("m.mtx", "9,1,9,1,4.0\n"),
    }
    problem = om.Problem(parts={"fe": {"kind": "matrices", "points": {"tip": 9}, **files}})
    assert hertz(problem) == pytest.approx([50 / (2 * np.pi)])
    assert om.frf(problem, "tip", None, [0.0]).values.item() == pytest.approx(1e-4)
