"""Ends a command with a message and an exit status, whatever went wrong."""

import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from optimod.cli.console import fail, tell
from optimod.common.errors import InputError, OptimodError, printable, singular_refused
from optimod.common.limits import MISTAKES_SHOWN

FAULT, INTERRUPTED, CLOSED_PIPE = 1, 130, 141


@contextmanager
def no_traceback(arguments: Sequence[str]) -> Iterator[None]:
    # Started with no output at all, as by `>&-`.
    sys.stdout = sys.stdout or io.StringIO()
    try:
        try:
            with singular_refused():
                yield
        except InputError as error:
            fail(_all_mistakes(error, arguments))
        finally:
            sys.stdout.flush()  # here, where a closed pipe or a full disk can still be caught
    except OptimodError as error:
        fail(printable(str(error)))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        _abandon_output()
        sys.exit(CLOSED_PIPE)
    except SystemExit as stop:
        # typer and rich answer a closed pipe themselves, with the status of a fault.
        if isinstance(stop.__context__, BrokenPipeError):
            sys.exit(CLOSED_PIPE)
        raise
    except MemoryError:
        fail("there is not enough memory for this model.")
    except OSError as error:
        _abandon_output()
        place = f"{error.filename}: " if error.filename else ""
        fail(printable(f"{place}{error.strerror or error}."))
    except Exception as error:
        if os.environ.get("OPTIMOD_TRACEBACK"):
            raise
        _own_fault(error)


def _all_mistakes(error: InputError, arguments: Sequence[str]) -> str:
    from optimod.files.mistakes import hidden_by, with_lines

    mistakes = list(error.mistakes)
    documents = [word for word in arguments if word.lower().endswith(".toml")]
    if len(documents) == 1:
        with suppress(Exception):  # the search for more must not cost those in hand
            mistakes += hidden_by(mistakes, Path(documents[0]))
    lines = [str(m) for m in with_lines(list(dict.fromkeys(mistakes))[:MISTAKES_SHOWN])]
    more = len(set(mistakes)) - len(lines)
    return "\n".join([*lines, f"and {more:,} more."] if more else lines)


def _abandon_output() -> None:
    """Keep Python from trying to write the rest again as it exits."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _own_fault(error: Exception) -> NoReturn:
    tell(printable(f"error: optimod failed unexpectedly ({type(error).__name__}: {error})."))
    tell("Please report this, with what the command prints when OPTIMOD_TRACEBACK=1 is set.")
    sys.exit(FAULT)
