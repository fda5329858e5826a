import numpy as np
import pytest

import optimod as om
from tests.support import builders, dense, loops
from tests.support.builders import disk_rotor


def test_one_frequency_moves_and_the_others_hold(root):
    result = om.run(om.load_study(root / "studies" / "five_masses_keep_modes.toml"))
    (mass, damping, stiffness), x = loops.five_masses(), result.design
    before = dense.frequencies(mass, 0 * damping, stiffness)
    mass, stiffness = (
        mass + np.diag([0, x["m2"], 0, x["m4"], 0]),
        stiffness + np.diag([0, 0, x["k3"], 0, 0]),
    )
    after = dense.frequencies(mass, 0 * damping, stiffness)
    assert result.met and after[:3] == pytest.approx([24, *before[1:3]], rel=1e-3)


def test_a_pair_is_kept_only_if_both_stay():
    study = om.Study(
        problem=builders.shaft(builders.pinned(1e8), points={"mid": 0.5}, element_length=0.125),
        modifications=[{"kind": "spring", "at": "mid:y", "stiffness": 1e4}],
        goals=[{"kind": "keep_modes", "modes": m, "family": "bending"} for m in (1, 2)],
    )
    first, second = om.predict(study).goals
    assert not first.met and first.achieved[0] > 1.01 * first.target[0]
    assert second.met  # it has a node there, though it is now the third frequency


def test_a_mode_that_does_not_exist_is_refused():
    study = om.Study(problem=builders.oscillator(), goals=[{"kind": "keep_modes", "modes": [1, 2]}])
    with pytest.raises(om.InputError, match=r"goals\[0\].modes: there is no mode 2"):
        om.predict(study)


def test_kept_modes_go_with_a_critical_speed():
    rotor, kept = (
        disk_rotor(),
        {"modes": [2], "whirl": "forward", "speed": "2100 rpm", "tolerance": 0.05},
    )
    study = om.Study(
        problem=rotor,
        variables={"m": {"min": 0, "max": 3}},
        modifications=[{"kind": "mass", "at": "p3", "mass": "$m"}],
        goals=[
            {"kind": "critical_speed", "mode": 1, "speed": "2100 rpm"},
            {"kind": "keep_modes"} | kept,
        ],
    )
    result = om.run(study)
    assert result.met
    changed = disk_rotor([{"kind": "mass", "at": "p3", "mass": result.design["m"]}])
    forward = [mode for mode in om.modes(changed, "2100 rpm") if mode.whirl == "forward"]
    assert forward[0].frequency_hz == pytest.approx(35, rel=1e-3)
