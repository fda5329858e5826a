"""Linear elastic, isotropic materials."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from optimod.common import units
from optimod.common.arrays import Value, side_by_side
from optimod.common.errors import InputError, suggestion
from optimod.common.fields import Amount, LossFactor
from optimod.common.spec import Spec


class Material(Spec):
    """A linear elastic, isotropic material."""

    youngs_modulus: Annotated[Value, Amount(units.MODULUS, positive=True)]
    """Young's modulus E."""
    density: Annotated[Value, Amount(units.DENSITY, least=0)]
    """Its mass per volume."""
    poisson: Annotated[Value, Amount(units.RATIO, least=-0.99, most=0.5)] = 0.3
    """Poisson's ratio ν. The shear modulus is E / (2 (1 + ν))."""

    loss_factor: LossFactor = None
    """Hysteretic damping η, which makes the stiffness K (1 + iη). It does not turn with a shaft."""

    @property
    def shear_modulus(self) -> Value:
        return self.youngs_modulus / (2 * (1 + self.poisson))


def find_material(materials: Mapping[str, Material], name: str, key: str = "material") -> Material:
    if name not in materials:
        raise InputError(f'no material "{name}". {suggestion(name, materials)}', key)
    return materials[name]


def materials_side_by_side(materials: Sequence[Material]) -> Material:
    """Return one material whose numbers have a last axis, with an entry for each of these."""
    lossy = any(material.loss_factor is not None for material in materials)
    keys = ["youngs_modulus", "density", "poisson", *["loss_factor"] * lossy]
    numbers: dict[str, Any] = {k: side_by_side([getattr(m, k) for m in materials]) for k in keys}
    return Material.model_construct(**numbers)
