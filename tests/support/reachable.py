"""Random studies whose targets are taken from one of their own designs."""

from itertools import pairwise

import numpy as np

import optimod as om
from optimod.study.extension import compile_study


def random_study(seed):
    """Return a study's keys but for its goals, and some of its designs, corners among them."""
    generator = np.random.default_rng(seed)
    points = [f"p{i}" for i in range(generator.integers(2, 6))]
    directions = [["x"], ["x", "y"], ["x", "z"]][generator.integers(3)]

    def pick(choices):
        return choices[generator.integers(len(choices))]

    def stiffness():
        return float(10 ** generator.uniform(4, 5.5))

    elements = [{"kind": "mass", "at": p, "mass": generator.uniform(1, 5)} for p in points]
    elements += [
        {"kind": "spring", "between": pair, "stiffness": stiffness()} for pair in pairwise(points)
    ]
    if generator.random() < 0.7:  # or else it floats
        elements.append(
            {"kind": "spring", "at": pick([points[0], f"{points[0]}:x"]), "stiffness": stiffness()}
        )
    variables, modifications = {}, []
    for i in range(generator.integers(1, 5)):
        kind, at = pick(["mass", "mass", "spring", "spring", "absorber"]), pick(points)
        if kind == "absorber" or generator.random() < 0.3:
            at += ":x"
        elif generator.random() < 0.7:
            variables[f"at{i}"], at = {"values": points}, f"$at{i}"
        keys = {}
        if kind != "spring":
            low = pick([0.0, 0.2, -0.2] if kind == "mass" else [0.1])
            variables[f"m{i}"], keys["mass"] = (
                {"min": low, "max": generator.uniform(0.3, 4)},
                f"$m{i}",
            )
        if kind != "mass":
            low = 1e3 if kind == "absorber" else pick([0.0, 1e3])
            variables[f"k{i}"], keys["stiffness"] = {"min": low, "max": stiffness()}, f"$k{i}"
        modifications.append({"kind": kind, "at": at, **keys})
    part = {"kind": "lumped", "points": points, "directions": directions}
    keys = {"variables": variables, "modifications": modifications}
    designs = [
        {
            name: pick(v["values"])
            if "values" in v
            else pick([v["min"], v["max"], generator.uniform(v["min"], v["max"])])
            for name, v in variables.items()
        }
        for _ in range(3)
    ]
    return {"problem": om.Problem(parts={"chain": part}, elements=elements), **keys}, designs


def verdicts(seed):
    """Return whether each of some reachable targets, and one far too high, is called impossible."""
    from optimod.extensions.advice.candidates import base_structure
    from optimod.extensions.advice.proofs import prove_range
    from optimod.extensions.advice.subjects import subjects_of

    keys, designs = random_study(seed)
    generator, goals = np.random.default_rng(seed), []
    for design in designs:
        modes = om.predict(om.Study(**keys), design).modes
        family = [None, "bending"][generator.integers(2)]
        # A design's own list is not the study's numbering: it may lack a root, or merge two.
        hertz, numbers = zip(
            *(
                (mode.frequency_hz, number.in_family if family else number.overall)
                for mode, number in zip(modes.after, modes.numbers, strict=True)
                if family in (None, mode.family)
            ),
            strict=True,
        )
        k = int(generator.integers(len(hertz)))
        pole = {"kind": "pole", "frequency": hertz[k], "family": family, "tolerance": 1e-5}
        goals += [[pole, pole | {"mode": numbers[k]}][generator.integers(2)]]
        goals += [{"kind": "keep_out", "band": [0, 0.9999 * hertz[0]], "family": family}] * (
            design is designs[0]
        )
    compiled = compile_study(
        om.Study(**keys, goals=[*goals, {"kind": "pole", "mode": 1, "frequency": 1e4}])
    )
    base, found = base_structure(compiled)[0], []
    for goal in compiled.goals:
        proven = prove_range(compiled, subjects_of(goal, compiled, base)[0])
        found.append(bool(proven and proven.impossible))
    return found[:-1], found[-1]
