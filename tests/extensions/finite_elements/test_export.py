import csv
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optimod as om
from optimod.extensions.finite_elements.networks import scalar_network
from optimod.formats.fe.cards.hardware import Motion
from tests.support.solver_files import OBLIQUE, import_pyyeti

STEEL = {"steel": {"youngs_modulus": "210 GPa", "density": 7850}}
POUND = 4.4482216152605 / 0.0254  # kg in a lbf s²/in, and N/m in a lbf/in
SOLVERS = ["calculix", "abaqus", "nastran", "ansys"]


@pytest.fixture
def shell(write):
    """Two grids of six DOFs in inches, the second on oblique axes, in a deck with WTMASS."""
    points = ",".join(map(str, (0.0, 0.0, 0.0, *OBLIQUE[2], *OBLIQUE[0])))
    deck = f"CORD2R,3,0,{points}\nGRID,5,,0.,0.,0.\nGRID,8,,3.,4.,0.,3\nCBAR,7200,1,5,8\n"
    return {
        "kind": "matrices",
        "stiffness": np.diag(1e3 * np.arange(1.0, 13)),
        "mass": 0.01 * np.eye(12),
        "dofs": write("nodes.txt", "5\n8\n"),
        "nodes": write("deck.bdf", deck + "PARAM,WTMASS,.00259\n"),
        "units": "in-lbf",
    }


@pytest.fixture
def export(cli, tmp_path):
    def run(to, part, *modifications, problem=(), **keys):
        problem = om.Problem(parts={"fe": part}, materials=STEEL, **dict(problem))
        goals = [{"kind": "frequency", "at_least": 1e-3}]
        result = om.predict(
            om.Study(problem=problem, modifications=modifications, goals=goals, **keys)
        )
        (tmp_path / "result.json").write_text(result.to_json())
        run.result = result
        finished = cli("export", tmp_path, "--to", to, "--out", f"out.{to}")
        return finished, tmp_path / f"out.{to}"

    return run


def test_an_outside_reader_finds_the_same_structure_in_the_nastran_cards(export, shell):
    bulk = import_pyyeti("bulk")
    finished, file = export(
        "nastran",
        shell,
        {"kind": "mass", "at": 8, "mass": "2 lb"},
        {"kind": "mass", "at": "5:z", "mass": "1 lb"},
        {"kind": "spring", "between": ["5:y", "8:x"], "stiffness": "700 lbf/in"},
        {"kind": "spring", "at": "8:rz", "stiffness": "900 in*lbf/rad"},
        {"kind": "absorber", "at": "5:x", "mass": "0.5 lb", "frequency": 40, "damping_ratio": 0.1},
        {"kind": "support", "at": "5:ry"},
    )
    assert "MPC = 8001" in " ".join(finished.err.split())

    def cards(name):
        return bulk.rdcards(str(file), name, return_var="list", no_data_return=[], blank=0)

    dofs = [(g, c) for g in (5, 8) for c in range(1, 7)] + [(p[0], 0) for p in cards("spoint")]

    def row(*ends):
        pairs = zip(ends[::2], ends[1::2], strict=True)
        return sum(
            s * (np.array(dofs) == dof).all(axis=1) for s, dof in zip((1, -1), pairs, strict=False)
        )

    def total(name):
        rows = [
            (card[1], row(*[*card[2:6], 0][: len(card[2:6]) + len(card[2:6]) % 2]))
            for card in cards(name)
        ]
        return sum(value * np.outer(each, each) for value, each in rows)

    own = np.eye(len(dofs), 12)
    mass = own @ shell["mass"] @ own.T + 0.00259 * total("cmass2")
    for _, grid, _, weight in cards("conm2"):
        mass += 0.00259 * weight * np.diag(sum(row(grid, c) for c in (1, 2, 3)))
    stiffness = own @ shell["stiffness"] @ own.T + total("celas2")
    ties = [row(card[3], card[2]) for card in cards("rbe2")]
    for card in cards("mpc"):
        terms = (card[i : i + 3] for i in range(1, len(card)) if i % 8 in (1, 4))
        ties.append(sum(term[2] * row(*term[:2]) for term in terms if len(term) == 3))
    free = np.linalg.svd(np.array(ties))[2][len(ties) :].T
    mass, damping, stiffness = (free.T @ m @ free for m in (mass, total("cdamp2"), stiffness))
    lower = -np.linalg.solve(mass, np.hstack([stiffness, damping]))
    roots = np.linalg.eigvals(np.vstack([np.eye(len(mass), 2 * len(mass), len(mass)), lower]))
    hertz = np.sort(roots.imag[roots.imag > 0]) / (2 * np.pi)
    assert hertz == pytest.approx([m.frequency_hz for m in export.result.modes.after], rel=1e-7)
    assert min(card[0] for card in cards("celas2") + cards("grid")) > 7200


