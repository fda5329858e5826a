"""Packs studies for workers that have neither the user's files nor the user's classes.

A payload is pickled, as all that joblib and dask send is. It lives in memory and is never a file.
"""

import io
import pickle
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from optimod.common.content_hash import is_users_own, modules_behind
from optimod.common.errors import OptimodError
from optimod.common.spec import Spec
from optimod.common.user_function import HoldsFunction
from optimod.formats.text import read_bytes
from optimod.study.provenance import data_files
from optimod.study.study import Study


class Payload(NamedTuple):
    version: str
    studies: bytes
    files: dict[str, bytes]  # by their path at home


class Serializer:
    """Pickles studies and jobs. `extras` are further objects of the user's that jobs will hold."""

    def __init__(self, studies: Sequence[Study], extras: Iterable[Spec] = ()) -> None:
        self._studies = tuple(studies)
        classes = {type(spec) for spec in _specs([studies, list(extras)])}
        names = {base.__module__ for cls in classes for base in cls.__mro__}
        leaves = [leaf for study in studies for _, leaf in study.leaves()]
        names |= modules_behind([leaf for leaf in leaves if isinstance(leaf, HoldsFunction)])
        self._own = [sys.modules[name] for name in names if is_users_own(name)]

    def payload(self, with_files: bool) -> Payload:
        paths = {path for study in self._studies for path in data_files(study)}
        files = {str(path): read_bytes(path) for path in paths if with_files}
        return Payload(version("optimod"), self.dumps(self._studies, files), files)

    def dumps(self, content: Any, files: Iterable[str] = ()) -> bytes:
        sent = set(files)

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, value: Any) -> tuple[str, bool] | None:
                # As text, a path can also be read by a worker on another operating system.
                return (str(value), str(value) in sent) if isinstance(value, Path) else None

        buffer = io.BytesIO()
        try:
            with _by_value(self._own):
                Pickler(buffer).dump(content)
        except (pickle.PicklingError, TypeError) as error:
            raise OptimodError(
                f"the study cannot be sent to workers: {error}. Keep open files, locks and pint "
                "registries out of your own functions, goals and solvers, or use one job."
            ) from None
        return buffer.getvalue()


def unpack(payload: Payload, folder: Path) -> tuple[tuple[Study, ...], dict[str, Path]]:
    """Return the studies, now naming copies of their files in `folder`; and those copies."""
    if payload.version != version("optimod"):
        raise OptimodError(
            f"a worker has optimod {version('optimod')}, but this is {payload.version}. "
            "Install the same version everywhere."
        )
    copies = {}
    for i, (home, content) in enumerate(payload.files.items()):
        # The name is kept, since readers go by its ending.
        copies[home] = folder / str(i) / home.replace("\\", "/").rpartition("/")[2]
        copies[home].parent.mkdir(exist_ok=True)
        copies[home].write_bytes(content)
    return loads(payload.studies, copies), copies


def loads(content: bytes, copies: dict[str, Path]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, named: tuple[str, bool]) -> Path:
            return copies[named[0]] if named[1] else Path(named[0])

    return Unpickler(io.BytesIO(content)).load()


def _specs(value: Any) -> Iterator[Spec]:
    if isinstance(value, Spec):
        yield value
        value = vars(value)
    if isinstance(value, dict | list | tuple):
        for child in value.values() if isinstance(value, dict) else value:
            yield from _specs(child)


@contextmanager
def _by_value(modules: list[ModuleType]) -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in already]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
