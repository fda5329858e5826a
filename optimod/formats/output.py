"""Writing a file so that a failure leaves the earlier one whole."""

import os
from contextlib import suppress
from pathlib import Path

from optimod.common.errors import InputError


def write_bytes(path: Path, content: bytes) -> None:
    if path.is_dir():
        raise InputError("this is a folder; name a file to write.", file=path)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise InputError(f"cannot write the file: {error.strerror}.", file=path) from None
