"""Random studies with discrete variables, whose optimum a dense brute force finds on its own."""

from dataclasses import dataclass

import numpy as np

import optimod

KINDS = ("lightest", "nearest", "catalogue", "two_places", "springs", "highest", "zero", "shape")


@dataclass
class Case:
    study: optimod.Study
    levels: list  # of each variable
    objective: np.ndarray  # of every design; infinite where it is infeasible

    def objective_of(self, design):
        index = [
            abs(own - value).argmin()
            for own, value in zip(self.levels, design.values(), strict=True)
        ]
        return self.objective[np.ravel_multi_index(index, [len(own) for own in self.levels])]

    def is_optimal(self, design):
        return self.objective_of(design) <= self.objective.min() + 1e-6 * abs(self.objective.min())


def chain(masses, ground, links):
    """Return a chain of masses as a problem, and its stiffness matrix."""
    names = [f"m{i}" for i in range(len(masses))]
    elements = [{"kind": "mass", "at": n, "mass": m} for n, m in zip(names, masses, strict=True)]
    elements += [
        {"kind": "spring", "at": n, "stiffness": k} for n, k in zip(names, ground, strict=True)
    ]
    elements += [
        {"kind": "spring", "between": names[i : i + 2], "stiffness": k} for i, k in enumerate(links)
    ]
    parts = {"chain": {"kind": "lumped", "points": names, "directions": ["x"]}}
    stretch = np.diff(np.eye(len(masses)), axis=0)
    stiffness = np.diag(ground) + stretch.T @ np.diag(links) @ stretch
    return optimod.Problem(parts=parts, elements=elements), stiffness


def _modes(masses, stiffness, shapes=False):
    scale = masses**-0.5
    matrix = scale[:, :, None] * stiffness * scale[:, None, :]
    if shapes:
        return scale * np.linalg.eigh(matrix)[1][:, :, 0]
    return np.sqrt(np.linalg.eigvalsh(matrix)) / (2 * np.pi)


