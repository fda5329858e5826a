"""Small bases for the modes of a damped or spinning group whose designs differ at a few DOFs.

A design's mode with the pole λ is the reference's response at λ to forces at those DOFs, unless it
is a mode of the reference. Responses at a few complex frequencies therefore span the wanted modes
with far fewer vectors than undamped modes and their static corrections do.
"""

from collections.abc import Collection, Iterator

import numpy as np

from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.modal.modes import Group
from optimod.common.arrays import Complex, Index, Sparse
from optimod.common.tolerances import TINY
from optimod.linalg.solve import factorise
from optimod.linalg.subspaces import Basis
from optimod.receptance.change import Change
from optimod.receptance.reduced_model import ReducedModel

# Each level's new frequencies, as shares of the highest wanted, and the least energy that it keeps.
_LEVELS = (
    ((0.1 + 0.4j, 0.1 + 0.9j), 1e-3),
    ((-0.3 + 0.7j, 0.05 + 0.15j), 1e-5),
    ((-0.7 + 0.4j, 0.1 + 1.3j), 1e-7),
)
_ABOVE = 1.5  # times the highest frequency wanted: the reference's modes that are taken along
_LARGE = 80  # coordinates; on fewer, any basis is cheap
_LOADS_SHARE = 0.2  # of the coordinates; more loads would span nearly all of them


def rational_models(
    group: Group, interface: Index, probes: Change, wanted: Collection[Wanted]
) -> Iterator[ReducedModel]:
    """Yield ever richer models for the wanted modes; none where another basis suits better."""
    fitted = group.system.irreducible[group.coordinates].any()
    if group.conservative or probes.spread or fitted or len(group.coordinates) < _LARGE:
        return
    for question in wanted:
        group.cover(question)
    within = np.any([group.table.within_wanted(question) for question in wanted], axis=0)
    top = max(
        abs(group.table.poles[within]).max(initial=0),
        *(2 * np.pi * question.up_to for question in wanted),
    )
    loads = group.system.motion[interface][:, group.coordinates].T.toarray()
    inertia = group.matrices.mass @ group.vectors[:, abs(group.roots) <= _ABOVE * top]
    forces = np.hstack([loads[:, loads.any(axis=0)], inertia]).astype(complex)
    if not top or _LOADS_SHARE * len(forces) < forces.shape[1]:
        return
    metric = group.matrices.undamped().dynamic_stiffness(top)
    basis = Basis(metric)
    basis.add(group.vectors[:, group.rigid])
    for shares, least in _LEVELS:
        solvers = [factorise(group.matrices.dynamic_stiffness(share * top)) for share in shares]
        # With the left vectors in the basis too, a pole's error is of the second order.
        responses = [
            each for solve in solvers for each in (solve(forces), solve(forces.conj(), "T"))
        ]
        spans = np.hstack([_orthonormal(each, metric) for each in responses])
        # Only a model that is richer can confirm the one before it.
        if not basis.add(spans, least, scale=False).size:
            return
        yield ReducedModel(group, basis.vectors, interface, top, max(group.floor, 1e-6 * top))


def _orthonormal(vectors: Complex, metric: Sparse) -> Complex:
    """Give every mix of the vectors unit energy, since a stiff change may bring out any of them."""
    gram = vectors.conj().T @ (metric @ vectors)
    scales = 1 / np.sqrt(abs(gram.diagonal()) + TINY)
    energies, axes = np.linalg.eigh(gram * np.outer(scales, scales))
    kept = energies > 1e-12
    return vectors * scales @ (axes[:, kept] / np.sqrt(energies[kept]))
