"""However a command ends, it ends with words and a status."""

import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("raised", "code", "words"),
    [
        (KeyboardInterrupt(), 130, ""),
        (MemoryError(), 2, "not enough memory"),
        (OSError(28, "No space left on device"), 2, "No space left"),
        (KeyError("x"), 1, "OPTIMOD_TRACEBACK=1"),
    ],
)
def test_a_failure_within_a_command(cli, monkeypatch, raised, code, words):
    def fails(*_):
        raise raised

    monkeypatch.setattr("optimod.files.documents.load", fails)
    monkeypatch.setattr("optimod.cli.error_handling._abandon_output", lambda: None)
    monkeypatch.delenv("OPTIMOD_TRACEBACK")
    finished = cli("check", "any.toml")
    assert (finished.code, words in finished.err) == (code, True)


@pytest.mark.parametrize("arguments", [["--version"], ["list", "--schema"], ["list", "goals"]])
def test_a_closed_pipe(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "optimod", *arguments]
    finished = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=120)
    os.close(writer)
    assert (finished.returncode, finished.stderr) == (141, b"")


def test_help_imports_nothing_heavy():
    script = "import sys, optimod.cli.main; print({'numpy', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_control_codes_never_reach_the_terminal(cli, write):
    titled = cli("check", write("p.toml", 'title = "\\u001b[2J"\n"\\u0007" = 1'))
    tabled = cli("inspect", write("f.csv", "f [Hz],real,imag\n1,2,3\n2,\x1b[2J,4\n3,4,5\n"))
    assert "title: holds a control character" in titled.err
    assert "\\x1b[2J" in tabled.err
    assert (titled.err + tabled.err).replace("\n", "").isprintable()
