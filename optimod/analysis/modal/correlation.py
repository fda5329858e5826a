"""Correlates the modes of two models, or of a model and a test, and pairs them."""

import json
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import numpy as np

from optimod.analysis.modal.mode_sets import (
    CRITERIA,
    NEED_LEFT,
    NO_LEFT_RULE,
    SensorView,
    align_repeated_modes,
    evaluate_criterion,
)
from optimod.analysis.modal.mode_table import ModeTable, Wanted, repeat_tolerance
from optimod.analysis.modal.modes import Mode, list_modes
from optimod.analysis.modal.shared_dofs import is_test_data, same_mesh, shared_dofs
from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Index, Real
from optimod.common.errors import InputError, located, warn
from optimod.common.fields import (
    Count,
    Family,
    Frequency,
    OneOrMany,
    Point,
    Points,
    QuantityLike,
    Speed,
)
from optimod.common.spec import Spec
from optimod.common.units import to_rpm
from optimod.common.viewable import Viewable
from optimod.linalg.eigen import Eigenpairs
from optimod.linalg.matrices import Matrices
from optimod.linalg.pairing import best_pairs
from optimod.structure.assembly import assemble
from optimod.structure.problem import Problem

_USUAL_COUNT = 20
_ALIKE = 0.5  # below this, two modes are no pair


@dataclass(frozen=True)
class ModePair:
    """A row and a column of the matrices, counted from 0, that are the same mode."""

    first: int
    second: int
    frequency_error: float  # of the second, relative to the first


@dataclass(frozen=True, eq=False)
class Correlation(Viewable):
    """Rows are the first set's modes. A criterion that cannot be had is None."""

    first: tuple[Mode, ...]
    second: tuple[Mode, ...]
    speed_rpm: float
    dofs: tuple[str, ...] | None  # None where all of a shared mesh is used
    mac: Real
    nco_k: Real | None
    nco_m: Real | None
    nc2o: Real | None
    rcc: Real | None
    pairs: tuple[ModePair, ...]
    paired_by: str

    def matrices(self) -> dict[str, Real]:
        return {name: matrix for name in CRITERIA if (matrix := getattr(self, name)) is not None}

    def to_json(self) -> str:
        keys = asdict(self) | {name: matrix.tolist() for name, matrix in self.matrices().items()}
        return json.dumps({"format": 1, **keys}, indent=2, allow_nan=False)


class _Arguments(Spec):
    speed: Speed
    dofs: Annotated[tuple[Point, ...], OneOrMany]
    modes: Count | None
    up_to: Frequency = None
    family: Family | None
    condense: bool


@explains_arguments
def correlate(
    first: Problem,
    second: Problem | None = None,
    speed: QuantityLike = 0,
    *,
    dofs: Points = (),
    modes: int | None = None,
    up_to: QuantityLike | None = None,
    family: str | None = None,
    condense: bool = False,
) -> Correlation:
    """Correlate and pair the modes of two problems, or those of one with themselves.

    The weights are the first model's M and K, condensed statically to `dofs`.

    Parameters
    ----------
    first
        The problem whose modes are the rows.
    second
        Another model, or measured modes; by default, the first.
    speed
        The spin speed with its unit, such as "3000 rpm".
    dofs
        Where to compare; by default, at all that the two share.
    modes, up_to
        How many modes to take, or up to which frequency; by default, 20.
    family
        Only "bending", "torsion" or "axial" modes.
    condense
        Whether the modes too are those of the condensed models.

    Returns
    -------
    Correlation
        The matrices `mac`, `nco_k`, `nco_m`, `nc2o` and `rcc`, and the `pairs`.

    Examples
    --------
    >>> import optimod as om
    >>> chain = om.load_problem("problems/five_masses.toml")
    >>> om.correlate(chain).nco_m.round(6).diagonal()
    array([1., 1., 1., 1., 1.])
    """
    band = {} if up_to is None else {"up_to": up_to}
    asked = _Arguments.parsed(
        speed=speed, dofs=dofs, modes=modes, family=family, condense=condense, **band
    )
    for key, reference in asked.references():
        raise InputError(f"{reference} cannot be used here; give its value.", key)
    problems = (first, second or first)
    measured = [is_test_data(problem) for problem in problems]
    views, names = _views(problems, asked)
    model = None if all(measured) else views[measured.index(False)]

    selected: dict[int, tuple[tuple[Mode, ...], Eigenpairs]] = {}
    top = asked.up_to
    for i in sorted((0, 1), key=lambda i: not measured[i]):  # a test says how far to look
        with located(file=problems[i].file or ""):
            selected[i] = _modes(views[i], asked, top, measured[i])
        if measured[i] and model and not (asked.up_to or asked.modes):
            top = 1.25 * selected[i][0][-1].frequency_hz
    sets = [selected[0][1], selected[1][1]]

    available = list(CRITERIA if model else CRITERIA[:1])
    if model and any(measured):
        test = measured.index(True)
        if model.left_rule:
            sets[test] = sets[test]._replace(left=model.left_rule(sets[test].right))
        else:
            warn(f"No RCC or NC²O: the test gives only right eigenvectors; {NO_LEFT_RULE}.")
            available = [name for name in available if name not in NEED_LEFT]
    if model:
        turned = 0 if measured[1] else 1
        within = repeat_tolerance(any(measured) and not asked.speed)
        sets[turned] = align_repeated_modes(sets[turned], sets[1 - turned], within)
    else:
        warn("Both sets are measured, so there is no mass or stiffness for any criterion but MAC.")
    if names and len(names) < min(len(selected[0][0]), len(selected[1][0])):
        warn(f"There are more modes than DOFs compared ({len(names)}), so some will look alike.")

    weights = model.weights if model else Matrices()
    matrices: dict[str, Any] = dict.fromkeys(CRITERIA)
    matrices |= {name: evaluate_criterion(name, sets[0], sets[1], weights) for name in available}
    paired_by, pairs = _pair_modes(matrices, sets[1].poles.imag / sets[0].poles.imag[:, None])
    rpm = to_rpm(float(asked.speed))
    return Correlation(
        selected[0][0], selected[1][0], rpm, names, **matrices, pairs=pairs, paired_by=paired_by
    )


