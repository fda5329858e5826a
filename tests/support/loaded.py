"""Small structures under load, and the outcome of one goal on them."""

import numpy as np

import optimod as om
from tests.support.builders import oscillator

MASS, SPRING, DAMPER = 2.0, 8e4, 20.0
PUSH = {"kind": "force", "at": "m", "amplitude": "10 N"}
ALL = ["x", "y", "z", "rx", "ry", "rz"]


def stiffness(frequency):
    s = 2j * np.pi * frequency
    return MASS * s**2 + DAMPER * s + SPRING


def judged(loads, goal, problem=None, **keys):
    problem = problem or oscillator(MASS, SPRING, DAMPER)
    goal = {"kind": "vibration", "load": list(loads), "response": "m"} | goal
    study = om.Study(
        problem=problem,
        loads=loads,
        goals=[{k: v for k, v in goal.items() if v is not None}],
        **keys,
    )
    return om.predict(study).goals[0]


def post(**keys):
    members = [
        {
            "name": "post",
            "between": ["foot", "top"],
            "section": {"shape": "rectangle", "width": 0.03, "height": 0.01},
        }
    ]
    nodes = {"foot": [0, 0, 0], "top": [0, 0, 1]}
    return {
        "kind": "frame",
        "material": "steel",
        "nodes": nodes,
        "members": members,
        "element_length": 0.1,
        "theory": "euler",
    } | keys


def flat_bar(**keys):
    section = {"shape": "rectangle", "width": 0.03, "height": 0.005}
    return {
        "kind": "cantilever_absorber",
        "name": "bar",
        "at": "m",
        "material": "steel",
        "section": section,
        "length": 0.2,
        "mass": 0.5,
        "theory": "euler",
    } | keys
