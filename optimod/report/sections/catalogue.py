"""The kinds that a file can ask for and their keys, in words, read from the schema."""

import json
from typing import Any, NamedTuple

from optimod.files.schema import REGISTRIES, TAKES, Schema, schema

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
    meaning: str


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
            keys = _keys(definition, definitions)
            about = " ".join(definition.get("description", "").partition("\n\n")[0].split())
            entries.append(Entry(f"{registry.noun}s", kind, about, keys))
    return entries


def table_keys(table: Schema) -> list[Key]:
    """Return a table's keys, the needed ones first. The `kind` that chose the table is none."""
    keys = []
    for name, value in table["properties"].items():
        if name != "kind" or "const" not in value:
            meaning, _, takes = value.get("description", "").partition(TAKES)
            takes = takes or _takes({k: v for k, v in value.items() if k != "description"})
            required = name in table.get("required", ())
            keys.append(Key(name, takes, required, value.get("default"), meaning.strip()))
    return sorted(keys, key=lambda key: not key.required)


def _keys(table: Schema, definitions: Schema) -> list[Key]:
    """Return a table's keys, and after each that holds tables, theirs."""
    keys = []
    for key in table_keys(table):
        keys.append(key)
        if inner := _table_in(table["properties"][key.name], definitions):
            keys += [each._replace(name=f"{key.name}.{each.name}") for each in table_keys(inner)]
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
        return ", or ".join(sorted(map(_takes, options), key=len))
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
    least, most = value.get("ge", value.get("minimum")), value.get("le", value.get("maximum"))
    limits = ("" if least is None else f" from {least}") + ("" if most is None else f" to {most}")
    return (words or "any value") + limits
