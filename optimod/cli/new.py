"""optimod new"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from optimod.cli import frf_options as options
from optimod.common.errors import InputError


def command(
    files: Annotated[
        list[Path], typer.Argument(help="A problem file, or files of FRFs or time records.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="The study to write; FILE_study.toml by default.")
    ] = None,
    band: options.Band = None,
    quantity: options.Quantity = None,
    unit: options.Unit = None,
    response: options.Response = None,
    excitation: options.Excitation = None,
    columns: options.Columns = None,
    array: options.Array = None,
    column: options.Column = None,
    frequency_step: options.Step = None,
    first_frequency: options.First = None,
    force: options.Force = None,
    channels: options.Channels = None,
    sample_rate: options.Rate = None,
    modal_mass: options.ModalMass = None,
    keep_modes: options.Keep = None,
    drop_modes: options.Drop = None,
    add_modes: options.Add = None,
) -> None:
    """Write a commented starter study for a problem or for measured FRFs."""
    reading = {key: value for key, value in locals().items() if key not in ("files", "out")}
    from optimod.extensions.advice.starter import starter
    from optimod.files.documents import load_problem
    from optimod.files.starter import study_text
    from optimod.files.updated import save_problem
    from optimod.formats.output import write_bytes
    from optimod.structure.problem import Problem

    source = files[0]
    study = options.destination(out, Path(f"{source.stem}_study.toml"), (".toml",), [])
    is_problem = source.suffix.lower() == ".toml"
    problem_file = study.with_name(f"{study.stem.removesuffix('_study')}_problem.toml")
    written = [study] if is_problem else [problem_file, study]
    for path in written:
        if path.exists():
            raise InputError("this file is there already; name another with --out.", file=path)
    if is_problem:
        if files[1:] or any(value is not None for value in reading.values()):
            raise InputError("give one problem file alone; the other options are for FRF files.")
        problem, problem_file = load_problem(source), source
    else:
        part = options.measured_part(files, reading).with_clean_band()
        problem = Problem(title=f"The FRFs of {source.name}", parts={"measured": part})
    text = study_text(problem, problem_file, starter(problem), study)
    if not is_problem:
        save_problem(problem, problem_file)
    write_bytes(study, text.encode())
    print(f"Wrote {' and '.join(map(str, written))}. Try: optimod run {shlex.quote(str(study))}")
