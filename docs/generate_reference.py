"""Writes docs/reference/ from the code. Run `python docs/generate_reference.py` after a change.

The words come from docstrings: a class's own, and the string under each of its keys.
"""

import ast
import dataclasses
import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import typer.main
from pydantic import BaseModel

import optimod as om
from optimod import tables
from optimod.cli.main import app
from optimod.common.built_ins import KINDS
from optimod.common.key_docs import attribute_docstrings, declaring_class
from optimod.common.namespaces import class_name
from optimod.files.schema import schema
from optimod.goals.selection import AmongModes, OnMode
from optimod.report.sections.catalogue import Key, table_keys
from optimod.structure.placeable_part import PlaceablePart

FOLDER = Path(__file__).with_name("reference")
NOTICE = "<!-- Written by docs/generate_reference.py from the docstrings. Do not edit. -->"
VALUES = (
    "A quantity is text with its unit, or a bare number in the unit shown in brackets. "
    '"$name" may stand for a quantity or a point. `om` is `optimod` in Python.'
)
# The page that describes each of `om.tables`.
TABLES = {
    "problem": ["Material"],
    "parts": ["Section", "Member", "CrossSection", "ModalTerm", "FrfSource", "Patch", "Region"],
    "study": [
        *("Variable", "LinearConstraint", "Load", "Reading"),
        *("FeedbackLoop", "Trial", "CandidateModel"),
    ],
    "goals": ["Unbalance"],
}
# The classes whose keys stand once on a page, and the heading under which they do.
SHARED: dict[str, dict[type, str]] = {
    "part": {PlaceablePart: "Placement and damping"},
    "element": {},
    "goal": {
        om.Goal: "Every goal",
        om.Target: "Targets",
        om.Measure: "Measures",
        AmongModes: "Which modes count",
        OnMode: "One mode",
    },
    "solver": {om.Solver: "Every solver"},
}
RESULTS = {
    om.Result: "result.json, and what `run` and `predict` print with `--json`",
    om.Sweep: "sweep.json",
    om.Comparison: "comparison.json",
    om.Advice: "what `advise` prints with `--json`",
    om.Campbell: "what `campbell` prints with `--json`",
}
# The methods and properties that are documented, and so kept for good.
SHOWING = "to_dataframe plot plots to_json save"
MEMBERS: dict[type, str] = {
    om.Result: f"met {SHOWING}",
    om.Sweep: SHOWING,
    om.Comparison: SHOWING,
    om.Advice: "to_dataframe plot",
    om.Campbell: "to_dataframe plot",
    om.Measured: "frf_set",
    om.FrfSet: "receptance to_dataframe plot",
    om.Synthesis: "kept modes frf run_up",
    om.Goal: "evaluate terms outcome",
    om.Target: "target achieved",
    om.Measure: "measure",
    om.Designs: "pole nearest_pole nearest_zero frf receptance mass added_mass original",
    om.Solver: "solve",
    om.Task: "evaluate leaders done",
    om.Element: "block",
    om.Site: "row",
    om.Part: "build",
}
JSON_TYPES = {str: "text", int: "whole number", float: "number", bool: "true or false"}


# Markdown


def prose(text: str) -> str:
    """Return a docstring's words as Markdown, in which a quoted value is code."""
    pieces = re.split(r'(`[^`]*`|\[+"[^\]]*\]+|(?:\w+=)?"[^"]*")', " ".join(text.split()))
    pieces[::2] = [piece.replace("*", r"\*") for piece in pieces[::2]]
    pieces[1::2] = [f"`{piece.strip('`')}`" for piece in pieces[1::2]]
    return "".join(pieces)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table, or nothing if it has no rows."""
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    head = ["| " + " | ".join(headings) + " |", "|---" * len(headings) + "|"]
    return "\n".join(head + lines) if lines else ""


def link(text: str, heading: str, page: str = "") -> str:
    return f"[{text}]({page and page + '.md'}#{heading.lower().replace(' ', '-')})"


def contents(names: Iterable[str]) -> str:
    return ", ".join(link(f"`{name}`", name) for name in names)


# Docstrings


def sections(thing: Any) -> dict[str, str]:
    """Return a NumPy-style docstring by heading; what stands before the first is under ""."""
    pieces = ["", *re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""))]
    return {name: text.strip("\n") for name, text in zip(pieces[::2], pieces[1::2], strict=True)}


def paragraphs(thing: Any) -> list[str]:
    return [prose(paragraph) for paragraph in sections(thing)[""].split("\n\n")]


def entries(section: str) -> list[tuple[str, str]]:
    """Return the names and the text of each entry of a section such as Parameters."""
    return re.findall(r"(?m)^(\S.*)\n((?: +.*\n?)+)", section)


# Problems and studies


@cache
def definitions() -> dict[str, Any]:
    return schema()["$defs"]


def key_row(key: Key, definition: dict[str, Any]) -> list[str]:
    takes = prose(key.takes.replace(" | ", ", "))
    inner = set(re.findall(r"#/\$defs/(\w+)", json.dumps(definition["properties"][key.name])))
    links = [link(f"`{n}`", n, page) for page, names in TABLES.items() for n in names if n in inner]
    takes = re.sub(r"a table: any (\w+)", r"any [\1](\1s.md)", takes)
    links += ["[problem](problem.md)"] * ("Problem" in inner)
    default = "" if key.default is None else f"`{json.dumps(key.default)}`"
    return [
        f"`{key.name}`",
        takes + (f" ({', '.join(links)})" if links else ""),
        "needed" if key.required else default,
        prose(key.meaning),
    ]


def key_table(rows: Iterable[Sequence[str]]) -> str:
    return table(["Key", "Takes", "Default", "Meaning"], rows)


def ordered_keys(cls: type, definition: dict[str, Any]) -> list[Key]:
    """Return the needed keys, then the class's own, then those that it inherits."""
    return sorted(
        table_keys(definition),
        key=lambda key: (not key.required, cls.__mro__.index(declaring_class(cls, key.name))),
    )


