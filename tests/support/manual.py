"""Runs every block of a page of the manual, in order, as its reader would.

A TOML or CSV block is saved under the name in its first line. A command must end with status 0,
or with 3 if its line ends in `# not met`. A `text` block shows an equation or an output.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

# Python blocks share one namespace, and the others run between them in the same folder.
_DRIVER = """
import pathlib, re, subprocess
def shell(commands):
    commands = re.sub(r"(.*) # not met", r"status=0; \\1 || status=$?; [ $status = 3 ]", commands)
    subprocess.run(["bash", "-ec", commands], check=True)
def save(text):
    pathlib.Path(re.match(r"# (\\S+)\\n", text)[1]).write_text(text, encoding="utf-8")
"""


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, text) for language, text in found if language in languages or not languages]


def runnable(page):
    """Leave out what installs, which the CI script runs."""
    return [
        (language, text)
        for language, text in blocks(page)
        if language != "text" and "-m venv" not in text
    ]


def run_page(page, folder):
    for name in ("problems", "studies"):
        shutil.copytree(ROOT / name, folder / name)
    calls = {"sh": "shell", "toml": "save", "csv": "save"}
    steps = (
        text if language == "python" else f"{calls[language]}({text!r})"
        for language, text in runnable(page)
    )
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
