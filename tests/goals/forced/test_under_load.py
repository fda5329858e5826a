import numpy as np
import pytest

import optimod as om
from tests.support import random_loads
from tests.support.builders import STEEL, assert_search_agrees, disk_rotor, oscillator
from tests.support.loaded import ALL, DAMPER, MASS, PUSH, SPRING, flat_bar, judged, post, stiffness


@pytest.mark.parametrize(
    ("goal", "factor"),
    [
        ({"at_most": "1 mm"}, 1),
        ({"at_most": "4.5 mm/s RMS"}, 50 * np.pi / np.sqrt(2)),
        ({"at_most": "0.1 g"}, (50 * np.pi) ** 2),
        ({"at_most": "2 mil pk-pk"}, 2),
        ({"quantity": "velocity", "amplitude": "peak_to_peak"}, 100 * np.pi),
    ],
)
def test_quantities_and_conventions(goal, factor):
    outcome = judged({"f": PUSH | {"frequency": "1500 rpm"}}, goal)
    assert outcome.achieved == outcome.before == pytest.approx(factor * 10 / abs(stiffness(25)))


def test_loads_add_by_phase_at_one_frequency_and_in_squares_at_two():
    first, sizes = PUSH | {"frequency": 25}, 10 / abs(stiffness(np.array([25, 40])))
    assert judged({"a": first, "b": first | {"phase": "120 deg"}}, {}).achieved == pytest.approx(
        sizes[0]
    )
    apart = {"a": first, "b": PUSH | {"frequency": 40}}
    assert judged(apart, {}).achieved == pytest.approx(sizes.sum())
    assert judged(apart, {"amplitude": "rms"}).achieved == pytest.approx(np.sqrt(sizes @ sizes / 2))
    overlapping = {"a": first, "b": PUSH | {"frequency": [25, 90]}}
    assert judged(overlapping, {"amplitude": "rms"}).achieved == pytest.approx(
        np.sqrt(2) * sizes[0]
    )


def test_an_unbalance_over_a_speed_range():
    load = {
        "kind": "unbalance",
        "at": "m",
        "amplitude": "500 g*mm",
        "speed_range": ["0 rpm", "6000 rpm"],
    }
    ratio = DAMPER / (2 * np.sqrt(MASS * SPRING))
    assert judged({"u": load}, {}).achieved == pytest.approx(
        5e-4 / MASS / (2 * ratio * np.sqrt(1 - ratio**2))
    )


def test_an_unbalance_on_a_rotor_agrees_with_the_unbalance_response():
    speeds = {"speed_range": ["500 rpm", "9000 rpm"]}
    goals = [
        {"kind": "vibration", "load": "u", "response": "p3:x"},
        {
            "kind": "unbalance_response",
            "unbalance": {"at": "p2", "amount": 1e-4},
            "response": "p3:x",
            **speeds,
        },
    ]
    study = om.Study(
        problem=disk_rotor(cxx=300, kyy=5e6),
        variables={"m": {"min": 0, "max": 2}},
        modifications=[{"kind": "mass", "at": "p4", "mass": "$m"}],
        loads={"u": {"kind": "unbalance", "at": "p2", "amplitude": 1e-4, **speeds}},
        goals=goals,
    )
    ours, theirs = om.predict(study, {"m": 1}).goals
    assert ours.achieved == pytest.approx(theirs.achieved, rel=1e-5)
    assert_search_agrees(study.changed("goals", goals[:1]), 1e-3, count=2)


@pytest.mark.parametrize(
    ("amplitude", "size"),
    [("0.5 g", 0.5 * 9.80665 / (80 * np.pi) ** 2), ("3 mm/s", 3e-3 / (80 * np.pi)), ("1 mm", 1e-3)],
)
def test_a_moving_ground(amplitude, size):
    loads = {"b": {"kind": "base", "direction": "x", "amplitude": amplitude, "frequency": 40}}
    passed = abs((SPRING + 80j * np.pi * DAMPER) / stiffness(40))
    assert judged(loads, {}).achieved == pytest.approx(size * passed)
    assert judged(loads, {"relative_to": "base"}).achieved == pytest.approx(
        size * MASS * (80 * np.pi) ** 2 / abs(stiffness(40))
    )
    assert judged(loads, {"kind": "transmissibility"}).achieved == pytest.approx(passed)
    through = judged(
        {"f": PUSH | {"frequency": 40}}, {"kind": "transmissibility", "response": None}
    )
    assert through.achieved == pytest.approx(passed)


