"""Random studies that cross sources, goals, variables, solvers, scatter, feedback and speed."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import eigh

import optimod as om
from optimod.formats.frf.curve import Channel, Frf
from tests.support.judge import (
    DIRECTIONS,
    TAU,
    Judge,
    Machine,
    peak_height,
    receptance,
)

_SOURCES = ["lumped", "lumped", "matrices", "modal", "measured", "round", "round", "shaft", "shaft"]


@dataclass
class Case:
    source: str
    machine: Machine
    variables: dict
    goals: list
    keys: dict  # the study's other keys
    judge: Judge

    @property
    def tolerance(self):
        return 5e-3 if self.source == "measured" else 1e-3

    def designs(self, rng, count=150):
        """Return every design if there are few; else the corners, and some at random."""
        levels = [v.get("values") or [v["min"], v["max"]] for v in self.variables.values()]
        found = [dict(zip(self.variables, row, strict=True)) for row in product(*levels)]
        discrete = all("values" in variable for variable in self.variables.values())
        return found if discrete else found + [_drawn(self.variables, rng) for _ in range(count)]


def _drawn(variables, rng, off_levels=False):
    def draw(variable):
        values = variable.get("values")
        if values and (isinstance(values[0], str) or not off_levels):
            return values[rng.integers(len(values))]
        low, high = (min(values), max(values)) if values else (variable["min"], variable["max"])
        return low + (high - low) * rng.uniform(0.1 * off_levels, 1)

    return {name: draw(variable) for name, variable in variables.items()}


def _machine(source, rng):
    count = int(rng.integers(3, 6))
    points = [f"p{i}" for i in range(count)]
    if source == "shaft":
        spans = [[float(rng.uniform(0.15, 0.3)), "$d"] for _ in points[1:]]
        support = {
            "kind": "bearing",
            "kxx": float(rng.uniform(1, 8) * 1e6),
            "cxx": float(rng.choice([0, 400])),
        }
        disk = {"kind": "disk", "mass": 4.0, "polar_inertia": 0.04, "diametral_inertia": 0.021}
        elements = [support | {"at": points[0]}, support | {"at": points[-1]}, disk | {"at": "p1"}]
        return Machine(points, DIRECTIONS, elements, [], {"d": 0.03}, spans)
    # Identical oscillators that are barely linked have close modes, which a variable can merge.
    close, free = rng.random() < 0.35, source in ("lumped", "matrices") and rng.random() < 0.2
    damping = float(rng.uniform(2, 12)) * (source == "measured" or rng.random() < 0.5)
    close &= source != "measured"
    elements = []
    for i, point in enumerate(points):
        mass = 2.0 if close else float(rng.uniform(1, 4))
        elements.append({"kind": "mass", "at": point, "mass": mass})
        if not free and (close or i == 0):
            ground = float(1e5 * rng.choice([1, 1, 2, 4]))
            elements.append(
                {"kind": "spring", "at": point, "stiffness": ground, "damping": damping}
            )
        if i:
            link = float(rng.uniform(0.5, 3) * (1e2 if close and not free else 1e5))
            between = {"between": points[i - 1 : i + 1], "stiffness": link}
            elements.append({"kind": "spring", "damping": damping * link / 1e5} | between)
    return Machine(points, ("x", "y") if source == "round" else ("x",), elements, [])


def _variables(machine, source, rng):
    """Add modifications to the machine, and return their variables."""
    lateral = len(machine.directions) > 1
    menu = ["mass", "mass", "spring", "place", "damper", "absorber"]
    menu += ["one_plane"] * 2 * lateral + ["diameter"] * 3 * (source == "shaft")
    menu += ["gain"] * (source in ("lumped", "matrices"))
    stepped, variables = rng.choice([0, 0.5, 1, 1]), {}
    for i, what in enumerate(dict.fromkeys(rng.choice(menu, rng.integers(1, 4)).tolist())):
        name, at = f"v{i}", str(rng.choice(machine.points))
        stiff = 3e6 if source == "shaft" else 3e5
        span, element = {
            "mass": ((0, 4), {"kind": "mass", "at": at, "mass": f"${name}"}),
            "spring": ((0, stiff), {"kind": "spring", "at": at, "stiffness": f"${name}"}),
            "one_plane": ((0, stiff), {"kind": "spring", "at": f"{at}:y", "stiffness": f"${name}"}),
            "damper": (
                (0, 10 ** rng.uniform(2, 3.6)),
                {"kind": "damper", "at": at, "damping": f"${name}"},
            ),
            "absorber": (
                (0, 1e5),
                {"kind": "absorber", "at": f"{at}:x", "mass": 0.5, "stiffness": f"${name}"},
            ),
            "place": (None, {"kind": "mass", "at": f"${name}", "mass": 1.5}),
            "diameter": ((0.02, 0.05), None),
            "gain": (
                (-60, 20),
                {
                    "kind": "feedback",
                    "actuators": [at],
                    "sensors": [str(rng.choice(machine.points))],
                    "velocity": [f"${name}"],
                },
            ),
        }[what]
        machine.modifications += [element] if element else []
        levels = np.linspace(*span, rng.integers(4, 8)).tolist() if span else machine.points
        ranged = span and rng.random() >= stepped
        variables["d" if what == "diameter" else name] = (
            {"min": span[0], "max": float(span[1])} if ranged else {"values": levels}
        )
    return variables


def _goal(case, known, rng, spin):
    """Return a goal that the `known` design comes near, or that is pushed out of its reach."""
    judge, machine = case.judge, case.machine
    mode, off = int(rng.integers(1, 4)), float(rng.choice([1, 1, 1, 0.6, 1.6]))
    roots = judge.hertz(known)
    hertz = float(np.nan_to_num(judge.numbered(known, mode)[0], nan=roots[0])) * off
    hard = {"role": "constraint"} if rng.random() < 0.5 else {}
    ends = {"response": f"{machine.points[-1]}:x", "excitation": f"{machine.points[-1]}:x"}
    span = {"speed_range": [f"{0.4 * spin} rad/s", f"{spin} rad/s"]}
    own = {"mode": mode} | ({"follow": "shape"} if rng.random() < 0.25 and mode < 3 else {})
    menu = [
        {"kind": "pole", "frequency": hertz} | own | hard,
        {"kind": "pole", "frequency": hertz} | hard,
        {"kind": "frequency", "sense": str(rng.choice(["minimize", "maximize"]))} | own,
        {"kind": "frequency", "at_least": 0.98 * hertz} | own,
        {"kind": "frequency", "at_most": 1.02 * hertz} | own,
        {"kind": "keep_out", "band": [0.9 * hertz, 1.1 * hertz]} | hard,
        {"kind": "added_mass", "at_most": (machine.weight(known) - machine.weight()) * off + 0.01},
        {"kind": "zero", "frequency": 1.2 * hertz} | ends,
    ]
    if machine.matrices(known)[1].any():
        band = [0.5 * hertz, 1.5 * hertz]
        height = peak_height(machine, known, band, ends["response"])
        menu.append({"kind": "peak", "band": band, "at_most": min(height * off, 1.0)} | ends)
    if spin:
        menu += [{"kind": "pole", "frequency": hertz, "speed": f"{spin} rad/s"} | hard] * 2
        menu += [{"kind": "separation_margin", "at_least": 0.02} | span] * 2
        menu += [{"kind": "log_decrement", "at_least": -1.0, "up_to": 3 * roots[0]} | span] * 2
    return menu[rng.integers(len(menu))]


def random_case(seed):
    rng = np.random.default_rng(seed)
    source = _SOURCES[seed % len(_SOURCES)]
    machine, spin = _machine(source, rng), 0
    if source in ("round", "shaft") and rng.random() < 0.5:
        spin = int(rng.uniform(200, 600))
        push = [0.0, float(10 ** rng.uniform(2, 4.5)), 0.0]
        speeds = [f"{share * spin} rad/s" for share in (0, rng.uniform(0.5, 1), 2)]
        seal = {"kind": "bearing", "at": "p1", "speeds": speeds, "interpolation": "linear"}
        machine.elements.append(seal | {"kxy": push, "kyx": [-k for k in push], "cxx": 40.0})
    variables = _variables(machine, source, rng)
    keys = {"count_modes": "every_root"} if rng.random() < 0.15 else {}
    trials = [_drawn(variables, rng, off_levels=True) for _ in range(4)]
    case = Case(source, machine, variables, [], keys, Judge(machine, trials, bool(keys)))
    known = _drawn(variables, rng)
    case.goals += [_goal(case, known, rng, spin) for _ in range(rng.integers(1, 3))]
    if rng.random() < 0.5 and not any("sense" in goal for goal in case.goals):
        weighed = source in ("lumped", "round", "shaft") and rng.random() < 0.4
        sense = "maximize" if rng.random() < 0.25 else "minimize"
        case.goals.append({"kind": "mass" if weighed else "added_mass", "sense": sense})
    discrete = all("values" in variable for variable in variables.values())
    continuous = not any("values" in variable for variable in variables.values())
    solvers = ["auto", "auto", "pso", "nsga2"] + ["mixed_integer"] * (not continuous)
    solvers += ["enumerate", "mixed_integer"] * 2 * discrete + ["interior_point"] * 2 * continuous
    keys["solver"] = {"kind": str(rng.choice(solvers))} | (
        {} if discrete else {"max_evaluations": 600}
    )
    keys["solver"] |= {"max_evaluations": 150} if keys["solver"]["kind"] == "nsga2" else {}
    if source in ("lumped", "round") and not spin:
        _add_scatter_or_feedback(case, rng)
    return case


def _add_scatter_or_feedback(case, rng):
    machine, chance = case.machine, rng.random()
    kinds = {element["kind"] for element in machine.modifications}
    if chance < 0.35:
        # On a round rotor this one spring acts in y alone, so that its scatter splits the pairs.
        for direction in machine.directions:
            machine.elements.append(
                {"kind": "spring", "at": f"p0:{direction}", "stiffness": f"$k{direction}"}
            )
            machine.parameters[f"k{direction}"] = 5e4
        case.keys["scatter"] = {f"k{machine.directions[-1]}": "10 %"}
        limited = any("sense" not in goal for goal in case.goals)
        case.goals += [{"kind": "probability", "at_least": 0.9}] * (limited and rng.random() < 0.5)
    elif chance < 0.6 and case.source == "lumped" and not kinds & {"feedback", "absorber"}:
        target = 1.1 * case.judge.hertz(case.judge.trials[0])[0]
        case.goals[0] = {"kind": "pole", "mode": 1, "frequency": target}
        case.keys["feedback"] = {"actuators": ["p0"], "sensors": machine.points}
    case.judge = Judge(machine, case.judge.trials, case.judge.every_root)


def study_of(case, folder):
    machine, elements = case.machine, case.machine.elements
    part = {"kind": "lumped", "points": machine.points, "directions": machine.directions}
    m, c, k = machine._assembled(machine.parameters, [], 0.0)
    dofs = [Channel(point, "x") for point in machine.points]
    if case.source == "shaft":
        lengths = np.cumsum([0] + [length for length, _ in machine.spans]).tolist()
        sections = [{"length": length, "diameter": d} for length, d in machine.spans]
        part = {"kind": "shaft", "material": "steel", "theory": "euler", "element_length": 1.0}
        part |= {"sections": sections, "points": dict(zip(machine.points, lengths, strict=True))}
    elif case.source == "matrices":
        points = {point: i + 1 for i, point in enumerate(machine.points)}
        part, elements = (
            {"kind": "matrices", "mass": m, "damping": c, "stiffness": k, "points": points},
            [],
        )
    elif case.source == "modal":
        squares, shapes = eigh(k, m)
        coupling = shapes.T @ c @ shapes
        ratios = coupling.diagonal() / (2 * np.sqrt(squares))
        modes = [
            {"frequency": np.sqrt(square * (1 - ratio**2)) / TAU, "damping_ratio": ratio}
            | {"shape": dict(zip(map(str, dofs), shape, strict=True))}
            for square, ratio, shape in zip(squares, ratios, shapes.T, strict=True)
        ]
        pairs = [(i + 1, j + 1, coupling[i, j]) for i in range(len(m)) for j in range(i)]
        part, elements = {"kind": "modal", "modes": modes, "damping_coupling": pairs}, []
    elif case.source == "measured":
        hertz = np.sqrt(eigh(k, m, eigvals_only=True)) / TAU
        lines = np.linspace(0.75 * hertz[0], 2 * hertz[-1], 900)
        frfs = [
            Frf(dofs[i], dofs[j], lines, receptance((m, c, k), lines, i, j), "receptance", 1.0)
            for i in range(len(m))
            for j in range(i + 1)
        ]
        om.write_frfs(folder / "frfs.ufb", frfs)
        part, elements = {"kind": "measured", "file": folder / "frfs.ufb"}, []
    steel = {"youngs_modulus": 2.1e11, "density": 7850, "poisson": 0.3}
    problem = om.Problem(
        parameters=machine.parameters,
        materials={"steel": steel},
        parts={"a": part},
        elements=elements,
    )
    keys = {
        "variables": case.variables,
        "modifications": machine.modifications,
        "goals": case.goals,
    }
    return om.Study(problem=problem, **keys, **case.keys)
