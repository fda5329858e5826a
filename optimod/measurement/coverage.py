"""Whether the FRFs that a study needs were measured, and what stands in for those that were not."""

from collections.abc import Iterable
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from optimod.common.errors import InputError, located, warn
from optimod.measurement.frfset import PLANES, FrfSet
from optimod.measurement.identification.identify import measured_parts
from optimod.structure.system import System


def loaded_dofs(system: System, part: str) -> list[int]:
    """Return the DOFs of a measured part that elements act on, as indices into its FRFs."""
    layout = system.layout
    count = len(measured_parts(layout.bodies)[part].frfs.dofs)
    return _local_indices(loaded_rows(system), layout.first_dof[part], count)


def loaded_rows(system: System) -> set[int]:
    rows = {row for placed in system.placed for tie in placed.block.ties for row in tie}
    for placed in system.placed:
        # An element that is zero here may be a variable, so only a partly zero one is trimmed.
        sizes = sum(
            np.abs(m).sum(axis=0) + np.abs(m).sum(axis=1) for _, m in placed.block.matrices.items()
        )
        used = np.asarray(sizes) > 0 if np.any(sizes) else slice(None)
        rows.update(np.array(placed.block.rows, int)[used].ravel().tolist())
    return rows


def _local_indices(rows: Iterable[int], first: int, count: int) -> list[int]:
    return sorted(row - first for row in rows if first <= row < first + count)


def barred_reasons(system: System) -> list[str]:
    """Say why no design can be trusted on a DOF that an element of this structure acts on."""
    reasons = []
    for part, body in system.layout.bodies.items():
        first = system.layout.first_dof[part]
        loaded = (row - first for row in loaded_rows(system)) if body.barred else ()
        reasons += [body.barred[dof] for dof in loaded if dof in body.barred]
    return list(dict.fromkeys(reasons))


def unexplained_reasons(system: System, low: float, high: float) -> list[str]:
    """Say where, between two frequencies in Hz, the FRFs in use have a peak that the fit lacks."""
    reasons = []
    for part, measurement in measured_parts(system.layout.bodies).items():
        pairs, loaded = measurement.frfs.pairs, loaded_dofs(system, part)
        used = np.isin(pairs, loaded).all(axis=1) if loaded else pairs[:, 0] == pairs[:, 1]
        hertz = measurement.unexplained_peaks(np.flatnonzero(used))
        for frequency in hertz[(hertz >= low) & (hertz <= high)][:1]:
            reasons.append(
                f'The lines of part "{part}" differ widely from its modal fit at '
                f"{frequency:.4g} Hz, so nothing near can be verified. If that is a mode, "
                "give it in `add_modes`."
            )
    return reasons


def check_coverage(system: System, pairs: Iterable[tuple[str, str]] = ()) -> None:
    """Refuse a study whose FRFs are missing, and say which are filled in.

    `pairs` are the responses and excitations that the goals look at.
    """
    layout = system.layout
    rows = [(layout.row(response), layout.row(excitation)) for response, excitation in pairs]
    for part, measurement in measured_parts(layout.bodies).items():
        frfs, first = measurement.frfs, layout.first_dof[part]
        loaded, indices = loaded_dofs(system, part), range(len(frfs.dofs))
        needed = {(i, j) for i in loaded for j in loaded}
        for i, j in (np.array(rows, int).reshape(-1, 2) - first).tolist():
            needed |= {(i, j), *((i, k) for k in loaded), *((k, j) for k in loaded)}
        with located(f"parts.{part}"):
            _report(frfs, part, sorted((i, j) for i, j in needed if i in indices and j in indices))


def undetermined_pairs(frfs: FrfSet) -> list[tuple[int, int]]:
    """Return the pairs of linked DOFs whose receptance even a modal fit cannot give."""
    sides = _sides(frfs)
    return [
        (i, j)
        for i, j in combinations_with_replacement(range(len(frfs.dofs)), 2)
        if frfs.groups[i] == frfs.groups[j] and sides[0, i] != sides[1, j]
    ]


def _sides(frfs: FrfSet) -> np.ndarray:
    """Label each DOF as a response and as an excitation: ψᵢψⱼ is known where the labels agree."""
    size, coupling = len(frfs.dofs), frfs.coupling
    i, j = np.array([pair for pair, entry in frfs.entries.items() if coupling[entry]]).T
    links = sparse.coo_array((np.ones(len(i)), (i, j + size)), shape=(2 * size, 2 * size))
    return connected_components(links, directed=False)[1].reshape(2, size)


def _report(frfs: FrfSet, part: str, needed: list[tuple[int, int]]) -> None:
    measured, sides = set(map(tuple, frfs.pairs.tolist())), _sides(frfs)
    gaps: dict[str, list[str]] = {"reciprocal": [], "fitted": [], "uncoupled": [], "missing": []}
    for i, j in needed:
        response, excitation = frfs.dofs[i], frfs.dofs[j]
        if (i, j) in measured or ((j, i) not in measured and i > j and (j, i) in needed):
            continue
        if (j, i) in measured:
            how = "reciprocal"
        elif sides[0, i] == sides[1, j]:
            how = "fitted"
        elif (
            frfs.groups[i] != frfs.groups[j]
            and PLANES[response.direction] != PLANES[excitation.direction]
        ):
            how = "uncoupled"
        else:
            how = "missing"
        gaps[how].append(f"{response} / {excitation}")
    listed = {
        how: ", ".join(names[:12]) + ", ..." * (len(names) > 12) for how, names in gaps.items()
    }
    if gaps["missing"]:
        raise InputError(
            "the study needs FRFs that were not measured and do not follow from the others. "
            f"Measure (response / excitation): {', '.join(gaps['missing'])}."
        )
    for how, remedy in (
        ("reciprocal", "filled in by reciprocity."),
        ("uncoupled", "taken as zero, since they cross from one plane of motion to another."),
        (
            "fitted",
            "filled in from the modal fit. That leaves out the modes beyond the band, and the raw "
            "lines cannot verify it: measure them for a design to rely on.",
        ),
    ):
        if gaps[how]:
            warn(f'Not measured on part "{part}" (response / excitation): {listed[how]}; {remedy}')
