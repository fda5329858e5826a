"""A mesh coloured by where a change helps most."""

from optimod.common.spec import Spec


class MeshView(Spec):
    pass
