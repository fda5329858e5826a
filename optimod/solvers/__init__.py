"""The built-in solvers. Each class is named after its `kind`: "pso" is `Pso`.

Solvers know numbers, never mechanics.

Examples
--------
>>> import optimod as om
>>> study = om.load_study("studies/five_masses_node.toml")
>>> om.run(study, solver=om.solvers.Pso(max_evaluations=200)).solver.kind
'pso'
"""

from optimod.common.namespaces import homes_of_kinds, lazy_classes

__all__, __getattr__, __dir__ = lazy_classes(__name__, homes_of_kinds("solver"))
