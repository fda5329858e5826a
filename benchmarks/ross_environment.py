"""Runs a script in an environment of ROSS's own, which optimod's does not share."""

import os
import subprocess
import sys
import venv
from pathlib import Path

from timing import ONE_THREAD

PACKAGES = ["ross-rotordynamics==2.3.0", "plotly<6", "pymoo"]
# Set this to the Python of an environment that has those packages, to save making one.
READY = "ROSS_PYTHON"


def ross_python(folder: Path) -> str:
    if READY not in os.environ:
        venv.create(folder / "ross", with_pip=True)
        python = folder / "ross" / ("Scripts" if os.name == "nt" else "bin") / "python"
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        return str(python)
    return os.environ[READY]


def run_peer(script: str, folder: Path, argument: Path) -> None:
    # It runs isolated, so that no script in this folder can hide a package that ROSS imports.
    line = [ross_python(folder), "-I", Path(__file__).with_name(script), argument]
    subprocess.run(line, check=True, env=os.environ | ONE_THREAD, stdout=sys.stderr)
