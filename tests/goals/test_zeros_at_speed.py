import numpy as np
import pytest

import optimod as om
from optimod.study.extension import compile_study
from tests.support.builders import disk_rotor


def study(damping, hertz, excitation, speed):
    zero = {"kind": "zero", "frequency": hertz, "response": "p1:y", "excitation": excitation}
    return om.Study(
        problem=disk_rotor(cxx=damping, kyy=4.5e6),
        variables={"m": {"min": 0, "max": 3}},
        modifications=[{"kind": "mass", "at": "p3", "mass": "$m"}],
        goals=[zero | {"speed": f"{speed} rad/s"}],
        solver={"kind": "auto", "ranking": 1},
    )


TRANSFER = (300, 452.5996, "p4:y", 2391.02)


def test_the_search_reaches_a_zero_at_speed():
    result = om.run(study(*TRANSFER))
    assert result.met and result.design["m"] == pytest.approx(0.646, abs=1e-3)


@pytest.mark.parametrize("case", [TRANSFER, (300, 300, "p1:y", 800), (2000, 90, "p1:y", 1400)])
def test_the_search_sees_the_zero_that_the_full_model_has(case):
    compiled, batch = compile_study(study(*case)), {"m": np.linspace(0.2, 2.8, 6)}
    quick, full = (
        compiled.goals[0].achieved(model(batch))
        for model in (compiled.evaluator(), compiled.in_full)
    )
    assert np.isfinite(full).all()
    np.testing.assert_allclose(quick, full, rtol=1e-4)


def test_a_zero_that_makes_no_dip_is_reported():
    result = om.run(study(2000, 629.479, "p1:y", 1424.92))
    assert not result.met or "makes no dip" in " ".join(result.warnings)
