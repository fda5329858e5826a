"""The bundled jobs on frames and under loads, each against a calculation of its own."""

import csv
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.optimize import minimize
from scipy.sparse.linalg import eigs

import optimod as om
from tests.support.fine_frame import FineFrame, box, tube

INCH, POUND, GRAVITY = 0.0254, 0.45359237, 9.80665


@pytest.fixture
def run(root):
    def search(name, **solver):
        study = om.load_study(root / f"studies/{name}.toml")
        result = om.run(study.changed("solver", solver) if solver else study)
        assert result.met
        views = result.views.get()
        assert not views.notes and (views.sketch or views.drawing)
        return result

    return search


def table(root, name):
    lines = (root / "problems/data" / name).read_text().splitlines()
    return list(csv.reader(line for line in lines if not line.startswith("#")))[1:]


def test_braces_for_a_motor_skid(run, root):
    result = run("skid_braces", ranking=2)
    nodes = {name: np.array(place, float) / 1e3 for name, *place in table(root, "skid_nodes.csv")}
    places = {name: ends for name, *ends in table(root, "skid_braces.csv")}

    def lowest(chosen, pieces):
        skid = FineFrame(nodes, pieces=pieces)
        for _, start, end, _, *sizes in table(root, "skid_members.csv"):
            skid.beam(start, end, box(*np.array(sizes, float) / 1e3))
        for name in chosen:
            skid.beam(*places[name], tube(0.0337, 0.0026))
        for i in "1234":
            skid.hold(f"foot{i}")
        skid.mass("front", 110), skid.mass("back", 110)
        return skid.hertz(1)[0]

    def length(chosen):
        return sum(np.linalg.norm(nodes[places[n][0]] - nodes[places[n][1]]) for n in chosen)

    chosen = list(result.design.values())
    assert result.goals[0].achieved == pytest.approx(lowest(chosen, 40), rel=1e-3)
    assert result.goals[1].achieved == pytest.approx(
        7850 * tube(0.0337, 0.0026)[0] * length(chosen)
    )
    lighter = [two for two in combinations(places, 2) if length(two) < length(chosen) - 1e-9]
    assert lighter and max(lowest(two, 8) for two in lighter) < 32


def test_a_support_for_a_water_filled_pipe(run):
    result = run("pipe_support")
    nodes = {"pump": [0, 0, 0], "bend1": [0, 0, 1.5]} | {
        n: [i, 0, 1.5] for i, n in enumerate("abcd", 1)
    }
    nodes |= {"bend2": [5, 0, 1.5], "tank": [5, 3, 1.5]}

    def lowest(guide):
        pipe = FineFrame(nodes, (200e9, 7850))
        for start, end in zip(nodes, list(nodes)[1:], strict=False):
            pipe.beam(start, end, tube(0.0889, 0.00549), 1.5 + 1000 * np.pi / 4 * 0.07792**2)
        pipe.hold("pump"), pipe.hold("tank"), pipe.hold(guide, "y z"), pipe.mass("b", 25)
        return pipe.hertz(1)[0]

    found = {entry.design["where"]: entry.goals[0].achieved for entry in result.ranking}
    assert found == pytest.approx({guide: lowest(guide) for guide in "abcd"}, rel=1e-3)
    assert result.design["where"] == max(found, key=found.get)


def on_feet(feet, centre):
    """Return how each foot, or other point, moves with a rigid body: (points, 3, 6)."""
    arms = np.array(feet, float) - centre
    return np.array(
        [[[1, 0, 0, 0, z, -y], [0, 1, 0, -z, 0, x], [0, 0, 1, y, -x, 0]] for x, y, z in arms]
    )


