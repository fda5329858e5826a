"""Seeded chains of masses under loads, judged by a Lyapunov equation and by a fine sweep."""

import numpy as np
from scipy.linalg import eigh, solve_continuous_lyapunov
from scipy.optimize import minimize_scalar

import optimod as om


def errors(seed):
    """Return the least damping ratio, and the relative error of each verified figure."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 9))
    masses, springs = rng.uniform(0.5, 5, count), 10 ** rng.uniform(4, 5.5, count)
    links = np.eye(count) - np.eye(count, k=-1)
    mass, stiffness = np.diag(masses), links.T @ np.diag(springs) @ links
    squares, shapes = eigh(stiffness, mass)
    dampers = springs * rng.uniform(0.2, 1, count)
    ratios = ((links @ shapes) ** 2).T @ dampers / (2 * np.sqrt(squares))
    least = 5e-4 if seed % 3 == 0 else 10 ** rng.uniform(np.log10(5e-4), -1.5)
    dampers *= least / ratios.min()
    damping, hertz = links.T @ np.diag(dampers) @ links, np.sqrt(squares) / (2 * np.pi)
    names = [f"m{i}" for i in range(count)]
    elements = [{"kind": "mass", "at": n, "mass": m} for n, m in zip(names, masses, strict=True)]
    for i, (k, c) in enumerate(zip(springs, dampers, strict=True)):
        place = {"between": names[i - 1 : i + 1]} if i else {"at": "m0"}
        elements.append({"kind": "spring", "stiffness": k, "damping": c, **place})
    pushed, read = rng.integers(count, size=2)
    band, flat = [0.5 * hertz[0], 1.3 * hertz[-1]], [[1e-4 * hertz[0], 1.0], [300 * hertz[-1], 1.0]]
    loads = {
        "sine": {"kind": "force", "at": names[pushed], "amplitude": 1, "band": band},
        "shake": {"kind": "base", "direction": "x", "amplitude": 1, "band": band},
        "noise": {"kind": "force", "at": names[pushed], "psd": flat},
        "floor": {"kind": "base", "direction": "x", "psd": flat},
    }
    goals = [
        {"kind": "vibration", "load": name, "response": names[read], "relative_to": "base"}
        | {"quantity": "velocity" if name == "sine" else "displacement"}
        for name in loads
    ]
    problem = om.Problem(parts={"chain": {"kind": "lumped", "points": names}}, elements=elements)
    found = [
        goal.achieved
        for goal in om.predict(om.Study(problem=problem, loads=loads, goals=goals)).goals
    ]

    def peak(force, power):
        def height(f):
            s = 2j * np.pi * np.atleast_1d(f)[:, None, None]
            motion = np.linalg.solve(s**2 * mass + s * damping + stiffness, force[:, None])
            return abs(s**power * motion)[:, read, 0]

        lines = np.geomspace(*band, 30_000)
        i = int(height(lines).argmax())
        ends = lines[np.clip([i - 1, i + 1], 0, len(lines) - 1)]
        return -minimize_scalar(lambda f: -height(f)[0], bounds=ends, options={"xatol": 1e-10}).fun

    def rms(force):
        state = np.block(
            [[0 * mass, np.eye(count)], [-stiffness / masses[:, None], -damping / masses[:, None]]]
        )
        push = np.r_[0 * force, force / masses]
        # A one-sided level of 1 per Hz is white noise of intensity 1/2.
        return np.sqrt(solve_continuous_lyapunov(state, -np.outer(push, push) / 2)[read, read])

    force = np.eye(count)[pushed]
    truth = [peak(force, 1), peak(masses, 0), rms(force), rms(masses)]
    return least, abs(np.array(found) / truth - 1)
