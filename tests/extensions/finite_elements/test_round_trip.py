"""From CalculiX to a design, and back to CalculiX as cards."""

import re

import numpy as np
import pytest

import optimod as om
from tests.support.calculix import bracket, export, needs_ccx, run_ccx, shell_plate

pytestmark = needs_ccx
STEEL = {"steel": {"youngs_modulus": "210 GPa", "density": 7850}}
ANY_GOAL = [{"kind": "frequency", "at_least": "1 Hz"}]
TURNED = "*NSET, NSET=T\n698, 566\n*TRANSFORM, NSET=T\n0.6, 0.8, 0.3, -0.8, 0.6, 0.5"
PAD = {"patches": {"pad": {"around": 698, "radius": "25 mm"}}}


def by_calculix(cli, folder, result, model, step="*FREQUENCY\n6"):
    (folder / "result.json").write_text(result.to_json())
    assert cli("export", folder, "--to", "calculix", "--out", "cards.inp").code == 0
    return run_ccx(folder / "changed.inp", f"{model}\n*INCLUDE, INPUT=cards.inp", step)


def predicted(part, *modifications):
    problem = om.Problem(parts={"fe": part}, materials=STEEL)
    return om.predict(om.Study(problem=problem, modifications=modifications, goals=ANY_GOAL))


def hertz(result, count=6):
    return [mode.frequency_hz for mode in result.modes.after[:count]]


def test_a_designed_mass_spring_and_absorber_meet_their_targets_in_calculix(
    exported, cli, tmp_path
):
    targets = [280.0, 420.0, 520.0]
    study = om.Study(
        problem=om.Problem(parts={"bracket": exported[0]}),
        variables={
            "m": {"min": 0, "max": "0.4 kg"},
            "k": {"min": 0, "max": "20000 N/mm"},
            "ka": {"min": "50 N/mm", "max": "1000 N/mm"},
        },
        modifications=[
            {"kind": "mass", "at": 698, "mass": "$m"},
            {"kind": "spring", "at": "566:z", "stiffness": "$k"},
            {"kind": "absorber", "at": "590:x", "mass": "50 g", "stiffness": "$ka"},
        ],
        goals=[{"kind": "pole", "mode": i, "frequency": f} for i, f in enumerate(targets, 1)],
        solver={"kind": "auto", "ranking": 1},
    )
    result = om.run(study)
    assert result.met and min(result.design.values()) > 0.01
    assert by_calculix(cli, tmp_path, result, bracket()[0])[:3] == pytest.approx(targets, rel=1e-3)


BAR = {"kind": "brace", "material": "steel", "area": "20 mm^2"}
BEAM = {"kind": "brace", "material": "steel", "section": {"shape": "round", "diameter": "5 mm"}}
CASES = {
    "springs, supports and a mass in one direction": [
        {"kind": "spring", "between": [698, 401], "stiffness": "800 N/mm"},
        {"kind": "spring", "between": ["590:x", "566:y"], "stiffness": "500 N/mm"},
        {"kind": "mass", "at": "590:y", "mass": "80 g"},
        {"kind": "support", "at": "341:z"},
        {"kind": "support", "between": [584, 446], "directions": ["y"]},
    ],
    "on a patch": [
        {"kind": "mass", "at": "pad", "mass": "0.1 kg"},
        {"kind": "absorber", "at": "pad:x", "mass": "20 g", "stiffness": "90 N/mm"},
        {"kind": "spring", "at": "pad:y", "stiffness": "900 N/mm"},
    ],
    "braces": [
        {**BAR, "between": [590, 281]},
        {**BEAM, "at": 698, "anchor": [0.05, 0.2, 0.15]},
        {**BEAM, "kind": "cantilever_absorber", "at": "566:y", "length": 0.04, "mass": 0.02},
    ],
}


@pytest.mark.parametrize("case", CASES)
def test_cards_give_calculix_the_same_frequencies(case, exported, cli, tmp_path):
    result = predicted(exported[0] | PAD, *CASES[case])
    assert by_calculix(cli, tmp_path, result, bracket()[0]) == pytest.approx(
        hertz(result), rel=2e-6
    )


def test_cards_on_nodes_with_their_own_axes(cli, tmp_path):
    model = f"{bracket()[0]}\n{TURNED}"
    result = predicted(
        export(tmp_path, model, modes=0)[0] | PAD,
        {"kind": "spring", "at": "698:x", "stiffness": "900 N/mm"},
        {"kind": "mass", "at": "pad", "mass": "0.1 kg"},
        {"kind": "mass", "at": "698:y", "mass": "30 g"},
        {"kind": "support", "at": "566:y"},
    )
    assert by_calculix(cli, tmp_path, result, model) == pytest.approx(hertz(result), rel=2e-6)


def test_a_shells_node_is_the_mean_of_its_two_faces(cli, tmp_path):
    model, nodes = shell_plate(6, 3)
    result = predicted(
        export(tmp_path, model, modes=0)[0],
        {"kind": "mass", "at": nodes[60, 30, 0], "mass": "10 g"},
        {"kind": "spring", "at": f"{nodes[60, 0, 0]}:z", "stiffness": "20 N/mm"},
    )
    assert by_calculix(cli, tmp_path, result, model) == pytest.approx(hertz(result), rel=1e-5)


def test_dampers_give_calculix_the_same_response(exported, cli, tmp_path):
    added = [
        {"kind": "absorber", "at": "698:z", "mass": "50 g", "stiffness": "250 N/mm", "damping": 40},
        {"kind": "damper", "at": "566:z", "damping": 60},
    ]
    step = (
        "*FREQUENCY, STORAGE=YES\n30\n*END STEP\n*STEP\n*STEADY STATE DYNAMICS\n300., 301., 2\n"
        "*CLOAD\n698, 3, 1.\n*NODE PRINT, NSET=TIP\nU"
    )
    by_calculix(
        cli, tmp_path, predicted(exported[0], *added), f"{bracket()[0]}\n*NSET, NSET=TIP\n698", step
    )
    printed = re.findall(r"(?m)^ +698 +\S+ +\S+ +(\S+)", (tmp_path / "changed.dat").read_text())
    problem = om.Problem(parts={"fe": exported[0]}, elements=added)
    ours = om.frf(problem, "698:z", None, [300.0]).values.item() * 1e3  # mm/N
    assert abs(np.angle(ours)) > 0.3
    # CalculiX sums thirty modes.
    assert complex(*map(float, printed[:2])) == pytest.approx(ours, rel=0.01)
