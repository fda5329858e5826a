"""Updating on measured natural frequencies: the eigensensitivity method."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from optimod.analysis.modal.mode_table import OVERDAMPED, ModeTable, Wanted, damping_ratios
from optimod.common import units
from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError, located
from optimod.common.fields import (
    Amount,
    Count,
    Fraction,
    Frequency,
    OneOrMany,
    Parsed,
    PlainNumber,
    Point,
)
from optimod.goals.fitting.fit import Fit, Trace
from optimod.goals.outcome import Outcome
from optimod.goals.selection import AmongModes
from optimod.linalg.eigen import NO_POLE
from optimod.linalg.pairing import BESIDE_SHAPE, cheapest_pairs, share_in_span
from optimod.receptance.designs import Designs
from optimod.structure.system import System

_Shapes = tuple[dict[Point, PlainNumber], ...]
_Ratio = Annotated[Any, Amount(units.RATIO, least=0, most=OVERDAMPED)]
# Measured frequencies this close may be the two halves of one repeated mode of the model.
_SPLIT_PAIR = 0.03


class MatchFrequencies(AmongModes, Fit):
    """Bring the model's modes to measured frequencies. They are paired anew for every design.

    The fit is least squares on the relative errors. It is missed only if it does not converge, or
    if the largest error passes a given `tolerance`. The model may hold modes that were not
    measured.
    """

    kind = "match_frequencies"
    quantity = units.FREQUENCY
    usual_noise = 0.01

    frequencies: Parsed[Annotated[tuple[Frequency, ...], Field(min_length=1), OneOrMany]]
    """The measured natural frequencies, in any order."""
    damping_ratios: Parsed[Annotated[tuple[_Ratio, ...], OneOrMany]] = ()
    """One for each frequency. An error of 0.01 counts as 1 % in frequency."""
    modes: Parsed[Annotated[tuple[Count, ...], OneOrMany]] = ()
    """The mode number of each frequency, to fix the pairing yourself."""
    shapes: Parsed[_Shapes] = ()
    """A table of DOF = amplitude for each frequency, at any scale; `{}` where there is none. Shapes
    only decide the pairing; the `correlation` goal fits them."""
    imaginary_shapes: Parsed[_Shapes] = ()
    """The imaginary parts of `shapes`, laid out alike."""
    noise: Fraction = None
    """The standard deviation of a frequency, as a share of it; 1 % by default. It weighs these data
    against others, and is the least noise that the intervals assume."""

    @model_validator(mode="after")
    def _one_entry_a_frequency(self) -> Self:
        for key in ("damping_ratios", "modes", "shapes", "imaginary_shapes"):
            if len(getattr(self, key)) not in (0, len(self.frequencies)):
                blank = " Write {} for a mode without one." if "shapes" in key else ""
                raise InputError(
                    f"needs one entry for each of the {len(self.frequencies)} frequencies, "
                    f"not {len(getattr(self, key))}.{blank}",
                    key,
                )
        if self.modes and (self.shapes or self.imaginary_shapes):
            raise InputError("give `modes` or `shapes`: each of them decides the pairing.", "modes")
        return self

    def check(self, system: System) -> None:
        super().check(system)
        for i, shape in enumerate(self._shapes()):
            with located(f"shapes[{i}]"):
                system.observe(list(shape)) if shape else None
                if shape and (len(shape) < 2 or not any(shape.values())):
                    raise InputError("a shape needs two DOFs or more, and not only zeros.")

    def describe(self) -> str:
        plural = "frequencies" if len(self.frequencies) > 1 else "frequency"
        return f"fit to {len(self.frequencies)} measured {self.which(plural)}"

    def pair_modes(self, designs: Designs) -> tuple[Complex, Index]:
        """Return the pole and the number of the mode paired with each measured frequency."""
        last = max(self.modes, default=len(self.frequencies))
        wanted = Wanted(1.25 * max(self.frequencies), last, self.family, self.whirl)
        table = designs.modes(wanted, self.speed, shapes=any(self._shapes()))
        if self.modes:
            columns = np.column_stack(
                [table.column_of(n, self.family, self.whirl) for n in self.modes]
            )
        else:
            columns = np.array(
                [cheapest_pairs(costs) for costs in self._costs(table, designs.system)]
            )
        each = np.arange(len(columns))[:, None]
        numbers = table.numbers(self.family, self.whirl)[each, columns]
        return np.where(columns >= 0, table.poles[each, columns], NO_POLE), numbers * (columns >= 0)

    def _costs(self, table: ModeTable, system: System) -> Real:
        """Return (designs, measured, modes); infinite for a pair that is ruled out."""
        measured = np.array(self.frequencies, float)
        numbers = table.numbers(self.family, self.whirl)
        costs = np.log(table.frequencies[:, None] / measured[:, None]) ** 2
        together = (numbers[:, :, None] == numbers[:, None]) & (numbers[:, None] > 0)
        for i, shape in enumerate(self._shapes()):
            if shape:
                motion = table.motion([system.layout.row(dof) for dof in shape])
                alike = share_in_span(np.array(list(shape.values())), motion, together)
                costs[:, i] = 1 - alike + BESIDE_SHAPE * costs[:, i]
        order = np.argsort(measured, kind="stable")
        split = np.zeros(len(measured), bool)
        split[order[1:]] = np.diff(np.log(measured[order])) < _SPLIT_PAIR
        repeats = np.tril(together, -1).any(axis=2)
        allowed = (numbers > 0)[:, None] & (split[:, None] | ~repeats[:, None])
        return np.where(allowed, costs, np.inf)

    def _shapes(self) -> list[dict[str, complex]]:
        blank: list[dict[str, float]] = [{}] * len(self.frequencies)
        return [
            {dof: real.get(dof, 0) + 1j * imaginary.get(dof, 0) for dof in {**real, **imaginary}}
            for real, imaginary in zip(
                self.shapes or blank, self.imaginary_shapes or blank, strict=True
            )
        ]

    def errors(self, designs: Designs) -> Real:
        """The imaginary and real parts of each eigenvalue's relative error."""
        poles = self.pair_modes(designs)[0]
        errors = [poles.imag / (2 * np.pi * np.array(self.frequencies)) - 1]
        if self.damping_ratios:
            errors.append(damping_ratios(poles) - np.array(self.damping_ratios))
        return np.hstack(errors)

    def misfit(self, errors: Real) -> Real:
        return abs(errors).max(axis=1)

    def series(self) -> Index:
        return np.repeat([0, 1], [len(self.frequencies), len(self.damping_ratios)])

    def outcome(self, design: Designs) -> Outcome:
        poles, numbers = self.pair_modes(design)
        worst = self.misfit(self.errors(design))[0]
        return self.report(
            self.frequencies,
            poles[0].imag / (2 * np.pi),
            self.is_met(worst),
            self.frequencies[0],
            largest_error=(self.tolerance, worst),
            paired_modes=(None, ", ".join(str(n or "none") for n in numbers[0])),
        )

    def traces(self, design: Designs) -> list[Trace]:
        poles, count = self.pair_modes(design)[0][0], np.arange(1.0, len(self.frequencies) + 1)
        figures: list[tuple[Any, ...]] = [
            ("frequency", "Hz", self.frequencies, poles.imag / (2 * np.pi)),
            ("damping_ratio", "", self.damping_ratios, damping_ratios(poles)),
        ]
        return [
            Trace(
                self.which("modes"),
                shows,
                unit,
                "measured mode",
                count,
                np.array(measured),
                modelled,
            )
            for shows, unit, measured, modelled in figures
            if measured
        ]
