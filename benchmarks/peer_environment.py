"""Runs a script in an environment of a peer's own, which optimod's does not share."""

import os
import subprocess
import sys
import venv
from pathlib import Path

from timing import ONE_THREAD

# To save making one, set ROSS_PYTHON or OPENSEES_PYTHON to a Python that has these packages.
PACKAGES = {
    "ross": ["ross-rotordynamics==2.3.0", "plotly<6", "pymoo"],
    "opensees": ["openseespy>=3.7,<3.8", "pymoo"],
}


def peer_python(peer: str, folder: Path) -> str:
    if ready := os.environ.get(f"{peer.upper()}_PYTHON"):
        return ready
    venv.create(folder / peer, with_pip=True)
    python = folder / peer / ("Scripts" if os.name == "nt" else "bin") / "python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES[peer]], check=True)
    return str(python)


def run_peer(script: str, folder: Path, argument: Path, peer: str = "ross") -> None:
    # It runs isolated, so that no script in this folder can hide a package that the peer imports.
    line = [peer_python(peer, folder), "-I", Path(__file__).with_name(script), argument]
    subprocess.run(line, check=True, env=os.environ | ONE_THREAD, stdout=sys.stderr)
