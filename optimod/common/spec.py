"""The base of every object that a file can describe: frozen, validated, and open to `$names`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from optimod.common.cache import Cache
from optimod.common.errors import InputError, Mistake, join_keys, located, suggestion
from optimod.common.limits import MISTAKES_SHOWN
from optimod.common.units import Quantity, without_pint


@dataclass(frozen=True)
class Reference:
    """A `$name` that stands for a parameter or a variable, and the rule of the key it is in."""

    name: str
    rule: Any

    def __repr__(self) -> str:
        return f"${self.name}"

    @property
    def is_direct(self) -> bool:
        """Whether the key takes the name's own value. Bounds and proofs may rest on no other."""
        return self.rule.takes_value_itself

    def filled(self, values: Mapping[str, Any]) -> Any:
        """Return what the key holds, or a reference still if `values` lack a name."""
        return self.rule.fill(values[self.name], self.name) if self.name in values else self

    def uses(self) -> tuple["Reference", ...]:
        """Return a reference for each name that is still to be filled in."""
        return (self,)

    def relinked(self, change: Callable[["Reference"], "Reference"]) -> "Reference":
        return change(self)


class Spec(BaseModel):
    """Keyword arguments are the keys of the file; bad ones raise `InputError`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )

    key_hints: ClassVar[dict[str, str]] = {}  # a key that users may try -> what to write instead

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**without_pint(keys))
        except ValidationError as error:
            raise InputError(list(_mistakes(error, type(self)))) from None

    @classmethod
    def parsed(cls, **keys: Any) -> Self:
        """Read a function's arguments, which may be of wider types than the fields hold."""
        return cls(**keys)

    def bound(self, values: Mapping[str, Any]) -> Self:
        """Return a copy with the `$names` in `values` filled in; a value may be a whole batch."""
        return _replace(self, lambda reference: reference.filled(values))

    def relinked(self, change: Callable[[Reference], Reference]) -> Self:
        """Return a copy with each reference changed, those inside expressions too."""
        return _replace(self, lambda reference: reference.relinked(change))

    def resolved(self, parameters: Mapping[str, Any]) -> Self:
        """Return a copy with every `$name` filled in, or refuse one that is no parameter."""
        filled = self.bound(parameters)
        for key, reference in filled.references():
            raise InputError(f'no parameter "{reference.name}".', key)
        return filled

    def changed(self, key: str, given: Any) -> Self:
        """Return a copy with one key read anew, as if the file had said `given`."""
        copy = self.model_copy()
        try:
            type(self).__pydantic_validator__.validate_assignment(copy, key, without_pint(given))
        except ValidationError as error:
            raise InputError(list(_mistakes(error, type(self)))) from None
        return copy

    def copy_with(self, **keys: Any) -> Self:
        """Return a copy with other values, which are taken as they are."""
        return self.model_copy(update=keys)

    def leaves(self) -> Iterator[tuple[str, Any]]:
        """Yield every plain value inside, with its key."""
        return _leaves(self, "")

    def leaves_of_type(self, is_rule: Callable[[object], bool]) -> list[tuple[str, Any]]:
        """Return the key and each given value of the keys whose declared type has such a rule."""
        return [
            (key, leaf)
            for key in _keys_of_type(type(self), is_rule)
            for _, leaf in _leaves(getattr(self, key), key)
            if leaf is not None
        ]

    def references(self) -> list[tuple[str, Reference]]:
        """Return each use of a `$name`, with its key."""

        def find() -> tuple[Spec, list[tuple[str, Reference]]]:
            return self, list(_find_references(self, ""))

        return list(_references.get_or_make(id(self), find)[1])

    def names(self) -> set[str]:
        """Return the `$names` used."""
        return {reference.name for _, reference in self.references()}


# A search asks the same specs for every batch. Each entry holds its spec, so no id is reused.
_references = Cache[tuple[Spec, list[tuple[str, Reference]]]](512)


_PLAIN = {type(None), bool, int, float, str, Quantity}


@cache
def _keys_of_type(cls: type[Spec], is_rule: Callable[[object], bool]) -> list[str]:
    def declares(annotations: Iterable[object]) -> bool:
        return any(is_rule(each) or declares(get_args(each)) for each in annotations)

    return [key for key, f in cls.model_fields.items() if declares([f.annotation, *f.metadata])]


