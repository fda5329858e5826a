"""The other tables of problems and studies, as classes: materials, loads, variables and more.

Examples
--------
>>> import optimod as om
>>> steel = om.tables.Material(youngs_modulus="210 GPa", density="7850 kg/m^3")
>>> steel.poisson
0.3
"""

from optimod.common.built_ins import TABLES
from optimod.common.namespaces import lazy_classes

_HOMES = [
    "structure.material:Material",
    "structure.load:Load",
    "structure.load:Reading",
    "study.variables:Variable",
    "study.variables:LinearConstraint",
    TABLES["feedback"],
    "extensions.updating.trials.trial:Trial",
    "study.candidate_model:CandidateModel",
    "structure.parts.shaft:Section",
    "structure.parts.frame:Member",
    "structure.sections:CrossSection",
    "measurement.parts.modal:ModalTerm",
    "measurement.sources:FrfSource",
    "structure.node_selection:Patch",
    "structure.node_selection:Region",
    "analysis.rotor.unbalance:Unbalance",
]

__all__, __getattr__, __dir__ = lazy_classes(__name__, {h.partition(":")[2]: h for h in _HOMES})
