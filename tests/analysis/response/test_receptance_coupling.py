import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optimod
from optimod.analysis.response.frf import frf
from optimod.linalg.receptance import receptance
from optimod.structure.assembly import assemble
from optimod.structure.substructures import divide
from tests.support.trains import hertz, problem, relative_gap, shaft

LINES = np.linspace(12, 2400, 25)
CONNECTIONS = [
    {"kind": "coupling", "model": "rigid"},
    {"kind": "joint", "material": "steel", "length": 0.06, "diameter": 0.03, "bore": 0.01},
    {"kind": "coupling", "model": "kramer2", "tilt_stiffness": 3e3, "tilt_damping": 0.5},
    {"kind": "coupling", "model": "kramer1", "torsional_stiffness": 2e3},
    {"kind": "coupling", "model": "nelson1", "lateral_stiffness": 1e7, "tilt_stiffness": 1e4},
]


def both(structure, dofs, lines=LINES, speed=0):
    return [
        frf(structure, dofs, None, lines, speed=speed, method=method).values
        for method in ("coupled", "assembled")
    ]


@pytest.mark.parametrize("count", [2, 3, 5])
@settings(max_examples=5)
@given(seed=st.integers(0, 10_000))
def test_coupled_shafts_equal_the_assembled_model(count, seed):
    rng = np.random.default_rng(seed)
    parts = {f"s{i}": shaft(rng.uniform(0.2, 0.5), rng.uniform(0.015, 0.03)) for i in range(count)}
    elements = [
        CONNECTIONS[rng.integers(5)] | {"between": [f"s{i}.end", f"s{i + 1}.start"]}
        for i in range(count - 1)
    ]
    # Every other shaft stays free-free.
    for i in range(0, count, 2):
        elements.append({"kind": "bearing", "at": f"s{i}.start", "kxx": 1e6, "kxy": 2e5, "cxx": 50})
        elements.append({"kind": "disk", "at": f"s{i}.end", "mass": 1, "polar_inertia": 0.01})
    dofs = ["s0.start", "s1.start", f"s{count - 1}.end"]
    found, exact = both(problem(parts, *elements), dofs, speed=f"{rng.choice([0, 4000])} rpm")
    assert relative_gap(found, exact) < 1e-8


def test_two_free_halves_give_the_closed_form_of_a_free_beam():
    halves = {name: shaft(0.5, elements=24, theory="euler") for name in "ab"}
    tie = {"kind": "coupling", "model": "rigid", "between": ["a.end", "b.start"]}
    lines = np.array([30.0, 150.0, 333.0])
    found = frf(problem(halves, tie), "b.end:x", "a.start:x", lines, method="coupled").values
    bending, line_mass = 2.1e11 * np.pi * 0.02**4 / 64, 7850 * np.pi * 0.01**2
    k = (line_mass * (2 * np.pi * lines) ** 2 / bending) ** 0.25
    exact = (np.sin(k) - np.sinh(k)) / (bending * k**3 * (np.cos(k) * np.cosh(k) - 1))
    assert found[:, 0, 0] == pytest.approx(exact, rel=1e-4)


def test_a_part_may_be_at_its_own_resonance_or_free_at_zero():
    own = hertz(optimod.modes(problem({"b": shaft()})))[:5]
    clamp = {"kind": "spring", "at": "a.start", "stiffness": 1e7, "directions": ["x", "y", "z"]}
    twist = {"kind": "spring", "at": "a.start", "stiffness": 1e5, "directions": ["rx", "ry", "rz"]}
    joint = CONNECTIONS[1] | {"between": ["a.end", "b.start"]}
    structure = problem({"a": shaft(0.3), "b": shaft()}, clamp, twist, joint)
    assert relative_gap(*both(structure, ["a.end", "b.end"], [0.0, *own])) < 1e-8


@pytest.mark.filterwarnings("ignore::optimod.OptimodWarning")
def test_five_kinds_of_part_in_one_assembly(root, monkeypatch):
    modal = [
        {"frequency": f, "damping_ratio": 0.02, "shape": {"p:y": a, "q:y": 1.0}}
        for f, a in ((90, 0.6), (700, -1.1))
    ]
    parts = {
        "shaft": shaft(),
        "modal": {"kind": "modal", "modes": modal},
        "free": {
            "kind": "matrices",
            "mass": np.diag([1.0, 2]),
            "stiffness": 1e6 * (2 * np.eye(2) - 1),
        },
        "bare": {"kind": "lumped", "points": "p", "directions": "y"},
        "test": {"kind": "measured", "file": root / "problems/data/drive_end.uff"},
    }
    springs = [("shaft.start:y", "modal.p:y"), ("modal.q:y", "free.1"), ("free.2", "bare.p:y")]
    springs.append(("bare.p:y", "shaft.end:y"))
    elements = [{"kind": "spring", "between": ends, "stiffness": 2e6} for ends in springs]
    elements.append({"kind": "absorber", "at": "modal.q:y", "mass": 0.1, "stiffness": 1e5})
    elements.append({"kind": "coupling", "model": "rigid", "between": ["shaft.end", "test.8"]})
    structure, lines = problem(parts, *elements), np.arange(50.0, 1900, 85)
    dofs = ["shaft.start:y", "modal.q:y", "free.2", "bare.p", "test.8:rx"]
    found, fitted = both(structure, dofs, lines)
    assert relative_gap(found, fitted) < 0.02

    # The evaluator's own route to the raw lines shares none of the coupling's equations.
    from optimod.receptance.measured_lines import MeasuredLines

    # It takes the lines less their faults, and `frf` takes them as they are.
    measurement = assemble(structure).layout.bodies["test"].measurement
    monkeypatch.setitem(vars(measurement), "corrected", measurement.frfs)
    raw = MeasuredLines(
        assemble(structure), lambda bodies: assemble(structure, bodies=bodies), dofs
    )
    assert relative_gap(found, raw.response(lines, 0.0).raw) < 1e-8


@pytest.mark.filterwarnings("ignore::optimod.OptimodWarning")
def test_measured_rotors_couple_to_the_true_assembly(root):
    true = assemble(optimod.load_problem(root / "problems/jointed_rotors.toml"))
    matrices, lines = true.at(0.0), np.arange(20.0, 2000, 60)
    for part in divide(true).substructures.values():
        own = part.system.on_rows.map(true.project)
        matrices += optimod.Matrices(damping=27.9253 * own.mass + 2.8294e-6 * own.stiffness)
    ends = true.observe(
        [f"{end}:{d}" for end in ("drive.end", "driven.start") for d in ("y", "rx", "rz")]
    )
    exact = receptance(matrices, 2j * np.pi * lines, ends, ends)
    measured = optimod.load_problem(root / "problems/measured_rotors.toml")
    dofs = [f"{end}:{d}" for end in ("8", "10") for d in ("y", "rx", "rz")]
    assert relative_gap(frf(measured, dofs, None, lines).values, exact) < 1e-8
    with pytest.raises(optimod.InputError, match="3000 Hz is outside 20 to 2000 Hz"):
        frf(measured, "8:y", None, [3000])
