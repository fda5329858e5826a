"""Arithmetic with units, parsed into a tree and never run as code."""

import ast
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real, Value
from optimod.common.errors import InputError
from optimod.common.limits import EXPRESSION_LENGTH, NESTING

# An operand's number; or an operator or a function, followed by its arguments.
Tree = int | tuple[Any, ...]

_OPERATIONS: dict[str, Callable[..., Value]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.divide,
    "^": np.power,
    "negative": operator.neg,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "pi": lambda: np.pi,
}
_FUNCTIONS = ("sqrt", "sin", "cos")
_SIGNS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_TYPOGRAPHY = str.maketrans({"−": "-", "×": "*", "·": "*", "²": "^2", "³": "^3", "⁴": "^4"})

_SYMBOL = r"(?!(?:sqrt|sin|cos|pi)\b)(?:[^\W\d]+|[%°])(?:\^-?\d)?"
_PRODUCT = rf"{_SYMBOL}(?:\s*[*/]\s*{_SYMBOL})*"
_TOKEN = re.compile(
    r"\s*(?:\$(?P<name>\w+(?:\.\w+)?)"
    rf"|(?P<quantity>\.?\d[\d.,]*(?:[eE][-+]?\d+)?(?:\s*{_PRODUCT}(?:/\({_PRODUCT}\))?)?)"
    r"|(?P<sign>[-+*/^()]|sqrt\b|sin\b|cos\b|pi\b))"
)
_GRAMMAR = (
    "An expression has numbers with units, $names, + - * / ^, brackets, sqrt, sin, cos and pi."
)


def parse(text: str) -> tuple[Tree, list[str | units.Quantity]]:
    """Return an expression's tree and its operands, each a name or a quantity."""
    if len(text) > EXPRESSION_LENGTH:
        raise InputError(f"an expression may have at most {EXPRESSION_LENGTH} characters.")
    rest, words = text.translate(_TYPOGRAPHY).replace("**", "^").strip(), []
    operands: list[str | units.Quantity] = []
    depth = 0
    while rest:
        if not (token := _TOKEN.match(rest)):
            raise InputError(f'cannot read "{text}" from "{rest.strip()}" on. {_GRAMMAR}')
        if sign := token["sign"]:
            words.append("**" if sign == "^" else sign)
            depth += (sign == "(") - (sign == ")")
        else:
            words.append(f"_{len(operands)}")
            operands.append(token["name"] or units.parse_quantity(token["quantity"]))
        if depth > NESTING:
            raise InputError(f"an expression may nest its brackets at most {NESTING} deep.")
        rest = rest[token.end() :]
    try:
        return _tree(ast.parse(" ".join(words), mode="eval").body), operands
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f'"{text}" lacks a sign, a number or a bracket. {_GRAMMAR}') from None


def _tree(node: ast.expr) -> Tree:
    match node:
        case ast.Name(id="pi"):
            return ("pi",)
        case ast.Name(id=word) if word.startswith("_"):
            return int(word[1:])
        case ast.UnaryOp(op=sign, operand=inner):
            return ("negative", _tree(inner)) if isinstance(sign, ast.USub) else _tree(inner)
        case ast.BinOp(left=left, op=sign, right=right):
            return (_SIGNS[type(sign)], _tree(left), _tree(right))
        case ast.Call(func=ast.Name(id=word), args=[inner], keywords=[]) if word in _FUNCTIONS:
            return (word, _tree(inner))
    raise SyntaxError


def evaluate(tree: Tree, operands: Sequence[Value]) -> Value:
    """Return the value in SI; NaN or infinity where there is none. Operands may be arrays."""
    if isinstance(tree, int):
        return np.asarray(operands[tree], float)[()]
    with np.errstate(all="ignore"):
        return _OPERATIONS[tree[0]](*(evaluate(each, operands) for each in tree[1:]))


def exponents(tree: Tree, operands: Sequence[Value], known: Sequence[Real | None]) -> Real | None:
    """Return the result's powers of the base units, from those of the operands; None if unknown."""
    if isinstance(tree, int):
        return known[tree]
    sign, inner = tree[0], [exponents(each, operands, known) for each in tree[1:]]
    given = [each for each in inner if each is not None]
    if sign in ("+", "-"):
        if len(given) == 2 and not np.allclose(given[0], given[1]):
            raise InputError("it adds quantities of different kinds. Does a number lack its unit?")
        return given[0] if given else None
    if sign in ("sin", "cos", "^") and inner[-1] is not None and inner[-1].any():
        raise InputError("an exponent must be a plain number, and a sine's argument an angle.")
    if sign in ("sin", "cos", "pi"):
        return np.zeros(len(units.Dimension()))
    if sign == "^":
        return None if inner[0] is None else inner[0] * evaluate(tree[2], operands)
    if len(given) < len(inner):
        return None
    if sign in ("*", "/"):
        return given[0] + given[1] * (1 if sign == "*" else -1)
    return given[0] / 2 if sign == "sqrt" else given[0]
