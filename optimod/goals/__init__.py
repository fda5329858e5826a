"""The built-in goals. Each class is named after its `kind`: "keep_out" is `KeepOut`.

Examples
--------
>>> import optimod as om
>>> chain = om.load_problem("problems/five_masses.toml")
>>> goal = om.goals.KeepOut(band=["1 Hz", "10 Hz"])
>>> om.predict(om.Study(problem=chain, goals=[goal])).met
True
"""

from optimod.common.namespaces import homes_of_kinds, lazy_classes

__all__, __getattr__, __dir__ = lazy_classes(__name__, homes_of_kinds("goal"))
