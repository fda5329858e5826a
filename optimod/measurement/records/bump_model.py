"""The modal model of one or more bump tests."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, located, warn
from optimod.formats.frf.curve import Channel, parse_channel
from optimod.measurement.identification.modal_model import ModalModel
from optimod.measurement.identification.mode_choice import ModeChoice
from optimod.measurement.records.analysis import RecordedTest
from optimod.measurement.records.bump import FreeModes

_SAME_MODE = 0.03  # of its frequency, or its bandwidth if that is more
_NODE = 0.05  # of a mode's largest motion


@dataclass(frozen=True)
class BumpModel:
    model: ModalModel
    decays: tuple[FreeModes, ...]  # of each test


def bump_model(
    tests: Sequence[RecordedTest],
    band: tuple[float, float] | None,
    choice: ModeChoice,
    masses: Sequence[float],
) -> BumpModel:
    """Return the modes, scaled by `masses` if there are any. Repeated tests are averaged."""
    decays = tuple(free_modes(test, band, choice) for test in tests)
    for test, decay in zip(tests, decays, strict=True):
        test.tell_flaws()
        for finding in decay.findings:
            warn(f"{test.file.name}: {finding.message}")
    dofs, signs = _dofs(tests[0])
    for test in tests[1:]:
        if _dofs(test)[0] != dofs:
            raise InputError(
                "with no force to relate them, bump tests must all have the same responses.",
                file=test.file,
            )
    fullest = max(decays, key=lambda decay: len(decay.poles))
    poles = np.array([_mean_pole(pole, decays, tests) for pole in fullest.poles])
    sizes = [signal.unit.scale if signal.unit else 1.0 for signal in tests[0].responses]
    shapes = fullest.shapes * (signs * sizes)[:, None]
    shapes /= shapes[abs(shapes).argmax(axis=0), np.arange(len(poles))]
    low, high = fullest.band
    if masses:
        with located("modal_mass"):
            shapes = _scaled(shapes, masses, dofs, bool(tests[0].dofs))
        warn(
            "A design on a bump test is only as good as the `modal_mass` that you typed, and no "
            "interval holds its error. Leave a margin, or check it with a trial weight."
        )
        if len(masses) < len(poles):
            hertz = poles.imag / (2 * np.pi)
            high, poles = np.sqrt(hertz[len(masses) - 1] * hertz[len(masses)]), poles[: len(masses)]
            warn(f"The modes above {high:.4g} Hz have no `modal_mass`, and are left out.")
    nothing = np.zeros((len(dofs), len(dofs)))
    return BumpModel(ModalModel(dofs, poles, shapes + 0j, nothing, nothing, (low, high)), decays)


def free_modes(
    test: RecordedTest, band: tuple[float, float] | None, choice: ModeChoice
) -> FreeModes:
    assert test.bump
    try:
        return test.bump.modes(band, choice)
    except InputError as error:
        if error.mistakes[0].key:
            raise
        raise test.refuse(error.mistakes[0].cause) from None


def _dofs(test: RecordedTest) -> tuple[tuple[Channel, ...], Real]:
    """Return the DOFs and their signs. Unnamed axes of one sensor are those of point `sensor`."""
    count = len(test.responses)
    axes = [re.findall(r"(?<![a-z])[xyz](?![a-z])", s.name.lower()) for s in test.responses]
    letters = [found[-1] for found in axes if found]
    if len(set(letters)) < count:
        letters = list("xyz"[:count]) if count in (1, 3) else []
    names = test.dofs or [f"sensor:{d}" for d in letters] or [f"{n + 1}:x" for n in range(count)]
    with located("response"):
        channels, signs = zip(*map(parse_channel, names), strict=True)
        dofs = tuple(channel._replace(direction=channel.direction or "x") for channel in channels)
        if len(set(dofs)) < count:
            raise InputError("two channels have the same DOF.")
    return dofs, np.array(signs, float)


def _mean_pole(
    pole: complex, decays: Sequence[FreeModes], tests: Sequence[RecordedTest]
) -> complex:
    nearest = np.array([decay.poles[abs(decay.poles - pole).argmin()] for decay in decays])
    same = abs(nearest.imag - pole.imag) < max(_SAME_MODE * pole.imag, -pole.real)
    for test in (test for test, found in zip(tests, same, strict=True) if not found):
        warn(f"{test.file.name} lacks the mode at {pole.imag / (2 * np.pi):.4g} Hz.")
    return complex(nearest[same].mean())


def _scaled(shapes: Real, masses: Sequence[float], dofs: Sequence[Channel], named: bool) -> Real:
    """A modal mass belongs to the first response; if none is named, to that which moves most."""
    if len(masses) > shapes.shape[1]:
        raise InputError(f"has {len(masses)} entries, but the test shows {shapes.shape[1]} modes.")
    for mass in masses:
        units.require(mass, units.INERTIA if dofs[0].is_rotation else units.MASS)
    shapes = shapes[:, : len(masses)]
    reference = shapes[0] if named else np.ones(len(masses))
    for mode in np.flatnonzero(abs(reference) < _NODE)[:1]:
        raise InputError(
            f"belongs to the first response, {dofs[0]}, where mode {mode + 1} hardly moves."
        )
    return shapes / reference / np.sqrt(np.array(masses, float))
