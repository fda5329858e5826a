"""The basis of responses at complex frequencies, against the full model."""

import numpy as np
import pytest
from pytest import approx

import optimod as om
from optimod.analysis.modal.mode_table import Wanted
from optimod.receptance.rational_krylov import rational_models
from optimod.study.extension import compile_study
from optimod.study.objective import Objective
from tests.support.builders import pinned, shaft

SPEED = 600.0
SEAL = {"kind": "bearing", "at": "b", "kxy": 1e4, "kyx": -1e4, "cxx": 150}


@pytest.mark.parametrize("supports", [pinned(2e6, cxx=900, kyy=4e6), []], ids=["held", "free"])
def test_the_poles_of_a_spinning_damped_rotor_are_those_of_the_full_model(supports):
    problem = shaft([*supports, SEAL], points={"a": 0.23, "b": 0.5, "c": 0.81}, element_length=0.03)
    pole = {"kind": "pole", "family": "bending", "speed": f"{SPEED} rad/s", "frequency": 150}
    study = om.Study(
        problem=problem,
        modifications=[
            {"kind": "mass", "at": "a", "mass": "$m"},
            {"kind": "bearing", "at": "c", "kxx": "$k"},
        ],
        variables={"m": {"min": 0, "max": 3}, "k": {"min": 1e4, "max": 1e7}},
        goals=[pole | {"mode": 3}, pole | {"mode": 1, "whirl": "forward"}],
    )
    objective = Objective(compile_study(study))
    batch = objective.compiled.design_space.batch(np.random.default_rng(3).random((3, 2)))
    reduced, full = objective.evaluator(batch), objective.evaluator.in_full(batch)
    shared, wanted = reduced.model.at(SPEED), [Wanted(0.0, 3, "bending")]
    (group,) = shared.with_family("bending")
    assert list(rational_models(group, shared.variable.rows, shared.probes, wanted))
    for mode, whirl in ((3, None), (1, "forward")):
        expected = full.pole(mode, "bending", whirl, SPEED)
        assert reduced.pole(mode, "bending", whirl, SPEED) == approx(expected, rel=3e-5)
