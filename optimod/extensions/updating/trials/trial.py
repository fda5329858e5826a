"""A study's `[[trials]]`: designs that were really built, and what was measured on them."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import model_validator

from optimod.common.errors import InputError
from optimod.common.fields import Count, Family, Fraction, Frequency, OneOrMany, Parsed
from optimod.measurement.identification.mode_choice import ModeChoice
from optimod.measurement.sources import Measurement


class Trial(Measurement, ModeChoice):
    """A design that was built, with its measured `frequencies` or a measurement that shows them.

    Of a measurement, only the frequencies count. It is read with the measured part's keys, or the
    trial's own.
    """

    design: dict[str, Any]
    """Variable = its value as built."""
    frequencies: Parsed[Annotated[tuple[Frequency, ...], OneOrMany]] = ()
    """The natural frequencies that were measured at rest, from the lowest upwards."""
    modes: Parsed[Annotated[tuple[Count, ...], OneOrMany]] = ()
    """The number of each of those modes; by default 1, 2 and so on."""
    family: Family | None = None
    """The family within which `modes` count."""
    noise: Fraction = None
    """The standard deviation of a frequency, as a share of it, up to 10 %. By default 0.05 %, and
    more for damped modes and few digits."""

    @model_validator(mode="after")
    def _one_kind_of_evidence(self) -> Self:
        for key, reference in self.references():
            raise InputError(f"what was measured cannot vary with {reference}.", key)
        if bool(self.frequencies) == bool(self.file or self.frfs):
            raise InputError("give either the measured `frequencies`, or a `file` or `frfs`.")
        if self.modes and len(self.modes) != len(self.frequencies):
            raise InputError("needs one entry for each of the `frequencies`.", "modes")
        if any(a >= b for a, b in pairwise(self.modes)):
            raise InputError("list the modes from the lowest upwards, each once.", "modes")
        if any(a > b for a, b in pairwise(self.frequencies)):
            raise InputError("list them from the lowest mode upwards.", "frequencies")
        if self.noise and self.noise > 0.1:
            raise InputError('is a share of the frequency, such as "0.2 %".', "noise")
        return self


Trials = tuple[Trial, ...]
