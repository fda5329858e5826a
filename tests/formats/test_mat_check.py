import io

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from optimod.formats.mat_check import check_mat


def saved(arrays, **options):
    content = io.BytesIO()
    savemat(content, arrays, **options)
    return bytearray(content.getvalue())


@pytest.mark.parametrize("packed", [False, True])
def test_every_sort_of_array_passes(packed):
    inner = {"h": np.ones(3, complex), "unit": "m/N", "none": np.zeros((0, 0))}
    arrays = {"s": inner, "K": sparse.eye_array(3) * 1j, "cell": np.array([1, "a"], object)}
    assert check_mat(bytes(saved(arrays, do_compression=packed))) is None


@pytest.mark.parametrize(("byte", "value"), [(145, 0x08), (176, 14), (176, 99), (181, 0x7F)])
def test_a_false_flag_type_or_size_is_refused(byte, value):
    content = saved({"a": np.ones(3), "b": np.ones(3)})
    content[byte] = value
    with pytest.raises(ValueError, match="damaged"):
        check_mat(bytes(content))
