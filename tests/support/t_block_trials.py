"""Tsai's numerical T-block experiments, for the tests and the benchmark."""

import numpy as np

from optimod.analysis.response.decoupling import decouple
from optimod.measurement.frfset import FrfSet
from problems.data.simulate_t_block import BLOCK, SHAFT, accelerances, noisy, with_block

SETUPS = {
    1: (["base:x", "base:ry", "left_tip:x"], ["left_tip:x"]),
    2: (["centre:x", "centre:rz"], ["left:x", "right:x"]),
}


def decibel_errors(method, lines, level=0.1, estimates=10, seeds=(0,)):
    """Return, for each seed, the error in dB of the mean of several torsional estimates."""
    exact = accelerances(with_block(), *SETUPS[method], lines)
    truth = FrfSet.of(accelerances(SHAFT, ["end:rz"], ["end:rz"], lines)).values[:, 0]
    errors = []
    for generator in map(np.random.default_rng, seeds):
        found = [
            decouple(FrfSet.of(noisy(exact, level, generator)), BLOCK, method=method).frfs.values
            for _ in range(estimates)
        ]
        errors.append(20 * np.log10(np.abs(np.mean(found, axis=0)[:, 0] / truth)))
    return np.array(errors)
