import numpy as np
import pytest
from scipy import io, sparse

from optimod.common.errors import InputError
from optimod.formats.fe.matrices import read_matrix

K = np.array([[2.0, -1, 0], [-1, 2, -1.5], [0, -1.5, 1]])
LOWER = "1 1 2\n2 1 -1\n2 2 2\n3 2 -1.5\n3 3 1\n"
BANNER = "%%MatrixMarket matrix coordinate real symmetric \n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("ansys.txt", f"{BANNER}%=====\n% Creator: a program\n3 3 5\n{LOWER}"),
        ("lower.mtx", LOWER),
        ("both.mtx", LOWER + "1 2 -1\n2 3 -1.5\n"),
        ("dense.csv", "2;-1;0\n-1;2;-1,5\n0;-1,5;1\n"),
    ],
)
def test_text_formats(write, name, text):
    found = read_matrix(write(name, text))
    assert (found.matrix.toarray() == K).all()
    assert found.labels is None


def test_abaqus_rows_keep_their_nodes_and_internal_ones(write):
    text = "-1,1, -1,1, 2.0\n10,2, -1,1, -1.0\n10,2, 10,2, 2.0\n10,6, 10,2, -1.5\n10,6, 10,6, 1.0\n"
    found = read_matrix(write("model_STIF1.mtx", text))
    assert found.labels == (("-1", "x"), ("10", "y"), ("10", "rz"))
    assert (found.matrix.toarray() == K).all()


def test_a_triangle_of_a_gyroscopic_matrix_is_mirrored_skew(write):
    found = read_matrix(write("g.mtx", "2 1 3.0\n"), "gyroscopic")
    assert found.matrix.toarray().tolist() == [[0, -3], [3, 0]]


def test_arrays_are_found_by_their_role(tmp_path):
    io.savemat(tmp_path / "a.mat", {"model": {"M": np.eye(3), "K": sparse.csc_array(K)}, "k": 5.0})
    np.savez(tmp_path / "a.npz", mass_matrix=np.eye(3), Stiffness=K)
    sparse.save_npz(tmp_path / "one.npz", sparse.csr_array(K))
    np.save(tmp_path / "one.npy", K)
    for name in ("a.mat", "a.npz", "one.npz", "one.npy"):
        assert (read_matrix(tmp_path / name, "stiffness").matrix.toarray() == K).all()
    with pytest.raises(InputError, match="which array is the damping"):
        read_matrix(tmp_path / "a.npz", "damping")


def test_pickled_objects_are_never_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", K=np.array([{}], object))
    with pytest.raises(InputError, match="pickled"):
        read_matrix(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{BANNER}3 3 6\n{LOWER}", "damaged"),
        (f"{BANNER}3 3 1\n1 1 1,5\n", "not a Matrix Market entry"),
        (f"{BANNER}9000000000 9000000000 1\n1 1 1\n", "limit"),
        ("1 2\n3 4\n5 6\n", "3 by 2"),
        ("0 0 1\n1 1 1\n", "numbered 0"),
    ],
)
def test_bad_matrices_are_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        read_matrix(write("k.mtx", text))
