"""A part known only by its measured FRFs."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self, cast

import numpy as np
from pydantic import model_validator

from optimod.common import units
from optimod.common.cache import Cache
from optimod.common.content_hash import content_hash
from optimod.common.errors import InputError, collected_warnings, warn
from optimod.common.fields import Amount, OneOrMany, Parsed
from optimod.formats.frf.curve import Frf
from optimod.measurement.array_source import (
    ArraySource,
    FrequencyLines,
    FrfValues,
    with_unit_of_values,
)
from optimod.measurement.checks import Finding, check
from optimod.measurement.identification.identify import POOR_FIT, Identification, identify
from optimod.measurement.identification.modal_model import ModalModel
from optimod.measurement.identification.mode_choice import ModeChoice
from optimod.measurement.records.analysis import RecordedTest
from optimod.measurement.records.bump_model import BumpModel, bump_model
from optimod.measurement.sources import Content, FrfSource, Measurement
from optimod.structure.material import Material
from optimod.structure.part import Body
from optimod.structure.placeable_part import PlaceablePart

UNSCALED = (
    "The mode shapes have no true scale, so only the frequencies and the damping hold. To design "
    "on them, add a weighed mass, measure again and give that under [[trials]]; or give the "
    "`modal_mass` of a bump test, or the `unit` of an uncalibrated record."
)
_FEW = 4  # modes
_ModalMass = Annotated[Any, Amount(units.MASS, units.INERTIA, positive=True)]
_built = Cache[tuple[Body, list[str]]](8)  # a fit takes seconds, and is asked for often


class Measured(Measurement, ModeChoice, PlaceablePart):
    """Searches run on a modal fit of the FRFs; designs are verified on their raw lines.

    Parameters
    ----------
    file
        One file of FRFs or of a time record, or a list.
    frfs
        Further files, each with its own `response`, `excitation` and other keys.
    frequencies, values
        In place of files: the lines in Hz, and the complex FRFs with a row for each line.
    band
        The lowest and the highest frequency to use.
    quantity, unit
        What the values are, where the file does not say: "accelerance" and "g/N", say.
    columns, array, frequency_step, first_frequency
        How to read a table or an array that does not describe itself.
    response, excitation
        The DOFs, where the file does not name them.
    force, channels, sample_rate
        Of a time record: its force and its responses, each by heading or number; and its rate.
    modal_mass
        Of a bump test, which has no force channel: one for each mode, from the first.
    keep_modes, drop_modes, add_modes
        Frequencies, as for `identify`.
    calibration
        The standard deviation of the FRFs' scale.
    origin, orientation, positions
        Where it lies in space and how it is turned, and where its points are on its own axes.
    damping_ratio
        Is refused, since the part has the damping that was measured.

    Examples
    --------
    >>> import optimod as om
    >>> part = om.Measured(file="problems/data/t_block_frfs.ufb", band=["50 Hz", "500 Hz"])
    >>> part.frf_set().band
    (50.0, 500.0)
    >>> import numpy as np
    >>> hertz = np.arange(1.0, 100.0)
    >>> simulated = 1 / (8e4 - 2 * (2 * np.pi * hertz) ** 2 + 50j * hertz)
    >>> part = om.Measured(
    ...     frequencies=hertz, values=simulated, response="top:x", excitation="top:x", unit="m/N"
    ... )
    >>> round(om.modes(om.Problem(parts={"body": part}))[0].frequency_hz, 1)
    31.8
    """

    kind = "measured"
    from_test = True
    calibration: Annotated[Any, Amount(units.RATIO, least=0, most=0.5)] = 0.03
    """The standard deviation of the FRFs' scale, which widens the intervals of the result."""
    modal_mass: Parsed[Annotated[tuple[_ModalMass, ...], OneOrMany]] = ()
    """Only for a bump test, whose shapes have no scale: each mode's mass at the first `response`,
    from the lowest mode. Modes beyond the list are left out."""
    frequencies: FrequencyLines = None
    """From Python, in place of a file: the frequency of each row of `values`, in Hz unless they
    have a unit."""
    values: FrfValues = None
    """From Python, in place of a file: complex FRFs as (lines,), (lines, FRFs) or (lines,
    responses, excitations). They need `response`, `excitation` and `unit`, unless they are a pint
    array, which brings its unit. All must be finite, except at 0 Hz."""

    @model_validator(mode="before")
    @classmethod
    def _takes_unit_of_values(cls, keys: Any) -> Any:
        return with_unit_of_values(keys) if isinstance(keys, dict) else keys

    @model_validator(mode="after")
    def _arrays_fit(self) -> Self:
        if self.frequencies is not None or self.values is not None:
            self.sources()
        return self

    def sources(self) -> dict[str, FrfSource]:
        if self.frequencies is None and self.values is None:
            return super().sources()
        return {"values": ArraySource.of(self, self.frequencies, self.values)}

    def paths(self) -> list[Path]:
        return super().paths() if self.values is None else []

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        unplaced = self.copy_with(**dict.fromkeys(PlaceablePart.model_fields))
        for key, name in unplaced.references():
            raise InputError(f"a measurement cannot vary with {name}.", key)
        versions = [(path.stat().st_mtime_ns, path.stat().st_size) for path in self.paths()]
        arrays = content_hash([self.frequencies, self.values])  # whose repr is cut short
        body, messages = _built.get_or_make((repr(unplaced), arrays, *versions), self._fit_body)
        for message in messages:
            warn(message)
        return body

    def weight(self, materials: Mapping[str, Material]) -> None:
        return None

    def identified(self, frfs: list[Frf] | None = None) -> Identification:
        """Read, check and fit the FRFs, with a warning for everything doubtful."""
        frfs = frfs or self.read()
        gathered = self.frf_set(frfs)
        identification = identify(gathered, self.keep_modes, self.drop_modes, self.add_modes)
        # Of a driving point that fails, the fit gives the surer account.
        repeated = "driving_point" if identification.barred else ""
        failed = [f.message for f in check(frfs, gathered) if not f.passed and f.check != repeated]
        for message in failed + identification.doubts():
            warn(message)
        return identification

    def with_clean_band(self) -> Self:
        """Return the part with a band about its lowest modes, if it has none and fits poorly."""
        if self.band:
            return self
        with collected_warnings():
            if (whole := self._cached_identification()) is None:
                return self  # a bump test
            hertz, (low, high) = whole.model.frequencies[whole.model.in_band], whole.frfs.band
            if whole.error <= POOR_FIT or not len(hertz):
                return self
            # It ends in the widest gap between the modes, soon after the lowest few.
            ends = np.r_[hertz, min(high, 2 * hertz[-1])][min(_FEW, len(hertz)) - 1 : 2 * _FEW + 1]
            gap = np.argmax(ends[1:] / ends[:-1])
            top = min(np.sqrt(ends[gap] * ends[gap + 1]), 1.5 * ends[gap])
            band = [float(f"{edge:.3g}") for edge in (max(low, 0.6 * hertz[0]), top)]
            with suppress(InputError):
                narrow = self.changed("band", band)
                return narrow if narrow._cached_identification().error < whole.error else self
        return self

    def _cached_identification(self) -> Identification:
        return cast(Identification, self.build({}, self).measurement)

    def _fit_body(self) -> tuple[Body, list[str]]:
        """Return the body, and the warnings to repeat whenever it is used."""
        with collected_warnings() as messages:
            body = self.modes_found().body()
        return body, messages

    def _without_suspension(self, frfs: list[Frf], tests: list[RecordedTest]) -> Self:
        """Drop the peaks of a hung rigid mass, unless the user has chosen the modes."""
        rigid = [any(f.check == "rigid_mass" for f in test.findings) for test in tests]
        if not (rigid and all(rigid)) or self.keep_modes or self.drop_modes or self.add_modes:
            return self
        with collected_warnings():
            model = self.identified(frfs).model
        return self.copy_with(drop_modes=tuple(model.frequencies[model.in_band]))

    def bump_modes(self, contents: list[Content]) -> BumpModel | None:
        """Return the modes of the files' bump tests, if that is all that they hold."""
        tests = [test for content in contents for test in content.tests]
        if not tests or not all(test.bump for test in tests) or any(c.frfs for c in contents):
            return None
        choice = ModeChoice(**{key: getattr(self, key) for key in ModeChoice.model_fields})
        return bump_model(tests, self.hertz, choice, self.modal_mass)

    def modes_found(self) -> "FoundModes":
        """Return the modes of the FRFs or of the bump test, with a warning for every doubt."""
        contents = self.contents()
        tests = [test for content in contents for test in content.tests]
        if bump := self.bump_modes(contents):
            found = FoundModes(bump.model, bool(self.modal_mass), bump=bump)
        elif self.modal_mass:
            raise InputError("is only for a bump test; FRFs give their own.", "modal_mass")
        else:
            frfs = self.read(contents)
            identification = self._without_suspension(frfs, tests).identified(frfs)
            scaled = all(np.isfinite(frf.scale_error) for frf in frfs)
            found = FoundModes(identification.model, scaled, identification)
        if not found.scaled:
            warn(UNSCALED)
        findings = [finding for test in tests for finding in test.findings]
        findings += [f for decay in (bump.decays if bump else ()) for f in decay.findings]
        return replace(found, flaws=tuple(finding for finding in findings if not finding.passed))


@dataclass(frozen=True)
class FoundModes:
    """A modal model, with the fit of the FRFs or else the bump test that it comes from."""

    model: ModalModel
    scaled: bool
    identification: Identification | None = None
    bump: BumpModel | None = None
    flaws: tuple[Finding, ...] = ()  # of its time records

    @property
    def barred(self) -> dict[int, str]:
        barred = {} if self.scaled else dict.fromkeys(range(len(self.model.dofs)), UNSCALED)
        return barred | (self.identification.barred if self.identification else {})

    def body(self) -> Body:
        advice = "To use {dof}, measure its driving-point FRF and those to the study's other DOFs."
        return replace(
            self.model.body(),
            measurement=self.identification,
            barred=self.barred,
            advice=advice if self.identification else "Name the sensor's DOF with `response`.",
        )
