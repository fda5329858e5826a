"""A run's inputs as text, and the commands that repeat and check it."""

import posixpath
import re
import shlex
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy import sparse

from optimod.common.errors import InputError
from optimod.common.registry import Plugin
from optimod.common.spec import Reference, Spec
from optimod.common.units import Quantity
from optimod.extensions.updating.model_choice import candidates
from optimod.files.documents import load_study
from optimod.formats.text import read_text
from optimod.report.plot_data.scene import Scene
from optimod.results.digits import AS_TYPED, quantity
from optimod.results.plot_data import InputFile, Inputs
from optimod.solvers.solver import name_of
from optimod.study.provenance import data_files, file_hash, fingerprint, input_files
from optimod.study.study import Study, override_solver

_LONGEST_TOML, _LONGEST_DATA = 60_000, 4_000  # bytes of a file that is given in full
_TEXT_FILES = {".toml", ".csv", ".tsv", ".txt"}
_MOST_ENTRIES, _MOST_SETTINGS = 150, 20  # of an array; and of a command
_WRITTEN_OUT = "study.toml"


def inputs(scene: Scene) -> Inputs:
    study: Study = scene.subject.study
    saved, options = _saved_study(study)
    paths = input_files(saved) if saved else data_files(study)
    names = [path.name for path in paths]
    texts = {path: without_folders(_text_of(path, scene), names) for path in paths}
    if saved and saved.file:
        name, note, files = saved.file.name, "", []
    else:
        name, text = _WRITTEN_OUT, tomli_w.dumps(_as_toml(study))
        files = [InputFile(name=name, text=text * (len(text) <= _LONGEST_TOML))]
        note = (
            "No file holds this study as it was run: it was made or changed in Python, or its file "
            f"has changed since. It is written out below as {name}. Large arrays, functions and "
            "classes of your own are only named, and need the program that made them."
        )
    labels = _labels(texts) if saved else {path: path.name for path in texts}
    files += [InputFile(name=labels[path], text=text) for path, text in texts.items()]
    commands = {"Run it again": ["run", name, *options]} if scene.subject.searched else {}
    if len(settings := _settings(scene)) <= _MOST_SETTINGS and not (saved and saved.models):
        commands["Check this design"] = ["predict", name, *["--set"] * bool(settings), *settings]
    return Inputs(
        files=tuple(files),
        commands={why: shlex.join(["optimod", *words]) for why, words in commands.items()},
        note=note,
    )


def without_folders(text: str, names: Iterable[str]) -> str:
    """Return text in which a full path to a file of one of these names is cut to the name."""
    if not (either := "|".join(map(re.escape, names))):
        return text
    folders = r"""(?<![^\s"'(=])(?:[A-Za-z]:|~)?[\\/]+(?:[^\\/\n"':]+[\\/]+)*"""
    return re.sub(f"{folders}(?={either})", "", text)


def _saved_study(study: Study) -> tuple[Study | None, list[str]]:
    """Return what the study's file holds, and the options with which it gives this study."""
    with suppress(InputError):
        if study.file:
            saved, solver = load_study(study.file), name_of(study.solver)
            options = ["--solver", solver] * (solver != name_of(saved.solver))
            options += ["--seed", str(study.seed)] * (study.seed != saved.seed)
            again = override_solver(saved, solver, study.seed)
            rivals = candidates(again).values() if again.models else [again]
            if fingerprint(study) in map(fingerprint, rivals):
                return saved, options
    return None, []


def _text_of(path: Path, scene: Scene) -> str:
    """Return a short text file, unless it has changed since the run; or else nothing."""
    is_toml = path.suffix.lower() == ".toml"
    with suppress(InputError):
        if path.suffix.lower() in _TEXT_FILES:
            text = read_text(path, _LONGEST_TOML if is_toml else _LONGEST_DATA)
            return text * (is_toml or file_hash(path) in scene.subject.hashes.values())
    return ""


def _labels(texts: dict[Path, str]) -> dict[Path, str]:
    """Return where each file lies, seen from the study's, as the files before it name it."""
    labels: dict[Path, str] = {}
    for path in texts:
        named = (
            posixpath.join(posixpath.dirname(label), written.replace("\\", "/"))
            for other, label in labels.items()
            for written in re.findall(
                rf"""["']([^"'\n]*{re.escape(path.name)})["']""", texts[other]
            )
            if (other.parent / written.replace("\\", "/")).resolve() == path.resolve()
        )
        labels[path] = posixpath.normpath(next(named, path.name))
    return labels


def _settings(scene: Scene) -> list[str]:
    variables, settings = scene.compiled.design_space.variables, []
    for name, value in scene.subject.rounded.items():
        unit = variables[name].shown_unit
        shown = value if variables[name].places else quantity(value, unit, AS_TYPED)
        settings.append(f"{name}={shown}")
    return settings


def _as_toml(value: Any) -> Any:
    """Return a value as a study file would say it, with a placeholder for what no file can."""
    if isinstance(value, Spec):
        given = [key for key in type(value).model_fields if key in value.model_fields_set]
        kind = {"kind": value.kind} if isinstance(value, Plugin) else {}
        return kind | _as_toml({key: getattr(value, key) for key in given})
    if isinstance(value, dict):
        return {str(key): _as_toml(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, np.ndarray) or sparse.issparse(value):
        if np.prod(value.shape) > _MOST_ENTRIES or np.iscomplexobj(value):
            digest = fingerprint(value)[:16]
            return f"<array of {' by '.join(map(str, value.shape))}, fingerprint {digest}>"
        return (value if isinstance(value, np.ndarray) else value.toarray()).tolist()
    if isinstance(value, list | tuple):
        return [_as_toml(entry) for entry in value]
    if isinstance(value, Quantity):
        return value.unit.show(value, 15) if value.unit else float(value)
    if isinstance(value, Path | Reference):
        return value.name if isinstance(value, Path) else repr(value)
    if isinstance(value, str | int | float | np.generic):
        return value.item() if isinstance(value, np.generic) else value
    return f"<{getattr(value, '__name__', type(value).__name__)}>"