def _children(value: Any) -> Iterable[tuple[Any, Any]] | None:
    """Return each slot and child of a container, or None for a plain value."""
    if type(value) in (list, tuple):
        return enumerate(value)
    if isinstance(value, dict):
        return value.items()
    if isinstance(value, Spec):
        return ((name, getattr(value, name)) for name in _field_names(type(value)))
    return None


@cache
def _field_names(cls: type[Spec]) -> tuple[str, ...]:
    return tuple(cls.model_fields)


def _key_of(container: Any, slot: Any) -> str:
    return f"[{slot}]" if isinstance(container, list | tuple) else str(slot)


def _leaves(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    children = _children(value)
    if children is None:
        yield key, value
    for slot, child in children or ():
        yield from _leaves(child, join_keys(key, _key_of(value, slot)))


def _find_references(value: Any, key: str) -> Iterator[tuple[str, Reference]]:
    if isinstance(value, Reference):
        yield from ((key, use) for use in value.uses())
    for slot, child in _children(value) or ():
        if type(child) not in _PLAIN:
            yield from _find_references(child, join_keys(key, _key_of(value, slot)))


def _replace(value: Any, fill: Callable[[Reference], Any]) -> Any:
    if isinstance(value, Reference):
        return fill(value)
    changed = {}
    for slot, child in _children(value) or ():
        if type(child) in _PLAIN:
            continue
        try:
            new = _replace(child, fill)
        except InputError:
            with located(
                _key_of(value, slot)
            ):  # only now, since entering it costs more than the rest
                raise
        if new is not child:
            changed[slot] = new
    if not changed:
        return value
    if isinstance(value, Spec):
        return value.model_copy(update=changed)
    if isinstance(value, dict):
        return value | changed
    return type(value)(changed.get(i, child) for i, child in enumerate(value))


_TOP_KEYS = (
    "format",
    "title",
    "problem",
    "seed",
    "count_modes",
    "best_known",
    "distinct",
    "constraints",
)
_EXPECTED = {
    "tuple_type": "a list in [ ]",
    "list_type": "a list in [ ]",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
}


def _hint(unknown: str, owner: type[Spec]) -> str:
    if unknown in owner.key_hints:
        return owner.key_hints[unknown]
    if unknown in _TOP_KEYS and "format" not in owner.model_fields:
        return "If it is meant for the whole file, move it above the first [table]."
    return suggestion(unknown, owner.model_fields)


def _mistakes(error: ValidationError, owner: type[Spec]) -> Iterator[Mistake]:
    details = error.errors(include_url=False)
    unknown = [d["loc"] for d in details if d["type"] == "extra_forbidden"][:MISTAKES_SHOWN]
    hints = {place: _hint(str(place[-1]), owner) for place in unknown}
    for detail in details:
        place = detail["loc"]
        key = ""
        for step in place:
            if step != "[key]":
                key = join_keys(key, f"[{step}]" if isinstance(step, int) else step)
        problem, context = detail["type"], detail.get("ctx", {})
        cause = context.get("error")
        given = repr(detail["input"])[:60].replace("'", '"')
        if isinstance(cause, InputError):
            for m in cause.mistakes:
                yield m if m.file else Mistake(m.cause, join_keys(key, m.key))
        elif problem == "missing":
            if f'Did you mean "{key}"?' not in hints.values():
                yield Mistake("this is needed, but missing.", key)
        elif problem == "extra_forbidden":
            yield Mistake(f"unknown key. {hints.get(place, '')}", key)
        elif problem == "literal_error":
            choices = context["expected"].replace("'", '"')
            yield Mistake(f"{given} is not allowed here; choose {choices}.", key)
        elif problem == "tuple_type" and isinstance(detail["input"], dict) and len(place) == 1:
            yield Mistake(f"expected a list of tables; head each one [[{key}]].", key)
        elif problem in _EXPECTED:
            yield Mistake(f"expected {_EXPECTED[problem]}, not {given}.", key)
        elif problem == "too_short":
            # A list whose only entries were refused is not also reported as too short.
            if not any(d is not detail and d["loc"][: len(place)] == place for d in details):
                yield Mistake(f"needs at least {context['min_length']} entries.", key)
        elif problem == "too_long":
            yield Mistake(f"takes at most {context['max_length']} entries.", key)
        elif cause is not None:
            yield Mistake(str(cause), key)
        else:
            yield Mistake(f"{detail['msg'].replace('Input should', 'must')}, not {given}.", key)
