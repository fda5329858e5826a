import numpy as np
import pytest

import optimod
from optimod.report.plot_data.landscape import landscape
from optimod.report.plots.landscape import landscape_figure
from optimod.results.landscape import Landscape


def oscillator(**more):
    elements = [
        {"kind": "mass", "at": "p", "mass": "$m"},
        {"kind": "spring", "at": "p", "stiffness": "$k"},
    ]
    structure = optimod.Problem(
        parameters={"m": 2.0, "k": 1e4},
        parts={"a": {"kind": "lumped", "points": "p"}},
        elements=elements,
    )
    variables = {"m": {"min": "1 kg", "max": "3 kg"}, "k": {"min": 1e3, "max": 1e5, "scale": "log"}}
    goals = [{"kind": "pole", "frequency": 20}, {"kind": "change", "at_most": 5}]
    return optimod.Study(**{"problem": structure, "variables": variables, "goals": goals} | more)


def test_the_grid_holds_the_closed_form():
    found = Landscape.model_validate_json(landscape(oscillator(), 11).model_dump_json())
    mass, stiffness = np.meshgrid(found.x.values, found.y.values)
    relative = np.sqrt(stiffness / mass) / (2 * np.pi * 20) - 1
    near = abs(relative) < 0.02
    assert near.any()
    assert np.array(found.errors["pole"])[near] == pytest.approx(1e3 * relative[near], rel=0.02)
    assert np.array(found.objective) == pytest.approx(np.array(found.errors["pole"]) ** 2, rel=1e-3)
    change = np.hypot(mass / 2 - 1, stiffness / 1e4 - 1)
    assert (np.array(found.feasible) == (change < 5)).all()


def test_the_figure_marks_the_start_and_the_solution():
    result = optimod.run(oscillator())
    axes = landscape_figure(landscape(oscillator()), result.design, result.units).axes[0]
    marks = {line.get_label(): line.get_xydata() for line in axes.lines}
    assert marks["start"].tolist() == [[2.0, 1e4]]
    assert marks["solution"].tolist() == [[result.design["m"], result.design["k"]]]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("m [kg]", "k [N/m]")


def test_only_two_variables_have_a_landscape():
    assert landscape(oscillator(variables={"m": {"min": 1, "max": 3}})) is None