def random_case(seed, most):
    """Return a case of at most `most` designs, with targets taken from one of them."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    size = int(rng.integers(4, 7 if most > 5000 else 6))
    masses = rng.uniform(1, 4, size)
    problem, stiffness = chain(masses, rng.uniform(1e4, 5e4, size), rng.uniform(4e4, 9e4, size - 1))
    count = int(most ** (1 / size) + 1e-9)
    unit = 4e3 if kind == "springs" else 1.5 / count
    levels = [unit * np.arange(count) for _ in range(size)]
    if kind == "catalogue":
        levels = [np.append(0, np.sort(rng.uniform(0.05, 1.5, count - 1))) for _ in levels]
    added = np.stack(np.meshgrid(*levels, indexing="ij"), -1).reshape(-1, size)
    names = [f"x{i}" for i in range(size)]
    allowed, constraints = np.ones(len(added), bool), []
    if kind == "two_places":
        allowed, constraints = (added > 0).sum(axis=1) <= 2, [{"count": names, "at_most": 2}]
    known = rng.choice(np.flatnonzero(allowed))
    if kind == "springs":
        hertz = _modes(masses[None], stiffness + added[:, :, None] * np.eye(size))
    else:
        hertz = _modes(masses + added, stiffness)
    tolerance = float(rng.choice([1e-3, 2e-3, 5e-3]))
    hard = {"role": "constraint", "tolerance": tolerance}

    def near(values, target):
        return abs(values / target - 1) <= tolerance

    def pole(mode, shift=0.0, **keys):
        frequency = hertz[known, mode - 1] * (1 + shift)
        return {"kind": "pole", "mode": mode, "frequency": frequency, **keys}

    goals = [{"kind": "added_mass"}, pole(1, **hard)]
    objective = added.sum(axis=1)
    allowed &= near(hertz[:, 0], hertz[known, 0])
    if kind in ("nearest", "springs"):
        goals = [pole(mode, rng.uniform(-3e-4, 3e-4)) for mode in (1, 2, 3)]
        errors = (hertz[:, :3] / [goal["frequency"] for goal in goals] - 1) / 1e-3
        objective, allowed = (errors**2).sum(axis=1), abs(errors).max(axis=1) <= 1
    elif kind == "highest":
        goals[0] = {"kind": "frequency", "mode": 2, "sense": "maximize"}
        objective = -hertz[:, 1]
    elif kind == "zero":
        # The zeros of a point receptance are the frequencies with that point held.
        zeros = _modes((masses + added)[:, 1:], stiffness[1:, 1:])
        ends = {"response": "m0", "excitation": "m0"}
        goals.append({"kind": "zero", "frequency": zeros[known, 0], **ends, **hard})
        allowed &= near(zeros, zeros[known, 0]).any(axis=1)
    elif kind == "shape":
        shapes = _modes(masses + added, stiffness, shapes=True)[:, [0, -1]]
        largest = abs(shapes[known]).argmax()
        shapes = shapes / shapes[:, [largest]]
        shape = {"m0": shapes[known, 0], f"m{size - 1}": shapes[known, 1]}
        goals[1] |= {"kind": "eigenstructure", "shape": shape}
        allowed &= abs(shapes - shapes[known]).max(axis=1) <= 0.05
    else:
        goals.append(pole(2, **hard))
        allowed &= near(hertz[:, 1], hertz[known, 1])
    element, key = ("spring", "stiffness") if kind == "springs" else ("mass", "mass")
    study = optimod.Study(
        problem=problem,
        seed=seed,
        variables={n: {"values": own.tolist()} for n, own in zip(names, levels, strict=True)},
        modifications=[{"kind": element, "at": f"m{i}", key: f"${n}"} for i, n in enumerate(names)],
        constraints=constraints,
        goals=goals,
        solver={"kind": "mixed_integer"},
    )
    return Case(study, levels, np.where(allowed, objective, np.inf))


def sixteen_places(problem, seed):
    """Return a study of the rig with 8 levels at 16 points, and the design behind its targets."""
    rng = np.random.default_rng(seed)
    # From a few nut sets, where little else is as light, to some at nearly every point.
    nuts = rng.integers(1, 8, 16) * (rng.permutation(16) < (2, 3, 4, 8, 14)[seed % 5])
    known = {f"x{i}": 0.061 * n for i, n in enumerate(nuts, 1)}
    keys = {
        "problem": problem,
        "variables": {name: {"min": 0, "max": "427 g", "step": "61 g"} for name in known},
        "modifications": [{"kind": "mass", "at": f"p{n[1:]}", "mass": f"${n}"} for n in known],
    }
    modes = [{"family": "bending", "mode": mode} for mode in (1, 2)]
    probe = [{"kind": "frequency", "sense": "maximize", **mode} for mode in modes]
    reached = optimod.predict(optimod.Study(goals=probe, **keys), known).goals
    poles = [
        {"kind": "pole", "frequency": outcome.achieved, "role": "constraint", **mode}
        for mode, outcome in zip(modes, reached, strict=True)
    ]
    goals = [{"kind": "added_mass"}, *poles]
    return optimod.Study(goals=goals, solver={"kind": "mixed_integer"}, seed=seed, **keys), known


def known_front(**solver):
    """Return a study whose front has a closed form, and that form: frequency against added mass.

    An oscillator of 2 kg on 1e4 N/m is to be slow and light. Mass on the oscillator is all that
    helps: mass on the second, stiff oscillator is wasted, and so is any added spring.
    """
    problem, _ = chain([2.0, 1.0], [1e4, 1e7], [0.0])
    study = optimod.Study(
        problem=problem,
        variables={
            "useful": {"min": 0, "max": 6},
            "wasted": {"min": 0, "max": 6},
            "spring": {"min": 0, "max": 1e4},
        },
        modifications=[
            {"kind": "mass", "at": "m0", "mass": "$useful"},
            {"kind": "mass", "at": "m1", "mass": "$wasted"},
            {"kind": "spring", "at": "m0", "stiffness": "$spring"},
        ],
        goals=[{"kind": "added_mass"}, {"kind": "frequency", "sense": "minimize"}],
        solver={"kind": "nsga2", **solver},
    )
    return study, lambda mass: np.sqrt(1e4 / (2 + mass)) / (2 * np.pi)
