"""Design search for vibration engineers.

The names below are the public interface; the modules behind them may change. Each is imported on
first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

_PUBLIC = {
    "common.errors": ["InputError", "OptimodError", "OptimodWarning"],
    "common.registry": ["register"],
    "structure.problem": ["Problem"],
    "structure.part": ["Body", "Part"],
    "structure.element": ["Block", "Element", "Site"],
    "structure.matrices": ["Matrices"],
    "datafiles.frf_files": ["write_frfs"],
    "measurement.measured": ["Measured"],
    "measurement.identification": ["identify"],
    "measurement.denoising": ["denoise"],
    "measurement.checks": ["amplitude_correlation"],
    "receptance.block": ["decouple"],
    "analysis.correlation": ["correlate"],
    "search.advice.advise": ["Advice", "advise"],
    "files.updated": ["save_problem", "updated_problem"],
    "analysis.campbell": ["Campbell", "campbell"],
    "analysis.modes": ["modes"],
    "analysis.mode_shapes": ["mode_shapes"],
    "analysis.frf": ["frf"],
    "analysis.runup": ["run_up"],
    "analysis.synthesis": ["Synthesis"],
    "receptance.designs": ["Designs"],
    "goals.goal": ["Measure", "Target"],
    "solvers.solver": ["Solver"],
    "solvers.task": ["Task"],
    "solvers.pieces": ["spread"],
    "search.study": ["Study"],
    "search.result": ["Result"],
    "search.run": ["predict", "run"],
    "search.many.compare": ["compare"],
    "search.many.comparison": ["Comparison"],
    "search.many.sweep": ["Sweep", "sweep"],
    "files.documents": ["load_problem", "load_study"],
    "files.results": ["load_result"],
    "common.fields": ["Frequency", "Number", "Point"],
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'optimod' has no attribute {name!r}")
    return getattr(import_module(f"optimod.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
