"""The correlation of modes as a measure: with those in a file, or among themselves."""

from contextlib import suppress
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from optimod.analysis.modal.mode_sets import Criterion
from optimod.analysis.modal.mode_table import Wanted
from optimod.analysis.modal.shared_dofs import sensor_dofs
from optimod.common.arrays import Real
from optimod.common.errors import ImpossibleDesign, InputError, located
from optimod.common.fields import Count, FilePath, OneOrMany, Parsed, Point, joined_by
from optimod.common.spec import Reference
from optimod.goals.correlation.reference_modes import ReferenceModes
from optimod.goals.correlation.sensor_sets import SensorSets
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome
from optimod.goals.selection import AmongModes
from optimod.receptance.designs import Designs
from optimod.receptance.variants import group_by_values, split_batch
from optimod.structure.system import System


class Correlation(AmongModes, Measure):
    """How well the design's modes match those in a `file`, or are told apart by some `sensors`.

    With a `file` the figure is the worst pair, and is maximised if nothing is said; a value v above
    1 counts as 1/v. Without one it is the largest off-diagonal entry of the auto-correlation at the
    sensors, and is minimised if nothing is said.
    """

    kind = "correlation"
    bound_per_design = False
    unordered: ClassVar[tuple[str, ...]] = ("sensors",)

    criterion: Annotated[Criterion, joined_by("_")] = "rcc"
    """The modal assurance criterion "mac"; the normalised cross-orthogonality by stiffness "nco_k",
    by mass "nco_m" or by both "nc2o"; or the rotor correlation criterion "rcc"."""
    sensors: Parsed[Annotated[tuple[Point, ...], OneOrMany]] = ()
    """The DOFs or points to compare at, each of which may be a variable."""
    file: FilePath | None = None
    """A problem file with the modes to compare with: a test, or another model."""
    modes: Annotated[Count, Field(le=200)] = 6
    """How many of the lowest modes to take. At rest, a repeated one counts once."""

    @model_validator(mode="after")
    def _has_something_to_compare(self) -> Self:
        if not (self.sensors or self.file):
            raise InputError("give `sensors` to place them, or a `file` of modes to compare with.")
        if not self.file and self.modes < 2:
            raise InputError("sensors must tell at least two modes apart.", "modes")
        return self

    @property
    def direction(self) -> str | None:
        natural = "maximize" if self.file else "minimize"
        return self.sense or (None if self._limits else natural)

    @property
    def _wanted(self) -> Wanted:
        return Wanted(0.0, self.modes, self.family, self.whirl)

    def check(self, system: System) -> None:
        super().check(system)
        for i, place in enumerate(self.sensors):
            with located(f"sensors[{i}]"):
                system.observe(sensor_dofs(system.layout, place))
        if self.file:
            self._reference(system, system)

    def describe(self) -> str:
        name = self.criterion.upper().replace("_", "-").replace("2", "²")
        if self.file:
            return f"least {name} with the {self.which('modes')} in {self.file.name}"
        return f"largest off-diagonal {name} of {self.modes} {self.which('modes')}"

    def measure(self, designs: Designs) -> Real:
        variants, figures = designs.variants, np.full(len(designs), np.nan)
        if self.file:
            for setting, index in group_by_values(designs.values, sorted(self.names())):
                subset = designs.only(index) if setting else designs
                figures[index] = self.bound(setting)._pair_correlations(subset).min(axis=1)
            return figures
        shaping = variants.problem.names().union(
            *(m.names() for m in variants.modifications.values())
        )
        shaping = (shaping | self.copy_with(sensors=()).names()) & set(designs.values)
        every = split_batch(designs.values)
        chosen = [
            [d[s.name] if isinstance(s, Reference) else s for s in self.sensors] for d in every
        ]
        for setting, index in group_by_values(designs.values, sorted(shaping)):
            rows = np.arange(len(designs))[index]
            with suppress(ImpossibleDesign):
                system = variants.system(every[rows[0]]) if setting else designs.system
                sets = self.bound(setting)._sets(system, designs, [chosen[i] for i in rows])
                figures[rows] = [sets.worst(chosen[i]) for i in rows]
        return figures

    def outcome(self, design: Designs) -> Outcome:
        outcome = super().outcome(design)
        if self.file:
            each = {
                "target": None,
                "achieved": float(np.nan_to_num(self._pair_correlations(design).mean())),
            }
            return outcome.copy_with(details={"mean_of_the_pairs": each})
        unseen = self._sets(design.system, design, [self.sensors]).unseen_modes(self.sensors)
        if not unseen:
            return outcome
        blind = {"target": "none", "achieved": ", ".join(map(str, unseen))}
        return outcome.copy_with(met=False, details={"unseen_modes": blind})

    def _sets(self, system: System, designs: Designs, chosen: list[Any]) -> SensorSets:
        places = {place for sensors in chosen for place in sensors}
        places.update(p for name in self.names() for p in designs.variants.places.get(name, ()))
        keys = (float(self.speed), self._wanted, self.criterion, tuple(sorted(places)))
        return system.analyses.get_or_make(keys, lambda: SensorSets(system, *keys))

    def _pair_correlations(self, designs: Designs) -> Real:
        def reference() -> ReferenceModes:
            variants = designs.variants
            try:
                weighing = variants.system(variants.start)
            except ImpossibleDesign:
                weighing = designs.original.system
            return self._reference(designs.system, weighing)

        keys = (self.file, float(self.speed), self._wanted, self.criterion, self.sensors)
        return designs.system.analyses.get_or_make(keys, reference).pair_modes(designs)

    def _reference(self, system: System, weighing: System) -> ReferenceModes:
        assert self.file
        keys = (float(self.speed), self._wanted, self.criterion, self.sensors)
        return ReferenceModes(self.file, system, weighing, *keys)
