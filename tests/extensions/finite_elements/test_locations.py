"""Locations among a mesh's nodes, against trying every node on the bracket's modes."""

import numpy as np
import pytest
from scipy.linalg import eigh

import optimod as om
from optimod.report.plots.figures import render_figure

MASS = {"kind": "mass", "at": "$node", "mass": "$m"}


@pytest.fixture(scope="module")
def problem(from_modes):
    return om.Problem(parts={"bracket": from_modes})


@pytest.fixture(scope="module")
def hertz(problem):
    body = problem.parts["bracket"].solver_model().body

    def with_mass(node, mass):
        shapes = body.shapes[list(body.points[str(node)].values())]
        squares = eigh(body.matrices.stiffness.toarray(), np.eye(20) + mass * shapes.T @ shapes)[0]
        return np.sqrt(squares) / (2 * np.pi)

    with_mass.nodes = list(map(int, body.points))
    return with_mass


def study(problem, node, *goals, mass=None):
    variables = {"node": node} | ({} if mass else {"m": {"min": 0, "max": "0.3 kg"}})
    modification = MASS | ({"mass": mass} if mass else {})
    solver = {"kind": "auto", "ranking": 1}
    return om.Study(
        problem=problem,
        variables=variables,
        modifications=[modification],
        goals=goals,
        solver=solver,
    )


def test_the_best_node_for_a_given_mass_survives_the_screening(problem, hertz):
    goal = {"kind": "frequency", "mode": 3, "sense": "minimize"}
    result = om.run(study(problem, {"node_set": "nall", "shortlist": 4}, goal, mass=0.2))
    assert result.goals[0].achieved == pytest.approx(min(hertz(n, 0.2)[2] for n in hertz.nodes))
    assert not result.solver.proven_optimal
    assert "single node of a solid" in result.warnings[0]
    (view,) = result.views.get().meshes
    assert view.marks == (result.design["node"],)


def test_two_targets_find_the_node_that_they_were_made_with(problem, hertz):
    targets = enumerate(hertz(470, 0.17)[:2], 1)
    goals = [{"kind": "pole", "mode": k, "frequency": f, "tolerance": "0.2 %"} for k, f in targets]
    result = om.run(study(problem, {"region": {}, "shortlist": 4}, *goals))
    reached = hertz(result.design["node"], result.design["m"])[:2]
    assert reached == pytest.approx(hertz(470, 0.17)[:2], rel=1e-5)


def test_advice_colours_the_mesh_by_the_true_slopes(problem, hertz):
    region = {"region": {"x": "120 mm", "y": 0, "z": ["65 mm", "80 mm"]}}
    advice = om.advise(study(problem, region, {"kind": "pole", "mode": 2, "frequency": 600}))
    assert [point.point for point in advice.targets[0].points] == ["587", "590"]
    ((view,), step) = advice.meshes, 1e-7
    slopes = dict(zip(view.nodes, view.modes[0].per_mass, strict=True))
    for node in (698, 401):
        assert slopes[node] == pytest.approx(
            (hertz(node, step) - hertz(node, 0))[1] / step, rel=1e-3
        )
    assert slopes[101] == 0 and len(view.faces) == 198
    assert render_figure(advice.plot()).startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("node", "words"),
    [
        ({"node_set": "CLAMPS"}, 'Did you mean "CLAMP"'),
        ({"node_set": "CLAMP"}, "none of these nodes is free"),
        ({"region": {"x": [100, 120]}}, "x from 0 to 0.12 m"),
        ({"region": {}, "values": [698]}, "takes no `values`"),
        ({"values": [698], "direction": "z"}, "goes with"),
    ],
)
def test_a_selection_without_nodes_is_refused(problem, node, words):
    with pytest.raises(om.InputError, match=words):
        om.run(study(problem, node, {"kind": "added_mass"}))


def test_a_region_selects_the_nodes_of_a_frame_too(root):
    problem = om.load_problem(root / "problems" / "truss_10.toml")
    positions = problem.parts[next(iter(problem.parts))].nodes
    far = max(place[0] for place in positions.values())
    goal = {"kind": "frequency", "sense": "minimize"}
    result = om.run(study(problem, {"region": {"x": float(far)}}, goal, mass=100.0))
    assert positions[str(result.design["node"])][0] == far
