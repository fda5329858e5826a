"""The problems and studies that come with optimod."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from optimod.common.errors import InputError, suggestion
from optimod.formats.toml import possible_file_names

SUITE = "suite"  # the name by which `compare` takes every bundled study with a `best_known`

# A study is listed under the first job that has a pattern for its name.
_JOBS = {
    "Brace a skid, support a pipe, size a stand": "skid_* pipe_* fan_* *_support",
    "Choose isolators": "isolators_*",
    "Tune an absorber or a damper": "pump_absorber footbridge_* boring_* absorber_* *_peak",
    "Design from a hammer test": "pump_frame_* torsion_* *_measured",
    "Move a critical speed": "blower_*",
    "Choose a coupling, a joint or a gear": "*_catalogue joint_* five_couplings gears_*",
    "Start from a finite-element model": "bracket_*",
    "Fit a model to measurements": "*_update *_models *_sensor_placement",
    "Choose places and parts in stock": "*_location rig_*_sizing rig_*_masses *_stock",
    "Allow for scatter, sweep a target, trade goals": "*_robust *_sweep *_front",
    "Use feedback": "*_feedback *_hybrid",
    "Size a truss for least mass": "truss_*",
    "Move frequencies, antiresonances and nodes": "*",
}


def examples_folder() -> Path:
    """Return the folder that holds `problems` and `studies`: in the package, or in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent


def suite_files() -> list[Path]:
    return [path for path in _studies().values() if "best_known" in _read(path)]


def titles_by_job() -> dict[str, dict[str, str]]:
    """Return job -> the name of each bundled study -> its title."""
    jobs: dict[str, dict[str, str]] = {job: {} for job in _JOBS}
    for name, path in _studies().items():
        job = next(j for j, forms in _JOBS.items() if any(map(Path(name).match, forms.split())))
        jobs[job][name] = _read(path)["title"]
    return jobs


def example_files(study: str | None = None) -> list[Path]:
    """Return one bundled study and the files that it needs; or, without a name, every file."""
    if study is None:
        paths = (p for top in ("problems", "studies") for p in (examples_folder() / top).rglob("*"))
        return sorted(path for path in paths if path.is_file() and "__pycache__" not in path.parts)
    studies, name = _studies(), Path(study).stem
    if name not in studies:
        hint = suggestion(name, studies)
        raise InputError(
            f'no bundled study "{name}". {hint} `optimod example` lists them.', "--study"
        )
    return list(dict.fromkeys(_with_named_files(studies[name])))


def _with_named_files(path: Path) -> Iterator[Path]:
    yield path
    for _, text in possible_file_names(_read(path)) if path.suffix == ".toml" else ():
        if (named := path.parent / text).is_file():
            yield from _with_named_files(named.resolve())


def _studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted((examples_folder() / "studies").glob("*.toml"))}


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text("utf-8"))
