"""Each kind of answer as a pandas table. Numbers are SI, with frequencies in Hz."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from functools import singledispatch
from typing import Any

import numpy as np
from pandas import DataFrame, concat

from optimod.analysis.modal.correlation import Correlation
from optimod.analysis.modal.mode_shapes import ModeShapes
from optimod.analysis.modal.modes import Mode, Modes
from optimod.analysis.response.frf import Receptances
from optimod.analysis.rotor.campbell import Campbell
from optimod.analysis.rotor.runup import ForcedResponse, RunUp
from optimod.common.errors import InputError, OptimodError
from optimod.common.units import parse_quantity
from optimod.formats.frf.curve import Frf
from optimod.measurement.decoupling import Decoupled
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.identify import Identification
from optimod.results.advice import Advice, PointAdvice
from optimod.results.comparison import Comparison, figures_by_name
from optimod.results.result import Result
from optimod.results.sweep import Sweep

Row = Mapping[str, Any]
_OF_A_MODE = tuple(Mode.__dataclass_fields__)
_OF_A_RUN = ("evaluations", "seconds", "evaluations_to_target", "seconds_to_target")


@singledispatch
def dataframe_of(answer: object) -> DataFrame:
    raise OptimodError(f"a {type(answer).__name__} has no table.")


def _side_by_side(**groups: Iterable[Row]) -> DataFrame:
    """Join groups of columns. A name that an earlier group has taken gets its group's added."""
    columns = {}
    for group, rows in groups.items():
        known = [{k: np.nan if v is None else v for k, v in row.items()} for row in rows]
        for name, column in DataFrame(known, index=range(len(known))).items():
            columns[f"{name} ({group})" if name in columns else name] = column
    return DataFrame(columns)


@dataframe_of.register
def _result(result: Result) -> DataFrame:
    designs: tuple[Any, ...] = result.front or result.ranking or (result,)
    # The result's own verdict has the last word on the chosen design.
    designs = tuple(result if each.design == result.design else each for each in designs)
    return _side_by_side(
        variable=(each.design for each in designs),
        goal=(figures_by_name(each.goals) for each in designs),
        verdict=({"status": each.status} for each in designs),
    )


def _as_number(setting: Any) -> Any:
    if isinstance(setting, str):
        with suppress(InputError):
            quantity = parse_quantity(setting)
            return float(quantity) if quantity.unit else setting
    return setting


@dataframe_of.register
def _sweep(sweep: Sweep) -> DataFrame:
    cases = sweep.cases
    return _side_by_side(
        setting=({key: _as_number(v) for key, v in case.settings.items()} for case in cases),
        variable=(case.result.design if case.result else {} for case in cases),
        goal=(figures_by_name(case.result.goals) if case.result else {} for case in cases),
        verdict=({"status": case.status} for case in cases),
    )


@dataframe_of.register
def _comparison(comparison: Comparison) -> DataFrame:
    runs = comparison.runs
    return _side_by_side(
        run=({"study": run.study, "solver": run.solver, "seed": run.seed} for run in runs),
        variable=(run.design or {} for run in runs),
        goal=(run.goals for run in runs),
        verdict=({"status": run.status} for run in runs),
        score=({k: getattr(run, k) for k in (*_OF_A_RUN, "hypervolume", "gap")} for run in runs),
    )


@dataframe_of.register
def _advice(advice: Advice) -> DataFrame:
    about = ["goal", "figure", "unit", "now", "target", "verdict"]
    rows = [
        {key: getattr(target, key) for key in about} | point
        for target in advice.targets
        for point in [dict(each) for each in target.points] or [{}]
    ]
    return DataFrame(rows, columns=[*about, *PointAdvice.model_fields])


@dataframe_of.register
def _modes(modes: Modes) -> DataFrame:
    return DataFrame(map(asdict, modes), columns=_OF_A_MODE)


@dataframe_of.register
def _mode_shapes(modes: ModeShapes) -> DataFrame:
    about = (*_OF_A_MODE, "pole", "log_decrement")
    rows = [{key: getattr(mode, key) for key in about} | dict(mode.right) for mode in modes]
    return DataFrame(rows, columns=None if rows else about)


@dataframe_of.register
def _campbell(diagram: Campbell) -> DataFrame:
    over_speed = ("frequency_hz", "damping_ratio", "log_decrement", "whirl")
    rows = [
        (number, speed, *values, track.family)
        for number, track in enumerate(diagram.tracks)
        for speed, *values in zip(
            diagram.speeds_rpm, *(getattr(track, key) for key in over_speed), strict=True
        )
    ]
    return DataFrame(rows, columns=["track", "speed_rpm", *over_speed, "family"])


@dataframe_of.register
def _correlation(correlation: Correlation) -> DataFrame:
    matrices = correlation.matrices()
    rows = [
        (
            pair.first,
            pair.second,
            correlation.first[pair.first].frequency_hz,
            correlation.second[pair.second].frequency_hz,
            pair.frequency_error,
            *(matrix[pair.first, pair.second] for matrix in matrices.values()),
        )
        for pair in correlation.pairs
    ]
    headings = ["first", "second", "first_hz", "second_hz", "frequency_error", *matrices]
    return DataFrame(rows, columns=headings)


@dataframe_of.register
def _forced_response(forced: ForcedResponse) -> DataFrame:
    about = {"excitation": forced.excitation, "order": forced.order, "speed_rpm": forced.speeds_rpm}
    axes = {
        f"{point} {axis}": getattr(orbit, axis)
        for point, orbit in forced.orbits.items()
        for axis in ("major", "minor")
    }
    return DataFrame({**about, **forced.motion, **axes})


@dataframe_of.register
def _run_up(run_up: RunUp) -> DataFrame:
    return concat(map(_forced_response, run_up), ignore_index=True)


def _curves(frfs: list[Frf]) -> DataFrame:
    columns = {frf.name: frf.si_values for frf in frfs}
    return DataFrame({"frequency_hz": frfs[0].frequencies, **columns})


dataframe_of.register(Frf, lambda frf: _curves([frf]))
dataframe_of.register(FrfSet | Receptances, lambda frfs: _curves(frfs.frfs()))
dataframe_of.register(Decoupled, lambda decoupled: _curves(decoupled.frfs.frfs()))


@dataframe_of.register
def _identification(identification: Identification) -> DataFrame:
    model = identification.model
    columns = {"frequency_hz": model.frequencies, "damping_ratio": model.damping_ratios}
    columns |= dict(zip(map(str, model.dofs), model.shapes, strict=True))
    return DataFrame({name: column[model.in_band] for name, column in columns.items()})
