"""Simulated measurements of structures whose answers are known."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.linalg import eigh

import optimod
from optimod.formats.frf.curve import Frf, parse_channel
from optimod.formats.frf.files import write_frfs
from optimod.structure.assembly import assemble

ROOT = Path(__file__).parents[2]
RIG_DOFS = ["p5:y", "p11:y", "p13:y"]


def modal_frfs(lines, hertz, ratios, shapes, dofs=None, noise=0.0, seed=0, references=None):
    """Accelerances by modal summation; each line is off by `noise` in size and in phase (rad)."""
    shapes, s, omega = np.array(shapes), 2j * np.pi * lines[:, None], 2 * np.pi * np.array(hertz)
    dofs = [parse_channel(d)[0] for d in dofs or [f"{i + 1}:x" for i in range(len(shapes))]]
    terms = s**2 / (s**2 + 2 * np.array(ratios) * omega * s + omega**2)
    generator = np.random.default_rng(seed)
    frfs = []
    for j in references or range(len(dofs)):
        for i, response in enumerate(dofs):
            error = noise * ([1, 1j] @ generator.normal(size=(2, len(lines))))
            values = terms @ (shapes[i] * shapes[j]) * (1 + error)
            frfs.append(Frf(response, dofs[j], lines, values, "accelerance", 1.0))
    return frfs


def measured_problem(path, frfs, **keys):
    write_frfs(path, frfs)
    return optimod.Problem(parts={"test": {"kind": "measured", "file": path, **keys}})


@cache
def rig():
    return optimod.load_problem(ROOT / "problems" / "geared_rig.toml")


@cache
def _rig_modes():
    system = assemble(rig())
    matrices = system.at(0.0)
    squares, shapes = eigh(matrices.stiffness.toarray(), matrices.mass.toarray())
    return np.sqrt(np.abs(squares)) / (2 * np.pi), system.observe(RIG_DOFS) @ shapes


def measured_rig(path, noise, seed):
    """The geared rig in y at three points, with 0.5 % damping, on lines 1 Hz apart."""
    hertz, shapes = _rig_modes()
    frfs = modal_frfs(np.arange(10.0, 601.0), hertz, 0.005, shapes, RIG_DOFS, noise, seed)
    return measured_problem(path, frfs)


def rig_study(problem, goals):
    return optimod.Study(
        problem=problem,
        variables={
            **{name: {"min": 0.1, "max": 1.0} for name in ("m1", "m2")},
            **{name: {"min": 0, "max": 1e6} for name in ("k1", "k2")},
        },
        modifications=[
            {"kind": "mass", "at": "p5:y", "mass": "$m1"},
            {"kind": "mass", "at": "p13:y", "mass": "$m2"},
            {"kind": "spring", "at": "p5:y", "stiffness": "$k1"},
            {"kind": "spring", "at": "p11:y", "stiffness": "$k2"},
        ],
        goals=goals,
    )


TWO_POLES = [{"kind": "pole", "frequency": 77}, {"kind": "pole", "frequency": 247}]
ZERO = [{"kind": "zero", "frequency": 180, "response": "p11:y", "excitation": "p11:y"}]


def design_trial(path, goals, seed, noise=0.03):
    """Design from a noisy measurement; return the result, and its worst error on the true model."""
    result = optimod.run(rig_study(measured_rig(path, noise, seed), goals))
    truth = optimod.predict(rig_study(rig(), goals), result.design)
    return result, max(abs(goal.achieved / goal.target - 1) for goal in truth.goals)


def close_modes(seed, noise=0.02, references=None):
    """Four modes at three points, two of them 1 % apart. Return the FRFs, Hz and damping ratios."""
    hertz, ratios = np.array([40.0, 120.0, 121.2, 260.0]), np.array([0.02, 0.008, 0.005, 0.01])
    shapes = [[0.5, 0.9, 0.6, 0.8], [1.0, 0.3, -0.8, -0.7], [0.6, -0.8, 0.7, 0.5]]
    lines = np.arange(5, 320, 0.25)
    frfs = modal_frfs(lines, hertz, ratios, shapes, None, noise, seed, references)
    return frfs, hertz * np.sqrt(1 - ratios**2), ratios