def test_catalogue_isolators_in_us_units(run, root):
    result = run("isolators_catalogue")
    feet = on_feet([[x, y, 0] for x in (-22, 22) for y in (-14, 14)], [2, 0, 12])
    weights = np.diag([900, 900, 900, 95000, 190000, 210000]) / (GRAVITY / INCH)
    highest = (
        np.sqrt(eigh((feet.mT @ feet).sum(axis=0), weights)[0][-1]) * 30 / np.pi
    )  # cpm at 1 lb/in
    rows = {name: list(map(float, row)) for name, *row in table(root, "mounts.csv")}
    cpm = {
        name: highest * np.sqrt(k * (1 + 1j * loss)).real for name, (k, loss, *_) in rows.items()
    }
    serve = [name for name, row in rows.items() if cpm[name] <= 850 and 4 * row[2] >= 1100]
    assert result.design["mount"] == min(serve, key=lambda name: rows[name][3])
    assert 60 * result.goals[0].achieved == pytest.approx(cpm[result.design["mount"]])


def test_a_coupling_that_clears_three_orders(run):
    result = run("coupling_catalogue")
    parts = {"Soft 4": (4, 0.03), "Soft 8": (8, 0.03), "Jaw 18": (18, 0.02), "Jaw 30": (30, 0.025)}
    parts |= {"Grid 60": (60, 0.035), "Disc 200": (200, 0.05)}

    def margin(stiffness, inertia):
        links = np.array([[1, -1, 0], [0, 1, -1]])
        springs = links.T @ np.diag([1e3 * stiffness, 9e5 / 2.5**2]) @ links
        squares = eigh(springs, np.diag([1.1, 0.04 + inertia + 0.9 / 2.5**2, 3.2 / 2.5**2]))[0]
        rpm = np.sqrt(squares[1:, None]) * 30 / np.pi / [1, 3 / 2.5, 6 / 2.5]
        return min(0.5, np.maximum(1 - rpm / 1450, rpm / 1490 - 1).min())

    found = {e.design["coupling"]: min(g.achieved for g in e.goals[:2]) for e in result.ranking}
    assert found == pytest.approx({name: margin(*part) for name, part in parts.items()}, abs=1e-5)
    assert result.design["coupling"] == "Jaw 30"


