"""Seeded designs on a solver's model, predicted from its modes and from its matrices."""

import numpy as np

import optimod as om
from optimod.common.errors import collected_warnings


def stated_and_true_errors(modes, matrices, count):
    """Return the relative errors of one of the first three frequencies, for each design."""
    truncated, whole = (om.Problem(parts={"fe": part}) for part in (modes, matrices))
    with collected_warnings():
        weight = whole.parts["fe"].weight({})
        omega = 2 * np.pi * om.modes(truncated)[0].frequency_hz
    nodes = list(whole.parts["fe"].solver_model().body.points)
    errors = []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        node, mode = str(rng.choice(nodes)), int(rng.integers(1, 4))
        dof, mass = f"{node}:{rng.choice(list('xyz'))}", weight * 10 ** rng.uniform(-1.5, 0)
        element = [
            {"kind": "mass", "at": node, "mass": mass},
            {"kind": "spring", "at": dof, "stiffness": mass * omega**2 * 10 ** rng.uniform(0, 2)},
            {"kind": "absorber", "at": dof, "mass": mass, "stiffness": mass * omega**2},
        ][seed % 3]
        goal = {"kind": "frequency", "mode": mode, "sense": "maximize"}
        result = om.predict(om.Study(problem=truncated, modifications=[element], goals=[goal]))
        (finding,) = (finding for finding in result.findings if finding.name == "truncation")
        changed = om.Problem(parts=whole.parts, elements=[element])
        true = om.modes(changed, up_to=1.01 * result.goals[0].achieved)[mode - 1].frequency_hz
        errors.append((finding.values["frequency"], abs(result.goals[0].achieved / true - 1)))
    return np.array(errors, float).T
