"""What each kind of element in a ROSS file means."""

from collections.abc import Callable
from typing import Any

import numpy as np

from optimod.common.arrays import Real
from optimod.common.errors import InputError, located
from optimod.formats.ross import Entry
from optimod.linalg.matrices import Matrices, between_points
from optimod.structure.elements.bearing import COEFFICIENTS
from optimod.structure.interpolation import Curves
from optimod.structure.material import Material
from optimod.structure.sections import cowper_coefficient
from optimod.structure.tapered_beam import TaperedBeam

# ROSS saves all of these with their linear coefficients already worked out.
BEARINGS = (
    *("BearingElement", "BallBearingElement", "RollerBearingElement", "MagneticBearingElement"),
    *("SealElement", "LabyrinthSeal", "HolePatternSeal", "HybridSeal", "SqueezeFilmDamper"),
    *("CylindricalBearing", "BearingFluidFlow", "THDCylindrical", "PlainJournal", "TiltingPad"),
    *("ThrustPad", "FluidFilmBearing", "FixedGeometryBearing", "PartialArcBearing"),
    *("EllipticalBearing", "OffsetHalvesBearing", "MultiLobeBearing", "PressureDamBearing"),
)


def _shaft(entry: Entry) -> Matrices:
    bore, diameter = entry.number("idl", least=0), entry.number("odl")
    bores = (bore, entry.number("idr", bore, least=0))
    diameters = (diameter, entry.number("odr", diameter))
    for key, inner, outer in zip(("odl", "odr"), bores, diameters, strict=True):
        # A cone's wall may run out at one end.
        if outer < inner or bores == diameters:
            raise InputError(f"{outer:g} m leaves no wall round a bore of {inner:g} m.", key)
    if entry.number("L") <= 0:
        raise InputError("must be above zero.", "L")
    material = _material(entry)
    kappa = _shear(entry, sum(bores) / sum(diameters), material.poisson)
    beam = TaperedBeam(
        entry.number("L"),
        diameters,
        bores,
        material,
        kappa if entry.flag("shear_effects") else None,
        entry.flag("rotary_inertia"),
        entry.number("axial_force", 0),
        entry.number("torque", 0),
    ).matrices()
    # ROSS's proportional damping does not rotate with the shaft.
    damping = entry.number("alpha", 0) * beam.mass + entry.number("beta", 0) * beam.stiffness
    return Matrices(beam.mass, damping, beam.stiffness, entry.flag("gyroscopic") * beam.gyroscopic)


def _material(entry: Entry) -> Material:
    with located("material"):
        if not isinstance(entry.keys.get("material"), dict):
            raise InputError("expected a table with `rho`, `E` and `G_s`.")
        given = Entry("material", entry.keys["material"])
        if given.has("E") and given.has("G_s"):
            modulus = given.number("E", least=1e-30)
            poisson = modulus / (2 * given.number("G_s", least=1e-30)) - 1
        else:
            poisson = given.number("Poisson", least=-0.99)
            shear = given.number("G_s") if given.has("G_s") else None
            modulus = given.number("E", shear and 2 * (1 + poisson) * shear, least=1e-30)
        # Unchecked, since a layer that only adds mass often has moduli that no solid has.
        return Material.model_construct(
            youngs_modulus=modulus, density=given.number("rho", least=0), poisson=poisson
        )


def _shear(entry: Entry, bore_ratio: float, poisson: float) -> float:
    method = entry.keys.get("shear_method_calc") or "cowper"
    if method == "cowper":
        return cowper_coefficient(bore_ratio, poisson)
    if method != "hutchinson":
        raise InputError(f'"{method}" is not "cowper" or "hutchinson".', "shear_method_calc")
    # In the form that ROSS gives it, with 1 + ν to the first power.
    hollow = (2 * bore_ratio / (1 + bore_ratio**2)) ** 2
    solid = 7 + 12 * poisson + 4 * poisson**2
    return 6 * (1 + poisson) / (solid + hollow * (5 + 6 * poisson + 2 * poisson**2))


def _rigid_body(mass: float, diametral: float, polar: float) -> Matrices:
    gyroscopic = np.zeros((6, 6))
    gyroscopic[3, 4], gyroscopic[4, 3] = polar, -polar
    return Matrices(np.diag([mass, mass, mass, diametral, diametral, polar]), gyroscopic=gyroscopic)


def _disk(entry: Entry) -> Matrices:
    return _rigid_body(*(entry.number(key, least=0) for key in ("m", "Id", "Ip")))


def _point_mass(entry: Entry) -> Matrices:
    if not any(entry.has(key) for key in ("mx", "my", "mz")):
        return Matrices(entry.number("m", least=0) * np.eye(3))
    lateral = [entry.number(key, least=0) for key in ("mx", "my")]
    return Matrices(np.diag([*lateral, entry.number("mz", 0, least=0)]))