def test_a_rotor_on_a_flexible_frame(run):
    result = run("fan_frame_size", ranking=1)
    speed = 2950 * np.pi / 30

    def lowest(side):
        nodes = {"start": [0, 0, 0.6], "inner": [0.6, 0, 0.6], "end": [0.75, 0, 0.6]}
        for name, x in (("a", 0), ("b", 0.6)):
            corners = [(-0.25, 0), (-0.25, 0.6), (0, 0.6), (0.25, 0.6), (0.25, 0)]
            nodes |= {f"{name}{i}": [x, *yz] for i, yz in enumerate(corners)}
        fan = FineFrame(nodes, pieces=24)
        for ends in [("a2", "b2"), *((f"{n}{i}", f"{n}{i + 1}") for n in "ab" for i in range(4))]:
            fan.beam(*ends, box(side, side, 0.003))
        for ends in (("start", "inner"), ("inner", "end")):
            fan.beam(*ends, tube(0.06, 0.03), spins=True)
        for foot in ("a0", "a4", "b0", "b4"):
            fan.hold(foot)
        fan.hold("start", "rx")  # it is free to spin, which is no mode
        spin = np.zeros((6, 6))
        spin[4, 5], spin[5, 4] = 0.8, -0.8
        fan.add(fan.rows("end"), np.diag([25, 25, 25, 0.8, 0.42, 0.42]), gyroscopic=spin)
        for journal, seat, directions in (("start", "a2", "x y z"), ("inner", "b2", "y z")):
            rows = fan.rows(journal, directions) + fan.rows(seat, directions)
            fan.add(rows, stiffness=1e8 * np.kron([[1, -1], [-1, 1]], np.eye(len(rows) // 2)))
        _, mass, stiffness, gyroscopic = fan.matrices()
        shapes = np.linalg.qr(eigs(stiffness.real.copy(), 30, mass, sigma=0)[1].real)[0]
        m, k, g = (
            shapes.T @ (matrix @ shapes) for matrix in (mass, stiffness.real.copy(), gyroscopic)
        )
        state = np.block(
            [[0 * m, np.eye(30)], [-np.linalg.solve(m, k), -speed * np.linalg.solve(m, g)]]
        )
        return abs(np.linalg.eigvals(state)).min() / (2 * np.pi)

    side = result.design["side"]
    assert result.goals[0].achieved == pytest.approx(lowest(side), rel=2e-3)
    assert lowest(side - 0.01) < 1.2 * 2950 / 60


def test_a_flat_bar_cures_a_pumps_reed_mode(run):
    result = run("pump_absorber", max_evaluations=400)
    length, weight = result.design["length"], result.design["weight"]
    nodes = {"sole": [0, 0, 0], "top": [0, 0, 60 * INCH], "tip": [0, 0, 60 * INCH + length]}
    width, thickness, lines = 1.5 * INCH, 0.375 * INCH, np.linspace(1760, 1795, 8) / 60

    def pump(with_bar):
        frame = FineFrame(
            nodes, (29e6 * POUND * GRAVITY / INCH**2, 0.283 * POUND / INCH**3), pieces=150
        )
        frame.beam("sole", "top", box(7.5 * INCH, 6 * INCH, 0.375 * INCH), ratio=0.02)
        frame.hold("sole"), frame.mass("top", 180 * POUND), frame.mass("tip", weight)
        area = width * thickness
        flat = (
            area,
            area * thickness**2 / 12,
            area * width**2 / 12,
            area * thickness**2 / 3.5,
            0.85 * area,
            0.85 * area,
        )
        if with_bar:
            frame.beam("top", "tip", flat, ratio=0.005)
        else:
            frame.hold("tip")
        return frame

    bare, cured = pump(False), pump(True)
    (row,) = bare.rows("top", "x")
    force = 0.6 * INCH / abs(2 * np.pi * 1780 / 60 * bare.motion([1780 / 60], row)[0, row])
    motion = force * cured.motion(lines, row)
    assert result.goals[0].achieved == pytest.approx(
        abs(2 * np.pi * lines * motion[:, row]).max(), rel=1e-2
    )
    # The root's moment is that of the inertia of the bar and the weight.
    along = [row, *range(cured.size - 6 * 149, cured.size, 6), *cured.rows("tip", "x")]
    arms, masses = (
        np.linspace(0, length, 151),
        np.full(151, cured.material[1] * width * thickness * length / 150),
    )
    masses[-1] = masses[-1] / 2 + weight
    moments = (2 * np.pi * lines) ** 2 * (motion[:, along] @ (masses * arms))
    assert result.goals[1].achieved == pytest.approx(
        6 * abs(moments).max() / (width * thickness**2), rel=1e-2
    )


def bridge(mass, tuning, damping):
    """Return the largest acceleration and stroke, from the sine modes of a simple span."""
    area, moment = box(1.2, 0.9, 0.016)[:2]
    line_density, omega = 7850 * area + 250, 2 * np.pi * np.linspace(1.6, 2.4, 2000)
    natural = (np.arange(1, 20, 2) * np.pi / 36) ** 2 * np.sqrt(210e9 * moment / line_density)
    squares = natural**2 * np.exp(2j * np.arcsin(0.004))
    deck = (1 / (18 * line_density * (squares - omega[:, None] ** 2))).sum(axis=1)
    own = 2 * np.pi * tuning
    follows = (own**2 + 2j * damping * own * omega) / (
        own**2 - omega**2 + 2j * damping * own * omega
    )
    motion = 600 / (1 / deck - mass * omega**2 * follows)
    return abs(omega**2 * motion).max(), abs(motion * (follows - 1)).max()


def test_a_footbridge_damper_with_a_stroke_limit(run):
    result = run("footbridge_damper", max_evaluations=700)
    design = np.array(list(result.design.values()))
    assert [goal.achieved for goal in result.goals[:2]] == pytest.approx(bridge(*design), rel=1e-3)
    limits = {"type": "ineq", "fun": lambda x: 1 - np.divide(bridge(*x * design), [0.5, 0.012])}
    assert minimize(lambda x: x[0], [1.2, 1, 1], constraints=limits).fun == pytest.approx(
        1, abs=5e-3
    )


@pytest.mark.slow
def test_a_front_of_vibration_against_added_mass(run):
    front = run("footbridge_front").front
    assert len(front) > 8
    for entry in front[:: len(front) // 3]:
        mass, *tuned = entry.design.values()
        assert entry.goals[0].achieved == pytest.approx(bridge(mass, *tuned)[0], rel=1e-3)
        best = minimize(lambda x, m=mass: bridge(m, *x)[0], tuned, method="Nelder-Mead").fun
        assert entry.goals[0].achieved < 1.02 * best


def test_isolators_under_a_random_floor(run):
    result = run("isolators_random_floor", max_evaluations=500)
    centre = [0.06, 0, 0.15]
    feet, (lens,) = (
        on_feet([[x, y, 0] for x in (-0.5, 0.5) for y in (-0.35, 0.35)], centre),
        on_feet([[0.3, 0, 0.45]], centre),
    )
    pattern, mass, lines = (
        (feet.mT @ feet).sum(axis=0),
        np.diag([240, 240, 240, 12, 22, 28]),
        np.geomspace(2, 100, 4000),
    )
    s = 2j * np.pi * lines[:, None, None]
    mount = (result.design["stiffness"] + s * result.design["damping"]) * pattern
    passed = np.linalg.solve(mount + s**2 * mass, mount[..., 2:3])[..., 0] @ lens[2]
    level = np.exp(
        np.interp(np.log(lines), np.log([2, 10, 40, 100]), np.log([1e-8, 1e-6, 1e-6, 1e-7]))
    )
    sag = np.vstack([*feet, lens]) @ np.linalg.solve(
        result.design["stiffness"] * pattern, GRAVITY * mass[2]
    )
    expected = [GRAVITY * np.sqrt(np.trapezoid(level * abs(passed) ** 2, lines)), abs(sag).max()]
    assert [goal.achieved for goal in result.goals] == pytest.approx(expected, rel=1e-4)
    assert result.goals[1].achieved == pytest.approx(0.015, rel=1e-3)


def test_a_boring_bar_against_chatter(run):
    result = run("boring_bar_chatter", max_evaluations=500)
    bar = FineFrame({"root": [0, 0, 0], "cavity": [0.27, 0, 0], "end": [0.32, 0, 0]})
    for ends in (("root", "cavity"), ("cavity", "end")):
        bar.beam(*ends, tube(0.04, 0.02), ratio=0.01)
    bar.hold("root")
    lines, rows = np.linspace(240, 440, 101), bar.rows("end", "y") + bar.rows("cavity", "y")
    (tip, across), (_, cavity) = (bar.motion(lines, row)[:, rows].T for row in rows)

    def least(tuning, damping):
        link = tuning**2 + 2j * damping * tuning * lines
        insert = -0.15 * (2 * np.pi * lines) ** 2 * link / (link - lines**2)
        return (tip - across**2 * insert / (1 + cavity * insert)).real.min()

    design = list(result.design.values())
    assert result.goals[0].achieved == pytest.approx(least(*design), rel=5e-3)
    best = minimize(lambda x: -1e6 * least(*x), design, method="Nelder-Mead").fun
    assert -1e6 * result.goals[0].achieved < 1.01 * best


@pytest.mark.parametrize(("bars", "best"), [(10, 532.030), (72, 328.297), (200, 2156.488)])
def test_a_truss_reaches_the_least_mass_known(run, bars, best):
    mass = run(f"truss_{bars}", max_evaluations=100).goals[0].achieved
    assert best < mass < 1.0005 * best


def test_the_dome_is_met_and_no_lighter_than_the_best_known(run):
    assert run("truss_52", max_evaluations=150).goals[0].achieved > 193.134
