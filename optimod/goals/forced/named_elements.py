"""Finds the elements that a goal names, as a batch of designs has them."""

from optimod.receptance.designs import Designs
from optimod.receptance.variants import word_names
from optimod.structure.element import Element, Site
from optimod.structure.material import Material
from optimod.structure.problem import SpecT


def written_elements(designs: Designs) -> dict[str, Element]:
    """Return owner -> element, with its `$names`."""
    problem = designs.variants.problem
    return {f"elements[{i}]": e for i, e in enumerate(problem.elements)} | dict(
        designs.variants.modifications
    )


def filled_in(designs: Designs, spec: SpecT) -> tuple[SpecT, dict[str, Material]]:
    """Return a part or an element for designs that share its words, and their materials."""
    values = designs.named_values
    values |= {name: designs.values[name][0].item() for name in word_names(spec, designs.values)}
    materials = designs.variants.problem.materials
    return spec.bound(values), {
        name: material.bound(values) for name, material in materials.items()
    }


def on_site(designs: Designs, owner: str) -> tuple[Element, Site]:
    element, materials = filled_in(designs, written_elements(designs)[owner])
    return element, Site(designs.system.layout, materials, owner)
