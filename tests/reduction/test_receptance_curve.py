import numpy as np
import pytest
from scipy import sparse

import optimod as om
from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.modal.modes import Spectrum
from optimod.linalg.solve import factorise
from optimod.reduction.receptance_curve import receptance_curve
from optimod.structure.assembly import assemble
from tests.support.builders import pinned, shaft

DISK = {"kind": "disk", "at": "p", "mass": 3, "polar_inertia": 0.02, "diametral_inertia": 0.01}
CASES = {
    "undamped": (pinned(1e7), 0, "p:x", "q:x"),
    "free": ([], 0, "p:y", "p:y"),
    "damped": (pinned(1e6, cxx=800), 0, "q:ry", "p:x"),
    "spinning": (pinned(1e6, cxx=300, kxy=2e5, kyx=-2e5), 900, "p:y", "q:x"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_projection_agrees_with_a_direct_solve_on_every_line(case):
    bearings, speed, response, excitation = CASES[case]
    system = assemble(shaft([DISK, *bearings], points={"p": 0.3, "q": 0.8}, element_length=0.04))
    spectrum, lines = Spectrum(system, speed), np.linspace(5, 600, 60)
    spectrum.table(Wanted(600))
    read, load = system.observe([response, excitation]).toarray()
    dense = system.at(speed).map(lambda matrix: matrix.toarray())
    direct = np.linalg.solve(dense.dynamic_stiffness(2j * np.pi * lines), load[:, None])[..., 0]
    found = receptance_curve(spectrum, lines, response, excitation)
    assert found == pytest.approx(direct @ read, rel=5e-3, abs=0)


def test_a_large_chain_takes_one_factorisation(monkeypatch):
    n, k, m = 5000, 1e9, 1e-3
    stiffness = k * sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tolil()
    stiffness[-1, -1] = k
    part = {"kind": "matrices", "mass": m * sparse.eye_array(n), "stiffness": stiffness.tocsr()}
    system = assemble(om.Problem(parts={"chain": part | {"points": {"tip": n}}}))
    spectrum, lines, calls = Spectrum(system), np.linspace(3, 600, 200), []
    spectrum.table(Wanted(600))
    for module in ("optimod.reduction.receptance_curve", "optimod.analysis.modal.modes"):
        monkeypatch.setattr(f"{module}.factorise", lambda z: calls.append(1) or factorise(z))
    found = receptance_curve(spectrum, lines, "tip", "tip")
    # The tip of a fixed-free chain, in closed form.
    angle = 2 * np.arcsin(np.pi * lines * np.sqrt(m / k))
    exact = np.sin(n * angle) / (k * (np.sin((n + 1) * angle) - np.sin(n * angle)))
    assert found == pytest.approx(exact, rel=5e-3, abs=1e-6 * n / k)  # two lines are on zeros
    assert len(calls) == 1
