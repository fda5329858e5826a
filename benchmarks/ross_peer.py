"""ROSS's side of `against_ross.py`. It runs in ROSS's own environment, and fills a folder."""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import ross

RPM = 30 / np.pi


def random_rotor(rng):
    """Return a rotor with layers, cones, loads, seals and housings, and its table's speeds."""
    count = int(rng.integers(6, 13))
    material = ross.Material(
        "metal", rho=rng.uniform(4e3, 8e3), E=rng.uniform(1e11, 2e11), Poisson=0.3
    )
    diameters = rng.uniform(0.04, 0.09, count + 1)
    settings = {
        "material": material,
        "shear_effects": bool(rng.random() < 0.8),
        "rotary_inertia": bool(rng.random() < 0.8),
        "shear_method_calc": str(rng.choice(["cowper", "hutchinson"])),
        "axial_force": float(rng.choice([0, 2e4, -5e3])),
        "torque": float(rng.choice([0, 3e3])),
        "beta": float(rng.choice([0, 5e-6])),
        "alpha": float(rng.choice([0, 1.0])),
    }
    shaft = []
    for n in range(count):
        length, left = rng.uniform(0.06, 0.16), float(diameters[n])
        right, hollow = float(diameters[n + rng.integers(2)]), float(rng.choice([0, 0.5]))
        shaft.append(
            ross.ShaftElement(length, hollow * left, left, hollow * right, right, n=n, **settings)
        )
        if rng.random() < 0.3:
            shaft.append(ross.ShaftElement(length, left, 0.11, right, 0.11, material=material, n=n))
    disks = [
        ross.DiskElement(int(n), rng.uniform(3, 30), inertia, inertia * rng.uniform(1, 2))
        for n, inertia in zip(
            rng.choice(count + 1, 3, replace=False), rng.uniform(0.02, 0.3, 3), strict=True
        )
    ]
    speeds = np.linspace(100, 1200, rng.choice([2, 3, 5, 8]))

    def column(size):
        return (
            size * rng.uniform(0.5, 1.5) * (1 + rng.uniform(0, 1) * np.sqrt(speeds / 600))
        ).tolist()

    sizes = {"kxx": 1e7, "kyy": 1e7, "kxy": 1e6, "kyx": -1e6, "cxx": 4e3, "cxy": 300}
    housed = rng.random() < 0.5
    bearings = [
        ross.BearingElement(
            n, frequency=speeds, n_link=link, **{k: column(v) for k, v in sizes.items()}
        )
        for n, link in ((int(rng.integers(2)), count + 1 if housed else None), (count - 1, None))
    ]
    bearings.append(ross.SealElement(count // 2, kxx=1e5, cxx=200, kxy=2e5, kyx=-2e5, mxx=0.8))
    masses = []
    if housed:
        bearings.append(ross.BearingElement(count + 1, kxx=5e7, kyy=8e7, cxx=2e3, kzz=1e7))
        masses.append(ross.PointMass(count + 1, m=rng.uniform(5, 30)))
    return ross.Rotor(shaft, disks, bearings, masses), [100.0, rng.uniform(200, 1100), 1200.0]


def answers(rotor, speeds):
    """Return the poles and the response to 1 g·m at mid-span, at each speed."""
    node, poles = len(rotor.nodes) // 2, []
    for speed in speeds:
        found = rotor.run_modal(speed, num_modes=2 * rotor.ndof, sparse=False).evalues
        poles.append(pairs(found[found.imag > 1]))
    motion = rotor.run_unbalance_response(node, 1e-3, 0.5, np.array(speeds)).forced_resp
    rows = [6 * n + axis for n in rotor.nodes for axis in (0, 1)]
    return {"speeds": speeds, "node": node, "poles": poles, "response": pairs(motion[rows].T)}


def timed(path, task, repeats=3):
    """Return the last result and the median CPU time. A fresh rotor defeats ROSS's caches."""
    seconds = []
    for _ in range(repeats):
        rotor = ross.Rotor.load(path)
        start = time.process_time()
        result = task(rotor)
        seconds.append(time.process_time() - start)
    return result, float(np.median(seconds))


def pairs(values):
    return np.stack([values.real, values.imag], axis=-1).tolist()


def main(folder):
    warnings.simplefilter("ignore")
    compressor = Path(ross.__file__).parent / "tests" / "data" / "compressor_example.toml"
    cases = {}
    for name, rpm in (("compressor", (4000, 8000, 10000)), ("between", (4500, 7300, 9500))):
        found = answers(ross.Rotor.load(compressor), [speed / RPM for speed in rpm])
        cases[name] = {"file": str(compressor), **found}
    for seed in range(20):
        rotor, speeds = random_rotor(np.random.default_rng(seed))
        path = folder / f"rotor{seed}.{'json' if seed % 2 else 'toml'}"
        rotor.save(path)
        cases[f"random {seed}"] = {"file": str(path), **answers(rotor, speeds)}

    few, many = (np.linspace(4000, 10000, count) / RPM for count in (25, 100))
    diagram, campbell_seconds = timed(compressor, lambda rotor: rotor.run_campbell(few))
    run_up, response_seconds = timed(
        compressor, lambda rotor: rotor.run_unbalance_response(29, 1e-3, 0, many)
    )
    speed = {
        "file": str(compressor),
        "campbell_seconds": campbell_seconds,
        "campbell_hz": (diagram.wd / (2 * np.pi)).tolist(),
        "campbell_damping": diagram.damping_ratio.tolist(),
        "response_seconds": response_seconds,
        "response": pairs(run_up.forced_resp[6 * 29]),
    }
    content = {"version": ross.__version__, "cases": cases, "speed": speed}
    (folder / "answers.json").write_text(json.dumps(content))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
