"""One thing to fit or to alter, in words."""

from optimod.common.spec import Spec


class Change(Spec):
    """In the study's units, with the values of the rounded design. `PartsList` has them in SI."""

    what: str  # "Add mass", or "Change section 1"
    where: str
    settings: tuple[str, ...]
    derived: tuple[str, ...] = ()  # what follows from the settings, and helps to build it
