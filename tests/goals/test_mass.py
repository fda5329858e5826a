import numpy as np
import pytest

import optimod as om
from tests.support.builders import oscillator, pinned, shaft

DISK = {"kind": "mass", "at": "end", "mass": "$m"}
PROBLEM = shaft([*pinned(2e7), DISK], diameter="$d", parameters={"d": 0.03, "m": 2.0})
DIAMETERS = {"d": {"values": [0.03, 0.04, 0.05, 0.06]}}
FIRST = {"kind": "frequency", "family": "bending"}


def steel(diameter):
    return 7800 * np.pi / 4 * diameter**2


def test_geometry_parameters_and_modifications_are_all_weighed():
    study = om.Study(
        problem=PROBLEM,
        variables=DIAMETERS | {"m": {"min": 0, "max": 3}},
        modifications=[{"kind": "mass", "at": "start", "mass": 0.25}],
        goals=[{"kind": "mass", "at_most": "30 kg"}, {"kind": "added_mass", "at_most": "30 kg"}],
    )
    whole, more = om.predict(study, {"d": 0.06, "m": 0.5}).goals
    assert whole.achieved == pytest.approx(steel(0.06) + 0.75)
    assert more.achieved == pytest.approx(steel(0.06) - steel(0.03) - 1.25)


def test_a_thicker_shaft_is_not_free():
    goals = [FIRST | {"sense": "maximize"}, {"kind": "added_mass", "at_most": "0.5 kg"}]
    result = om.run(om.Study(problem=PROBLEM, variables=DIAMETERS, goals=goals))
    assert result.met and result.design == {"d": 0.03}


def test_the_lightest_shaft_that_is_stiff_enough():
    # Pinned at both ends, a diameter of 40 mm gives 79.5 Hz, and one of 30 mm gives 59.7 Hz.
    goals = [{"kind": "mass"}, FIRST | {"at_least": 70}]
    result = om.run(om.Study(problem=PROBLEM, variables=DIAMETERS, goals=goals))
    assert result.design == {"d": 0.04} and result.solver.proven_optimal
    assert result.goals[0].achieved == pytest.approx(steel(0.04) + 2)


def test_an_objective_that_no_variable_moves_is_reported():
    study = om.Study(
        problem=oscillator(),
        variables={"k": {"min": 0, "max": 1e5}},
        modifications=[{"kind": "spring", "at": "m", "stiffness": "$k"}],
        goals=[{"kind": "added_mass"}, {"kind": "frequency", "at_least": 35}],
    )
    assert any("o variable" in warning for warning in om.run(study).warnings)


def test_the_mass_of_a_part_that_has_no_geometry_is_not_guessed():
    part = {"kind": "modal", "modes": [{"frequency": 10, "shape": {"a:x": 1.0}}]}
    with pytest.raises(om.InputError, match="added_mass"):
        om.predict(om.Study(problem=om.Problem(parts={"a": part}), goals=[{"kind": "mass"}]), {})


def test_matrices_disks_and_absorbers_are_weighed():
    chain = {"kind": "matrices", "directions": ["x"], "mass": np.array([[2, 0.5], [0.5, 3]])}
    parts = {"chain": chain | {"stiffness": 1e4 * np.eye(2)}}
    absorber = {"kind": "absorber", "at": "1", "mass": 0.25, "stiffness": 1e3}
    disk = {"kind": "disk", "at": "end", "material": "steel", "diameter": 0.1, "width": 0.02}
    for problem, element, kilograms in (
        (om.Problem(parts=parts), absorber, 6.25),
        (PROBLEM, disk, steel(0.03) + 2 + 0.02 * steel(0.1)),
    ):
        goals = [{"kind": "mass", "at_most": 100}]
        study = om.Study(problem=problem, modifications=[element], goals=goals)
        assert om.predict(study).goals[0].achieved == pytest.approx(kilograms)


def test_the_lightest_of_several_masses_is_proven():
    study = om.Study(
        problem=oscillator(),
        variables={name: {"values": [0, 0.3, 0.7, 1.5]} for name in "ab"},
        modifications=[{"kind": "mass", "at": "m", "mass": f"${name}"} for name in "ab"],
        goals=[{"kind": "mass"}, {"kind": "frequency", "at_most": "165 rad/s"}],
        solver={"kind": "mixed_integer"},
    )
    # It takes 8e4/165² − 2 = 0.94 kg.
    result = om.run(study)
    assert result.goals[0].achieved == pytest.approx(3.0) and result.solver.proven_optimal
