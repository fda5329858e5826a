"""A shaft coupling, in the five models that Tadeo and Cavalca compare."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from optimod.common.errors import InputError, warn
from optimod.common.fields import Damping, LossFactor, Stiffness, TiltDamping, TiltStiffness, Word
from optimod.linalg.matrices import Matrices, between_points, diagonal_of, matrix_of
from optimod.structure.element import Block, Site
from optimod.structure.elements.connection import Connection
from optimod.structure.layout import DIRECTIONS

_MOTION = {"x": "lateral", "y": "lateral", "z": "axial", "rx": "tilt", "ry": "tilt"}
_MOTION["rz"] = "torsional"
# The bending keys that each model reads.
_KEYS = {
    "rigid": (),
    "kramer1": (),
    "kramer2": ("tilt_stiffness", "tilt_damping"),
    "nelson1": ("lateral_stiffness", "tilt_stiffness"),
    "nelson2": ("lateral_stiffness", "tilt_stiffness", "lateral_damping", "tilt_damping"),
}


class Coupling(Connection):
    """A shaft coupling without length or mass. Each direction is rigid, free, or on a spring.

    Put a `disk` on each side for the hubs. The models are those of Tadeo and Cavalca. A key that
    the model does not use draws a warning.
    """

    kind = "coupling"
    weight_keys = ()
    model: Annotated[Any, Word("nelson2", tuple(_KEYS))]
    """"rigid" is rigid laterally and in tilt. "kramer1" is rigid laterally and free in tilt.
    "kramer2" has a tilt spring instead, with a damper that turns with the shaft. "nelson1" has
    lateral and tilt springs, and "nelson2" dampers beside them."""
    lateral_stiffness: Stiffness = None
    """In x and y. "nelson1" and "nelson2" need it."""
    lateral_damping: Damping = None
    """In x and y, for "nelson2"."""
    tilt_stiffness: TiltStiffness = None
    """About x and y. "kramer2", "nelson1" and "nelson2" need it."""
    tilt_damping: TiltDamping = None
    """About x and y, for "kramer2" and "nelson2"."""
    torsional_stiffness: TiltStiffness = None
    """About z. Without it, the coupling is rigid in torsion."""
    torsional_damping: TiltDamping = None
    """About z. It needs `torsional_stiffness`."""
    axial_stiffness: Stiffness = None
    """Along z. Without it, the coupling is rigid there."""
    axial_damping: Damping = None
    """Along z. It needs `axial_stiffness`."""
    loss_factor: LossFactor = None
    """Hysteretic damping η, which makes each stiffness k (1 + iη)."""

    @model_validator(mode="after")
    def _keys_suit_the_model(self) -> Self:
        for motion in ("torsional", "axial"):
            if self._is_given(f"{motion}_damping") and not self._is_given(f"{motion}_stiffness"):
                raise InputError(
                    f"without {motion}_stiffness the coupling is rigid there, and the damping "
                    "would do nothing. Give the stiffness too; it may be 0.",
                    f"{motion}_damping",
                )
        if not isinstance(self.model, str):
            return self  # a `$name`: the keys of every model are meant to be there
        # Not an error, so that trying another model means changing one word.
        unused = [k for k in _KEYS["nelson2"] if self._is_given(k) and k not in _KEYS[self.model]]
        if unused:
            warn(f'the coupling model "{self.model}" does not use {", ".join(unused)}.')
        return self

    def block(self, site: Site) -> Block:
        carried = [d for d in DIRECTIONS if self.model != "kramer1" or _MOTION[d] != "tilt"]
        first, second = self.ends(site, carried)
        shared = [d for d in carried if d in first and d in second]
        flexible = [d for d in shared if self._is_flexible(_MOTION[d])]
        ties = [(first[d], second[d]) for d in shared if d not in flexible]
        if not flexible:
            return Block([], Matrices(), ties)

        keys = [f"{_MOTION[d]}_damping" for d in flexible]
        damping = [getattr(self, key) if self._reads(key) else 0.0 for key in keys]
        stiffness = [getattr(self, f"{_MOTION[d]}_stiffness") for d in flexible]
        circulatory = None
        if self.model == "kramer2" and self._is_given("tilt_damping"):
            # The damper turns with the shaft, so it feels the rate of tilt θ̇ − Ω ẑ × θ.
            turning = self.speed_ratio(site) * self.tilt_damping
            terms = {("rx", "ry"): turning, ("ry", "rx"): -turning}
            circulatory = matrix_of([[terms.get((a, b), 0.0) for b in flexible] for a in flexible])
        matrices = Matrices(None, diagonal_of(damping), diagonal_of(stiffness), None, circulatory)
        matrices = matrices.with_loss(self.loss_factor)
        rows = [end[d] for end in (first, second) for d in flexible]
        return Block(rows, matrices.map(between_points), ties)

    def _is_given(self, key: str) -> bool:
        return getattr(self, key) is not None

    def _reads(self, key: str) -> bool:
        return self._is_given(key) and (key in _KEYS[self.model] or key not in _KEYS["nelson2"])

    def _is_flexible(self, motion: str) -> bool:
        key = f"{motion}_stiffness"
        if key in _KEYS[self.model] and not self._is_given(key):
            raise InputError(f'the model "{self.model}" needs this.', key)
        return self._reads(key)
