"""Receptances at a connection, from FRFs measured on a known block that is fixed to it (Tsai).

The block's own receptances turn the measured motion into the forces f and the motion u at the
connection. The structure behind it then has u = −H f.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError, warn
from optimod.common.viewable import Viewable
from optimod.formats.frf.curve import Channel, Frf
from optimod.measurement.frfset import PLANES, FrfSet, interpolate_frf
from optimod.measurement.signals import noise

# (frequencies, DOFs) -> the free block's receptances, (lines, DOFs, DOFs)
BlockReceptance: TypeAlias = Callable[[Real, Sequence[str]], Complex]

_BADLY_CONDITIONED = 5.0


@dataclass(frozen=True, eq=False)
class Decoupled(Viewable):
    frfs: FrfSet
    responses: tuple[str, ...]
    excitations: tuple[str, ...]
    # (lines, entries): the relative error of the result per relative error of the measurement.
    amplification: Real = field(repr=False)


def decouple_block(
    measured: FrfSet,
    block: BlockReceptance,
    connection: Sequence[Channel],
    direction: str,
    method: int,
    responses: Sequence[str],
    excitations: Sequence[str],
    direct: Frf | None,
    point: str,
) -> Decoupled:
    """Return the receptances in the plane of `direction`, where the block's `connection` was."""
    have = [dof.direction for dof in connection]
    if direction not in have:
        raise InputError(f'the FRFs reach only {", ".join(have)}, not "{direction}".', "direction")
    wanted = [i for i, along in enumerate(have) if PLANES[along] == PLANES[direction]]
    read, struck = _choose_dofs(measured, connection, wanted, method, responses, excitations)
    values = np.array([[measured.receptance(r, e) for e in struck] for r in read]).transpose(
        2, 0, 1
    )
    free_block = block(measured.frequencies, [*map(str, connection), *read, *struck])
    known = (
        None
        if direct is None
        else _direct_receptance(direct, measured.frequencies, connection, wanted)
    )
    solver = _Solver(free_block, len(connection), values, wanted, known)
    solver.refuse_blind_choice(read, [str(connection[i]) for i in wanted])
    receptances = solver.receptances(values)

    nudges = np.exp(2j * np.pi * np.random.default_rng(0).random((6, *values.shape)))
    changes = [solver.receptances(values * (1 + 1e-6 * nudge)) - receptances for nudge in nudges]
    amplification = np.sqrt(np.mean(np.abs(changes) ** 2, axis=0)) / (1e-6 * np.abs(receptances))
    usual = np.median(amplification, axis=0).max()
    if not usual < _BADLY_CONDITIONED:
        warn(
            f"This choice of responses and excitations is badly conditioned: noise grows "
            f"{usual:.0f} times on the way to the result. Add a rotational response, or excite "
            "further out on both wings."
        )
    lines, size = len(receptances), len(wanted)
    frfs = FrfSet(
        tuple(Channel(point, connection[i].direction) for i in wanted),
        np.array(list(np.ndindex(size, size))),
        measured.frequencies,
        receptances.reshape(lines, -1),
        np.ones((lines, size * size), bool),
    )
    return Decoupled(frfs, tuple(read), tuple(struck), amplification.reshape(lines, -1))


def _choose_dofs(
    measured: FrfSet,
    connection: Sequence[Channel],
    wanted: list[int],
    method: int,
    responses: Sequence[str],
    excitations: Sequence[str],
) -> tuple[list[str], list[str]]:
    def named(given: Sequence[str], side: int) -> list[str]:
        numbers = [measured.number(dof) for dof in given] or measured.pairs[:, side].tolist()
        return [str(measured.dofs[i]) for i in dict.fromkeys(numbers)]

    read, struck = named(responses, 0), named(excitations, 1)
    if method == 1:
        if len(wanted) > 1 or len(struck) > 1:
            raise InputError("method 1 finds one direction from one excitation; choose which.")
        if not responses:
            read = [dof for dof in read if dof == struck[0] or dof in map(str, connection)]
    absent = [
        f"{r} / {e}"
        for r in read
        for e in struck
        if (measured.number(r), measured.number(e)) not in measured.entries
    ]
    if absent or not read:
        raise InputError(
            "every response is needed for every excitation. Choose fewer, or measure "
            f"(response / excitation): {', '.join(absent) or f'{struck[0]} / {struck[0]}'}."
        )
    return read, struck


