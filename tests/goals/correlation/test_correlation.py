from itertools import combinations

import numpy as np
import pytest
import tomli_w

import optimod as om
from optimod.common.errors import InputError
from tests.support.fits import ROOT, chain, chain_matrix, modal_keys, with_parameters

ROTOR = om.load_problem(ROOT / "problems/disc_rotor.toml")
DOFS = [f"{point}:{direction}" for point in ("start", "disc", "end") for direction in "xy"]
SPRINGS = [3e4, 1e4, 2e4, 5e3, 1.5e4, 4e4, 1e4]


def exhaustive(criterion, springs=SPRINGS):
    """Return every set of three of the chain's masses with its worst off-diagonal, best first."""
    stiffness = chain_matrix(springs)
    squares, shapes = (part[..., :3] for part in np.linalg.eigh(stiffness))
    found = []
    for chosen in map(list, combinations(range(7), 3)):
        flexible = np.linalg.inv(stiffness)[:, chosen]
        static, seen = flexible @ np.linalg.inv(flexible[chosen]), shapes[chosen]
        products = seen.T @ seen
        if criterion == "rcc":
            whole = static @ seen
            products = whole.T @ stiffness @ whole + np.sqrt(np.outer(squares, squares)) * (
                whole.T @ whole
            )
        values = products**2 / np.outer(products.diagonal(), products.diagonal())
        found.append(((values - np.eye(3)).max(), {f"m{i + 1}" for i in chosen}))
    return sorted(found, key=lambda entry: entry[0])


def placement(criterion, springs=SPRINGS, **variables):
    places = {name: {"values": [f"m{i}" for i in range(1, 8)]} for name in "abc"}
    goal = {
        "kind": "correlation",
        "criterion": criterion,
        "sensors": ["$a", "$b", "$c"],
        "modes": 3,
    }
    return om.Study(
        problem=chain(springs), variables=places | variables, goals=[goal], distinct=[list("abc")]
    )


@pytest.mark.parametrize("criterion", ["mac", "rcc"])
def test_sensor_placement_equals_exhaustive_search(criterion):
    result, expected = om.run(placement(criterion)), exhaustive(criterion)[:10]
    assert result.solver.proven_optimal
    ranked = result.ranking[:10]
    assert [set(one.design.values()) for one in ranked] == [places for _, places in expected]
    assert [one.goals[0].achieved for one in ranked] == pytest.approx(
        [value for value, _ in expected]
    )


def test_sensors_and_structure_can_be_chosen_together():
    result = om.run(placement("mac", ["$k", *SPRINGS[1:]], k={"values": [2e3, 3e4]}))
    best = min(exhaustive("mac", [k, *SPRINGS[1:]])[0][0] for k in (2e3, 3e4))
    assert result.goals[0].achieved == pytest.approx(best)


def measured(problem, **keys):
    return om.predict(om.Study(problem=problem, goals=[{"kind": "correlation", **keys}])).goals[0]


def test_the_goal_gives_the_worst_entry_that_mikota_and_ecker_print():
    keys = {"sensors": ["start", "disc", "end"], "speed": "20000 rad/s", "family": "bending"}
    assert measured(ROTOR, **keys).achieved == pytest.approx(0.6426, abs=1e-4)
    assert measured(ROTOR, **keys, criterion="mac").achieved == pytest.approx(0.9827, abs=1e-4)


def test_sensors_that_miss_a_mode_do_not_pass():
    outcome = measured(
        om.load_problem(ROOT / "problems/coupled_train.toml"), sensors=["disk1", "disk2"]
    )
    assert (outcome.met, outcome.achieved) == (False, 1)
    assert outcome.details["unseen_modes"]["achieved"] == "1"  # the torsion mode


@pytest.mark.parametrize("criterion", ["rcc", "mac"])
def test_measured_shapes_give_back_the_bearing(write, criterion):
    truth = with_parameters(ROTOR, right_stiffness=3e6)
    file = write("test.toml", tomli_w.dumps(modal_keys(truth, 2000.0, DOFS, 4)))
    goal = {"kind": "correlation", "file": file, "speed": "2000 rad/s", "criterion": criterion}
    variables = {"right_stiffness": {"min": 1e6, "max": 1e7}}
    solver = {"max_evaluations": 400}
    result = om.run(om.Study(problem=ROTOR, variables=variables, goals=[goal], solver=solver))
    assert result.design["right_stiffness"] == pytest.approx(3e6, rel=0.01)
    assert result.goals[0].achieved == pytest.approx(1, abs=1e-4)


def test_another_model_can_be_the_reference():
    keys = {"file": ROOT / "problems/disc_rotor_soft.toml", "speed": "2000 rad/s", "modes": 4}
    assert measured(om.load_problem(keys["file"]), **keys).achieved == pytest.approx(1)
    assert not measured(ROTOR, **keys, at_least=0.9999).met
    with pytest.raises(InputError, match="Use mac"):
        measured(with_parameters(ROTOR, right_cross=1e6), **keys)
