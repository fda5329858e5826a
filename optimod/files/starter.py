"""The text of the starter files that `optimod new` writes."""

import json
import os
import textwrap
from contextlib import suppress
from pathlib import Path

from optimod.common.errors import printable
from optimod.extensions.advice.starter import Starter
from optimod.structure.problem import Problem

_STUDY = """\
# A starter study. Run it as it is, then make it ask your own question.
# `optimod check FILE` finds mistakes; `optimod list` shows every kind and its keys.
format = 1
title = {title}
problem = {problem}
seed = 1

{facts}

# What may change. Add a `step` for whole steps, or give `values = [...]` in place of a range.
[variables]
added = {{ min = 0, max = "{most:.2g} {unit}" }}
{where}
# What is added to the problem. "$added" stands for the variable of that name.
[[modifications]]
{modification}

# What is wanted. Modes are counted from 1; a repeated frequency counts once.
[[goals]]
kind = "pole"
mode = {mode}
frequency = "{frequency:.4g} Hz"

# To try another goal, remove the # before each of its lines.
# [[goals]]
# kind = "keep_out"
# band = ["{low:.4g} Hz", "{high:.4g} Hz"]

# "auto" chooses a solver to suit the variables and goals.
[solver]
kind = "auto"
"""
_ORDINALS = ("first", "second", "third")
_WHERE = """\
# To search for the place too, write at = "$where" below, and list the candidates:
# where = {{ values = {places} }}
"""


def study_text(problem: Problem, problem_file: Path, start: Starter, file: Path) -> str:
    first, at = start.original, start.modification["at"]
    others = [] if ":" in at else [point for point in start.points if point != at][:2]
    modes = (f"{m.frequency_hz:.5g} Hz{f' ({m.family})' if m.family else ''}" for m in start.modes)
    facts = {
        "Modes now": list(dict.fromkeys(modes))[:8],
        "Points": start.points,
        "Parameters, which a variable of the same name frees": list(problem.parameters),
    }
    margin, which = (first - start.frequency) / 2, _ORDINALS[start.mode - 1]
    return _STUDY.format(
        title=_quote(f"Lower the {which} frequency from {first:.4g} to {start.frequency:.4g} Hz"),
        problem=_quote(_relative(problem_file, file.parent)),
        facts="\n".join(_comment(name, words) for name, words in facts.items() if words),
        most=2 * start.amount,
        unit=start.unit,
        where=_WHERE.format(places=_quote([at, *others])) if others else "",
        modification="\n".join(f"{k} = {_quote(v)}" for k, v in start.modification.items()),
        mode=start.mode,
        frequency=start.frequency,
        low=first - margin,
        high=first + margin,
    )


def _comment(name: str, words: list[str]) -> str:
    listed = ", ".join(words[:40]) + (", ..." if len(words) > 40 else ".")
    text = printable(f"{name}: {listed}")
    return textwrap.fill(text, 96, initial_indent="# ", subsequent_indent="#   ")


def _quote(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def _relative(path: Path, folder: Path) -> str:
    with suppress(ValueError):  # another drive has no relative path
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    return path.resolve().as_posix()
