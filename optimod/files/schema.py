"""A JSON Schema of problem and study files, made from the classes that read them."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from optimod.common.key_docs import key_description
from optimod.goals.goal import GOALS
from optimod.solvers.solver import SOLVERS
from optimod.structure.element import ELEMENTS
from optimod.structure.part import PARTS
from optimod.structure.problem import Problem
from optimod.study.study import Study

Schema = dict[str, Any]
REGISTRIES = (PARTS, ELEMENTS, GOALS, SOLVERS)
TAKES = "Takes: "  # in a key's description, parts its meaning from its unit and limits


class _ForToml(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> Schema:
        table = super().model_schema(schema)
        for key, entry in table.get("properties", {}).items():
            # A user's class may describe its key by `Field(description=...)` instead.
            given = getattr(schema["cls"].model_fields.get(key), "description", None)
            takes = None if given else entry.get("description")
            words = [given or key_description(schema["cls"], key), takes and TAKES + takes]
            if any(words):
                entry["description"] = "\n\n".join(filter(None, words))
        return table

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])  # TOML has no null

    def default_schema(self, schema: Any) -> Schema:
        if schema.get("default") in (None, (), ""):
            return self.generate_inner(schema["schema"])
        return super().default_schema(schema)

    def function_before_schema(self, schema: Any) -> Schema:
        inner = super().function_before_schema(schema)
        # What stands before a list lets a single entry be written without brackets.
        return {"anyOf": [inner["items"], inner]} if "items" in inner else inner

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Schema:
        return {}  # a user's own class may have keys that only Python can give


def schema() -> Schema:
    """Return the schema of both kinds of file. Each kind is defined as, say, `goal.pole`."""
    kinds = {f"{r.noun}.{kind}": r.find(kind) for r in REGISTRIES for kind in r.kinds()}
    models: list[Any] = [Problem, Study, *kinds.values()]
    references, whole = models_json_schema(
        [(model, "validation") for model in models],
        schema_generator=_ForToml,
    )
    definitions = whole["$defs"]
    for name, model in kinds.items():
        definition = definitions[references[model, "validation"]["$ref"].rpartition("/")[2]]
        keys = {"kind": {"const": model.kind}, **definition["properties"]}
        definitions[name] = definition | {"title": model.kind, "properties": keys}
    weighted = definitions["LinearConstraint"]["properties"]
    about, names = (
        weighted["sum"].pop("description"),
        {"type": "array", "items": {"type": "string"}},
    )
    weighted["sum"] = {"anyOf": [weighted["sum"], names], "description": about}
    for registry in REGISTRIES:
        definitions[registry.noun] = _one_of(registry.noun, registry.kinds(), registry.default)
    return {
        "$schema": _ForToml.schema_dialect,
        "title": "An optimod problem or study",
        "if": {"required": ["problem"]},
        "then": {"$ref": "#/$defs/Study"},
        "else": {"$ref": "#/$defs/Problem"},
        "$defs": _link_references(definitions),
    }


def _one_of(noun: str, kinds: list[str], default: str | None) -> Schema:
    """Choose by `if`, so that an editor shows only the errors of the kind that is named."""
    cases = [
        {
            "if": {"properties": {"kind": {"const": kind}}}
            | ({} if kind == default else {"required": ["kind"]}),
            "then": {"$ref": f"#/$defs/{noun}.{kind}"},
        }
        for kind in kinds
    ]
    table = {"type": "object", "properties": {"kind": {"enum": kinds}}, "allOf": cases}
    return {"anyOf": [table, {"enum": kinds}]} if default else table | {"required": ["kind"]}


def _link_references(value: Any) -> Any:
    """Point each registry's mark at its definition, and let a problem be named by its file."""
    if isinstance(value, list):
        return [_link_references(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    about = {key: entry for key, entry in value.items() if key == "description"}
    if "$comment" in value:
        return {"$ref": f"#/$defs/{value['$comment']}"} | about
    if value.get("$ref") == "#/$defs/Problem":
        return {"anyOf": [{"type": "string", "format": "path"}, {"$ref": value["$ref"]}]} | about
    return {key: _link_references(entry) for key, entry in value.items()}
