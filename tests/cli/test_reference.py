import typer.main

from optimod.cli.main import app


def test_the_reference_names_every_command_and_flag(root):
    page = (root / "docs" / "commands.md").read_text(encoding="utf-8")
    reading = page.partition("The *reading flags*")[2].partition("|")[0]
    for name, command in typer.main.get_command(app).commands.items():
        rows = "".join(
            row for row in page.splitlines() if row.lstrip("| [`").startswith(f"{name} ")
        )
        assert rows, name
        rows += reading * ("reading flags" in rows)
        flags = {p.opts[0] for p in command.params if p.opts[0].startswith("--")} - {"--json"}
        assert {flag for flag in flags if f"`{flag}" not in rows} == set(), name
