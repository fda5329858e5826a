"""The problems and studies that come with optimod."""

import tomllib
from pathlib import Path

SUITE = "suite"  # the name by which `compare` takes every bundled study with a `best_known`


def examples_folder() -> Path:
    """Return the folder that holds `problems` and `studies`: in the package, or in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent


def suite_files() -> list[Path]:
    studies = sorted((examples_folder() / "studies").glob("*.toml"))
    return [path for path in studies if "best_known" in tomllib.loads(path.read_text("utf-8"))]
