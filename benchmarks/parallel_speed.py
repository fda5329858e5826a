"""How much faster a comparison is on two workers than on one. Run it on a quiet machine.

    python benchmarks/parallel_speed.py [SECONDS]

The seeds are raised until one worker needs SECONDS (30 by default). Each time is that of the whole
command: starting Python and the workers, the checkpoints and the plots are all included.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

STUDIES = [
    Path(__file__).parents[1] / "studies" / f"{name}.toml"
    for name in ("rig_two_poles", "rig_zero_and_poles")
]
WANTED = 1.6


def timed(seeds: int, jobs: int) -> tuple[float, list[dict]]:
    """Return the seconds of a comparison, and its runs."""
    with tempfile.TemporaryDirectory() as out:
        options = ["--solvers", "auto,pso,interior_point", "--max-evaluations", "5000", "--json"]
        options += ["--seeds", str(seeds), "--jobs", str(jobs), "--out", out]
        started = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "optimod", "compare", *STUDIES, *options],
            capture_output=True,
            text=True,
        )
        seconds = time.perf_counter() - started
    if done.returncode:
        sys.exit(done.stderr)
    return seconds, json.loads(done.stdout)["runs"]


def main() -> None:
    least = float(sys.argv[1]) if sys.argv[1:] else 30.0
    seeds = max(1, round(least / 6))
    one, runs = timed(seeds, 1)
    while one < least:
        seeds = math.ceil(1.3 * seeds * least / one)
        one, runs = timed(seeds, 1)
    two, others = timed(seeds, 2)
    # Two cores of a virtual machine are seldom twice one, so measure what these two can give.
    with ThreadPoolExecutor(2) as threads:
        both = max(seconds for seconds, _ in threads.map(timed, [seeds] * 2, [1] * 2))
    same = [run["design"] for run in runs] == [run["design"] for run in others]
    print(f"{len(runs)} runs: {one:.1f} s on one worker, {two:.1f} s on two.")
    print(f"Speed-up: {one / two:.2f} (wanted: {WANTED}). Identical designs: {same}.")
    print(f"Two separate one-worker commands at once reach {2 * one / both:.2f} on this machine.")
    sys.exit(0 if same and one / two >= WANTED else 1)


if __name__ == "__main__":
    main()
