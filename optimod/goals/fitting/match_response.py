"""Updating on measured run-ups and FRFs, with residuals in decibels."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from optimod.analysis.rotor.unbalance import Unbalances, unbalance_loads
from optimod.common import units
from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError, located, suggestion
from optimod.common.fields import (
    Amount,
    AnyCase,
    Count,
    FilePath,
    Frequency,
    OneOrMany,
    Parsed,
    Point,
    Rule,
    Speed,
)
from optimod.common.tolerances import ROUNDING
from optimod.formats.frf.responses import Response, holds_frfs, read_frfs, read_responses
from optimod.formats.unit_labels import Quantity
from optimod.goals.fitting.fit import Fit, Trace
from optimod.goals.outcome import Outcome
from optimod.goals.selection import Band, at_speed
from optimod.measurement.sources import FrfSource
from optimod.receptance.designs import Designs
from optimod.structure.layout import ROTATIONS
from optimod.structure.system import System

_RECORD_KEYS = ("force", "channels", "sample_rate")
# Decibels in a neper. A phase error of one radian counts as much as an amplitude error of one.
_DECIBELS = 20 / np.log(10)


@dataclass(frozen=True)
class _Level(Rule):
    """A difference of levels: "1 dB", a bare number of decibels, or a share such as "10 %"."""

    def read(self, given: Any) -> float:
        bare = re.sub(r"(?i)\s*db\s*$", "", given) if isinstance(given, str) else given
        level = Amount(units.RATIO, positive=True).read(bare)
        return float(_DECIBELS * np.log1p(level) if level.unit else level)


class _Source(NamedTuple):
    """All that decides which curves a goal has."""

    file: Path
    stamp: tuple[int, int]
    run_up: bool
    response: str | None
    excitation: str | None
    quantity: Quantity | None
    unit: str | None
    record: tuple[Any, ...]  # the values of `_RECORD_KEYS`
    points: tuple[tuple[str, str], ...]
    dofs: tuple[str, ...]
    band: tuple[float, float] | None


class _Data(NamedTuple):
    over_speed: bool
    hertz: Real  # every line that a curve has
    curves: list[Response]


class MatchResponse(Fit):
    """Bring the model's unbalance response, or its FRFs, to those in a file.

    Each residual is the model's amplitude over the measured one, in dB. Where a phase was measured,
    its error is a further residual, at 8.69 dB a radian. The achieved figure is the root mean
    square of them all.
    """

    states_needs = True
    kind = "match_response"
    usual_noise = 0.5
    along_curves = True

    file: FilePath
    """A file of FRFs, a time record, or a table. A table's first column is `speed [rpm]` or
    `frequency [Hz]`. The others are headed like `p5:x [um pp]`, `p5:x / p8:y`, `p5:x phase [deg]`
    or `p5:x phase lag [deg]`."""
    unbalance: Parsed[Unbalances | None] = None
    """For a run-up: the unbalances, whose keys may be variables too."""
    excitation: Point = None
    """For FRFs: the DOF of the force, where the file does not say."""
    response: Point = None
    """The sensor's DOF, for a file of one FRF that does not say."""
    speed: Speed = 0.0
    """The spin speed at which the FRFs were measured."""
    band: Parsed[Band | None] = None
    """Uses only the lines between these two, as in ["2200 rpm", "2900 rpm"]."""
    dofs: Parsed[Annotated[tuple[Point, ...], OneOrMany]] = ()
    """Uses only these sensors."""
    points: dict[Point, Point] = Field(default_factory=dict)
    """The file's name for a point = the model's, as in `{ 11 = "p5" }`."""
    measured_as: Annotated[Quantity, AnyCase] | None = None
    """What the values are, where the file does not say. For a run-up these mean displacement,
    velocity and acceleration."""
    unit: str | None = None
    """The unit of a file of FRFs that gives none, such as "g/N"."""
    force: Parsed[str | Count | None] = None
    """The force channel of a time record, by heading or by number."""
    channels: Parsed[Annotated[tuple[str | Count, ...], OneOrMany]] = ()
    """The response channels of a time record, by heading or by number."""
    sample_rate: Frequency = None
    """The sampling rate of a time record that has no times."""
    tolerance: Annotated[Any, _Level()] = None
    """The misfit past which the goal is missed; none by default."""
    noise: Annotated[Any, _Level()] = None
    """The standard deviation of one data point; 0.5 dB by default. It weighs these data against
    others, and is the least noise that the intervals assume."""

    @property
    def _source(self) -> _Source:
        try:
            status = self.file.stat()
        except OSError as error:
            raise InputError(f"cannot read the file: {error.strerror}.", file=self.file) from None
        return _Source(
            self.file,
            (status.st_mtime_ns, status.st_size),
            bool(self.unbalance),
            self.response,
            self.excitation,
            self.measured_as,
            self.unit,
            tuple(getattr(self, key) for key in _RECORD_KEYS),
            tuple(self.points.items()),
            self.dofs,
            self.band,
        )

    @property
    def _data(self) -> _Data:
        return _remembered(self._source)

    def check(self, system: System) -> None:
        for key in ("excitation", "response", "speed") if self.unbalance else ():
            if getattr(self, key):
                raise InputError("belongs to an FRF, not to a run-up with `unbalance`.", key)
        for key in ("excitation", "response"):
            with located(key):
                system.observe([getattr(self, key)]) if getattr(self, key) else None
        if self.unbalance:
            unbalance_loads(system, self.unbalance)
        data = _read(self._source)  # anew, so that every run gives its warnings
        for curve in data.curves:
            with located(f'"{curve.dof}"', self.file):
                system.observe([curve.dof, *filter(None, [curve.excitation])])
                turns = system.directions[system.layout.row(curve.dof)] in ROTATIONS
                if curve.rotation is not None and curve.rotation != turns:
                    wanted = "an angle" if turns else "a length"
                    raise InputError(f"the unit in its heading must be of {wanted}.")
        low, high = system.band
        if data.hertz[0] < low or data.hertz[-1] > high:
            raise InputError(
                f"the file's lines leave the band of the measured part, {low:g} to {high:g} Hz.",
                "band",
            )
        system.warn_outside_tables(2 * np.pi * data.hertz if self.unbalance else [])

    def receptances(self) -> list[tuple[str, str]]:
        return [(curve.dof, curve.excitation) for curve in self._data.curves if curve.excitation]

    def spin_speed(self) -> float | None:
        return None if self.unbalance else self.speed

    def describe(self) -> str:
        what = "run-up" if self.unbalance else f"FRFs{at_speed(self.speed)}"
        return f"fit to the {what} in {self.file.name} (rms)"

    def model_curves(self, designs: Designs) -> list[Complex]:
        """Return, for each measured curve, the same one (designs, lines) of the designs."""
        over_speed, hertz, curves = self._data
        dofs = list(dict.fromkeys(curve.dof for curve in curves))
        forces = list(dict.fromkeys(curve.excitation for curve in curves))
        omega = 2 * np.pi * hertz
        if self.unbalance:
            loads = unbalance_loads(designs.system, self.unbalance)
            speeds = omega if over_speed else omega / loads.order
            receptances = designs.synchronous(speeds, dofs, loads.dofs, loads.order)
            motion = (receptances @ loads.amounts * speeds[:, None] ** 2)[..., None]
            omega = loads.order * speeds
        else:
            motion = designs.receptance(hertz, dofs, forces, self.speed)
        modelled = []
        for curve in curves:
            lines = np.searchsorted(hertz, curve.hertz)
            displacement = motion[:, lines, dofs.index(curve.dof), forces.index(curve.excitation)]
            modelled.append(displacement * (1j * omega[lines]) ** curve.power)
        return modelled

    def errors(self, designs: Designs) -> Real:
        """The real and imaginary parts of the logarithm of model over measurement, in dB."""
        errors = []
        for curve, modelled in zip(self._data.curves, self.model_curves(designs), strict=True):
            known = np.isfinite(curve.phases)
            errors.append(np.log(abs(modelled) / curve.amplitudes))
            errors.append(np.angle(modelled[:, known] * np.exp(-1j * curve.phases[known])))
        return _DECIBELS * np.hstack(errors)

    def misfit(self, errors: Real) -> Real:
        return np.sqrt(np.mean(errors**2, axis=1))

    def series(self) -> Index:
        sizes = [n for c in self._data.curves for n in (len(c.hertz), np.isfinite(c.phases).sum())]
        return np.repeat(np.arange(len(sizes)), sizes)

    def outcome(self, design: Designs) -> Outcome:
        for curve, modelled in zip(self._data.curves, self.model_curves(design), strict=True):
            if not modelled.any():
                raise InputError(
                    f'nothing in the model carries the force to "{curve.dof}", so that curve '
                    "cannot be fitted. Choose the others with `dofs`."
                )
        misfit = self.misfit(self.errors(design))[0]
        outcome = self.report(self.tolerance, misfit, self.is_met(misfit))
        return outcome.copy_with(unit=("dB", 1.0))

    def traces(self, design: Designs) -> list[Trace]:
        over_speed, _, curves = self._data
        over, factor = ("speed [rpm]", 60) if over_speed else ("frequency [Hz]", 1)
        system, traces = design.system, []

        def turns(dof: str) -> bool:
            return system.directions[system.layout.row(dof)] in ROTATIONS

        for curve, modelled in zip(curves, self.model_curves(design), strict=True):
            name, at = curve.dof, factor * curve.hertz
            unit = ("rad" if turns(curve.dof) else "m") + ("", "/s", "/s²")[curve.power]
            if curve.excitation:
                name += f" / {curve.excitation}"
                unit += " per N·m" if turns(curve.excitation) else " per N"
            traces.append(
                Trace(name, "amplitude", unit, over, at, curve.amplitudes, abs(modelled[0]))
            )
            if np.isfinite(curve.phases).any():
                phases = np.angle([np.exp(1j * curve.phases), modelled[0]], deg=True)
                traces.append(Trace(name, "phase", "deg", over, at, *phases))
        return traces


