"""Runs several benchmarks of docs/method/performance.md. Keep the machine otherwise idle."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from peer_environment import peer_python
from timing import ONE_THREAD

SCRIPTS = ("evaluator", "scaling", "against_ross", "search_against_ross")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | ONE_THREAD | {"ROSS_PYTHON": peer_python("ross", Path(folder))}
        for name in SCRIPTS:
            print(f"\n{name}.py", flush=True)
            script = Path(__file__).with_name(f"{name}.py")
            subprocess.run([sys.executable, script], env=environment, check=True)


if __name__ == "__main__":
    main()
