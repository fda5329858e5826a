"""The built-in elements. Each class is named after its `kind`: "gear_mesh" is `GearMesh`.

Examples
--------
>>> import optimod as om
>>> spring = om.elements.Spring(at="top", stiffness="80 kN/m")
>>> spring.kind, float(spring.stiffness)
('spring', 80000.0)
"""

from optimod.common.namespaces import homes_of_kinds, lazy_classes

__all__, __getattr__, __dir__ = lazy_classes(__name__, homes_of_kinds("element"))
