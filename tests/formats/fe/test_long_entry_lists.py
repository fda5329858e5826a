"""Long lists of entries, which take a quicker parser than short ones."""

import numpy as np
import pytest

from optimod.common.errors import InputError
from optimod.formats.fe.matrices import read_matrix


def write_entries(path, separator=" ", last=""):
    upper = np.triu(np.random.default_rng(0).standard_normal((100, 100)))
    lines = [
        separator.join([str(i + 1), str(j + 1), f"{upper[i, j]:.17e}"])
        for i, j in zip(*upper.nonzero(), strict=True)
    ]
    path.write_text("\n".join(["** stiffness, in N/µm", *lines, last]), encoding="utf-8")
    return upper + np.triu(upper, 1).T


@pytest.mark.parametrize("separator", [" ", ", "])
def test_a_triangle_is_read_to_the_last_digit(tmp_path, separator):
    expected = write_entries(tmp_path / "k.mtx", separator)
    assert np.array_equal(read_matrix(tmp_path / "k.mtx").matrix.toarray(), expected)


def test_a_row_that_is_no_whole_number_is_refused(tmp_path):
    write_entries(tmp_path / "k.mtx", last="1.5 2 3.0")
    with pytest.raises(InputError):
        read_matrix(tmp_path / "k.mtx")
