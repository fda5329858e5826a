"""Problems and studies can be written with classes, which type checkers understand."""

import ast
import json
import os
import re
import subprocess
import sys
import tomllib
from contextlib import chdir
from importlib.util import find_spec
from pathlib import Path
from typing import get_args, get_origin

import pytest

import optimod as om
from optimod.common.built_ins import KINDS
from optimod.common.namespaces import class_name
from optimod.common.spec import Spec
from optimod.files.schema import REGISTRIES, schema
from optimod.study.provenance import fingerprint
from tests.support.interface import input_classes

SCRIPT = """
import optimod as om
from optimod.goals import Pole

class Hanger(om.Element):
    kind = "hanger"
    at: om.Point
    mass: om.Mass
    stiffness: om.Stiffness

problem = om.Problem(
    parts={"body": om.parts.Lumped(points=["top"])},
    elements=[
        om.elements.Mass(at="top", mass="2 kg"),
        {"kind": "spring", "at": "top", "stiffness": "80 kN/m"},
    ],
)
study = om.Study(
    problem=problem,
    variables={"m": om.tables.Variable(min=0, max="3 kg")},
    modifications=[om.elements.Mass(at="top", mass="$m")],
    goals=[Pole(frequency="160 rad/s")],
    solver=om.solvers.Sqp(starts=1),
)
result = om.run(study)
hanger = Hanger(at="top", mass="2 lb", stiffness="3 N/mm")
"""
# Each line, and the code of the error that it must draw.
MISTAKES = {
    'om.elements.Mass(at="top", mass=1, colour=2)': "call-arg",
    'om.elements.Mass(at="top")': "call-arg",
    "om.goals.KeepOut(bnad=[1, 2])": "call-arg",
    "om.parts.Shaft(sections=[om.tables.Section(length=1)])": "call-arg",
    "om.solvers.Pso(particles=30)": "call-arg",
    "om.Study(problem=problem, goal=[])": "call-arg",
    'Hanger(at="top", mass=1)': "call-arg",
    'om.goals.Pole(frequency=5, family="shear")': "arg-type",
    'om.solvers.Pso(population="many")': "arg-type",
    "om.goals.Poel": "attr-defined",
    "study.goals[0].wieght": "union-attr",
}
TABLE_OF_KEY = {
    "materials": "Material",
    "loads": "Load",
    "reading": "Reading",
    "variables": "Variable",
    "constraints": "LinearConstraint",
    "feedback": "FeedbackLoop",
    "trials": "Trial",
    "models": "CandidateModel",
    "sections": "Section",
    "members": "Member",
    "section": "CrossSection",
    "modes": "ModalTerm",
    "frfs": "FrfSource",
    "patches": "Patch",
    "region": "Region",
    "unbalance": "Unbalance",
}
NAMESPACE_OF_KEY = {"part": "parts", "modifications": "elements", "solver": "solvers"}


def as_python(value, key, by_name=True):
    """Return the source of a file's value, with a class for each table that has one."""
    if key == "problem":
        return f"om.load_problem({value!r})"
    if isinstance(value, list):
        return f"[{', '.join(as_python(entry, key) for entry in value)}]"
    namespace = NAMESPACE_OF_KEY.get(key, key)
    if not isinstance(value, dict) or not (key in TABLE_OF_KEY or namespace in om.__all__):
        return repr(value)
    if by_name and key in ("parts", "materials", "loads", "variables", "patches"):
        return f"{{{', '.join(f'{k!r}: {as_python(v, key, False)}' for k, v in value.items())}}}"
    if key in TABLE_OF_KEY:
        return call(f"tables.{TABLE_OF_KEY[key]}", value)
    keys = dict(value)
    return call(f"{namespace}.{class_name(keys.pop('kind', 'auto'))}", keys)


def call(name, keys):
    written = [f"{k}={repr(v) if k == 'sweep' else as_python(v, k)}" for k, v in keys.items()]
    return f"om.{name}({', '.join(written)})"


@pytest.fixture(scope="module")
def bundled(root):
    """Each bundled file, and the same as a Python expression."""
    return {
        path: call(name, tomllib.loads(path.read_text(encoding="utf-8")))
        for name, folder in [("Problem", "problems"), ("Study", "studies")]
        for path in sorted(root.glob(f"{folder}/*.toml"))
    }


@pytest.mark.parametrize("registry", REGISTRIES, ids=lambda registry: registry.noun)
def test_every_built_in_kind_has_its_class(registry):
    namespace = getattr(om, f"{registry.noun}s")
    classes = {class_name(kind): registry.find(kind) for kind in KINDS[registry.noun]}
    assert {name: getattr(namespace, name) for name in dir(namespace)} == classes


