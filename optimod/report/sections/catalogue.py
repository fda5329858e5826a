"""The kinds that a file can ask for and their keys, in words, read from the schema."""

import json
from typing import Any, NamedTuple

from optimod.files.schema import REGISTRIES, Schema, schema

_TYPES = {
    "string": "text",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "array": "a list",
    "object": "a table",
}


class Key(NamedTuple):
    name: str
    takes: str
    required: bool
    default: Any


class Entry(NamedTuple):
    group: str  # "goals", say
    kind: str
    description: str
    keys: list[Key]


def catalogue() -> list[Entry]:
    definitions = schema()["$defs"]
    entries = []
    for registry in REGISTRIES:
        for kind in registry.kinds():
            definition = definitions[f"{registry.noun}.{kind}"]
            keys = _keys(definition, definitions, "")
            about = " ".join(definition.get("description", "").partition("\n\n")[0].split())
            entries.append(Entry(f"{registry.noun}s", kind, about, keys))
    return entries


def _keys(table: Schema, definitions: Schema, outer: str) -> list[Key]:
    """Return a table's keys, and after each that holds tables, theirs."""
    keys = []
    needed = table.get("required", ())
    for name, value in sorted(table["properties"].items(), key=lambda key: key[0] not in needed):
        if name != "kind":
            required = name in needed
            keys.append(Key(outer + name, _takes(value), required, value.get("default")))
            if (inner := _table_in(value, definitions)) and not outer:
                keys += _keys(inner, definitions, f"{name}.")
    return keys


def _table_in(value: Schema, definitions: Schema) -> Schema | None:
    if "$ref" in value:
        definition: Schema = definitions[value["$ref"].rpartition("/")[2]]
        return definition if "title" in definition and "properties" in definition else None
    inner = value.get("items") or next(iter(value.get("anyOf", ())), None)
    return _table_in(inner, definitions) if inner else None


def _takes(value: Schema) -> str:
    if "description" in value:
        return str(value["description"])
    if "enum" in value or "const" in value:
        return " | ".join(map(json.dumps, value.get("enum") or [value["const"]]))
    if "$ref" in value:
        name = value["$ref"].rpartition("/")[2]
        return f"a table: any {name}" if name.islower() else "a table"
    if options := value.get("anyOf"):
        if len(options) == 2 and options[1].get("items") == options[0]:
            return f"one or a list, each {_takes(options[0])}"
        return ", or ".join(map(_takes, options))
    if len(set(map(_takes, value.get("prefixItems", ())))) > 1:
        return f"[{'; '.join(map(_takes, value['prefixItems']))}]"
    if entry := value.get("items") or next(iter(value.get("prefixItems", ())), None):
        count = value.get("maxItems") if value.get("maxItems") == value.get("minItems") else None
        return f"a list{f' of {count}' if count else ''}, each {_takes(entry)}"
    if isinstance(entry := value.get("additionalProperties"), dict):
        return f"a table of names, each {_takes(entry)}"
    if value.get("format") == "path":
        return "a file name"
    types = value.get("type", [])
    words = " or ".join(_TYPES[each] for each in ([types] if isinstance(types, str) else types))
    least = value.get("minimum", value.get("ge"))
    return (words or "see the manual") + ("" if least is None else f" from {least}")
