"""A steel tower with many places for a brace."""

from itertools import product

import numpy as np

import optimod as om

SECTION = {"shape": "pipe", "diameter": 0.06, "wall": 0.003}
CORNERS = [(0, 0), (3, 0), (3, 2.2), (0, 2.2)]


def tower(storeys, element_length):
    nodes = {
        f"n{level}{i}": [*xy, 2.0 * level]
        for level in range(storeys + 1)
        for i, xy in enumerate(CORNERS)
    }
    column = {"shape": "box", "width": 0.12, "height": 0.12, "wall": 0.006}
    rail = {"shape": "i", "width": 0.09, "height": 0.18, "web": 0.005, "flange": 0.008}
    members = []
    for level, i in product(range(1, storeys + 1), range(4)):
        members.append({"between": [f"n{level - 1}{i}", f"n{level}{i}"], "section": column})
        members.append({"between": [f"n{level}{i}", f"n{level}{(i + 1) % 4}"], "section": rail})
    masses = np.random.default_rng(0).uniform(50, 400, len(nodes))
    part = {"kind": "frame", "material": "steel", "nodes": nodes, "members": members}
    return om.Problem(
        materials={"steel": {"youngs_modulus": 2.1e11, "density": 7850}},
        parts={
            "tower": part
            | {"supports": {f"n0{i}": "fixed" for i in range(4)}, "element_length": element_length}
        },
        elements=[{"kind": "mass", "at": n, "mass": m} for n, m in zip(nodes, masses, strict=True)][
            4:
        ],
    )


def diagonals(storeys):
    """Both diagonals of each of the four faces of each storey."""
    faces = product(range(storeys), range(4), (1, -1))
    return [(f"n{level}{i}", f"n{level + 1}{(i + way) % 4}") for level, i, way in faces]


def brace(between, **keys):
    return {
        "kind": "brace",
        "between": list(between),
        "material": "steel",
        "section": SECTION,
        **keys,
    }


def by_presence(problem, candidates, count, goals):
    """One variable for each candidate says whether it is there."""
    names = [f"b{i}" for i in range(len(candidates))]
    return om.Study(
        problem=problem,
        variables={name: {"values": [0, 1]} for name in names},
        modifications=[
            brace(ends, present=f"${n}") for n, ends in zip(names, candidates, strict=True)
        ],
        constraints=[{"count": names, "equals": count}],
        goals=goals,
    )


def by_place(problem, candidates, count, goals):
    """One variable for each brace says where it is."""
    rows, names = (
        {"-".join(ends): {"from": ends[0], "to": ends[1]} for ends in candidates},
        "abc"[:count],
    )
    return om.Study(
        problem=problem,
        variables={name: {"rows": rows} for name in names},
        modifications=[brace([f"${name}.from", f"${name}.to"]) for name in names],
        distinct=[list(names)],
        goals=goals,
    )


def as_members(problem, chosen):
    """Return the problem with the braces as the frame's own members."""
    frame = problem.parts["tower"]
    members = [*frame.members, *({"between": ends, "section": SECTION} for ends in chosen)]
    return problem.copy_with(parts={"tower": frame.changed("members", members)})
