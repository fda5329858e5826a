"""The options that `inspect`, `identify` and `decouple` share: the keys of a measured part."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optimod.cli.options import flags_named
from optimod.common.errors import InputError

if TYPE_CHECKING:
    from optimod.measurement.parts.measured import Measured


def option(description: str, metavar: str) -> Any:
    return typer.Option(help=description, metavar=metavar)


Files = Annotated[
    list[Path],
    typer.Argument(help="Files of FRFs or time records, or a problem with a measured part."),
]
Band = Annotated[tuple[str, str] | None, option("Use only these frequencies.", "LOW HIGH")]
Quantity = Annotated[str | None, option("receptance, mobility or accelerance.", "NAME")]
Unit = Annotated[str | None, option('The unit of the values, as in "g/N".', "UNIT")]
Response = Annotated[str | None, option("Name or pick the responses, as in 1:x,2:x.", "DOFS")]
Excitation = Annotated[str | None, option("Name or pick the excitations.", "DOFS")]
Columns = Annotated[
    str | None, option("What unheaded columns hold, as in real_imaginary or db_degrees.", "FORM")
]
Array = Annotated[str | None, option("The array or sheet that holds the FRFs.", "NAME")]
Column = Annotated[int | None, option("Take only this FRF of the file, counted from 1.", "N")]
Step = Annotated[str | None, option("The line spacing, if the file has no frequencies.", "F")]
First = Annotated[str | None, option("The frequency of its first line; 0 by default.", "F")]
Force = Annotated[str | None, option("A time record's force, by heading or number.", "CHANNEL")]
Channels = Annotated[str | None, option("Its responses, likewise.", "C,C")]
Rate = Annotated[str | None, option("Its sampling rate, if the file has no times.", "F")]
ModalMass = Annotated[str | None, option("The modal masses of a bump test.", "M,M")]
Keep = Annotated[str | None, option("Keep only the modes at these frequencies.", "F,F")]
Drop = Annotated[str | None, option("Drop the modes at these frequencies.", "F,F")]
Add = Annotated[str | None, option("Fit modes at these frequencies too.", "F,F")]
Denoise = Annotated[bool, typer.Option("--denoise", help="Filter the FRFs by a truncated SVD.")]
Rank = Annotated[int | None, option("Denoise with this rank, not the automatic one.", "N")]

_KEYS = ("quantity", "unit", "columns", "array", "column", "frequency_step", "first_frequency")
_RECORD_KEYS = ("force", "sample_rate")
_CHOICES = ("keep_modes", "drop_modes", "add_modes", "modal_mass")


def split_list(text: str | None) -> list[str]:
    return [word.strip() for word in (text or "").split(",") if word.strip()]


def measured_part(files: list[Path], options: dict[str, Any]) -> "Measured":
    """Return the measured part that a command's files and options describe."""
    from optimod.measurement.parts.measured import Measured
    from optimod.measurement.sources import FrfSource

    keys = {key: options[key] for key in _KEYS + _RECORD_KEYS if options.get(key) is not None}
    keys |= {
        key: split_list(options[key])
        for key in ("response", "excitation", "channels")
        if options.get(key)
    }
    choices: dict[str, Any] = {
        key: split_list(options[key]) for key in _CHOICES if options.get(key)
    }
    if files[0].suffix.lower() == ".toml":
        if keys or len(files) > 1:
            raise InputError(
                "a problem file says how to read its FRFs; "
                "only --band and a choice of modes may be added."
            )
        keys = dict(_part_of(files[0]))
        return Measured(**keys | {"band": options["band"] or keys["band"]} | choices)
    with flags_named(file=""):
        sources = [
            FrfSource(file=file, **reading)
            for file, reading in zip(files, _each(keys, len(files)), strict=True)
        ]
        return Measured(frfs=tuple(sources), band=options["band"], **choices)


def _each(keys: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """As many DOFs as there are files name one file each."""
    spread = [key for key in ("response", "excitation") if len(keys.get(key, ())) == count]
    if len(keys.get("channels", ())) == count > 1:  # they are each file's channels instead
        spread = [key for key in spread if key != "response"]
    return [keys | {key: keys[key][i] for key in spread} for i in range(count)]


def _part_of(path: Path) -> "Measured":
    from optimod.files.documents import load_problem
    from optimod.measurement.parts.measured import Measured

    problem = load_problem(path)
    parts = [part for part in problem.parts.values() if isinstance(part, Measured)]
    if len(parts) != 1:
        raise InputError(f"expected one measured part, and found {len(parts)}.", file=path)
    return parts[0].bound(problem.parameters)


def destination(
    out: Path | None, default: Path, suffixes: tuple[str, ...], inputs: list[Path]
) -> Path:
    """Return the file to write: `out` itself, or `default`'s name in the folder `out`."""
    path = default if out is None else out if out.suffix.lower() in suffixes else out / default.name
    if path.exists() and any(path.samefile(other) for other in inputs):
        raise InputError("this file is an input; write to another.", file=path)
    return path
