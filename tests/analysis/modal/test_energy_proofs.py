"""Proofs that spare an eigen-solve, against that eigen-solve."""

import numpy as np
import pytest

from optimod.analysis.modal.modes import Spectrum
from optimod.analysis.modal.passivity import dissipates_beyond, is_held
from optimod.linalg import eigen
from optimod.structure.assembly import assemble
from tests.support.builders import pinned, shaft


def bending(elements, speed=500.0):
    system = assemble(shaft(elements, points={"a": 0.3}, element_length=0.15))
    return next(group for group in Spectrum(system, speed).groups if group.has("bending"))


@pytest.mark.parametrize("whirl", [300.0, 3000.0])
def test_a_seal_drives_no_mode_above_its_own_whirl_frequency(whirl):
    seal = {"kind": "bearing", "at": "a", "cxx": 20, "kxy": 20 * whirl, "kyx": -20 * whirl}
    group = bending([*pinned(1e7), seal])
    roots = eigen.damped_roots(group.matrices.dense(), 1e3, vectors=False)[0]
    growing = abs(roots[roots.real > 1e-7 * abs(roots)])
    assert len(growing) and growing.max() < whirl
    assert dissipates_beyond(group, 1.01 * whirl) and not dissipates_beyond(group, 0.99 * whirl)


@pytest.mark.parametrize(
    "keys", [{"kxy": 10, "kyx": -10}, {"cxx": -1e-3}, {"cxx": 20, "kxx": -1e13}], ids=str
)
def test_nothing_is_proven_of_a_force_that_can_drive_a_high_root(keys):
    group = bending([*pinned(1e7, cxx=500), {"kind": "bearing", "at": "a", **keys}])
    assert not dissipates_beyond(group, 1e4)


@pytest.mark.parametrize("supports", [0, 1, 2])
def test_a_group_is_held_only_if_it_has_no_rigid_body_motion(supports):
    group = bending(pinned(1e5, cxx=50)[:supports])
    group.solve(10)
    assert is_held(group) == (supports == 2) == (not np.any(group.rigid))
