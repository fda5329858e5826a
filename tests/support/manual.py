"""Runs the commands and the code of a page of the manual, in order, as its reader would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# Python blocks share one namespace, and shell blocks run between them in the same folder.
_DRIVER = """
import subprocess
def shell(commands):
    # Status 3, a missed goal, is an answer too.
    guard = 'set -e; optimod() { command optimod "$@" || [ $? = 3 ]; }\\n'
    subprocess.run(["bash", "-c", guard + commands], check=True)
"""


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, text) for language, text in found if language in languages]


def runnable(page):
    """Leave out what installs, which the CI script runs, and the benchmarks."""
    return [
        (language, text)
        for language, text in blocks(page, "sh", "python")
        if not re.search(r"-m venv|\bpytest\b|python.* benchmarks[./]|\.ci/run", text)
    ]


def run_page(page, folder):
    for name in ("problems", "studies"):
        shutil.copytree(ROOT / name, folder / name)
    steps = (text if kind == "python" else f"shell({text!r})" for kind, text in runnable(page))
    (folder / "page.py").write_text("\n".join([_DRIVER, *steps]), encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "page.py"],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
