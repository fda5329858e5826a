"""Seeded designs from simulated records and trials, each then put on the true structure."""

from typing import NamedTuple

import numpy as np

import optimod as om
from optimod.common.errors import collected_warnings
from tests.support.records import FLAWS, Chain, hammer_test, save_table


class Design(NamedTuple):
    met: bool
    error: float  # of the true frequency, against the target
    covered: bool  # whether the 95 % interval holds the true frequency
    width: float  # of that interval, relative


def lowering(problem, target, mode=1, **keys):
    return om.Study(
        problem=problem,
        variables={"m": {"min": 0, "max": 3}},
        modifications=[{"kind": "mass", "at": "tip", "mass": "$m"}],
        goals=[{"kind": "pole", "mode": mode, "frequency": target}],
        **keys,
    )


def measured(path, **keys):
    keys = {"file": path, "response": "tip:x", "excitation": "tip:x"} | keys
    return om.Problem(parts={"test": om.Measured(**keys)})


def judged(result, true, target):
    interval = result.robustness and result.robustness.goals[0].interval
    low, high = interval or (np.nan, np.nan)
    return Design(result.met, true / target - 1, low <= true <= high, (high - low) / target)


def flawed_design(seed, folder):
    """Return the design, the flaws that were simulated, and those that were named.

    Each test has one to three flaws. In one test of five, every hit has those of single hits.
    """
    rng = np.random.default_rng(seed)
    chain, hits = Chain.random(rng), rng.integers(3, 6)
    flaws = {FLAWS[seed % len(FLAWS)], *map(str, rng.choice(FLAWS, rng.integers(3)))}
    spoilt = list(range(hits)) if rng.random() < 0.2 else None
    signals = hammer_test(chain, rng, flaws, hits, noise=rng.uniform(5e-4, 5e-3), spoilt=spoilt)
    problem = measured(save_table(folder / f"test_{seed}.csv", *signals))
    target = chain.hertz()[0] * rng.uniform(0.94, 0.98)
    result = om.run(lowering(problem, target))
    with collected_warnings():
        (test,) = problem.parts["test"].contents()[0].tests
    told = " ".join(result.warnings)
    named = {finding.check for finding in test.findings if finding.message in told}
    return judged(result, chain.hertz(result.design["m"])[0], target), flaws, named


def corrected_designs(seed, folder, modes=1):
    """Return the first design, and those after one and after two trials.

    The calibration is wrong by up to a factor of two, and the weight's own frequency on its mount
    is two to four times the target. Each trial gives its lowest `modes`, with 0.05 % of noise.
    """
    rng = np.random.default_rng(seed)
    chain = Chain.random(rng)
    times, force, motion = hammer_test(chain, rng)
    gain = 2 ** rng.uniform(-1, 1)
    problem = measured(save_table(folder / f"loop_{seed}.csv", times, force, gain * motion))
    target = chain.hertz()[0] * rng.uniform(0.9, 0.96)
    mount = chain.mass_for(target) * (2 * np.pi * target * rng.uniform(2, 4)) ** 2
    trials, designs = [], []
    for _ in range(3):
        result = om.run(lowering(problem, target, trials=trials))
        true = chain.hertz(result.design["m"], mount)
        designs.append(judged(result, true[0], target))
        seen = true[:modes] * (1 + 5e-4 * rng.normal(size=modes))
        trials.append({"design": result.design, "frequencies": seen.tolist()})
    return designs
