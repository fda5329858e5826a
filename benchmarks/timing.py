"""What the benchmarks share: medians, whole commands, and one way to print a comparison."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# Run between the benchmark and the command, so that the peak is the command's own.
_WATCHER = """
import json, resource, subprocess, sys, time
started = time.perf_counter()
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
seconds = time.perf_counter() - started
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(json.dumps([seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), done.stdout]))
if done.returncode not in (0, 3):
    sys.exit(done.stderr)
"""


class Finished(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def median_seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def command(*arguments: Any, repeats: int = 3) -> Finished:
    """Run `optimod` as a user does, on one thread, and return the median run."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            line = [sys.executable, "-c", _WATCHER, sys.executable, "-m", "optimod", *arguments]
            output = subprocess.check_output(line, cwd=folder, env=os.environ | ONE_THREAD)
        runs.append(Finished(*json.loads(output)))
    return sorted(runs)[len(runs) // 2]


def duration(seconds: float) -> str:
    size, unit = next(pair for pair in ((1, "s"), (1e-3, "ms"), (0, "µs")) if seconds >= pair[0])
    return f"{seconds / (size or 1e-6):.3g} {unit}"


def versus(what: str, ours: float, peer: str, theirs: float) -> None:
    ratio = (
        f"{theirs / ours:,.1f} times faster"
        if ours < theirs
        else f"{ours / theirs:.2f} times as long"
    )
    print(f"{what}: {duration(ours)}; {peer}: {duration(theirs)}; {ratio}", flush=True)


def agree(what: str, error: float, allowed: float) -> None:
    print(f"  {what} agree to {error:.1e}")
    if not error <= allowed:
        sys.exit(f"The answers differ by more than {allowed:g}, so the timing means nothing.")