def _coupling(entry: Entry) -> Matrices:
    def links(letter: str) -> Real:
        keys = [f"{letter}{motion}_{axis}" for motion in "tr" for axis in "xyz"]
        return between_points(np.diag([entry.number(key, 0) for key in keys]))

    total = Matrices(damping=links("c"), stiffness=links("k"))
    for side, end in zip("lr", np.eye(2), strict=True):
        mass, polar = (entry.number(f"{key}_{side}", least=0) for key in ("m", "Ip"))
        hub = _rigid_body(mass, entry.number(f"Id_{side}", 0, least=0) or polar / 2, polar)
        total += hub.map(lambda matrix, end=end: np.kron(np.diag(end), matrix))  # type: ignore[misc]
    return total


# On two nodes in a row, and on one node.
SPANS: dict[str, Callable[[Entry], Matrices]] = {
    "ShaftElement": _shaft,
    "CouplingElement": _coupling,
}
BODIES: dict[str, Callable[[Entry], Matrices]] = {
    "DiskElement": _disk,
    "GearElement": _disk,
    "GearElementTVMS": _disk,
    "PointMass": _point_mass,
}


def bearing_keys(
    entry: Entry, version: int, synchronous: bool, method: str | None
) -> dict[str, Any]:
    """Return the coefficients, `speeds` and `interpolation` of the same `Bearing`."""
    tables = {key: entry.array(key) for key in COEFFICIENTS if entry.has(key)}
    tables["kxx"] = entry.array("kxx")
    speeds, whirls = _axes(entry, version, any(table.ndim > 1 for table in tables.values()))
    method = method or entry.keys.get("interpolation") or ("pchip" if version >= 3 else "smoothed")
    if method not in ("pchip", "linear", "spline", "smoothed"):
        raise InputError(f'"{method}" is not "pchip" or "linear".', "interpolation")
    shape = (1 if speeds is None else len(speeds), 1 if whirls is None else len(whirls))
    grids = {key: _grid(table, shape, key) for key, table in tables.items()}
    speeds, grids = _sort_axis(speeds, grids, 0)
    whirls, grids = _sort_axis(whirls, grids, 1)
    if whirls is not None and any(np.ptp(grid, axis=1).any() for grid in grids.values()):
        if not synchronous:
            raise InputError(
                "its coefficients depend on the whirl frequency, which cannot be represented. "
                "Give the part `synchronous = true` to take them at whirl frequency = speed."
            )
        speeds, grids = _synchronous(speeds, whirls, grids, method)

    keys: dict[str, Any] = {"interpolation": method}
    for key, grid in grids.items():
        column = grid[:, 0]
        # A zero is left out, unless that would make it default to `xx`.
        if column.any() or (key[1:] == "yy" and grids.get(f"{key[0]}xx", column).any()):
            keys[key] = tuple(column.tolist()) if np.ptp(column) else float(column[0])
    return keys | {"speeds": None if speeds is None else tuple(speeds.tolist())}


def _axes(entry: Entry, version: int, two_axes: bool) -> tuple[Real | None, Real | None]:
    """Return the speeds and the whirl frequencies of a table, in rad/s."""

    def axis(*keys: str) -> Real | None:
        return next((entry.array(key).ravel() for key in keys if entry.has(key)), None)

    if version >= 3 or two_axes:
        return axis("speed", "omega"), axis("frequency")
    # A controller answers to the vibration, whatever the version calls its axis.
    if entry.kind == "MagneticBearingElement":
        return None, axis("frequency")
    # Each class saves the axis under the name of its own argument.
    return axis("frequency", "speed", "omega"), None


def _sort_axis(
    values: Real | None, grids: dict[str, Real], axis: int
) -> tuple[Real | None, dict[str, Real]]:
    """Return an axis in rising order and without repeats, and the tables to match."""
    if values is None:
        return None, grids
    rising, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    for key, grid in grids.items():
        if not np.array_equal(grid.take(first[inverse], axis), grid):
            raise InputError("has two different values at one speed or frequency.", key)
    return rising, {key: grid.take(first, axis) for key, grid in grids.items()}


def _grid(table: Real, shape: tuple[int, int], key: str) -> Real:
    """Return a coefficient as (speeds, whirl frequencies)."""
    if table.size == 1:
        return np.full(shape, table.item())
    if table.shape == shape or (1 in shape and table.shape == (max(shape),)):
        return table.reshape(shape)
    axes = " by ".join(str(size) for size in shape if size > 1)
    actual = " by ".join(map(str, table.shape))
    wanted = f"its axis has {axes}" if axes else "there is no `speed` or `frequency` axis"
    raise InputError(f"has {actual} values, but {wanted}.", key)


def _synchronous(
    speeds: Real | None, whirls: Real, grids: dict[str, Real], method: str
) -> tuple[Real, dict[str, Real]]:
    """Return the tables along the line on which whirl frequency and speed are equal."""
    if speeds is None or len(speeds) == 1:
        return whirls, {key: grid.T for key, grid in grids.items()}
    low, high = max(speeds[0], whirls[0]), min(speeds[-1], whirls[-1])
    if low >= high:
        raise InputError("`speed` and `frequency` share no range, so no whirl is synchronous.")
    line = np.unique(np.clip([*speeds, *whirls], low, high))
    line = np.unique(np.linspace(line[:-1], line[1:], 9))

    def along(grid: Real) -> Real:
        rows = Curves(speeds, grid, method)(line)
        return Curves(whirls, rows.T[..., None], method)(line)

    return line, {key: along(grid) for key, grid in grids.items()}