def all_keys(cls: type) -> str:
    definition = definitions()[cls.__name__]
    return key_table(key_row(key, definition) for key in ordered_keys(cls, definition))


def nested_tables(page: str) -> Iterator[str]:
    for name in TABLES.get(page, ()):
        yield from (f"## `{name}`", f"`om.tables.{name}`", *paragraphs(getattr(tables, name)))
        yield all_keys(getattr(tables, name))


def document_page(cls: type) -> Iterator[str]:
    name = cls.__name__
    yield from (f"# Keys of a {name.lower()}", f"`om.{name}`", *paragraphs(cls), prose(VALUES))
    yield all_keys(cls)
    yield from nested_tables(name.lower())


def kinds_page(noun: str) -> Iterator[str]:
    shared: dict[str, dict[str, list[str]]] = {heading: {} for heading in SHARED[noun].values()}
    namespace = getattr(om, f"{noun}s")
    classes = {kind: getattr(namespace, class_name(kind)) for kind in KINDS[noun]}
    yield from (f"# {noun.capitalize()}s", prose(VALUES))
    summaries = [(contents([kind]), paragraphs(cls)[0]) for kind, cls in classes.items()]
    yield table(["`kind`", "Description"], summaries)
    for kind, cls in classes.items():
        definition = definitions()[f"{noun}.{kind}"]
        own: list[list[str]] = []
        also: dict[str, list[str]] = {}
        for key in ordered_keys(cls, definition):
            if heading := SHARED[noun].get(declaring_class(cls, key.name)):
                shared[heading][key.name] = key_row(key, definition)
                also.setdefault(heading, []).append(f"`{key.name}`")
            else:
                own.append(key_row(key, definition))
        yield from (f"## `{kind}`", f"`om.{noun}s.{class_name(kind)}`", *paragraphs(cls))
        yield key_table(own)
        groups = [f"{', '.join(also[h])} ({link(h.lower(), h)})" for h in shared if h in also]
        yield f"Shared keys: {'; '.join(groups)}." if groups else ""
    for heading, rows in shared.items():
        yield from (f"## {heading}", key_table(rows.values()))
    yield from nested_tables(f"{noun}s")


# Commands


def commands_page() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    yield from ("# Commands", *map(prose, group.help.split("\n\n")), contents(group.commands))
    for name, command in group.commands.items():
        rows, usage = [], ["optimod", name]
        for option in (o for o in command.params if not getattr(o, "hidden", False)):
            words = [*option.opts, *option.secondary_opts]
            if option.param_type_name == "argument":
                words = [(option.metavar or option.name.upper()) + "..." * (option.nargs == -1)]
                usage.append(words[0] if option.required else f"[{words[0]}]")
            unset = option.default is None or option.default is False or option.default == ""
            default = "needed" if option.required else "" if unset else f"`{option.default}`"
            rows.append([", ".join(f"`{w}`" for w in words), default, prose(option.help or "")])
        yield from (f"## `{name}`", f"`{' '.join(usage)} [OPTIONS]`")
        yield from map(prose, command.help.split("\n\n"))
        yield table(["Argument", "Default", "Meaning"], rows)


# Results


def record_fields(cls: Any) -> dict[str, Any]:
    """Return key -> type of a class that is written as a JSON object; nothing for any other."""
    if inspect.isclass(cls) and not get_origin(cls) and issubclass(cls, BaseModel):
        return {key: f.annotation for key, f in cls.model_fields.items() if not f.exclude}
    return get_type_hints(cls) if dataclasses.is_dataclass(cls) else {}


