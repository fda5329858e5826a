"""Spoils good files in one place at a time, as a slip of the hand or a script's bug would."""

import copy
import math
import signal
import tomllib
from contextlib import contextmanager

import tomli_w

import optimod
from optimod.campaigns.check import check
from optimod.common.errors import collected_warnings
from optimod.goals.goal import GOALS
from optimod.solvers.solver import SOLVERS
from optimod.structure.element import ELEMENTS
from optimod.structure.part import PARTS
from optimod.study.variables import Variable

REMOVED, VARIABLE, PARAMETER = "<removed>", "<a variable>", "<a parameter>"
ODD_VALUES = [
    *(REMOVED, VARIABLE, PARAMETER, "$nothing", "$"),
    *(0, -1, 1, 2.5, 10**9, 10**18, 1e-14, 1e14, 1e-300, 1e300, math.nan, math.inf),
    *("", "word", "1 kg", "3000 rpm", "5 %", ":", "²", True),
    *([], [0], [1, 1], [2, 1], ["word"], [[]], [[1, 2], [3]], [VARIABLE, VARIABLE], [{}]),
    *({}, {"word": 1}, {"word": []}),
]
_REGISTRIES = {
    "parts": PARTS,
    "elements": ELEMENTS,
    "modifications": ELEMENTS,
    "goals": GOALS,
    "solver": SOLVERS,
}


def study_keys(path):
    """Return a study with its problem written inside it, and with every file named in full."""
    keys = _anchored(tomllib.loads(path.read_text()), path.parent)
    problem = path.parent / keys["problem"]
    keys["problem"] = _anchored(tomllib.loads(problem.read_text()), problem.parent)
    keys.setdefault("solver", {"kind": "auto"})["max_evaluations"] = 40
    return keys


def _anchored(value, folder):
    if isinstance(value, dict):
        return {key: _anchored(entry, folder) for key, entry in value.items()}
    if isinstance(value, list):
        return [_anchored(entry, folder) for entry in value]
    return str(folder / value) if isinstance(value, str) and (folder / value).is_file() else value


def places(value, path=(), sort=()):
    """Yield the path of every key that is there or could be, and what sort of key it is."""
    if isinstance(value, list):
        for i, entry in enumerate(value):
            yield (*path, i), (*sort, "[]")
            yield from places(entry, (*path, i), (*sort, "[]"))
    elif isinstance(value, dict):
        owner = _class_of(value, path)
        sort = (owner.__name__,) if owner else sort
        named = path and path[-1] in ("points", "parameters", "variables", "parts", "shape")
        for key in dict.fromkeys([*value, *(owner.model_fields if owner else ())]):
            inner = (*sort, "*" if named else key)
            yield (*path, key), inner
            yield from places(value.get(key), (*path, key), inner)


def _class_of(table, path):
    if not path:
        return optimod.Study
    if path[-2:-1] == ("variables",):
        return Variable
    registry = next((_REGISTRIES[step] for step in path[::-1] if step in _REGISTRIES), None)
    return registry.find(table["kind"]) if registry and "kind" in table else None


def mutated(keys, path, value):
    keys = copy.deepcopy(keys)
    variable = "$" + next(iter(keys.get("variables") or ["nothing"]))
    if value == PARAMETER:
        keys["problem"].setdefault("parameters", {})["odd"] = 2
        value = "$odd"
    elif value in (VARIABLE, [VARIABLE, VARIABLE]):
        value = variable if value == VARIABLE else [variable, variable]
    holder = keys
    for step in path[:-1]:
        holder = holder[step]
    if value != REMOVED:
        holder[path[-1]] = value
    elif isinstance(holder, list) or path[-1] in holder:
        del holder[path[-1]]
    return keys


def spoiled(content, rng):
    """Return a data file's bytes with one cut, repeat or stray word."""
    at = int(rng.integers(min(len(content), rng.choice([200, 1500, len(content)]))))
    end = at + int(rng.choice([0, 1, 8, 80]))
    words = [b"", b"\n", b",", b";", b'"', b"-", b"0", b"nan", b"1e999", b"9" * 12, b"\0", b"\xff"]
    stray = words[rng.integers(len(words))]
    return [
        content[:at],
        content[:end] + content[at:],
        content[:at] + stray + content[end:],
        content[:at] + stray + content[at + len(stray) :],
    ][rng.integers(4)]


class Hang(BaseException):
    """Not an `Exception`, so that nothing on the way up can swallow it."""


@contextmanager
def within(cpu_seconds):
    def stop(*_):
        raise Hang

    if not hasattr(signal, "setitimer"):
        yield
        return
    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def attempt(keys, file, run=True):
    """Return "result" or "refused". Anything else that happens is raised."""
    file.write_text(tomli_w.dumps(keys), encoding="utf-8")
    try:
        with collected_warnings():
            study = optimod.load_study(file)
            check(study)
            if run and not study.sweep:
                str(result := optimod.run(study))
                result.to_json()
    except optimod.InputError as error:
        assert all(mistake.cause for mistake in error.mistakes)
        return "refused"
    return "result"
