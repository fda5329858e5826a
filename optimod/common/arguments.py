"""Turns the Python error that a wrong argument causes into an `InputError` that names it."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Integral, Real
from pathlib import Path
from types import UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from optimod.common.errors import InputError, OptimodError, kind_of
from optimod.common.pint_quantities import is_pint

P = ParamSpec("P")
T = TypeVar("T")
_NUMBERS: dict[type, type] = {int: Integral, float: Real}
_WORDS = {int: "a whole number", float: "a number", bool: "True or False", str: "text"}
_WORDS |= {Path: "a path", type(None): "None"}


def explains_arguments(function: Callable[P, T]) -> Callable[P, T]:
    """Decorate a public function. Its annotations are consulted only once a call has failed.

    So whatever merely acts like the annotated type is still welcome.
    """

    @wraps(function)
    def explained(*positional: P.args, **keywords: P.kwargs) -> T:
        try:
            return function(*positional, **keywords)
        except OptimodError:
            raise
        except (TypeError, ValueError, AttributeError, LookupError):
            signature = inspect.signature(function)
            arguments = dict(zip(signature.parameters, positional, strict=False)) | keywords
            for name, parameter in signature.parameters.items():
                given, annotation = arguments.get(name), parameter.annotation
                if name in arguments and not _fits(given, annotation):
                    cause = (
                        f"expected {_describe(annotation)}, not {kind_of(given)}: {given!r:.60}."
                    )
                    raise InputError(cause, name) from None
            raise

    return explained


def _fits(given: Any, annotation: Any) -> bool:
    origin, inner = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        return any(_fits(given, each) for each in inner)
    if is_pint(given) and origin in (float, Sequence):
        return True
    if origin is Literal:
        return isinstance(given, str | int) and given in inner
    if origin in (Any, inspect.Parameter.empty) or not isinstance(origin, type):
        return True
    if origin is Sequence:
        listed = isinstance(given, Sequence) and not isinstance(given, str)
        return listed and all(_fits(each, inner[0]) for each in given)
    if origin is Mapping and isinstance(given, Mapping):
        return all(_fits(key, inner[0]) and _fits(value, inner[1]) for key, value in given.items())
    return isinstance(given, _NUMBERS.get(origin, origin))


def _describe(annotation: Any) -> str:
    origin, inner = get_origin(annotation) or annotation, get_args(annotation)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(map(_describe, inner)))
    if origin is Literal:
        return " or ".join(map(repr, inner))
    if origin in (Sequence, Iterable, Mapping):
        whole = "a dict" if origin is Mapping else "a list"
        return whole if inner[-1] is Any else f"{whole} in which each is {_describe(inner[-1])}"
    if origin is Callable:
        return "a function"
    return _WORDS.get(origin) or f"a {origin.__name__}"
