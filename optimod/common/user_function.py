"""A function of the user's as the value of a key. Only Python can give one; a file never can."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import WithJsonSchema

from optimod.common.content_hash import content_hash
from optimod.common.errors import InputError, OptimodError

PYTHON_ONLY = WithJsonSchema({"not": {}, "description": "a Python object; never in a file"})


class HoldsFunction:
    """Marks a key's value that can go to a worker, but not into a file."""


@dataclass(frozen=True, repr=False)
class UserFunction(HoldsFunction):
    function: Callable[..., Any]

    @property
    def name(self) -> str:
        name = getattr(self.function, "__name__", "")
        return name if name.isidentifier() else "function"

    def __repr__(self) -> str:
        # Fingerprints are made of this. It is never kept, since a global may have changed since.
        return f"<{self.name} {content_hash(self.function)}>"

    def __call__(
        self, *positional: Any, keywords: Any = None, passing: tuple[type[Exception], ...] = ()
    ) -> Any:
        """Call it, and put any failure down to it. optimod's own errors and `passing` go by."""
        try:
            return self.function(*positional, **keywords or {})
        except Exception as error:
            if isinstance(error, (OptimodError, *passing)):
                raise
            frames = traceback.extract_tb(error.__traceback__)[1:2]
            where = "".join(f" at line {f.lineno} of {Path(f.filename).name}" for f in frames)
            cause = f"{type(error).__name__}{where}: {str(error).rstrip('.')}."
            raise InputError(f"{self.text(keywords)} raised {cause}") from error

    def text(self, keywords: Any = None) -> str:
        """Return a call as a message shows it."""
        if keywords is None:
            return f"`{self.name}`"
        return f"{self.name}({', '.join(f'{k}={v:.6g}' for k, v in keywords.items())})"
