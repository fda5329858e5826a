"""Simulated measurements to fit and to correlate with."""

import runpy
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import optimod as om
from optimod.analysis.modal.mode_sets import SensorView
from optimod.analysis.modal.mode_table import Wanted
from optimod.structure.assembly import assemble
from optimod.structure.problem import quantity_or_point

ROOT = Path(__file__).parents[2]
TRUE_TILT = 1.35791e6
run_up = SimpleNamespace(**runpy.run_path(str(ROOT / "problems/data/simulate_run_up.py")))


def with_parameters(problem, **values):
    read = {name: quantity_or_point(value) for name, value in values.items()}
    return problem.model_copy(update={"parameters": problem.parameters | read})


def coupling_study(path, amplitudes):
    """Return the bundled fit of the coupling, on other amplitudes."""
    run_up.write_run_up(path, amplitudes)
    study = om.load_study(ROOT / "studies/coupling_update.toml")
    return study.model_copy(update={"goals": (study.goals[0].changed("file", path),)})


def modal_keys(problem, speed, dofs, count=6, condense=False):
    """Return a problem file's keys: the bending modes that a perfect test would identify."""
    system = assemble(problem)
    view = SensorView(system, speed, [system.layout.row(dof) for dof in dofs])
    if condense:
        poles, right, _ = view.condensed_modes()[1]
    else:
        table = view.table(Wanted(0.0, count, "bending"))
        poles, right, _ = view.sample_modes(
            table, np.flatnonzero(table.among("bending"))[:count], False
        )
    modes = [
        {
            "frequency": float(pole.imag / (2 * np.pi)),
            "damping_ratio": float(max(-pole.real / abs(pole), 0)),
            "shape": dict(zip(dofs, shape.real.tolist(), strict=True)),
            "imaginary_shape": dict(zip(dofs, shape.imag.tolist(), strict=True)),
        }
        for pole, shape in zip(poles, right.T, strict=True)
    ]
    return {"parts": {"test": {"kind": "modal", "modes": modes}}}


def as_test_data(*arguments, **options):
    return om.Problem(**modal_keys(*arguments, **options))


def chain(stiffnesses, damping=0.0, mass=1.0, **parameters):
    """Return masses m1, m2, ... in a row, the first on a spring to the ground."""
    points = [f"m{i + 1}" for i in range(len(stiffnesses))]
    ends = [{"at": "m1"}, *({"between": pair} for pair in pairwise(points))]
    elements = [{"kind": "mass", "at": point, "mass": mass} for point in points]
    for end, stiffness in zip(ends, stiffnesses, strict=True):
        elements.append({"kind": "spring", **end, "stiffness": stiffness, "damping": damping})
    part = {"kind": "lumped", "points": points, "directions": ["x"]}
    return om.Problem(parameters=parameters, parts={"chain": part}, elements=elements)


def chain_matrix(values):
    """Return the chain's stiffness or damping matrix, written out apart from optimod."""
    inner = np.array(values[1:], float)
    return np.diag(np.add(values, [*inner, 0])) - np.diag(inner, 1) - np.diag(inner, -1)
