"""A linear bearing or seal."""

from typing import Annotated

from optimod.common import units
from optimod.common.arrays import Value
from optimod.common.fields import Amount, TiltStiffness
from optimod.structure.element import Block, Site
from optimod.structure.elements.link import Link
from optimod.structure.matrices import Matrices, matrix_of

_ACTS_ON = ("x", "y", "rx", "ry")
_Stiffness = Annotated[Value, Amount(units.STIFFNESS)]
_Damping = Annotated[Value, Amount(units.DAMPING)]


class Bearing(Link):
    """Eight coefficients in x and y, and a stiffness against tilt. `yy` defaults to `xx`."""

    kind = "bearing"
    kxx: _Stiffness = 0.0
    kxy: _Stiffness = 0.0
    kyx: _Stiffness = 0.0
    kyy: _Stiffness = None
    cxx: _Damping = 0.0
    cxy: _Damping = 0.0
    cyx: _Damping = 0.0
    cyy: _Damping = None
    tilt_stiffness: TiltStiffness = 0.0

    def block(self, site: Site) -> Block:
        ends = [site.some(place, _ACTS_ON, key) for place, key in self.ends()]
        shared = [d for d in _ACTS_ON if all(d in dofs for dofs in ends)]
        kept = [_ACTS_ON.index(direction) for direction in shared]

        def table(xx: Value, xy: Value, yx: Value, yy: Value, tilt: Value) -> Value:
            yy = xx if yy is None else yy
            full = matrix_of([[xx, xy, 0, 0], [yx, yy, 0, 0], [0, 0, tilt, 0], [0, 0, 0, tilt]])
            return full[..., kept, :][..., kept]

        matrices = Matrices(
            damping=table(self.cxx, self.cxy, self.cyx, self.cyy, 0.0),
            stiffness=table(self.kxx, self.kxy, self.kyx, self.kyy, self.tilt_stiffness),
        )
        return self.linked([[dofs[d] for d in shared] for dofs in ends], matrices)
