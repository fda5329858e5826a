"""The user's say in which peaks are modes."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from optimod.common.arrays import Complex
from optimod.common.errors import InputError
from optimod.common.fields import Frequency, OneOrMany, Parsed
from optimod.common.spec import Spec
from optimod.measurement.identification.poles import Poles

_NEAR = 0.02  # a frequency names the mode within this share of it, or within its bandwidth
_USUAL_DAMPING = 0.01
_Frequencies = Annotated[tuple[Frequency, ...], OneOrMany]


class ModeChoice(Spec):
    """Modes by their frequencies: the only ones to keep, those to drop, and those to add."""

    keep_modes: Parsed[_Frequencies] = ()
    """Fit only the modes at these frequencies. A frequency names the mode within 2 % of it, or
    within its bandwidth."""
    drop_modes: Parsed[_Frequencies] = ()
    """Leave the modes at these frequencies out of the fit."""
    add_modes: Parsed[_Frequencies] = ()
    """Fit modes at these frequencies too, however faint they are."""

    def apply(self, groups: list[Poles], band: tuple[float, float]) -> list[tuple[Poles, Complex]]:
        """Return each group's poles as chosen, and those among them that were asked for."""
        for key in ModeChoice.model_fields:
            for hertz in (f for f in getattr(self, key) if not band[0] < f < band[1]):
                cause = f"{hertz:g} Hz is outside the band, {band[0]:g} to {band[1]:g} Hz."
                raise InputError(cause, key)
        identified = [(g, pole * band[1]) for g, poles in enumerate(groups) for pole in poles.modes]
        listing = (
            ", ".join(f"{f:.5g}" for f in sorted(pole.imag for _, pole in identified)) or "none"
        )
        _, missing = _claim(identified, self.drop_modes)
        for hertz in missing:
            cause = f"no mode was found at {hertz:g} Hz. The modes are: {listing}."
            raise InputError(cause, "drop_modes")
        chosen, missing = _claim(identified, (*self.keep_modes, *self.add_modes))
        # What was left out is the best start for a mode that is asked for after all.
        spare = [
            (g, pole * band[1])
            for g, poles in enumerate(groups)
            for pole in (*poles.faint, *poles.disturbances)
        ]
        revived, missing = _claim(spare, missing)
        ratio = np.median([-pole.real / pole.imag for _, pole in identified] or [_USUAL_DAMPING])
        chosen += revived + [(g, f * (1j - ratio)) for f in missing for g in range(len(groups))]
        kept = chosen + ([] if self.keep_modes else identified)

        def of(entries: list[tuple[int, complex]], group: int) -> Complex:
            return np.array([pole for g, pole in entries if g == group], complex) / band[1]

        return [
            (_without(replace(poles, modes=of(kept, g)), of(revived, g)), of(chosen, g))
            for g, poles in enumerate(groups)
        ]


def _claim(
    poles: list[tuple[int, complex]], frequencies: tuple[float, ...]
) -> tuple[list[tuple[int, complex]], tuple[float, ...]]:
    """Take the pole nearest to each frequency out of `poles`. Also return those that have none."""
    claimed, missing = [], []
    for hertz in frequencies:
        best = min(poles, key=lambda entry: abs(entry[1].imag - hertz), default=None)
        if best and abs(best[1].imag - hertz) <= max(_NEAR * hertz, -best[1].real):
            claimed.append(best)
            poles.remove(best)
        else:
            missing.append(hertz)
    return claimed, tuple(missing)


def _without(poles: Poles, revived: Complex) -> Poles:
    def stays(pole: complex) -> bool:
        return not np.isclose(pole, revived).any()

    return replace(
        poles,
        faint=np.array(list(filter(stays, poles.faint)), complex),
        disturbances={pole: why for pole, why in poles.disturbances.items() if stays(pole)},
    )
