"""What a design adds to the structure, and where."""

from optimod.common.spec import Spec


class PartsList(Spec):
    pass
