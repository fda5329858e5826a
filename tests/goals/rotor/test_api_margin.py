import numpy as np
import pytest

import optimod as om
from tests.support.builders import pinned, shaft

DISKS = [
    {"kind": "disk", "at": at, "mass": mass, "polar_inertia": mass / 100}
    | {"diametral_inertia": across}
    for at, mass, across in (("a", 55.1, 0.276), ("b", 11.5, 0.0573))
]
ROTOR = shaft(
    DISKS + pinned(1.23e7, kyy=7.38e6, cxx=2150),
    length=0.96,
    diameter=0.084,
    materials={"steel": {"youngs_modulus": 2.1e11, "density": 7850, "poisson": 0.3}},
    points={"a": 0.288, "b": 0.576},
    element_length=0.12,
)
UNBALANCE = {"at": "a", "amount": "1000 g*mm"}


def judged(low, high, **keys):
    goal = {
        "kind": "separation_margin",
        "rule": "api",
        "speed_range": [f"{low} rpm", f"{high} rpm"],
    }
    return om.predict(om.Study(problem=ROTOR, goals=[goal | keys]), {})


def test_a_half_power_point_counts_however_far_from_the_peak_it_lies():
    # The peak at 10,710 rpm falls to half power at 9,900 and 15,160: a factor of 2.04.
    assert judged(7000, 9500, unbalance=UNBALANCE, response="a:x").met


@pytest.mark.parametrize("margin", [0.09, 0.11, 0.173])
def test_a_torsional_mode_needs_ten_percent(margin):
    torsion = next(mode for mode in om.modes(ROTOR) if mode.family == "torsion")
    top = 60 * torsion.frequency_hz / (1 + margin)
    outcome = judged(np.floor(0.9 * top), top, family="torsion").goals[0]
    assert outcome.met == (margin > 0.1)
    assert outcome.achieved == pytest.approx(margin - 0.1, abs=1e-4)
