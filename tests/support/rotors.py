"""Small rotors whose answers are known in closed form."""

import numpy as np

from optimod import Problem

RPM = 30 / np.pi
STEEL = {"youngs_modulus": 2.1e11, "density": 7850}


def rad(speed):
    return f"{float(speed)!r} rad/s"


def jeffcott(parameters=None, **bearing):
    """10 kg on 400 kN/m, which is 200 rad/s."""
    return Problem(
        parameters=parameters or {},
        parts={"rotor": {"kind": "lumped", "points": ["disk"], "directions": ["x", "y"]}},
        elements=[
            {"kind": "mass", "at": "disk", "mass": 10},
            {"kind": "bearing", "at": "disk", "kxx": 4e5, **bearing},
        ],
    )


def rigid_rotor(polar=0.1, tilt=2e4, parameters=None):
    """A Jeffcott rotor that can also tilt, with a diametral inertia of 0.2 kg·m²."""
    disk = {"mass": 10, "polar_inertia": polar, "diametral_inertia": 0.2}
    return Problem(
        parameters=parameters or {},
        parts={
            "rotor": {"kind": "lumped", "points": ["disk"], "directions": ["x", "y", "rx", "ry"]}
        },
        elements=[
            {"kind": "disk", "at": "disk", **disk},
            {"kind": "bearing", "at": "disk", "kxx": 4e5, "tilt_stiffness": tilt},
        ],
    )


def shaft_rotor(elements, length=1.0, **keys):
    shaft = {
        "kind": "shaft",
        "material": "steel",
        "sections": [{"length": length, "diameter": 0.04}],
        "points": {"middle": 0.4 * length},
        "element_length": length / 10,
    }
    materials = {"steel": STEEL | keys.pop("material", {})}
    return Problem(materials=materials, parts={"shaft": shaft | keys}, elements=elements)