def _direct_receptance(
    direct: Frf, lines: Real, connection: Sequence[Channel], wanted: list[int]
) -> Complex:
    direction = connection[wanted[0]].direction
    if (
        len(wanted) != 2
        or direct.response != direct.excitation
        or direct.response.direction != direction
    ):
        raise InputError("the direct FRF must be the driving point in x for ry, or in y for rx.")
    receptance = direct.converted("receptance")
    if (
        receptance.frequencies[0] > lines[0] * 1.001
        or receptance.frequencies[-1] < lines[-1] * 0.999
    ):
        raise InputError(f"it does not cover {lines[0]:g} to {lines[-1]:g} Hz.", file=direct.source)
    return interpolate_frf(receptance.frequencies, receptance.values, lines)


class _Solver:
    def __init__(
        self, block: Complex, size: int, values: Complex, wanted: list[int], known: Complex | None
    ) -> None:
        c, m = slice(size), slice(size, size + values.shape[1])
        f = slice(m.stop, None)
        self.cc, self.cf, self.mc, self.mf = (
            block[:, c, c],
            block[:, c, f],
            block[:, m, c],
            block[:, m, f],
        )
        self.wanted, self.known = wanted, known
        # Each response counts by its own size, and each force by its effect, whatever their units.
        sizes = noise.local_size(np.abs(values).mean(axis=2))[..., None]
        self.effects = np.sqrt(np.abs(np.einsum("lii->li", self.cc)))[..., None]
        scaled = self.mc / sizes / self.effects.transpose(0, 2, 1)
        self.to_forces = (
            np.linalg.pinv(scaled, rcond=1e-9) / self.effects / sizes.transpose(0, 2, 1)
        )

    def refuse_blind_choice(self, responses: list[str], wanted: list[str]) -> None:
        seen = self.to_forces @ self.mc * self.effects / self.effects.transpose(0, 2, 1)
        blind = np.abs(seen - np.eye(seen.shape[1]))[:, self.wanted]
        if np.median(blind.max(axis=(1, 2))) > 0.02:
            raise InputError(
                f"the responses {', '.join(responses)} cannot tell the forces at "
                f"{', '.join(wanted)} from the others. Add a rotation, or points on both wings."
            )
        loads = self.cf[:, self.wanted] / self.effects[:, self.wanted]
        reach = np.linalg.norm(self.cf / self.effects, axis=(1, 2))
        needed = len(self.wanted) - (self.known is not None)
        strengths = np.median(np.linalg.svd(loads, compute_uv=False) / reach[:, None], axis=0)
        if np.count_nonzero(strengths > 1e-6) < needed:
            raise InputError(
                f"the excitations do not load {', '.join(wanted)}{' apart' * (needed > 1)}. "
                "Excite further points on the wings."
            )

    def receptances(self, values: Complex) -> Complex:
        forces = self.to_forces @ (values - self.mf)
        motion = -(self.cc @ forces + self.cf)[:, self.wanted]
        forces = forces[:, self.wanted]
        if self.known is None:
            scale = self.effects[:, self.wanted]
            return motion @ np.linalg.pinv(forces * scale) * scale.transpose(0, 2, 1)
        force, moment = forces[:, 0], forces[:, 1]

        def per_moment(rest: Complex) -> Complex:
            return (rest * moment.conj()).sum(axis=1) / (np.abs(moment) ** 2).sum(axis=1)

        cross = per_moment(motion[:, 0] - self.known[:, None] * force)
        rotational = per_moment(motion[:, 1] - cross[:, None] * force)
        return np.array([[self.known, cross], [cross, rotational]]).transpose(2, 0, 1)