def test_base_motion_agrees_with_a_large_mass():
    lossy = {"steel": STEEL["steel"] | {"loss_factor": 0.01}}
    top = [{"kind": "mass", "at": "top", "mass": 0.4}]
    fixed = om.Problem(materials=lossy, parts={"p": post(supports={"foot": "fixed"})}, elements=top)
    sliding = om.Problem(
        materials=lossy,
        parts={"p": post(supports={"foot": ALL[1:]})},
        elements=[*top, {"kind": "mass", "at": "foot", "mass": 1e9}],
    )
    shaken = {"kind": "base", "direction": "x", "amplitude": 1, "band": [20, 200]}
    pushed = {"kind": "force", "at": "foot:x", "amplitude": 1e9, "band": [20, 200]}
    for goal in (
        {"response": "top:x", "quantity": "acceleration"},
        {"kind": "stress", "member": "post", "response": None},
    ):
        assert judged({"l": shaken}, goal, fixed).achieved == pytest.approx(
            judged({"l": pushed}, goal, sliding).achieved, rel=1e-5
        )


def test_a_reading_stands_in_for_the_force():
    load = {
        "kind": "force",
        "at": "m",
        "frequency": "1780 rpm",
        "reading": {"at": "m", "value": "11 mm/s rms"},
    }
    outcome = judged(
        {"r": load},
        {"at_most": "4.5 mm/s rms"},
        modifications=[{"kind": "mass", "at": "m", "mass": 1}],
    )
    line = 1780 / 60
    assert outcome.before == pytest.approx(0.011)
    assert outcome.achieved == pytest.approx(
        0.011 * abs(stiffness(line) / (stiffness(line) - (2 * np.pi * line) ** 2))
    )


@pytest.mark.parametrize(
    "load", [PUSH | {"band": [10, 90]}, {"kind": "force", "at": "m", "psd": [[10, 1], [90, 1]]}]
)
def test_an_undamped_resonance_is_never_met(load):
    outcome = judged({"f": load}, {"at_most": "1e6 m"}, oscillator())
    assert not outcome.met and outcome.achieved is None


@pytest.mark.parametrize("seed", range(6))
def test_peaks_and_rms_values_agree_with_independent_routes(seed):
    assert random_loads.errors(seed)[1].max() < 2e-3


def test_levels_are_joined_on_log_axes():
    load = {
        "kind": "base",
        "direction": "x",
        "psd": [["0.01 Hz", "1e-4 g^2/Hz"], ["0.1 Hz", "1e-2 g^2/Hz"]],
    }
    assert judged({"b": load}, {"at_most": "1 g"}).achieved == pytest.approx(
        9.80665 * np.sqrt((0.1**3 - 0.01**3) / 3), rel=1e-4
    )


def test_the_search_sees_what_the_full_model_gives_as_a_part_and_its_absorbers_vary():
    section = {"shape": "pipe", "diameter": "$d", "wall": 0.003}
    part = post(
        supports={"foot": "fixed"},
        damping_ratio=0.005,
        members=[{"name": "post", "between": ["foot", "top"], "section": section}],
        element_length=0.2,
    )
    loads = {
        "b": {"kind": "base", "direction": [1, 0.3, 0], "psd": [[5, 1], [80, 2]]},
        "f": {"kind": "unbalance", "at": "top", "amplitude": "$u", "band": [5, 80]},
    }
    goals = [
        {"kind": "stress", "load": name, "member": member}
        for name in loads
        for member in ("post", "bar")
    ]
    goals += [
        {"kind": "vibration", "load": ["b", "f"], "response": "tuned", "relative_to": "top"},
        {"kind": "transmissibility", "load": "b", "response": "top:x"},
        {"kind": "transmissibility", "load": "f", "elements": "stay"},
        {"kind": "static_deflection", "response": "bar:x"},
    ]
    study = om.Study(
        problem=om.Problem(materials=STEEL, parameters={"d": 0.04}, parts={"p": part}),
        variables={
            "d": {"min": 0.03, "max": 0.05},
            "l": {"min": 0.1, "max": 0.2},
            "f": {"min": 20, "max": 30},
            "u": {"min": 1e-4, "max": 1e-3},
        },
        modifications=[
            flat_bar(at="top:x", length="$l", damping_ratio=0.02),
            {
                "kind": "absorber",
                "name": "tuned",
                "at": "top:y",
                "mass": 0.2,
                "frequency": "$f",
                "damping_ratio": 0.1,
            },
            {
                "kind": "spring",
                "name": "stay",
                "at": "top",
                "stiffness": "$f * 100",
                "loss_factor": 0.1,
            },
        ],
        loads=loads,
        goals=goals,
    )
    assert_search_agrees(study, 2e-3, count=2)


