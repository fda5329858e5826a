"""Small structures for tests."""

import optimod as om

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
