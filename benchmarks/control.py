"""Feedback, robust design and advice over many seeds.

python -m benchmarks.control
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import optimod as om
from tests.support import loops, reachable, scattered

STUDIES = Path(__file__).parents[1] / "studies"


def assignment(count=200):
    errors = [loops.assignment_trial(seed) for seed in range(count)]
    print(f"{count} random systems: worst error of a placed or kept pole {max(errors):.1e}")


def hybrid():
    study = om.load_study(STUDIES / "five_masses_hybrid.toml")
    both = om.run(study).goals[1].achieved
    least = om.predict(study, {"k2": 0, "k3": 0}).goals[1].achieved
    print(f"control effort: hybrid {both:.0f} N/m, feedback alone {least:.0f} N/m")


def robust():
    study = om.load_study(STUDIES / "five_masses_robust.toml")
    for name, goals in (("nominal", study.goals[:2]), ("robust", study.goals)):
        result = om.run(study.model_copy(update={"goals": goals}))
        print(
            f"{name} optimum {result.design}: stated {result.robustness.probability:.3f}, "
            f"2,000 full-model samples {scattered.full_model_share(result.design):.3f}"
        )


def intervals(count=100):
    with tempfile.TemporaryDirectory() as folder:
        trials = [scattered.interval_trial(Path(folder) / f"{n}.uff", n) for n in range(count)]
    held, errors = (np.array(each) for each in zip(*trials, strict=True))
    print(
        f"95 % intervals that hold modes 1 and 2, of {count}: {held.sum(axis=0)}; "
        f"RMS error in stated deviations {np.sqrt((errors**2).mean(axis=0)).round(2)}"
    )


def impossibility(count=200):
    false, proven = zip(*map(reachable.verdicts, range(count)), strict=True)
    print(
        f"reachable targets called impossible: {sum(map(sum, false))} of {sum(map(len, false))}; "
        f"a first mode at 10 kHz proven impossible in {sum(proven)} of {count} studies"
    )


def main():
    warnings.simplefilter("ignore", om.OptimodWarning)
    for campaign in (assignment, hybrid, robust, intervals, impossibility):
        campaign()


if __name__ == "__main__":
    main()