def _read(source: _Source) -> _Data:
    keys = {key: given for key, given in zip(_RECORD_KEYS, source.record, strict=True) if given}
    if source.response or source.unit or keys or holds_frfs(source.file):
        ends = (source.response, source.excitation)
        content = FrfSource(file=source.file, unit=source.unit, **keys).read_to_fit()
        over_speed = False
        curves = read_frfs(source.file, *ends, source.quantity, source.unit, content)
    else:
        over_speed, curves = read_responses(source.file, source.quantity)
    if over_speed and not source.run_up:
        raise InputError("the table is a run-up, so say what drove it.", "unbalance")
    curves = _select_curves([_rename_to_model(curve, source) for curve in curves], source)
    return _Data(over_speed, np.unique(np.concatenate([c.hertz for c in curves])), curves)


_remembered = lru_cache(maxsize=32)(_read)


def _rename_to_model(curve: Response, source: _Source) -> Response:
    """Return the curve with both its ends in the model's names."""
    per_force = bool(curve.excitation) or curve.per_force
    if per_force is not None and per_force == source.run_up:
        cause = "is an FRF, not a run-up" if per_force else "has a unit that is not per force"
        raise InputError(f'the curve of "{curve.dof}" {cause}.', file=source.file)
    excitation = curve.excitation or source.excitation or ""
    if not (excitation or source.run_up):
        raise InputError(
            'say where the force was, as in "p8:y"; or give `unbalance` for a run-up.', "excitation"
        )
    if not curve.dof:
        raise InputError("the file does not say where the sensor was.", "response")

    def renamed(dof: str) -> str:
        point, colon, direction = dof.partition(":")
        name = dict(source.points).get(dof) or dict(source.points).get(point, point)
        return name if ":" in name else name + colon + direction

    return replace(curve, dof=renamed(curve.dof), excitation=excitation and renamed(excitation))


def _select_curves(curves: list[Response], source: _Source) -> list[Response]:
    known = [curve.dof for curve in curves]
    for i, dof in enumerate(source.dofs):
        if dof not in known:
            raise InputError(f'the file has no "{dof}". {suggestion(dof, known)}', f"dofs[{i}]")
    low, high = source.band or (0, np.inf)
    curves = [
        curve.only((curve.hertz >= low * (1 - ROUNDING)) & (curve.hertz <= high * (1 + ROUNDING)))
        for curve in curves
        if curve.dof in (source.dofs or known)
    ]
    if not any(len(curve.hertz) for curve in curves):
        raise InputError("the file has no line in this band.", "band")
    return [curve for curve in curves if len(curve.hertz)]
