"""Describes what a program can rely on: names, arguments, keys, defaults, flags and JSON keys."""

import inspect
import json

import typer.main
from pydantic import BaseModel

import optimod
from optimod.cli.main import app

# Between them, these print every kind of JSON object. They are run from the project's root.
JSON_COMMANDS = [
    "run studies/rig_two_poles.toml --out OUT",
    "run studies/five_masses_feedback.toml --out OUT",
    "run studies/five_masses_robust.toml --out OUT",
    "run studies/shaft_update.toml --out OUT",
    "run studies/rig_sweep.toml --out OUT",
    "predict studies/five_masses_feedback.toml",
    "advise studies/five_masses_feedback.toml",
    "compare studies/five_masses_node.toml --solvers auto --seeds 1 --out OUT",
    "modes problems/jeffcott.toml",
    "frf problems/geared_rig.toml --response p8:y --at 30",
    "campbell problems/jeffcott.toml --from 0rpm --to 9000rpm --steps 5",
    "correlate problems/five_masses.toml",
    "synthesis problems/geared_pair.toml --modes 20",
    "runup problems/geared_pair.toml --to 3000rpm --steps 4 --response pinion.gear",
    "inspect problems/data/torsional_receptance.csv",
    "identify problems/data/torsional_receptance.csv --band 20 600",
    "decouple problems/data/t_block_frfs.ufb --block problems/t_block.toml --out OUT",
]


def arguments(function):
    """Return name -> default for each argument, with the positional ones in their order."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return {
        "positional": [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD],
        "defaults": {
            p.name: "required" if p.default is p.empty else _literal(p.default)
            for p in parameters
            if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        },
    }


def keys(model):
    return {
        key: "required"
        if field.is_required()
        else _literal(field.get_default(call_default_factory=True))
        for key, field in model.model_fields.items()
    }


def _literal(value):
    plain = value is None or isinstance(value, int | float | str | tuple | dict)
    return repr(value) if plain else "an object"


def public_names():
    described = {}
    for name in optimod.__all__:
        value = getattr(optimod, name)
        if inspect.isfunction(value):
            described[name] = arguments(value)
        elif not inspect.isclass(value) or issubclass(value, Exception):
            described[name] = {}
        else:
            members = [m for m in dir(value) if m[0] != "_" and not hasattr(BaseModel, m)]
            made = {"keys": keys(value)} if issubclass(value, BaseModel) else arguments(value)
            described[name] = made | {"members": dict.fromkeys(members, True)}
    return described


def kinds():
    registries = [base.registry for base in (optimod.Part, optimod.Element)]
    registries += [base.registry for base in (optimod.Target, optimod.Solver)]
    return {f"{r.noun}.{kind}": keys(r.find(kind)) for r in registries for kind in r.kinds()}


def input_classes():
    """Return each class that a problem or a study is written with, by its name under `om`."""
    return {"Problem": optimod.Problem, "Study": optimod.Study} | {
        f"{space}.{name}": getattr(getattr(optimod, space), name)
        for space in optimod._NAMESPACES
        for name in getattr(optimod, space).__all__
    }


def flags():
    return {
        name: {
            flag: _literal(option.default)
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def json_keys(text):
    """Return the path of every key in a JSON text, with the entries of a list taken together."""

    def paths(value, outer):
        if isinstance(value, dict):
            for key, inner in value.items():
                yield f"{outer}.{key}"
                yield from paths(inner, f"{outer}.{key}")
        elif isinstance(value, list):
            for inner in value:
                yield from paths(inner, f"{outer}[]")

    return sorted(set(paths(json.loads(text), "")))
