"""The built-in parts. Each class is named after its `kind`: "rigid_body" is `RigidBody`.

Examples
--------
>>> import optimod as om
>>> shaft = om.parts.Shaft(
...     material="steel", sections=[om.tables.Section(length="800 mm", diameter="25 mm")]
... )
>>> shaft.kind, float(shaft.sections[0].length)
('shaft', 0.8)
"""

from optimod.common.namespaces import homes_of_kinds, lazy_classes

__all__, __getattr__, __dir__ = lazy_classes(__name__, homes_of_kinds("part"))
