"""Quick studies, and a user's own classes, for the tests of work that is spread and resumed."""

import os
import signal
import time
from functools import partial
from pathlib import Path

import optimod as om
from optimod.solvers.subtasks import spread

PROBLEM = """
parameters = { k = "8e4 N/m" }
elements = [
  { kind = "mass", at = "m", mass = "2 kg" },
  { kind = "spring", at = "m", stiffness = "$k" },
]
parts.body = { kind = "lumped", points = ["m"] }
"""
STUDY = """
problem = "oscillator.toml"
modifications = [{ kind = "mass", at = "m", mass = "$extra" }]
variables.extra = { min = "0 g", max = "5000 g" }
goals = [{ kind = "pole", frequency = "25 Hz" }]
"""


def write_study(write, name="study.toml", more="", target="25 Hz"):
    write("oscillator.toml", PROBLEM)
    return write(name, STUDY.replace("25 Hz", target) + more)


def untimed(content):
    """Return JSON content without what depends on the clock."""
    if isinstance(content, dict):
        return {key: untimed(entry) for key, entry in content.items() if "seconds" not in key}
    return [untimed(entry) for entry in content] if isinstance(content, list) else content


def content(outcome):
    return untimed(outcome.model_dump(mode="json"))


class Period(om.Target):
    kind = "own_period"
    seconds: om.Number

    def target(self):
        return self.seconds

    def achieved(self, designs):
        return 6.283185307179586 / designs.pole(1).imag


class Darts(om.Solver):
    """Random samples in pieces. Each piece leaves its process's number in `log`, if that is set."""

    kind = "own_darts"
    pieces: int = 6
    log: str = ""
    pause: float = 0.0

    def solve(self, task):
        spread(task, [partial(self._throw, count=300)] * self.pieces)

    def _throw(self, task, count):
        time.sleep(self.pause)
        task.evaluate(task.space.sample(task.rng, count))
        if self.log:
            with open(self.log, "a") as log:
                print(os.getpid(), file=log)


class Mishap(Darts):
    """With seed 1 it meets its `fate`: always, or only while the file `trigger` exists."""

    kind = "own_mishap"
    fate: str
    trigger: str = ""

    def solve(self, task):
        if task.seed == 1 and (not self.trigger or Path(self.trigger).exists()):
            if self.trigger:
                Path(self.trigger).unlink()
            task.evaluate(task.space.start[None])
            if self.fate == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            raise {"error": ZeroDivisionError("no luck"), "interrupt": KeyboardInterrupt}[self.fate]
        super().solve(task)
