"""Plain M, C and K under feedback, solved by a route that shares no code with optimod."""

import numpy as np
import scipy.linalg

import optimod as om

MASSES = np.array([1.73, 5.12, 8.21, 2.61, 1.34])


def five_masses(ground=9.89e4):
    """Return M, C and K of Tsai's chain; the damping is that of its nominal springs."""

    def stiffness(grounded):
        total = grounded * np.eye(5)
        for i, k in enumerate([7.36e4, 6.82e4, 7.35e4, 8.21e4]):
            total[i : i + 2, i : i + 2] += k * np.array([[1, -1], [-1, 1]])
        return total

    return np.diag(MASSES), 5e-5 * stiffness(9.89e4), stiffness(ground)


def random_matrices(generator, size, damping=2e-4):
    """Return full matrices with frequencies at least 15 % apart and damping that couples them."""
    omega = 100 * np.cumprod(generator.uniform(1.15, 1.5, size))
    shapes = np.linalg.qr(generator.normal(size=(size, size)))[0] * generator.uniform(1, 2, size)
    mass, stiffness = shapes @ shapes.T, shapes * omega**2 @ shapes.T
    return mass, damping * stiffness * (1 + 0.3 * np.eye(size)), stiffness


def problem_of(mass, damping, stiffness):
    keys = {"mass": mass.tolist(), "stiffness": stiffness.tolist()}
    keys |= {"damping": damping.tolist()} if damping.any() else {}
    return om.Problem(parts={"body": {"kind": "matrices", **keys}})


def closed(matrices, distribution, gains, sensors=None):
    """Return the closed loop's M, C and K. `sensors` are rows from 0; by default all."""
    mass, damping, stiffness = matrices
    read = np.eye(len(mass))[slice(None) if sensors is None else sensors]
    pushed = np.asarray(distribution, float)
    return (
        mass,
        damping - pushed @ np.transpose(gains.velocity) @ read,
        stiffness - pushed @ np.transpose(gains.displacement) @ read,
    )


def eigenpairs(mass, damping, stiffness):
    """Return all roots without the conjugates, by rising frequency, and their vectors."""
    size = len(mass)
    lower = -np.linalg.solve(mass, np.hstack([stiffness, damping]))
    roots, vectors = scipy.linalg.eig(np.vstack([np.eye(size, 2 * size, k=size), lower]))
    order = [i for i in np.argsort(roots.imag) if roots[i].imag >= 0]
    return roots[order], vectors[:size, order]


def pole_goal(root, **keys):
    frequency, ratio = root.imag / (2 * np.pi), -root.real / abs(root)
    return {"kind": "pole", "frequency": frequency, "damping_ratio": ratio, **keys}


def effort(gains, hertz):
    return np.linalg.norm(
        np.array(gains.displacement) + 2j * np.pi * hertz * np.array(gains.velocity)
    )


def assignment_trial(seed):
    """Move some poles of a random system and keep the rest; return the worst relative error."""
    generator = np.random.default_rng(seed)
    size, inputs = generator.integers(2, 8), generator.integers(1, 4)
    matrices = random_matrices(generator, size)
    wanted = eigenpairs(*matrices)[0]
    moved = generator.permutation(size)[: generator.integers(1, size + 1)]
    for k in moved:
        wanted[k] = (
            wanted[k].imag * generator.uniform(0.94, 1.06) * (1j - generator.uniform(0.01, 0.1))
        )
    goals = [pole_goal(wanted[k], mode=int(k) + 1) for k in moved]
    if kept := [k + 1 for k in range(size) if k not in moved]:
        goals.append({"kind": "keep_modes", "modes": kept})
    distribution = generator.normal(size=(size, inputs))
    study = om.Study(
        problem=problem_of(*matrices), feedback={"actuators": distribution}, goals=goals
    )
    result = om.run(study)
    assert result.met
    return abs(eigenpairs(*closed(matrices, distribution, result.gains))[0] / wanted - 1).max()
