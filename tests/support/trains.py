"""Small shaft trains, for the tests of coupling and synthesis."""

import numpy as np

import optimod

STEEL = {"steel": {"youngs_modulus": 2.1e11, "density": 7850, "poisson": 0.3}}


def shaft(length=0.4, diameter=0.02, elements=4, **keys):
    sections = [{"length": length, "diameter": diameter}]
    mesh = {"element_length": length / elements}
    return {"kind": "shaft", "material": "steel", "sections": sections, **mesh, **keys}


def problem(parts, *elements):
    return optimod.Problem(materials=STEEL, parts=parts, elements=elements)


def with_parameters(structure, **values):
    return structure.model_copy(update={"parameters": structure.parameters | values})


def hertz(modes, family=None):
    return np.array([mode.frequency_hz for mode in modes if family in (None, mode.family)])


def relative_gap(found, exact):
    """The largest error of square receptance matrices, each entry on its driving points' scale."""
    size = np.sqrt(abs(np.einsum("lii->li", exact)))
    return (abs(found - exact) / (size[:, :, None] * size[:, None, :] + abs(exact))).max()
