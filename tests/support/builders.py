"""Small structures for tests."""

import numpy as np

import optimod as om
from optimod.receptance.variants import select_designs
from optimod.study.run import compile_search

STEEL = {"steel": {"youngs_modulus": 2e11, "density": 7800, "poisson": 0.3}}


def shaft(elements=(), length=1.0, diameter=0.02, parameters=None, materials=STEEL, **keys):
    part = {
        "kind": "shaft",
        "material": "steel",
        "sections": [{"length": length, "diameter": diameter}],
    }
    return om.Problem(
        parameters=parameters or {},
        materials=materials,
        parts={"shaft": part | keys},
        elements=elements,
    )


def pinned(stiffness=1e14, **keys):
    return [{"kind": "bearing", "at": at, "kxx": stiffness, **keys} for at in ("start", "end")]


def oscillator(mass=2.0, stiffness=8e4, damping=0.0):
    return om.Problem(
        parts={"body": {"kind": "lumped", "points": ["m"]}},
        elements=[
            {"kind": "mass", "at": "m", "mass": mass},
            {"kind": "spring", "at": "m", "stiffness": stiffness, "damping": damping},
        ],
    )


def hertz(problem, family=None, **options):
    return [m.frequency_hz for m in om.modes(problem, **options) if family in (None, m.family)]


def grounded(springs, links=(), parameters=None, damping=0.0):
    """Masses of 1 kg, "a", "b" and so on, each on a spring. A link is two names and a stiffness."""
    names = "abcdefgh"[: len(springs)]
    elements = [{"kind": "mass", "at": name, "mass": 1} for name in names]
    elements += [
        {"kind": "spring", "at": name, "stiffness": stiffness, "damping": damping}
        for name, stiffness in zip(names, springs, strict=True)
        if stiffness
    ]
    elements += [
        {"kind": "spring", "between": list(ends), "stiffness": stiffness, "damping": damping}
        for ends, stiffness in dict(links).items()
    ]
    part = {"kind": "lumped", "points": list(names)}
    return om.Problem(parameters=parameters or {}, parts={"s": part}, elements=elements)


def disk_rotor(more=(), parameters=None, **bearing):
    """A shaft of 1 m by 30 mm with a disk at "p2", and points "p1" to "p5" at its sixths."""
    disk = {"kind": "disk", "at": "p2", "mass": 4, "polar_inertia": 0.04}
    return shaft(
        [*pinned(3e6, **bearing), disk | {"diametral_inertia": 0.021}, *more],
        diameter=0.03,
        parameters=parameters,
        materials={"steel": {"youngs_modulus": 2.07e11, "density": 7830, "poisson": 0.29}},
        element_length=0.17,
        points={f"p{i}": i / 6 for i in range(1, 6)},
    )


def assert_search_agrees(study, error, count=6):
    """The batch that a search sees gives each goal the figures of the full models."""
    objective = compile_search(study)
    assert objective.evaluator.reduced, objective.warnings
    batch = select_designs(objective.compiled.probes, slice(1, 1 + count))
    searched, full = (
        objective.values(objective.evaluator(batch)),
        objective.values(objective.evaluator.in_full(batch)),
    )
    for rough, true in zip(searched, full, strict=True):
        assert np.isfinite(true).any()
        np.testing.assert_allclose(rough, true, rtol=error)
    return objective
