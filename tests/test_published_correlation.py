"""The ten matrices of Mikota and Ecker, "Model correlation for special types of rotor systems"."""

import numpy as np
import pytest

import optimod as om
from optimod.analysis.modal.correlation import correlate
from tests.support.fits import as_test_data, with_parameters

SPEED, DOFS = "20000 rad/s", ["start", "disc", "end"]
PRINTED = {
    ("damped", "condensed", "mac"): """
        1.0000 0.0000 0.2532 0.0000 0.0153 0.0000
        0.0000 1.0000 0.0000 0.2735 0.0000 0.0400
        0.2532 0.0000 1.0000 0.0000 0.1249 0.0000
        0.0000 0.2735 0.0000 1.0000 0.0000 0.4306
        0.0153 0.0000 0.1249 0.0000 1.0000 0.0000
        0.0000 0.0400 0.0000 0.4306 0.0000 1.0000
    """,
    ("damped", "sampled", "rcc"): """
        1.0000 0.0000 0.1488 0.0000 0.0009 0.0000
        0.0000 1.0000 0.0000 0.0848 0.0000 0.0511
        0.1488 0.0000 1.0000 0.0000 0.0488 0.0000
        0.0000 0.0848 0.0000 1.0000 0.0000 0.6426
        0.0009 0.0000 0.0488 0.0000 1.0000 0.0000
        0.0000 0.0511 0.0000 0.6426 0.0000 1.0000
    """,
    ("damped", "sampled", "mac"): """
        1.0000 0.0000 0.9827 0.0000 0.0155 0.0000
        0.0000 1.0000 0.0000 0.0007 0.0000 0.0040
        0.9827 0.0000 1.0000 0.0000 0.0028 0.0000
        0.0000 0.0007 0.0000 1.0000 0.0000 0.8001
        0.0155 0.0000 0.0028 0.0000 1.0000 0.0000
        0.0000 0.0040 0.0000 0.8001 0.0000 1.0000
    """,
    ("damped", "test", "rcc"): """
        0.9744 0.0000 0.0000 0.0000 0.0000 0.0000
        0.0000 0.9971 0.0000 0.0000 0.0000 0.0000
        0.0005 0.0000 0.9939 0.0000 0.0000 0.0000
        0.0000 0.0000 0.0000 1.0039 0.0000 0.0019
        0.0127 0.0000 0.0035 0.0000 0.9874 0.0000
        0.0000 0.0016 0.0000 0.0045 0.0000 0.9892
    """,
    ("damped", "test", "mac"): """
        0.9946 0.0000 0.1876 0.0000 0.0153 0.0000
        0.0000 0.9839 0.0000 0.1595 0.0000 0.0400
        0.2191 0.0000 0.9629 0.0000 0.1247 0.0000
        0.0000 0.3471 0.0000 0.8429 0.0000 0.4317
        0.0384 0.0000 0.2776 0.0000 1.0000 0.0000
        0.0000 0.1042 0.0000 0.7483 0.0000 1.0000
    """,
    ("undamped", "condensed", "mac"): """
        1.0000 0.0000 0.2532 0.0000 0.0126 0.0027
        0.0000 1.0000 0.0000 0.2699 0.0070 0.0328
        0.2532 0.0000 1.0000 0.0000 0.1029 0.0220
        0.0000 0.2699 0.0000 1.0000 0.0845 0.3931
        0.0126 0.0070 0.1029 0.0845 1.0000 0.0000
        0.0027 0.0328 0.0220 0.3931 0.0000 1.0000
    """,
    ("undamped", "sampled", "rcc"): """
        1.0000 0.0000 0.1488 0.0000 0.0007 0.0003
        0.0000 1.0000 0.0000 0.0843 0.0138 0.0361
        0.1488 0.0000 1.0000 0.0000 0.0347 0.0134
        0.0000 0.0843 0.0000 1.0000 0.1815 0.4737
        0.0007 0.0138 0.0347 0.1815 1.0000 0.0000
        0.0003 0.0361 0.0134 0.4737 0.0000 1.0000
    """,
    ("undamped", "sampled", "mac"): """
        1.0000 0.0000 0.9827 0.0000 0.0112 0.0043
        0.0000 1.0000 0.0000 0.0006 0.0011 0.0029
        0.9827 0.0000 1.0000 0.0000 0.0020 0.0008
        0.0000 0.0006 0.0000 1.0000 0.2336 0.6058
        0.0112 0.0011 0.0020 0.2336 1.0000 0.0000
        0.0043 0.0029 0.0008 0.6058 0.0000 1.0000
    """,
    ("undamped", "test", "rcc"): """
        0.9999 0.0000 0.0000 0.0000 0.0003 0.0000
        0.0000 0.9973 0.0000 0.0000 0.0000 0.0003
        0.0000 0.0000 0.9963 0.0000 0.0074 0.0009
        0.0000 0.0002 0.0000 0.9996 0.0227 0.1876
        0.0000 0.0002 0.0016 0.0001 0.7813 0.0090
        0.0000 0.0011 0.0003 0.0003 0.0075 0.7811
    """,
    ("undamped", "test", "mac"): """
        1.0000 0.0000 0.2123 0.0000 0.0135 0.0016
        0.0000 0.9899 0.0000 0.2339 0.0036 0.0307
        0.2514 0.0000 0.9789 0.0000 0.0994 0.0118
        0.0000 0.3102 0.0000 0.9806 0.0479 0.4028
        0.0133 0.0151 0.1938 0.1090 0.9889 0.0102
        0.0028 0.0706 0.0415 0.5071 0.0105 0.9889
    """,
}


def models(root, bearings):
    """Return the theoretical model, and the one that stands for the test."""
    model = om.load_problem(root / "problems/disc_rotor.toml")
    if bearings == "damped":
        return model, om.load_problem(root / "problems/disc_rotor_soft.toml")
    cross = 0.0005 * model.parameters["right_stiffness"]
    model = with_parameters(model, left_damping=0, right_damping=0, right_cross=cross)
    return model, with_parameters(model, left_modulus="147 GPa")


@pytest.mark.parametrize(("bearings", "case", "criterion"), PRINTED)
def test_a_printed_matrix(root, bearings, case, criterion):
    model, other = models(root, bearings)
    second = other if case == "test" else None
    found = correlate(
        model, second, SPEED, dofs=DOFS, modes=6, family="bending", condense=case != "sampled"
    )
    printed = np.array(PRINTED[bearings, case, criterion].split(), float).reshape(6, 6)
    assert abs(getattr(found, criterion) - printed).max() < 1e-4


@pytest.mark.parametrize("bearings", ["damped", "undamped"])
def test_the_auto_rcc_of_the_condensed_model_is_the_identity(root, bearings):
    found = correlate(models(root, bearings)[0], None, SPEED, dofs=DOFS, condense=True)
    assert abs(found.rcc - np.eye(6)).max() < 1e-9


@pytest.mark.parametrize("bearings", ["damped", "undamped"])
def test_right_vectors_alone_give_the_printed_rcc(root, bearings):
    model, other = models(root, bearings)
    test = as_test_data(other, 20000.0, [f"{p}:{d}" for p in DOFS for d in "xy"], condense=True)
    found = correlate(model, test, SPEED, modes=6, condense=True)
    printed = np.array(PRINTED[bearings, "test", "rcc"].split(), float).reshape(6, 6)
    assert abs(found.rcc - printed).max() < 1e-4