def test_a_load_may_scatter():
    goals = [
        {
            "name": "v",
            "kind": "vibration",
            "load": "f",
            "response": "m",
            "at_most": 11 / abs(stiffness(25)),
        },
        {"kind": "probability", "at_least": 0.5},
    ]
    problem = oscillator(MASS, SPRING, DAMPER).changed("parameters", {"force": 10})
    study = om.Study(
        problem=problem,
        loads={"f": PUSH | {"amplitude": "$force", "frequency": 25}},
        scatter={"force": "10 %"},
        goals=goals,
    )
    assert om.predict(study).goals[1].achieved == pytest.approx(0.8413, abs=0.005)


@pytest.mark.parametrize("kind", ["force", "base"])
def test_a_measured_part_takes_loads(write, kind):
    """A free pair of masses, measured at both, and then put on a mount."""
    names, lines = ["a", "b"], np.linspace(2, 120, 800)
    free = [{"kind": "mass", "at": n, "mass": 2} for n in names] + [
        {"kind": "spring", "between": names, "stiffness": 8e4, "damping": 8}
    ]
    model = om.Problem(parts={"p": {"kind": "lumped", "points": names}}, elements=free)
    values = om.frf(model, names, frequencies=lines).values
    frfs = []
    for i, j in ((0, 0), (0, 1), (1, 1)):
        rows = "".join(
            f"{f},{h.real},{h.imag}\n" for f, h in zip(lines, values[:, i, j], strict=True)
        )
        path = write(f"h{i}{j}.csv", "frequency [Hz],real [m/N],imaginary [m/N]\n" + rows)
        frfs.append({"file": path, "response": f"{names[i]}:x", "excitation": f"{names[j]}:x"})
    measured = om.Problem(parts={"p": {"kind": "measured", "frfs": frfs}})
    mount = [{"kind": "spring", "at": "a", "stiffness": 3e4, "loss_factor": 0.1}]
    load = {"kind": kind, "amplitude": 1, "band": [5, 100]} | (
        {"at": "a"} if kind == "force" else {"direction": "x"}
    )
    found, true = (
        judged({"l": load}, {"response": "b", "quantity": "velocity"}, p, modifications=mount)
        for p in (measured, model)
    )
    assert found.met and found.achieved == pytest.approx(true.achieved, rel=2e-3)


@pytest.mark.parametrize(
    ("load", "goal", "words"),
    [
        (PUSH, {}, "loads.f: give one of"),
        (
            PUSH | {"frequency": 5, "amplitude": "3 mm"},
            {},
            r"loads.f.amplitude: .* expected a force",
        ),
        (PUSH | {"frequency": 5, "at": "q"}, {}, 'loads.f.at: no point "q"'),
        (PUSH | {"band": [9, 5]}, {}, "low to high"),
        (PUSH | {"orders": [1, 2]}, {}, "need either a `speed`"),
        (PUSH | {"frequency": 5}, {"load": "g"}, r'goals\[0\].load: no load "g"'),
        (
            PUSH | {"frequency": 5},
            {"at_most": "1 mm", "quantity": "velocity"},
            "expected a velocity",
        ),
        (PUSH | {"frequency": 5}, {"at_most": "1 mm rms", "amplitude": "peak"}, 'it says "rms"'),
        (PUSH | {"frequency": 5}, {"kind": "transmissibility"}, "give a base load"),
        (
            PUSH | {"frequency": 5},
            {"kind": "stress", "member": "m", "response": None},
            "is no member",
        ),
        (
            {"kind": "base", "direction": "z", "amplitude": 1, "frequency": 5},
            {},
            "nothing in the structure is driven",
        ),
        ({"kind": "force", "at": "m", "psd": [[1, "1 N/Hz"], [2, 1]]}, {}, "no squared force"),
        (
            {"kind": "force", "at": "m", "frequency": 5, "reading": {"at": "m", "value": "9 mm/s"}},
            {},
            "how the meter reads",
        ),
    ],
)
def test_mistakes(load, goal, words):
    with pytest.raises(om.InputError, match=words):
        judged({"f": load}, goal)
