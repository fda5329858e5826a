"""Rules of the layout that import-linter cannot state."""

import ast
from pathlib import Path

import pytest

import optimod
from optimod.common.built_ins import KINDS

PACKAGE = Path(optimod.__file__).parent
CORE = ["linalg", "analysis", "reduction", "receptance", "goals", "solvers", "study", "structure"]
KIND_NAMES = {kind for kinds in KINDS.values() for kind in kinds}


def probes(source):
    """Yield each place that tells an object by an attribute that it may lack, or by its kind."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            # A quantity is a float that may carry the unit in which it was typed.
            optional = len(node.args) == 3 and ast.unparse(node.args[1]) != "'unit'"
            if node.func.id == "hasattr" or (node.func.id == "getattr" and optional):
                yield ast.unparse(node)
        elif isinstance(node, ast.Compare | ast.Match):
            inside = list(ast.walk(node))
            words = {each.value for each in inside if isinstance(each, ast.Constant)}
            reads_kind = any(isinstance(n, ast.Attribute) and n.attr == "kind" for n in inside)
            if reads_kind and words & KIND_NAMES:
                yield ast.unparse(node)


@pytest.mark.parametrize(
    "line", ["hasattr(goal, 'band')", "getattr(goal, 'speed', 0)", "goal.kind in ('pole', 'zero')"]
)
def test_a_probe_is_recognised(line):
    assert list(probes(line)) == [line]


@pytest.mark.parametrize("layer", CORE)
def test_the_core_asks_only_what_is_declared(layer):
    files = sorted((PACKAGE / layer).rglob("*.py"))
    found = {f.name: list(probes(f.read_text(encoding="utf-8"))) for f in files}
    assert found and not {name: lines for name, lines in found.items() if lines}


def test_no_module_but_the_table_of_built_ins_names_feedback():
    outside = [f for f in PACKAGE.rglob("*.py") if f.parent.name != "feedback"]
    naming = [f.name for f in outside if "extensions.feedback" in f.read_text(encoding="utf-8")]
    assert naming == ["built_ins.py"]
