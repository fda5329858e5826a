"""Any of pymoo's single-objective algorithms, as pymoo has it."""

import inspect
import pkgutil
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from optimod.common.errors import InputError, OptimodError, suggestion
from optimod.common.registry import plain_word
from optimod.solvers.solver import Solver
from optimod.solvers.task import BudgetSpent, Task

_PACKAGE = "pymoo.algorithms.soo.nonconvex"
_NOT_FOR_A_CUBE = {"bga", "optuna"}  # one takes bits, and the other is another package


@cache
def _algorithms() -> dict[str, type]:
    from pymoo.core.algorithm import Algorithm

    found = {}
    for info in pkgutil.iter_modules(import_module(_PACKAGE).__path__):
        with suppress(Exception):  # one needs a package of its own, and says so in its own way
            module = import_module(f"{_PACKAGE}.{info.name}")
            for name, cls in inspect.getmembers(module, inspect.isclass):
                if issubclass(cls, Algorithm) and cls.__module__ == module.__name__:
                    found[name.lower()] = cls
    return {name: cls for name, cls in found.items() if name not in _NOT_FOR_A_CUBE}


def _known_name(typed: str) -> str:
    name = plain_word(typed).replace("_", "")
    if name not in _algorithms():
        raise InputError(f'pymoo has no "{typed}". {suggestion(name, _algorithms())}')
    return name


class PymooAlgorithm(Solver):
    """Any of pymoo's single-objective algorithms, for comparison.

    It gets no start, polish or restart from optimod, and ends by its own rule or by the budget.
    `--solver` and `compare` name it as in "pymoo:de".
    """

    kind = "pymoo"
    variant_key = "algorithm"

    algorithm: Annotated[str, AfterValidator(_known_name)] = "de"
    """The name of its class: "de", "ga", "cmaes", "pso", "es", "sres", "neldermead",
    "patternsearch", "direct" and others."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The arguments of that class, as in `{ pop_size = 30 }`."""

    def solve(self, task: Task) -> None:
        from pymoo.config import Config
        from pymoo.core.problem import Problem

        Config.warnings["not_compiled"] = False

        class Cube(Problem):
            def _evaluate(self, positions: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
                scores = task.evaluate(positions)
                out["F"], out["G"] = scores.objective, scores.violation

        task.method = f"pymoo's {_algorithms()[self.algorithm].__name__}"
        cube = Cube(n_var=task.space.size, n_obj=1, n_ieq_constr=1, xl=0.0, xu=1.0)
        try:
            method = _algorithms()[self.algorithm](**self.options)
            method.setup(cube, seed=int(task.rng.integers(1, 2**31)))
            while method.has_next() and not task.solved:
                method.next()
        except (BudgetSpent, OptimodError):
            raise
        except Exception as error:  # pymoo checks its options only by failing
            key = "solver.options" if self.options else "solver.algorithm"
            raise InputError(f"{task.method} failed on this study: {error}", key) from error
