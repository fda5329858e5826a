"""Runs a crossed study, and returns what the independent judge finds wrong with its claims."""

from dataclasses import dataclass

import numpy as np

import optimod as om
from tests.support.crossed_studies import Case, random_case, study_of
from tests.support.judge import (
    TAU,
    Judge,
    Machine,
    peak_height,
    ringing,
    solve,
)


def _speeds(goal):
    named = [
        float(speed.split()[0]) for speed in goal.get("speed_range") or [goal.get("speed", "0")]
    ]
    return named[0], named[-1]


def figures(case, goal, design):
    """Return the true values of a goal's figure. A pair has two, and NaN stands for none."""
    judge, machine, kind = case.judge, case.machine, goal["kind"]
    low, high = _speeds(goal)
    if kind in ("mass", "added_mass"):
        return np.array([machine.weight(design) - (kind == "added_mass") * machine.weight()])
    if goal.get("follow"):
        hertz, alike = judge.likeness(design, goal["mode"], not judge.every_root)
        return hertz[alike >= alike.max() - 0.02]
    if goal.get("mode"):
        return judge.numbered(design, goal["mode"])
    if kind == "peak":
        return np.array([peak_height(machine, design, goal["band"], goal["response"])])
    if kind == "zero":
        # The zeros of a driving point are the roots of the structure held there.
        others = np.delete(
            np.arange(len(machine.matrices(design)[0])), machine.row(goal["response"])
        )
        held = solve(*(matrix[np.ix_(others, others)] for matrix in machine.matrices(design)))[0]
        hertz = held[ringing(held)].imag / TAU
    elif kind == "log_decrement":
        roots = np.concatenate(
            [solve(*machine.matrices(design, s))[0] for s in np.linspace(low, high, 21)]
        )
        roots = roots[ringing(roots)]
        roots = roots[roots.imag <= TAU * goal["up_to"]]
        return np.array([(-TAU * roots.real / roots.imag).min(initial=np.inf)])
    elif kind == "separation_margin":
        speeds = np.linspace(low * (1 - goal["at_least"]), high * (1 + goal["at_least"]), 41)
        below = [np.count_nonzero(TAU * judge.hertz(design, speed) < speed) for speed in speeds]
        return np.array([1.0 if len(set(below)) == 1 else 0.0])
    else:
        hertz = judge.hertz(design, high)
    if kind == "keep_out":
        return hertz
    return hertz[[abs(hertz - goal["frequency"]).argmin()]] if len(hertz) else np.array([np.nan])


def holds(case, goal, design, slack):
    """Whether a goal is met, with its limits wider by `slack`, or narrower if that is negative."""
    if goal["kind"] == "probability":
        return True
    found = figures(case, goal, design)
    if goal["kind"] == "keep_out":
        low, high = goal["band"]
        return not ((found > low * (1 + slack)) & (found < high * (1 - slack))).any()
    low, high = goal.get("at_least", -np.inf), goal.get("at_most", np.inf)
    if "frequency" in goal:
        low, high = goal["frequency"] * (1 + case.tolerance * np.array([-1, 1]))
    with np.errstate(invalid="ignore"):
        inside = ~(found < low - slack * abs(low)) & ~(found > high + slack * abs(high))
    inside &= ~np.isnan(found)
    # Roots that are equally like the one followed, or within 0.1 % of each other, are a choice.
    choice = goal.get("follow") or np.ptp(found) <= 1e-3 * abs(found).max()
    return bool(inside.any() if choice and slack > 0 else inside.all())


def is_stable(case, design, least=1e-6):
    return all(case.judge.growth(design, *span) < least for span in set(map(_speeds, case.goals)))


def _with_gains(case, gains):
    """Return the case with a study's direct gains as elements."""
    loops = [
        {
            "kind": "feedback",
            "actuators": ["p0"],
            "sensors": [sensor],
            "displacement": list(g),
            "velocity": list(p),
        }
        for sensor, g, p in zip(gains.sensors, gains.displacement, gains.velocity, strict=True)
    ]
    old = case.machine
    machine = Machine(old.points, old.directions, old.elements, old.modifications + loops)
    judge = Judge(machine, case.judge.trials, case.judge.every_root)
    vars(judge).update(_rigid=case.judge._rigid, _groups=case.judge._groups)
    return Case(case.source, machine, case.variables, case.goals, case.keys, judge)