def test_braces_become_nastrans_own_rods_and_bars(export, shell):
    bulk = import_pyyeti("bulk")
    brace = {"kind": "brace", "material": "steel"}
    flat = {"shape": "rectangle", "width": "2 in", "height": "1 in"}
    _, file = export(
        "nastran",
        shell,
        brace | {"between": [5, 8], "area": "0.5 in^2"},
        brace | {"at": 5, "anchor": ["24 in", 0, 0], "section": flat},
    )
    rod, material, section, bars = (
        bulk.rdcards(str(file), n) for n in ("conrod", "mat1", "pbar", "cbar")
    )
    grids = {grid[0]: grid[2:5] for grid in bulk.rdgrids(str(file))}
    assert rod[0, [1, 2, 4]] == pytest.approx([5, 8, 0.5])
    assert material[0, [1, 4]] == pytest.approx([30.458e6, 0.2836], rel=1e-3)  # psi, lb/in³
    # Plane 1 holds the guide, which lies across the width, so I1 is the greater.
    assert section[0, 2:5] == pytest.approx([2, 8 / 12, 2 / 12])
    assert grids[bars[0, 4]] == pytest.approx([0, 24, 0])
    assert bars[0, 2] == 5 and grids[bars[-1, 3]] == pytest.approx([24, 0, 0])


@pytest.mark.parametrize(
    ("to", "pattern"),
    [
        ("abaqus", r"TYPE=SPRING1.*\n\d+, 5\n\*SPRING.*\n6\n(\S+)"),
        ("ansys", r"COMBIN14\nKEYOPT,OM_TYPE\+1,2,6\nR,OM_REAL\+1,(\S+)\n.*\n.*\nE,5,OM_NODE\+1\n"),
    ],
)
def test_a_rotational_spring_is_written_in_the_models_units(export, shell, to, pattern):
    _, file = export(to, shell, {"kind": "spring", "at": "5:rz", "stiffness": "900 in*lbf/rad"})
    assert float(re.search(pattern, file.read_text())[1]) == pytest.approx(900)


@pytest.mark.parametrize("to", SOLVERS)
def test_a_name_stays_a_comment(export, shell, to):
    name = "top\n*STEP $ /EXIT %x% " + "SNEAK " * 30
    _, file = export(to, shell, {"kind": "spring", "at": "5:x", "stiffness": 1e4, "name": name})
    lines = [line for line in file.read_text().splitlines() if re.search("STEP|EXIT|SNEAK", line)]
    assert lines and all(re.fullmatch(r"(\*\*|\$|!) [^$%*]{1,68}", line) for line in lines)


@pytest.mark.parametrize(
    ("to", "element", "words"),
    [
        ("calculix", {"kind": "spring", "at": "5:rx", "stiffness": 10}, "on a rotation"),
        ("abaqus", {"kind": "spring", "at": 5, "stiffness": 10, "loss_factor": 0.1}, "loss factor"),
        ("nastran", {"kind": "bearing", "at": 5, "kxx": 1e5, "kxy": 10, "kyx": -10}, "symmetric"),
        ("ansys", {"kind": "mass", "at": 5, "mass": -0.1}, "takes mass away"),
    ],
)
def test_what_a_format_cannot_express_is_refused(export, shell, to, element, words):
    finished, file = export(to, shell, {"kind": "mass", "at": 8, "mass": 1}, element)
    assert finished.code == 2 and not file.exists()
    assert re.search(rf"modifications\[1\].*{words}", " ".join(finished.err.split()))


def test_any_design_has_a_parts_list_but_only_a_solvers_model_has_cards(export):
    shaft = {"kind": "shaft", "material": "steel", "points": {"end": 1.0}}
    shaft["sections"] = [{"length": 1.0, "diameter": "$d"}]
    absorber = {"kind": "absorber", "at": "end:y", "mass": "200 g", "frequency": 50, "name": "=tip"}
    variables = {"d": {"min": "20 mm", "max": "40 mm", "start": "25 mm"}}
    _, file = export("csv", shaft, absorber, variables=variables)
    first, second = csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines())
    assert float(first["stiffness [N/m]"]) == pytest.approx(0.2 * (2 * np.pi * 50) ** 2)
    assert (first["at"], first["z [m]"], first["name"][0]) == ("end:y", "1.0", "'")
    assert (second["item"], second["choice"]) == ("d", "25 mm")
    finished, _ = export("abaqus", shaft, absorber, variables=variables)
    assert finished.code == 2 and "no deck" in finished.err and '"d" changes a part' in finished.err


def test_the_deck_is_never_overwritten_and_the_problems_own_elements_are_named(
    export, shell, write
):
    mass = {"kind": "mass", "at": 5, "mass": 1}
    assert "elements[0]" in export("abaqus", shell, mass, problem={"elements": [mass]})[0].err
    deck = write("out.abaqus", "*HEADING\n")
    assert export("abaqus", shell, mass)[0].code == 2 and deck.read_text() == "*HEADING\n"


@given(st.integers(0, 10**6), st.integers(0, 3))
def test_a_network_of_scalars_has_the_receptances_of_any_element(seed, inner):
    rng, ends = np.random.default_rng(seed), 3
    mass, stiffness = (a @ a.T for a in rng.normal(size=(2, ends + inner, 2 * (ends + inner))))
    nodes = [1, 2, 3, *range(-1, -inner - 1, -1)]
    motions = [Motion(terms=((node, 1, 1.0),)) for node in nodes]
    total = np.zeros_like(mass)
    for scalar in scalar_network(om.Matrices(mass=mass, stiffness=stiffness), motions):
        row = np.zeros(len(nodes))
        for sign, end in zip((1, -1), scalar.ends, strict=False):
            for node, _, factor in end.terms:
                row[nodes.index(node)] += sign * factor
        total += scalar.value * np.outer(row, row) * (-0.49 if scalar.kind == "mass" else 1)
    wanted = np.linalg.inv(stiffness - 0.49 * mass)[:ends, :ends]
    assert np.linalg.inv(total)[:ends, :ends] == pytest.approx(wanted, rel=1e-6)
