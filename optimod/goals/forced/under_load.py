"""The common form of a goal on the response to loads."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr

from optimod.analysis.modal.mode_table import Wanted
from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError, suggestion
from optimod.common.fields import OneOrMany, Parsed
from optimod.common.spec import Spec
from optimod.goals.forced.forced_response import LoadedDesigns, sources
from optimod.goals.goal import FrequencyMark, GoalCurve, StudyContext
from optimod.goals.measure import Measure
from optimod.goals.outcome import Outcome, plain
from optimod.receptance.designs import Designs
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.variants import group_by_values, make_batch, word_names
from optimod.structure.drive import Drive, FrequencySweep
from optimod.structure.gauge import Gauge
from optimod.structure.load import Load
from optimod.structure.system import System


class UnderLoad(Measure):
    """Write `gauges`. Several names in `load` act at once; other goals may name other loads."""

    states_needs = True
    steady = True
    natural_sense = "minimize"

    load: Parsed[Annotated[tuple[str, ...], Field(min_length=1), OneOrMany]]
    """The name of a load, or several that act at once. Harmonic loads with the same frequencies add
    by their phases, and others are each taken at their worst. Random loads are independent."""

    _drives: tuple[Drive, ...] = PrivateAttr(())
    _sweeps: tuple[FrequencySweep, ...] = PrivateAttr(())
    _loaded: tuple[str, ...] = PrivateAttr(())

    def gauges(self, designs: Designs) -> list[Gauge]:
        raise NotImplementedError

    def responses(self) -> Sequence[str]:
        """Return the named DOFs that it reads, whose FRFs must have been measured."""
        return []

    def gauged(self, designs: Designs) -> list[Spec]:
        """Return the parts or elements that its gauges are made from."""
        return []

    @property
    def convention(self) -> str:
        return "rms" if any(drive.nominal.psd for drive in self._drives) else "peak"

    def forced_response(self, designs: Designs) -> LoadedDesigns:
        return LoadedDesigns(designs, self.gauges(designs))

    def with_loads(self, drives: Mapping[str, Drive], system: System) -> Self:
        for name in self.load:
            if name not in drives:
                raise InputError(f'no load "{name}". {suggestion(name, drives)}', "load")
            if self.load.count(name) > 1:
                raise InputError(f'"{name}" is listed twice.', "load")
        copy = self.model_copy()
        copy._drives = acting = tuple(drives[name] for name in self.load)
        copy._sweeps = tuple(sweep for drive in acting for sweep in drive.sweeps(system))
        copy._loaded = tuple(
            dof for drive in acting for dof in drive.dofs(system) or _feet(system, drive)
        )
        return copy

    def within(self, context: StudyContext) -> Self:
        """Make its gauges once, so that a mistake in them is told before the search."""
        design = FullBatch(context.variants, make_batch([context.reference]), context.original)
        design.systems = [context.system]
        self.bound(context.reference).gauges(design)
        return self

    def receptances(self) -> list[tuple[str, str]]:
        readings = (drive.nominal.reading.at for drive in self._drives if drive.nominal.reading)
        return [
            (a, b) for a in [*self.responses(), *readings] or self._loaded for b in self._loaded
        ]

    def frequencies_of_interest(self) -> list[float]:
        return sorted({float(f) for sweep in self._sweeps for f in sweep.frequencies})

    def frequency_marks(self) -> list[FrequencyMark]:
        return []

    def spin_speed(self) -> float | None:
        return max(sweep.speed for sweep in self._sweeps) or None

    def spin_range(self) -> tuple[float, float]:
        lows, highs = zip(*(sweep.spin_range for sweep in self._sweeps), strict=True)
        return min(lows), max(highs)

    def excitation_orders(self, system: System) -> tuple[float, ...]:
        return tuple(sweep.order for sweep in self._sweeps if sweep.order) or (1.0,)

    @property
    def reads_variables(self) -> bool:
        return any(drive.written.names() for drive in self._drives)

    def search_is_fair(self) -> bool:
        return self.wants_less or not any(sweep.order and sweep.is_band for sweep in self._sweeps)

    def measure(self, designs: Designs) -> Real:
        names = sorted(
            {name for spec in self.gauged(designs) for name in word_names(spec, designs.values)}
        )
        return in_groups(designs, names, self._level)

    def _level(self, designs: Designs) -> Real:
        return self.forced_response(designs).level(sources(designs, self._drives), self.convention)

    def outcome(self, design: Designs) -> Outcome:
        return with_before(super().outcome(design), self, design)

    def level_curves(self, design: Designs) -> list[GoalCurve]:
        response, curves = self.forced_response(design), []
        for source in sources(design, self._drives):
            load = source.load
            for i, (sweep, lines, heights) in enumerate(response.curves(source, self.convention)):
                judged = (
                    [(sweep.frequencies[0], sweep.frequencies[-1])]
                    if sweep.is_band
                    else [(f, f) for f in sweep.frequencies]
                )
                label, axis = (
                    "below each frequency" * bool(load.psd),
                    ("Frequency", _unit_of_lines(load)),
                )
                if load.speed_range:
                    size = (
                        sweep.frequencies[-1] / load.speed_range[1] * load.speed_range[1].unit.size
                    )
                    label = f"order {load.orders[i]:g}" if load.orders else ""
                    axis = ("Speed", units.Unit(load.speed_range[1].unit.symbol, size))
                curves.append(GoalCurve(label, lines, heights, tuple(judged), axis))
        return curves

    def described(self, what: str, with_convention: bool = True) -> str:
        convention = self.convention.replace("_", "-").replace("rms", "RMS")
        return f"{convention} " * with_convention + f"{what} under {' and '.join(self.load)}"


def _unit_of_lines(load: Load) -> units.Unit:
    if load.orders or not (typed := load.frequency or load.band or (load.psd and load.psd[-1][:1])):
        return units.parse_unit("cpm")
    return units.unit_of(typed[-1], units.FREQUENCY)


def _feet(system: System, drive: Drive) -> list[str]:
    """Return the named DOFs that a moving ground pulls on."""
    pulled = abs(drive.excitation(system).columns(system)[:, 1:]).sum(axis=1)
    return [
        f"{part}.{point}:{d}" for part, point, d, row in system.layout.named_dofs() if pulled[row]
    ]


def in_groups(designs: Designs, names: list[str], figure: Callable[[Designs], Real]) -> Real:
    """Work a figure out for designs that share their rows: the same `names`, or else one each."""
    if len(designs) == 1 or not (names or designs.exact):
        return figure(designs) if designs.possible.any() else np.full(len(designs), np.nan)
    groups = (
        [np.array([i]) for i in range(len(designs))]
        if designs.exact
        else [i for _, i in group_by_values(designs.values, names)]
    )
    figures = np.full(len(designs), np.nan)
    for index in groups:
        if designs.possible[index].any():
            figures[index] = figure(designs.only(index))
    return figures


def with_before(outcome: Outcome, goal: Measure, design: Designs) -> Outcome:
    """Add the figure of the unmodified problem, unless it lacks the point or is unstable."""

    def work_out() -> float | None:
        with suppress(InputError):
            tables = (original.modes(Wanted(mode=1), speed) for speed in set(goal.spin_range()))
            if not any(table.growth.any() for table in tables):
                return plain(goal.measure(original)[0])
        return None

    with suppress(InputError):  # it may be no structure without its modifications
        original = design.original
        return outcome.copy_with(
            before=original.system.analyses.get_or_make((type(original), repr(goal)), work_out)
        )
    return outcome
