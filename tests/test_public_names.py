"""Every public name is documented, shows its signature to editors, and has an example that runs."""

import ast
import doctest
import inspect
import re
import shutil
from importlib.metadata import version
from pathlib import Path

import pytest
from pydantic import BaseModel

import optimod

# Annotations, which can hold no docstring.
KEY_TYPES = {name for name, home in optimod._HOMES.items() if home == "common.fields"}
DOCUMENTED = sorted(set(optimod.__all__) - KEY_TYPES)


def test_the_stub_shows_every_name_from_its_home():
    stub = ast.parse(Path(optimod.__file__).with_suffix(".pyi").read_text())
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    shown = {name.asname: node.module for node in imports for name in node.names}
    homes = {name: f"optimod.{home}" for name, home in optimod._HOMES.items()}
    assert shown == homes | dict.fromkeys(optimod._NAMESPACES, "optimod")
    assert optimod.__version__ == version("optimod")


@pytest.mark.parametrize("name", sorted(set(DOCUMENTED) - set(optimod._NAMESPACES)))
def test_every_argument_is_described(name):
    value = getattr(optimod, name)
    if inspect.isclass(value) and issubclass(value, BaseModel):
        arguments = set(value.model_fields)
    elif inspect.isclass(value) and not inspect.isfunction(value.__init__):
        arguments = set()
    else:
        arguments = set(inspect.signature(value).parameters)
    headings = re.findall(r"^(\w+(?:, \w+)*)\n    \S", inspect.getdoc(value), re.M)
    assert arguments - {word for line in headings for word in line.split(", ")} == set()


@pytest.mark.parametrize("name", DOCUMENTED)
def test_its_example_runs(name, root, tmp_path, monkeypatch):
    for folder in ("problems", "studies"):
        shutil.copytree(root / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    goals = optimod.Goal.registry
    monkeypatch.setattr(goals, "_classes", dict(goals._classes))  # an example registers its own
    text = getattr(optimod, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "example"}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 1 and not failed
