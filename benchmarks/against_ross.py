"""Compares poles, unbalance response and speed with ROSS 2.3.0, run in an environment of its own.

ROSS is installed with pip into a temporary environment, unless ROSS_PYTHON names one that has it.
"""

import json
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from peer_environment import run_peer
from threadpoolctl import threadpool_limits

from optimod import Problem, modes
from optimod.analysis.modal.mode_table import OVERDAMPED
from optimod.analysis.rotor.campbell import campbell
from optimod.analysis.rotor.runup import run_up

UP_TO = 1000.0  # Hz
LIMITS = (1e-4, 5e-3, 5e-3)  # frequency, log decrement, response


def ross_answers(folder):
    run_peer("ross_peer.py", folder, folder)
    return json.loads((folder / "answers.json").read_text())


def rotor(file, **keys):
    return Problem(parts={"rotor": {"kind": "ross", "file": file, **keys}})


def differences(case, **keys):
    """Return the largest relative differences in frequency, log decrement and response."""
    problem, speeds = rotor(case["file"], **keys), [f"{speed!r} rad/s" for speed in case["speeds"]]
    frequency = decrement = 0.0
    for speed, poles in zip(speeds, case["poles"], strict=True):
        theirs = np.array(poles) @ [1, 1j]
        theirs = theirs[
            (abs(theirs.real) < OVERDAMPED * abs(theirs)) & (theirs.imag < 2 * np.pi * UP_TO)
        ]
        theirs = theirs[np.argsort(theirs.imag)]
        ours = modes(problem, speed, UP_TO)
        if len(ours) != len(theirs):
            return np.inf, np.inf, np.inf
        hertz, ratios = np.array([(mode.frequency_hz, mode.damping_ratio) for mode in ours]).T
        own, other = (
            2 * np.pi * ratios / np.sqrt(1 - ratios**2),
            -2 * np.pi * theirs.real / theirs.imag,
        )
        frequency = max(frequency, abs(2 * np.pi * hertz / theirs.imag - 1).max())
        # Undamped torsion has a decrement of zero, against which nothing is relative.
        decrement = max(decrement, (abs(own - other) / np.maximum(abs(other), 1e-4)).max())
    theirs = np.array(case["response"]) @ [1, 1j]
    unbalance = {"at": case["node"], "amount": 1e-3, "phase": 0.5}
    orbits = run_up(problem, list(range(theirs.shape[1] // 2)), speeds, unbalance)[0].orbits
    ours = np.array([part for orbit in orbits.values() for part in (orbit.x, orbit.y)]).T
    return frequency, decrement, abs(ours / theirs - 1).max()


def timed(task, repeats=5):
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = task()
        seconds.append(time.process_time() - start)
    return result, float(np.median(seconds))


def compare_speed(theirs):
    problem = rotor(theirs["file"])
    hertz, ratios = np.array(theirs["campbell_hz"]), np.array(theirs["campbell_damping"])
    ringing = (hertz > 1) & (ratios < OVERDAMPED)
    top = 1.001 * hertz[ringing].max()
    diagram, seconds = timed(lambda: campbell(problem, "4000 rpm", "10000 rpm", 25, top))
    ours = np.array([track.frequency_hz for track in diagram.tracks], float).T
    gaps = np.nanmin(abs(ours[:, None, :] / np.where(ringing, hertz, 1)[..., None] - 1), axis=2)
    rows = [
        (
            f"Campbell, 25 speeds to {top:.0f} Hz",
            theirs["campbell_seconds"],
            seconds,
            gaps[ringing].max(),
        )
    ]

    speeds = [f"{speed} rpm" for speed in np.linspace(4000, 10000, 100)]
    (forced,), seconds = timed(lambda: run_up(problem, 29, speeds, {"at": 29, "amount": 1e-3}))
    gap = abs(forced.orbits["29"].x / (np.array(theirs["response"]) @ [1, 1j]) - 1).max()
    rows.append(("Unbalance response, 100 speeds", theirs["response_seconds"], seconds, gap))
    print(
        f"\n{'Compressor, CPU seconds':34}{'ROSS':>8}{'optimod':>9}{'ratio':>7}{'difference':>12}"
    )
    for name, peer, own, gap in rows:
        print(f"{name:34}{peer:8.2f}{own:9.3f}{peer / own:7.1f}{gap:12.1e}")
    return rows[0][3] <= LIMITS[0] and rows[1][3] <= LIMITS[2]


def main():
    warnings.simplefilter("ignore")  # some of the random rotors are unstable
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        answers = ross_answers(Path(folder))
        found = {name: differences(case) for name, case in answers["cases"].items()}
        random = np.array([each for name, each in found.items() if name.startswith("random")])
        rows = {
            "Compressor, at table speeds": found["compressor"],
            "Compressor, between table speeds": found["between"],
            "20 random rotors, first table speed, one between, last": random.max(axis=0),
        }
        print(f"Largest relative differences from ROSS {answers['version']}, to {UP_TO:g} Hz")
        print(f"{'':56}{'frequency':>11}{'log dec':>11}{'response':>11}")
        for name, row in rows.items():
            print(f"{name:56}" + "".join(f"{value:11.1e}" for value in row))
        for name in ("compressor", "between"):
            row = differences(answers["cases"][name], interpolation="pchip")
            label = f"Compressor by PCHIP, {'at' if name == 'compressor' else name} table speeds"
            print(f"{label:56}" + "".join(f"{value:11.1e}" for value in row))
        agree = compare_speed(answers["speed"]) and (np.array([*rows.values()]) <= LIMITS).all()
    sys.exit(0 if agree else "The answers differ by more than is allowed.")


if __name__ == "__main__":
    main()