def _pair_modes(matrices: dict[str, Any], ratios: Real) -> tuple[str, tuple[ModePair, ...]]:
    """Pair by the RCC, unless it finds far fewer pairs than the MAC does."""

    def pairs(values: Real) -> tuple[ModePair, ...]:
        partners = enumerate(best_pairs(values, ratios, _ALIKE).tolist())
        return tuple(ModePair(i, j, float(ratios[i, j] - 1)) for i, j in partners if j >= 0)

    by_mac = pairs(matrices["mac"])
    if matrices["rcc"] is not None:
        if 2 * len(by_rcc := pairs(matrices["rcc"])) > len(by_mac):
            return "rcc", by_rcc
        if by_mac:
            warn(
                "The RCC finds few pairs, so the MAC is used. Stiffness weighting magnifies noise "
                "and differences across stiff connections; fewer DOFs may help."
            )
    return "mac", by_mac


def _views(
    problems: tuple[Problem, Problem], asked: _Arguments
) -> tuple[list[SensorView], tuple[str, ...] | None]:
    systems, speed = [assemble(problem) for problem in problems], float(asked.speed)
    if not asked.dofs and same_mesh(*systems):
        if asked.condense:
            raise InputError("say which DOFs to condense the models to.", "dofs")
        return [SensorView(system, speed) for system in systems], None
    # A test's names are the ones to look for in the model.
    side = int(is_test_data(problems[1]) and not is_test_data(problems[0]))
    with located("dofs"):
        shared = shared_dofs(systems[side], systems[1 - side], asked.dofs)
    rows = np.array(list(shared.values())).T[[side, 1 - side]].tolist()
    return [SensorView(s, speed, seen) for s, seen in zip(systems, rows, strict=True)], tuple(
        shared
    )


def _modes(
    view: SensorView, asked: _Arguments, top: float | None, measured: bool
) -> tuple[tuple[Mode, ...], Eigenpairs]:
    count = asked.modes or (0 if top else _USUAL_COUNT)
    if asked.condense and not measured:
        table, every = view.condensed_modes()
    else:
        table, every = view.table(Wanted(top or 0.0, count, asked.family)), None
    columns = _lowest(table, asked.family, count, top)
    if not len(columns):
        raise InputError(f"there are no {asked.family or 'elastic'} modes here to correlate.")
    described = list_modes(table)
    modes = tuple(described[i] for i in columns)
    if every is None:
        return modes, view.sample_modes(table, columns, with_left=not measured)
    return modes, Eigenpairs(*(part[..., columns] for part in every))


def _lowest(table: ModeTable, family: str | None, count: int, top: float | None) -> Index:
    """Return the columns of the first `count` modes below `top`, with a last pair kept whole."""
    frequencies = table.frequencies[0]
    columns = np.flatnonzero(table.among(family)[0] & (frequencies <= (top or np.inf)))
    if not count or len(columns) <= count:
        return columns
    same = repeat_tolerance(table.at_rest)
    return columns[frequencies[columns] <= frequencies[columns[count - 1]] * (1 + same)]
