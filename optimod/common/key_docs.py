"""The strings that stand under keys in the source. They are read only when asked for."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise


def declaring_class(cls: type, key: str) -> type:
    """Return the class, or the nearest of its bases, that annotates a key."""
    return next(base for base in cls.__mro__ if key in inspect.get_annotations(base))


def key_description(cls: type, key: str) -> str:
    """Return the attribute docstring of a key, from the nearest class that has one; or ""."""
    for base in cls.__mro__:
        if key in inspect.get_annotations(base) and (
            text := attribute_docstrings(base.__module__).get(f"{base.__qualname__}.{key}")
        ):
            return text
    return ""


@cache
def attribute_docstrings(module: str) -> dict[str, str]:
    """Return "Class.key", or a module's own "name" -> the string under it, as one line."""
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (KeyError, OSError, TypeError):  # a class typed at a prompt has no source
        return {}
    scopes = {f"{node.name}.": node.body for node in tree.body if isinstance(node, ast.ClassDef)}
    docstrings = {}
    for prefix, body in (scopes | {"": tree.body}).items():
        for statements in pairwise(body):
            match statements:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    docstrings[prefix + name] = " ".join(text.split())
    return docstrings
