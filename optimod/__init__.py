"""Design search for vibration engineers.

The names below are the public interface; the modules behind them may change. Each is imported on
first use, so that the command line starts quickly. `__init__.pyi` shows them to editors.
"""

from importlib import import_module
from typing import Any

_PUBLIC = {
    "common.errors": ["InputError", "OptimodError", "OptimodWarning"],
    "common.registry": ["register"],
    "structure.problem": ["Problem"],
    "structure.part": ["Body", "Part"],
    "structure.element": ["Block", "Element", "Site"],
    "linalg.matrices": ["Matrices"],
    "formats.frf.files": ["write_frfs"],
    "measurement.parts.measured": ["Measured"],
    "measurement.identification.identify": ["identify"],
    "measurement.signals.denoising": ["denoise"],
    "measurement.checks": ["amplitude_correlation"],
    "analysis.response.decoupling": ["decouple"],
    "analysis.modal.correlation": ["correlate"],
    "extensions.advice.advise": ["advise"],
    "results.advice": ["Advice"],
    "files.updated": ["save_problem", "updated_problem"],
    "analysis.rotor.campbell": ["Campbell", "campbell"],
    "analysis.modal.modes": ["Mode", "modes"],
    "analysis.modal.mode_shapes": ["mode_shapes"],
    "analysis.response.frf": ["frf"],
    "analysis.rotor.runup": ["run_up"],
    "reduction.synthesis": ["Synthesis"],
    "receptance.designs": ["Designs"],
    "goals.goal": ["Goal"],
    "measurement.frfset": ["FrfSet"],
    "goals.measure": ["Measure"],
    "goals.target": ["Target"],
    "solvers.solver": ["Solver"],
    "solvers.task": ["Task"],
    "solvers.subtasks": ["spread"],
    "study.study": ["Study"],
    "results.result": ["Result"],
    "study.run": ["predict"],
    "parallel.run": ["run"],
    "campaigns.compare": ["compare"],
    "results.comparison": ["Comparison"],
    "campaigns.sweep": ["sweep"],
    "results.sweep": ["Sweep"],
    "files.documents": ["load_problem", "load_study"],
    "files.results": ["load_result"],
    "common.fields": ["Damping", "Frequency", "Length", "Mass", "Number", "Point", "Stiffness"],
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
_NAMESPACES = ["parts", "elements", "goals", "solvers", "tables"]
__all__ = sorted([*_HOMES, *_NAMESPACES])


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("optimod")
    if name in _NAMESPACES:
        return import_module(f"optimod.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'optimod' has no attribute {name!r}")
    return getattr(import_module(f"optimod.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