@pytest.mark.parametrize("name", om._NAMESPACES)
def test_the_stub_shows_every_class_from_its_home(name):
    namespace = getattr(om, name)
    stub = ast.parse(Path(f"{namespace.__file__}i").read_text())
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    shown = {each.asname: (node.module, each.name) for node in imports for each in node.names}
    classes = {each: getattr(namespace, each) for each in namespace.__all__}
    assert shown == {each: (cls.__module__, cls.__name__) for each, cls in classes.items()}


def test_every_table_inside_a_built_in_kind_has_its_class():
    definitions = schema()["$defs"]
    outer = [definitions[f"{noun}.{kind}"] for noun in KINDS for kind in KINDS[noun]]
    outer += [definitions[name] for name in ("Problem", "Study", *om.tables.__all__)]
    inner = set(re.findall(r"#/\$defs/([A-Z]\w+)", json.dumps(outer)))
    assert inner == {"Problem", *om.tables.__all__}


def test_a_misspelt_class_draws_a_suggestion():
    with pytest.raises(AttributeError, match='Did you mean "KeepOut"'):
        om.goals.Keepout  # noqa: B018


def test_a_namespace_imports_no_class_until_it_is_used():
    code = "import sys, optimod as om; om.parts, om.elements, om.goals, om.solvers, om.tables; "
    code += "sys.exit('numpy' in sys.modules or 'pydantic' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_classes_give_the_fingerprint_of_each_bundled_file(bundled):
    assert len(bundled) > 50
    for path, source in bundled.items():
        load = om.load_problem if path.parent.name == "problems" else om.load_study
        with chdir(path.parent):
            assert fingerprint(eval(source)) == fingerprint(load(path)), path.name


@pytest.fixture(scope="module")
def script():
    names = {"__name__": __name__}
    exec(SCRIPT, names)
    return names


def test_classes_give_the_result_of_dicts(script):
    with_dicts = om.Study(
        problem=script["problem"],
        variables={"m": {"min": 0, "max": "3 kg"}},
        modifications=[{"kind": "mass", "at": "top", "mass": "$m"}],
        goals=[{"kind": "pole", "frequency": "160 rad/s"}],
        solver={"kind": "sqp", "starts": 1},
    )
    result, other = script["result"], om.run(with_dicts)
    assert result.met and result.design["m"] == pytest.approx(8e4 / 160**2 - 2, rel=1e-4)
    assert (result.design, result.provenance) == (other.design, other.provenance)


def test_a_key_type_converts_its_unit_and_refuses_another(script):
    assert (script["hanger"].mass, script["hanger"].stiffness) == pytest.approx((0.90718474, 3e3))
    with pytest.raises(om.InputError, match=r"mass.*is a stiffness"):
        script["Hanger"](at="top", mass="3 N/mm", stiffness=1)


def is_converted(annotation):
    """Whether a key holds a tuple, a path or a class, and so is given as something else."""
    if get_origin(annotation) is tuple or annotation is Path:
        return True
    if get_args(annotation):
        return any(map(is_converted, get_args(annotation)))
    return isinstance(annotation, type) and issubclass(annotation, Spec)


@pytest.mark.skipif(not find_spec("mypy"), reason="needs mypy, from the extra `dev`")
def test_mypy_passes_what_users_write_and_marks_each_mistake(bundled, tmp_path):
    lines = [*SCRIPT.splitlines(), *bundled.values(), "from typing import Any", "unknown: Any"]
    for name, cls in input_classes().items():
        keys = {key: "unknown" for key, field in cls.model_fields.items() if field.is_required()}
        keys |= {k: "object()" for k, f in cls.model_fields.items() if is_converted(f.annotation)}
        lines.append(f"om.{name}({', '.join(f'{k}={v}' for k, v in keys.items())})")
    (tmp_path / "script.py").write_text("\n".join([*lines, *MISTAKES]), encoding="utf-8")
    # Only to save time: reading the other packages takes most of a minute.
    others = "numpy.*,scipy.*,matplotlib.*,pint.*,pandas.*,pymoo.*,pyomo.*,rich.*,distributed.*"
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\ncache_dir = {os.devnull}\n[mypy-{others}]\n"
        "follow_imports = skip\nfollow_imports_for_stubs = true\n"
    )
    installed = os.environ | {"PYTHONPATH": str(Path(om.__file__).parents[1])}
    command = [sys.executable, "-m", "mypy", "--strict", "script.py"]
    out = subprocess.run(command, cwd=tmp_path, env=installed, capture_output=True, text=True)
    errors = set(re.findall(r"(?m)^script.py:(\d+): error: .*\[([\w-]+)\]$", out.stdout))
    expected = {(str(i), code) for i, code in enumerate(MISTAKES.values(), len(lines) + 1)}
    assert errors == expected, out.stdout + out.stderr
