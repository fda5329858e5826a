"""ANSYS's .full, .rst and .cdb files, through ansys-mapdl-reader."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from optimod.common.arrays import Index, Real, Sparse
from optimod.common.errors import InputError
from optimod.formats.fe.mesh import Labels, Mesh, direction_of
from optimod.formats.fe.mode_file import ModeFile, is_scaled_to_one
from optimod.formats.fe.reading import import_extra, reading

COMPONENTS = ("UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ")
_MODAL_ANALYSIS = 2
# The word that gives a binary file's type; and by type, the one that gives its length in words.
_FILE_TYPE, _LENGTH_AT = 2, {4: 127, 12: 114}
_USE_HBMAT = "Write the matrices with HBMAT and its mapping, or use the modes in the .rst."
# By VTK's type of cell, linear and quadratic.
_SHAPES = {
    3: "line",
    21: "line",
    5: "triangle",
    22: "triangle",
    9: "quad",
    23: "quad",
    10: "tetra",
    24: "tetra",
    13: "wedge",
    26: "wedge",
    12: "brick",
    25: "brick",
}


def nodal_axes(nodes: Index, angles: Real) -> dict[int, Real]:
    """Return the axes of the nodes that are turned, from THXY, THYZ and THZX in degrees."""
    from scipy.spatial.transform import Rotation

    turned = angles.any(axis=1)
    if not turned.any():
        return {}
    axes = Rotation.from_euler("ZXY", angles[turned], degrees=True).as_matrix().mT
    return dict(zip(nodes[turned].tolist(), axes, strict=True))


def _library() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return import_extra("ansys.mapdl.reader", "ansys")


def _open(path: Path, **options: Any) -> Any:
    """The library's compiled code reads past the end of a short file, and may end the process."""
    library, words = _library(), np.fromfile(path, "<i4", 200)
    if words[_FILE_TYPE] not in _LENGTH_AT:
        raise InputError("this is neither a .full nor a result file of ANSYS.")
    if path.stat().st_size < 4 * int(words[_LENGTH_AT[words[_FILE_TYPE]]]):
        raise InputError("the file is cut short.")
    return library.read_binary(path, **options)


def read_full(path: Path) -> tuple[dict[str, Sparse], Labels]:
    """Return K and M without the rows that are held, and the labels of the others."""
    file = _open(path)
    traits = {"keyuns": "unsymmetric matrices", "lumpm": "a lumped mass", "ncefull": "couplings"}
    for key, trait in traits.items():
        if file._header[key]:
            raise InputError(f"a .full file with {trait} cannot be read. {_USE_HBMAT}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dofs, *triangles = file.load_km(sort=False)
    with path.open("rb") as stream:
        stream.seek(4 * int(file._header["ptrDOF"]))
        # The second table has each row's component, negative if it is held.
        components = [_library().common.read_table(stream, cython=True) for _ in range(2)][1]
    free, matrices = np.flatnonzero(components > 0), {}
    for name, triangle in zip("KM", triangles, strict=True):
        if triangle is not None:
            whole = sparse.csr_array(
                triangle + triangle.T - sparse.diags_array(triangle.diagonal())
            )
            matrices[name] = whole[free][:, free]
    return matrices, [(str(dofs[row, 0]), direction_of(components[row])) for row in free]


def read_rst_modes(path: Path) -> ModeFile:
    file = _open(path, read_mesh=False, ignore_cyclic=True)
    header = file._resultheader
    if header["kan"] != _MODAL_ANALYSIS or not file.nsets or header["cpxrst"]:
        raise InputError("it holds no real mode shapes. Use ANTYPE,MODAL, undamped, with MXPAND.")
    if header["nSector"] > 1:
        raise InputError("these are modes of a cyclic sector. Analyse the whole model.")
    if header["Glbnnod"] > header["nnod"]:
        raise InputError("this is one piece of a distributed result. Join them with COMBINE.")
    names = file.result_dof(0)
    columns = [names.index(name) if name in names else -1 for name in COMPONENTS]

    def shapes(some: slice = slice(None)) -> Iterator[Real]:
        for mode in range(file.nsets)[some]:
            values = file.nodal_solution(mode, in_nodal_coord_sys=True)[1]
            yield np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan)[:, columns]

    def read(places: Index, some: slice) -> Real:
        with reading(path, "an ANSYS result file"):
            return np.stack([shape[places] for shape in shapes(some)], axis=-1)

    return ModeFile(
        (2 * np.pi * file.time_values) ** 2,
        np.full(file.nsets, np.nan if is_scaled_to_one(shapes()) else 1.0),
        file.nodal_solution(0, in_nodal_coord_sys=True)[0].astype(int),
        read,
        lambda: read_ansys_mesh(path),
    )


def read_ansys_mesh(path: Path) -> Mesh:
    if path.suffix.lower() == ".rst":
        file = _open(path, ignore_cyclic=True)
        mesh, grid = file.mesh, file.grid
    else:
        mesh = _library().Archive(str(path))
        grid = mesh.grid if len(mesh.enum) else None
    elements = []
    if grid is not None:
        nodes = np.asarray(grid.point_data["ansys_node_num"])[grid.cell_connectivity]
        starts = np.asarray(grid.GetCells().GetOffsetsArray())[1:-1]
        cells = zip(grid.celltypes.tolist(), np.split(nodes, starts), strict=True)
        elements = [(_SHAPES[kind], cell.tolist()) for kind, cell in cells if kind in _SHAPES]
    return Mesh(
        dict(zip(mesh.nnum.tolist(), mesh.nodes.tolist(), strict=True)),
        nodal_axes(mesh.nnum, mesh.node_angles),
        {name.upper(): nodes.tolist() for name, nodes in mesh.node_components.items()},
        elements,
    )