def json_type(annotation: Any, records: list[type]) -> str:
    """Say what a type is in JSON, and add the records that it holds to `records`."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return " or ".join(f"`{json.dumps(value)}`" for value in arguments)
    if origin is Annotated:
        return json_type(arguments[0], records)
    inner = [json_type(each, records) for each in arguments if each is not ...]
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(inner))
    inner = [f"({each})" if " or " in each else each for each in inner]
    if origin is dict:
        return f"name → {inner[1]}"
    if origin in (tuple, list):
        return f"list of {inner[0]}" if len(inner) == 1 else f"[{', '.join(inner)}]"
    if record_fields(annotation):
        records += [annotation] * (annotation not in records)
        return contents([annotation.__name__])
    return "null" if annotation is NoneType else JSON_TYPES.get(annotation, "any value")


def field_meaning(cls: type, key: str) -> str:
    """Return a key's own docstring, else its entry in the class's, else the comment on it."""
    owner = declaring_class(cls, key)
    if text := attribute_docstrings(owner.__module__).get(f"{owner.__name__}.{key}"):
        return text
    for names, text in entries(sections(cls).get("Attributes", "")):
        if key in (named := names.split(", ")):
            return text if len(named) == 1 else f"{', '.join(f'`{n}`' for n in named)}: {text}"
    line = re.search(rf"(?m)((?:^    #.*\n)*)^    {key}:[^#\n]*(#.*)?", inspect.getsource(owner))
    comment = " ".join(line.groups("")).replace("# ", "").strip() if line else ""
    return comment and comment[0].upper() + comment[1:].rstrip(".") + "."


def results_page() -> Iterator[str]:
    yield "# Keys of results"
    yield (
        "Results are strict JSON, in SI, with frequencies in Hz and spin speeds in rad/s unless a "
        "key names its unit. A figure that does not exist is `null`. In Python, each key is an "
        "attribute."
    )
    yield table(["Record", "Is"], [(contents([c.__name__]), it) for c, it in RESULTS.items()])
    records: list[type] = []
    for root in RESULTS:
        first = len(records)
        records += [root] * (root not in records)
        while first < len(records):  # describing one record finds those inside it
            cls, first = records[first], first + 1
            rows = [
                (f"`{key}`", json_type(annotation, records), prose(field_meaning(cls, key)))
                for key, annotation in record_fields(cls).items()
            ]
            yield f"{'##' if cls is root else '###'} `{cls.__name__}`"
            yield from [] if (cls.__doc__ or "").startswith(f"{cls.__name__}(") else paragraphs(cls)
            yield table(["Key", "Holds", "Meaning"], rows)


# Python


def signature(name: str, thing: Any) -> str:
    """Return it as the source has it, since evaluated types differ between versions."""
    if inspect.isclass(thing):
        if issubclass(thing, BaseModel):
            return f"{name}(**keys)"
        made = inspect.isfunction(thing.__init__) or hasattr(thing, "_fields")
        return f"{name}({', '.join(inspect.signature(thing).parameters)})" if made else name
    node: Any = ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(node.args)).replace("=", " = ")
    return f"{name}({arguments})" + (f" -> {ast.unparse(node.returns)}" if node.returns else "")


def members(cls: type) -> Iterator[tuple[str, str]]:
    for name in MEMBERS.get(cls, "").split():
        member = inspect.getattr_static(cls, name)
        getter = getattr(member, "fget", None) or getattr(member, "func", None)
        yield name if getter else signature(name, member), " ".join(paragraphs(getter or member))


def docstring(thing: Any) -> Iterator[str]:
    yield from paragraphs(thing)
    for heading, text in list(sections(thing).items())[1:]:
        yield f"**{heading}**"
        if heading == "Examples":
            yield f"```pycon\n{text}\n```"
        else:
            listed = [f"- `{names}`: {prose(words)}" for names, words in entries(text)]
            yield "\n".join(listed) or prose(text)


def python_page() -> Iterator[str]:
    names = sorted(om.__all__, key=lambda name: (name.lower(), name))
    yield "# Python names"
    yield "These are the public names of `optimod`. The modules behind them may change."
    yield contents(names)
    for name in names:
        thing = getattr(om, name)
        yield f"## `{name}`"
        if get_origin(thing) is Annotated:
            yield prose(attribute_docstrings("optimod.common.fields")[name])
        elif inspect.ismodule(thing):
            yield from docstring(thing)
            homes = {n: (n, page) for page, listed in TABLES.items() for n in listed}
            if thing is not tables:
                homes = {class_name(kind): (kind, name) for kind in KINDS[name[:-1]]}
            yield ", ".join(link(f"`{each}`", *homes[each]) for each in thing.__all__)
        else:
            yield f"`{signature(f'om.{name}', thing)}`"
            yield from docstring(thing)
            if inspect.isclass(thing) and (listed := dict(members(thing))):
                yield "**Methods and properties**"
                yield "\n".join(f"- `{call}`: {text}" for call, text in listed.items())


def pages() -> dict[str, str]:
    """Return file name -> text."""
    blocks = {
        "problem": document_page(om.Problem),
        "study": document_page(om.Study),
        **{f"{noun}s": kinds_page(noun) for noun in KINDS},
        "commands": commands_page(),
        "results": results_page(),
        "python": python_page(),
    }
    return {
        f"{name}.md": "\n\n".join(filter(None, [next(page), NOTICE, *page])) + "\n"
        for name, page in blocks.items()
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in pages().items():
        (FOLDER / file).write_text(text, encoding="utf-8", newline="\n")
