"""The modes (datasets 55 and 2414) and the mesh of a Universal File."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError
from optimod.formats.fe.mesh import Mesh
from optimod.formats.fe.mode_file import ModeFile, six_components
from optimod.formats.fe.units import ModelUnits
from optimod.formats.frf.uff_geometry import NODE_DATASETS, SYSTEM_DATASETS, Geometry, _system
from optimod.formats.frf.uff_records import Dataset, numbers, read_datasets
from optimod.formats.frf.uff_units import UNIT_DATASETS, read_unit_system

_NORMAL, _COMPLEX = 2, (3, 7)  # types of analysis
_VECTORS = (2, 3)  # translations, and those with rotations
_DISPLACEMENTS, _RATES = (0, 1, 8), (11, 12)  # types of data
_NEARLY_REAL = 0.1  # the imaginary part of a scaled shape, over the whole
_SHAPES = {
    "line": (11, 21, 22, 23, 24),
    "triangle": (41, 51, 61, 74, 91),
    "quad": (44, 54, 64, 71, 94),
    "tetra": (111,),
    "wedge": (112,),
    "brick": (115,),
}
# Parabolic elements list their nodes round each face: these are the places of the corners.
_PARABOLIC = {
    92: ("triangle", (0, 2, 4)),
    95: ("quad", (0, 2, 4, 6)),
    118: ("tetra", (0, 2, 4, 9)),
    113: ("wedge", (0, 2, 4, 9, 11, 13)),
    116: ("brick", (0, 2, 4, 6, 12, 14, 16, 18)),
}


class _Mode(NamedTuple):
    eigenvalue: float
    damping_ratio: float
    modal_mass: float
    scale: complex  # which makes the shape real
    text: bytes  # each node's number and values
    width: int
    is_complex: bool

    def values(self) -> tuple[Index, Complex]:
        rows = numbers(self.text).reshape(-1, 1 + self.width * (1 + self.is_complex))
        shape = rows[:, 1::2] + 1j * rows[:, 2::2] if self.is_complex else rows[:, 1:]
        return rows[:, 0].astype(int), self.scale * shape


def read_uff_modes(path: Path) -> ModeFile:
    datasets = list(read_datasets(path))
    modes = [mode for d in datasets if d.number in (55, 2414) and (mode := _mode(d))]
    if not modes:
        held = ", ".join(map(str, sorted({dataset.number for dataset in datasets})))
        frfs = ' For its FRFs, use a part of kind "measured".' * ("58" in held.split(", "))
        raise InputError(f"it holds no mode shapes (55 or 2414), only datasets {held}.{frfs}")
    nodes, notes = modes[0].values()[0], []
    for i, mode in enumerate(modes):
        if mode.is_complex:
            modes[i], share = _made_real(mode)
            notes += [f"{i + 1} ({share:.0%})"] * bool(share > _NEARLY_REAL)
    warning = (
        f"{path.name}: only the real parts of its shapes are used. These are far from real, and so "
        f"count as unscaled: mode {', '.join(notes)}."
    )

    def read(places: Index, some: slice) -> Real:
        shapes = []
        for mode in modes[some]:
            found, shape = mode.values()
            order = np.argsort(found)
            if not np.array_equal(found[order], np.sort(nodes)):
                raise ValueError("its modes are not all on the same nodes")
            shapes.append(
                six_components(shape[order[found[order].searchsorted(nodes[places])]].real)
            )
        return np.stack(shapes, axis=-1)

    eigenvalues, ratios, masses = np.array([mode[:3] for mode in modes]).T
    return ModeFile(
        eigenvalues,
        np.where(masses > 0, masses, np.nan),
        nodes,
        read,
        lambda: read_uff_mesh(path),
        damping_ratios=ratios,
        units=_units(datasets),
        warnings=(warning,) * bool(notes),
    )


def _mode(dataset: Dataset) -> _Mode | None:
    """Return None for any other result, such as a stress or a static deflection."""
    early = dataset.number == 55
    lines = dataset.body.split(b"\n", 6 if early else 13)
    _, analysis, form, quantity, kind, width = map(int, numbers(lines[5 if early else 8]))
    at_nodes = early or int(lines[2]) == 1
    is_motion = form in _VECTORS and quantity in _DISPLACEMENTS + _RATES
    if not (at_nodes and is_motion and analysis in (_NORMAL, *_COMPLEX)):
        return None
    if early:
        counts, _, text = lines[6].partition(b"\n")
        *heading, text = text.split(b"\n", -(-int(numbers(counts)[1]) // 6))
        reals = np.append(numbers(b" ".join(heading)), np.zeros(6))
        (hertz, mass, ratio), roots = reals[:3], reals
    else:
        reals, text = numbers(b" ".join(lines[11:13])), lines[13]
        (hertz, mass, ratio), roots = reals[[1, 3, 4]], reals[6:]
    eigenvalue, scale = np.sign(hertz) * (2 * np.pi * hertz) ** 2, 1.0 + 0j
    if analysis != _NORMAL:
        pole, modal_a = complex(*roots[:2]), complex(*roots[2:4])
        if pole.imag <= 0:
            return None  # the conjugate of another
        eigenvalue, ratio = abs(pole) ** 2, -pole.real / abs(pole)
        # A residue is ψψᵀ/a, and also φφᵀ/(2iω) for a shape φ of unit modal mass.
        mass, scale = (1.0, np.sqrt(2j * pole.imag / modal_a)) if modal_a else (0.0, scale)
    if not 0 <= ratio < 1:
        raise InputError(f"a damping ratio is {ratio:g}; it must be from 0 to 1.", dataset.place)
    mass *= quantity in _DISPLACEMENTS
    return _Mode(eigenvalue, ratio, mass, scale, text, width, kind in (5, 6))


def _made_real(mode: _Mode) -> tuple[_Mode, float]:
    """Return the mode, unscaled unless it is nearly real, and the share that is imaginary."""
    shape = mode.values()[1]
    share = float(np.linalg.norm(shape.imag) / (np.linalg.norm(shape) or 1))
    if share <= _NEARLY_REAL:
        return mode, share
    turn = np.exp(-0.5j * np.angle((shape**2).sum()))
    if not mode.modal_mass:
        share = float(np.linalg.norm((turn * shape).imag) / np.linalg.norm(shape))
    return mode._replace(scale=mode.scale * turn, modal_mass=0.0), share


def _units(datasets: list[Dataset]) -> ModelUnits | None:
    systems = (read_unit_system(d) for d in datasets if d.number in UNIT_DATASETS)
    return next((ModelUnits(s.length, s.force / s.length) for s in systems), None)


def read_uff_mesh(path: Path) -> Mesh:
    datasets, geometry = list(read_datasets(path)), Geometry()
    for dataset in datasets:
        if dataset.number in NODE_DATASETS + SYSTEM_DATASETS:
            geometry.add(dataset)
    positions, axes = {}, {}
    for name, node in geometry.nodes.items():
        placed = _system(node.position_system, [geometry])
        positions[int(name)] = placed.global_position(node.position).tolist()
        if geometry.systems or node.displacement_system > 1:
            axes[int(name)] = geometry.node_axes(name, [])
    elements = [e for dataset in datasets if dataset.number == 2412 for e in _elements(dataset)]
    return Mesh(positions, axes, elements=elements, units=_units(datasets))


def _elements(dataset: Dataset) -> Iterator[tuple[str, list[int]]]:
    words, start = numbers(dataset.body).astype(int).tolist(), 0
    while start < len(words):
        kind, count = words[start + 1], words[start + 5]
        start += 9 if kind < 40 else 6  # a beam has a line for its orientation
        nodes = words[start : (start := start + max(count, 0))]
        if kind in _PARABOLIC:
            shape, corners = _PARABOLIC[kind]
            yield shape, [nodes[i] for i in corners] + nodes
        yield from ((shape, nodes) for shape, kinds in _SHAPES.items() if kind in kinds)
