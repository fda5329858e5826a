"""Seeded random structures, each with targets taken from a known design."""

from dataclasses import dataclass

import numpy as np

import optimod as om
from tests.support import dense

STEEL = {"steel": {"youngs_modulus": 2e11, "density": 7800, "poisson": 0.3}}


@dataclass
class Case:
    study: om.Study
    matrices: np.ndarray  # M, C, K of the fixed part; of one plane, for a rotor
    changes: dict  # variable -> (which matrix, row)
    row_of: dict

    def with_design(self, design):
        matrices = self.matrices.copy()
        for name, (which, row) in self.changes.items():
            matrices[which, row, row] += design[name]
        return matrices

    def truly_met(self, design):
        matrices = self.with_design(design)
        for goal in self.study.goals:
            if goal.kind == "zero":
                rows = (self.row_of[goal.response], self.row_of[goal.excitation])
                found = dense.zeros(*matrices, *rows)
            else:
                found = dense.frequencies(*matrices)
                found = dense.counted_once(found)[goal.mode - 1 : goal.mode] if goal.mode else found
            if not (abs(found / goal.frequency - 1) <= 1.00001e-3).any():
                return False
        return True


def chain(rng, free, damped):
    size = int(rng.integers(4, 9))
    names = [f"n{i}" for i in range(size)]
    matrices, elements = np.zeros((3, size, size)), []
    for i, name in enumerate(names):
        matrices[0, i, i] = rng.uniform(1, 6)
        elements.append({"kind": "mass", "at": name, "mass": matrices[0, i, i]})
    links = [[i, i + 1] for i in range(size - 1)] + [[0, int(rng.integers(2, size))]]
    for link in links + ([] if free else [[0], [size - 1]]):
        stiffness, damping = rng.uniform(3e4, 2e5), rng.uniform(0, 40) * damped
        direction = np.array([1, -1][: len(link)]) @ np.eye(size)[link]
        matrices[1:] += np.multiply.outer([damping, stiffness], np.outer(direction, direction))
        place = {"at": names[link[0]]} if len(link) == 1 else {"between": [names[i] for i in link]}
        elements.append({"kind": "spring", "stiffness": stiffness, "damping": damping, **place})
    problem = om.Problem(parts={"chain": {"kind": "lumped", "points": names}}, elements=elements)
    return problem, matrices, dict(zip(names, range(size), strict=True)), (4.0, 2e5)


def rotor(rng, free, damped):
    count, length, diameter = (
        int(rng.integers(6, 13)),
        rng.uniform(0.6, 1.4),
        rng.uniform(0.02, 0.04),
    )
    mass, stiffness = dense.beam_plane(length, diameter, count)
    matrices, elements = np.array([mass, 0 * mass, stiffness]), []
    for node in [] if free else [int(rng.integers(2)), count - int(rng.integers(2))]:
        kxx, cxx = 10 ** rng.uniform(6, 7.5), rng.uniform(20, 200) * damped
        matrices[1:, 2 * node, 2 * node] += [cxx, kxx]
        elements.append({"kind": "bearing", "at": f"n{node}", "kxx": kxx, "cxx": cxx})
    node, weight, inertia = (
        int(rng.integers(2, count - 1)),
        rng.uniform(1, 5),
        rng.uniform(1e-3, 1e-2),
    )
    matrices[0, [2 * node, 2 * node + 1], [2 * node, 2 * node + 1]] += [weight, inertia]
    disk = {"mass": weight, "diametral_inertia": inertia, "polar_inertia": 2 * inertia}
    elements.append({"kind": "disk", "at": f"n{node}", **disk})
    shaft = {
        "kind": "shaft",
        "material": "steel",
        "sections": [{"length": length, "diameter": diameter}],
        "element_length": length,
        "points": {f"n{i}": length * i / count for i in range(count + 1)},
    }
    problem = om.Problem(materials=STEEL, parts={"rotor": shaft}, elements=elements)
    return problem, matrices, {f"n{i}": 2 * i for i in range(count + 1)}, (2.0, 1e6)


def random_case(seed):
    """Odd seeds are isotropic rotors; damping, free ends and kept frequencies come in turn."""
    rng = np.random.default_rng(seed)
    is_rotor, damped, free, keep = seed % 2, seed % 3 == 0, seed % 5 == 1, seed % 7 in (2, 3)
    problem, matrices, rows, (most_mass, most_stiffness) = (rotor if is_rotor else chain)(
        rng, free, damped
    )
    points = [str(point) for point in rng.choice(list(rows), 3, replace=False)]
    family = {"family": "bending"} if is_rotor else {}
    planes = {"directions": ["x", "y"]} if is_rotor else {}
    modifications = [
        {"kind": "mass", "at": points[0], "mass": "$m1"},
        {"kind": "mass", "at": points[1], "mass": "$m2"},
        {"kind": "spring", "at": points[2], "stiffness": "$k", **planes},
    ]
    limits = {"m1": most_mass, "m2": most_mass, "k": most_stiffness}
    changes = {"m1": (0, rows[points[0]]), "m2": (0, rows[points[1]]), "k": (2, rows[points[2]])}
    if free and not keep:
        del modifications[2], limits["k"], changes["k"]
    case = Case(None, matrices, changes, {f"{name}:x": row for name, row in rows.items()})
    known = {name: limit * rng.uniform(0.1, 0.9) for name, limit in limits.items()}
    chosen = np.sort(rng.choice(3, 2, replace=False))
    if keep:
        limits["k"], known["k"] = _restoring(case, known, chosen[0], limits["k"])
    hertz = dense.counted_once(dense.frequencies(*case.with_design(known)))
    if keep:
        original = dense.frequencies(*matrices)[chosen[0]]
        chosen[0] = abs(hertz - original).argmin()
        hertz[chosen[0]] = original
    goals = [
        {
            "kind": "pole",
            "frequency": hertz[i],
            **family,
            **({"mode": int(i) + 1} if seed % 4 < 2 else {}),
        }
        for i in dict.fromkeys(chosen)
    ]
    if seed % 6 >= 4:
        dof = f"{points[0]}:x"
        zero = dense.zeros(*case.with_design(known), rows[points[0]], rows[points[0]])[1]
        goals[1:] = [{"kind": "zero", "frequency": zero, "response": dof, "excitation": dof}]
    variables = {name: {"min": 0, "max": limit} for name, limit in limits.items()}
    case.study = om.Study(
        problem=problem, seed=seed, variables=variables, modifications=modifications, goals=goals
    )
    assert case.truly_met(known)
    return case


def _restoring(case, known, mode, limit):
    """Return a bound and a stiffness that bring a mode back to an original frequency."""
    original = dense.frequencies(*case.matrices)[mode]

    def below(stiffness):
        return (dense.frequencies(*case.with_design(known | {"k": stiffness})) < original).sum()

    low, high = 1e-3 * limit, 100 * limit
    while below(low) == below(high):
        known["m1"], known["m2"], low = known["m1"] / 2, known["m2"] / 2, max(low / 4, 1e-5 * limit)
    start = below(low)
    for _ in range(30):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if below(middle) == start else (low, middle)
    return max(limit, 2 * low), low