def _false_met(case, result, rng):
    slack = 2e-3 if case.source == "measured" else 1e-5
    for entry in (one for one in (*result.ranking, *result.front) if one.status == "met"):
        if "feedback" in case.keys and entry.design != result.design:
            continue
        own = _with_gains(case, result.gains) if "feedback" in case.keys else case
        if not is_stable(own, entry.design):
            yield f"{entry.design} is called met, but is unstable"
        for goal, outcome in zip(case.goals, entry.goals, strict=True):
            peak = 0.02 * (goal["kind"] == "peak") * (1 if case.source == "measured" else 0.05)
            if not holds(own, goal, entry.design, slack + peak):
                true = figures(own, goal, entry.design)
                yield f"{entry.design} is said to meet {goal}, but has {true}"
            elif goal["kind"] in ("mass", "added_mass", "frequency"):
                true = figures(own, goal, entry.design)
                if not np.isclose(true, outcome.achieved, rtol=100 * slack, atol=1e-9).any():
                    yield f"{goal} is given as {outcome.achieved}, but is {true}"
    for goal in case.goals if result.met and "feedback" not in case.keys else ():
        if goal.get("mode") and not goal.get("follow") and case.source in ("lumped", "round"):
            yield from _unwarned_swap(case, goal, result)
    if "scatter" in case.keys and result.robustness and result.robustness.probability is not None:
        (name,) = case.keys["scatter"]
        builds = [result.design | {name: 5e4 * (1 + 0.1 * z)} for z in rng.normal(size=200)]
        good = [
            is_stable(case, b) and all(holds(case, g, b, 1e-5) for g in case.goals) for b in builds
        ]
        if result.robustness.probability > np.mean(good) + 0.12:
            yield f"a probability of {result.robustness.probability} is truly {np.mean(good)}"


def _unwarned_swap(case, goal, result):
    if case.judge._adds_roots or case.judge._rigid or not case.machine.elements[1].get("at"):
        return
    hertz, alike = case.judge.likeness(result.design, goal["mode"], distinct=False)
    counted = case.judge.numbered(result.design, goal["mode"])
    own = np.isclose(hertz[:, None], counted, rtol=1e-3).any(axis=1)
    if alike[own].max() < 0.3 and not any("by shape" in warning for warning in result.warnings):
        yield f"mode {goal['mode']} has another shape (MAC {alike[own].max():.2f}), with no warning"


def _false_proofs(case, result, impossible, rng):
    told, record = " ".join(result.reasons), result.solver
    names = [outcome.name for outcome in result.goals]
    impossible = impossible | {name for name in names if f'"{name}" is impossible' in told}
    none_feasible = "No design keeps all the constraints" in told
    senses = [goal for goal in case.goals if "sense" in goal]
    soft = [
        g for g in case.goals if ("frequency" in g or g["kind"] == "keep_out") and "role" not in g
    ]
    optimum = len(senses) == 1 and not soft and (record.proven_optimal or record.best_possible_of)
    if "feedback" in case.keys or not (impossible or none_feasible or optimum):
        return
    for design in case.designs(rng):
        held = [holds(case, goal, design, -1e-4) for goal in case.goals]
        for name in (
            name for name, met in zip(names, held, strict=True) if met and name in impossible
        ):
            yield f'"{name}" is called impossible, but {design} meets it'
        feasible = all(met or goal in soft for goal, met in zip(case.goals, held, strict=True))
        # A zero that the judge counts may be one that the response does not show.
        if feasible and (none_feasible or optimum) and is_stable(case, design, 1e-8):
            if none_feasible:
                yield f"no design is said to be feasible, but {design} is"
            elif optimum:
                sign = 1 if senses[0]["sense"] == "minimize" else -1
                claimed = (
                    record.best_possible
                    if record.best_possible_of
                    else result.goals[case.goals.index(senses[0])].achieved
                )
                true = (sign * figures(case, senses[0], design)).max()
                if true < sign * claimed - 2e-3 * abs(claimed) - 1e-9:
                    yield f"{claimed} is claimed to be the best, but {design} gives {sign * true}"


@dataclass
class Audit:
    claims: set  # of "met", "proven", "impossible" and "refused"
    faults: list


def audit(seed, folder):
    case, rng = random_case(seed), np.random.default_rng([seed, 1])
    try:
        study = study_of(case, folder)
        result = om.run(study)
        advice = om.advise(study).targets if seed % 3 == 0 else ()
    except om.InputError as error:
        return Audit({f"refused: {error.mistakes[0].cause[:60]}"}, [])
    str(result)
    impossible = {target.goal for target in advice if target.verdict == "impossible"}
    told = " ".join(result.reasons)
    claims = {
        "met": result.met,
        "proven": result.solver.proven_optimal,
        "impossible": impossible or "impossible" in told or "No design keeps" in told,
    }
    faults = [*_false_met(case, result, rng), *_false_proofs(case, result, impossible, rng)]
    return Audit({name for name, made in claims.items() if made}, faults[:3])
