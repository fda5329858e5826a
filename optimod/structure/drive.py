"""A load on an assembled structure: its forces, and the frequencies that it runs through."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real, Value
from optimod.common.errors import InputError, located, warn
from optimod.structure.excitation import Excitation, rigid_translation
from optimod.structure.gearing import speed_ratio_at
from optimod.structure.layout import ROTATIONS, TRANSLATIONS
from optimod.structure.load import Load
from optimod.structure.system import System

# The keys of a load that may differ between designs or samples.
_FREE_KEYS = ("amplitude", "phase", "frequency")
_FOOT = 1e-4  # of a band's top: where one that starts from rest is taken up


class FrequencySweep(NamedTuple):
    """Single frequencies, or a band from the first to the last; in Hz."""

    frequencies: tuple[Value, ...]
    is_band: bool
    speed: float = 0.0  # rad/s, at which the rotor turns; the highest, if it follows the frequency
    order: float = 0.0  # the frequency over the spin speed, if the one follows the other

    def spins(self, lines: Real) -> Real | None:
        return lines * math.tau / self.order if self.order else None

    @property
    def spin_range(self) -> tuple[float, float]:
        low = float(np.min(self.frequencies)) * math.tau / self.order if self.order else self.speed
        return low, self.speed


@dataclass(frozen=True)
class Drive:
    written: Load  # with its `$names`
    nominal: Load  # at one design, with its units

    @classmethod
    def checked(
        cls, load: Load, values: Mapping[str, Any], varying: Collection[str], system: System
    ) -> "Drive":
        for key, use in load.references():
            if use.name in varying and key.partition("[")[0] not in _FREE_KEYS:
                raise InputError(
                    f"of a load, only {', '.join(_FREE_KEYS)} may vary or scatter.", key
                )
        drive = cls(load, load.bound(values))
        drive.nominal.check()
        drive.excitation(system)
        sweeps = drive.sweeps(system)
        varies = any(
            key.startswith("frequency") and use.name in varying for key, use in load.references()
        )
        if varies and sweeps[0].order:
            raise InputError(
                "it is the rotor's speed, which must not vary; give a `band`.", "frequency"
            )
        if (reading := drive.nominal.reading) is not None:
            with located("reading"):
                system.observe([reading.at])
                single = len(sweeps) == 1 and len(sweeps[0].frequencies) == 1
                if reading.frequency is None and not (single or load.psd):
                    raise InputError("say at which frequency it was read.", "frequency")
        return drive

    def excitation(self, system: System) -> Excitation:
        """Return the load of unit size."""
        load, layout = self.nominal, system.layout
        if load.direction:
            return _ground_motion(_unit_vector(load.direction), system)
        with located("at"):
            shares = self.dofs(system)
            system.observe(list(shares))
        rows = tuple(map(layout.row, shares))
        turning = layout.directions[rows[0]] in ROTATIONS
        if load.kind == "force" and layout.directions[rows[0]]:
            with located("psd" if load.psd else "amplitude"):
                units.require(load.typed_size, units.MOMENT if turning else units.FORCE)
        return Excitation(rows, tuple(shares.values()))

    def dofs(self, system: System) -> dict[str, complex]:
        """Return the DOFs that a force or an unbalance acts on, each with its share."""
        load, layout = self.nominal, system.layout
        if load.kind != "unbalance":
            return {load.at: 1.0} if load.at else {}
        present = layout.dofs(load.at)
        if len(present) == 1 and not present.keys() & ROTATIONS:
            return {load.at: -1.0}
        axis = np.array(_unit_vector(load.axis or (0, 0, 1))) * (
            np.sign(layout.speed_ratio(load.at)) or 1
        )
        first = np.eye(3)[(abs(axis).argmax() + 1) % 3]
        first = first - (first @ axis) * axis
        # It pulls outwards, against the acceleration that s² gives.
        pull = -(first - 1j * np.cross(axis, first)) / np.linalg.norm(first)
        shares = {
            f"{load.at}:{d}": complex(c)
            for d, c in zip(TRANSLATIONS, pull, strict=True)
            if d in present and c
        }
        if not shares:
            raise InputError(f'"{load.at}" cannot move across the axis of the unbalance.')
        return shares

    def sweeps(self, system: System, load: Load | None = None) -> list[FrequencySweep]:
        """Return the sweeps of the nominal load, or of one whose frequencies are a batch's."""
        load, spins = load or self.nominal, system.depends_on_speed
        on_a_rotor = load.kind == "unbalance" and system.layout.speed_ratio(load.at)
        with located("shaft"):
            shaft = load.shaft or (load.at if on_a_rotor and not load.orders else None)
            ratio = speed_ratio_at(system, shaft) if shaft and (load.shaft or spins) else 1.0
        if given := load.frequency or load.band or tuple(f for f, _ in load.psd or ()):
            is_band = not load.frequency
            given = _from_the_foot(given) if is_band else given
            if on_a_rotor and spins:  # the rotor turns at the frequency of its own unbalance
                top = max(self.nominal.frequency or given) * math.tau / ratio
                return [FrequencySweep(given, is_band, top, ratio)]
            return [FrequencySweep(given, is_band, (load.speed or 0.0) * spins)]
        speeds, orders = (
            load.speed_range or (load.speed,),
            [n * ratio for n in load.orders or (1.0,)],
        )
        if not load.speed_range:
            return [
                FrequencySweep(
                    tuple(n * speeds[0] / math.tau for n in orders), False, speeds[0] * spins
                )
            ]
        bands = (_from_the_foot(tuple(n * speed / math.tau for speed in speeds)) for n in orders)
        return [
            FrequencySweep(band, True, speeds[-1] * spins, n * spins)
            for band, n in zip(bands, orders, strict=True)
        ]


def _from_the_foot(band: tuple[float, ...]) -> tuple[float, ...]:
    return (band[0] or _FOOT * band[-1], *band[1:])


def _unit_vector(vector: tuple[float, ...]) -> tuple[float, ...]:
    return tuple((np.array(vector, float) / np.linalg.norm(vector)).tolist())


def _ground_motion(direction: tuple[float, ...], system: System) -> Excitation:
    load, layout = Excitation(base=direction), system.layout
    with located("direction"):
        whole, modal = rigid_translation(system, direction)
        for name in layout.bodies:
            rows = layout.rows_of(name)
            if not any(layout.directions[rows]):
                raise InputError(f'part "{name}" needs `directions`, to be moved by the ground.')
            if modal[rows].any():
                warn(
                    f'Part "{name}" is known by its modes or FRFs, so the ground moves it only '
                    "through the springs and dampers on it. That holds if it was free when they "
                    "were found."
                )
        if not whole.any() or not (system.motion.T @ load.columns(system)).any():
            raise InputError(
                "nothing in the structure is driven by a motion of the ground in this direction."
            )
    return load
