"""Designs on measured parts, verified on the raw frequency lines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common.arrays import Complex, Index, Real, Sparse
from optimod.common.cache import Cache
from optimod.common.errors import InputError, warn
from optimod.common.tolerances import TINY
from optimod.linalg.eigen import NO_POLE
from optimod.receptance.full_batch import FullBatch
from optimod.receptance.measured_lines import Departure, MeasuredLines
from optimod.receptance.variants import split_batch
from optimod.structure.assembly import assemble
from optimod.structure.part import Body
from optimod.structure.system import System

_FEWEST_LINES = 6  # on each side of a pole or zero
_WIDTH = 0.05  # of its frequency
_SIGNIFICANT = 4.5  # standard errors, on a complex shift and a scatter known only roughly
_VAGUE = 0.01


class MeasuredBatch(FullBatch):
    """The fit only says where to look: each pole and zero is found again from the lines there.

    Mode shapes, families and stability remain the fit's.
    """

    def __init__(self, *arguments: Any, **keys: Any) -> None:
        super().__init__(*arguments, **keys)
        self._raw: dict[tuple[int, tuple[str, ...]], MeasuredLines] = {}
        self._ports = Cache[MeasuredLines]()
        self._poles: dict[tuple[int, float, complex, int], complex] = {}

    def modes(
        self, wanted: Wanted, speed: float = 0.0, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        table = super().modes(wanted, speed, True, speeds)
        each = np.broadcast_to(speed if speeds is None else speeds, len(self))
        poles = table.poles.copy()
        for design, column in np.argwhere(np.isfinite(poles)).tolist():
            pole = poles[design, column]
            twin = int(np.count_nonzero(table.poles[design, :column] == pole))
            key = (design, float(each[design]), complex(pole), twin)
            if key not in self._poles:
                raw = self._lines_of(design)
                rows = [self.systems[design].layout.row(dof) for dof in raw.dofs]  # type: ignore[union-attr]
                self._poles[key] = _pole(raw, pole, table.motion(rows)[design, column], key[1])
            poles[design, column] = self._poles[key]

        # The numbers stay the fit's, so that a mode which the lines do not show renumbers none.
        def count(_: ModeTable, family: str | None, whirl: str | None) -> Index:
            return table.numbers(family, whirl)

        return replace(table, poles=_move_pairs_together(table, poles), count=count)

    @cached_property
    def fitted(self) -> FullBatch:
        """The same designs on the modal fit alone."""
        original = (
            self._original.fitted if isinstance(self._original, MeasuredBatch) else self._original
        )
        designs = FullBatch(self.variants, self.values, original, self._stand_in)
        designs.systems, designs._spectra = self.systems, self._spectra
        return designs

    def receptance(
        self,
        frequencies: ArrayLike,
        responses: Sequence[str],
        excitations: Sequence[str],
        speed: float = 0.0,
        up_to: float | None = None,
        speeds: Real | None = None,
    ) -> Complex:
        lines = np.broadcast_to(frequencies, (len(self), np.shape(frequencies)[-1]))
        self._require_in_band(lines)

        def solve(design: int, system: System) -> Complex:
            raw = self._lines_of(design, (*responses, *excitations))
            spin = speed if speeds is None else float(speeds[design])
            receptances = raw.response(lines[design], spin, smooth=True).raw
            return receptances[:, : len(responses), len(responses) :]

        blank = np.full((lines.shape[1], len(responses), len(excitations)), np.nan)
        return np.array(self._each(solve, blank))

    def _response_to(
        self, design: int, lines: Real, speeds: Real, rows: Index, forces: Real
    ) -> Complex:
        self._require_in_band(lines)
        ports = sparse.vstack(
            [sparse.eye_array(len(forces), format="csr")[rows], sparse.csr_array(forces.T)]
        )
        raw = self._ports.get_or_make(
            (design, rows.tobytes(), forces.tobytes()), lambda: self._open(design, (), ports)
        )
        whole = np.zeros((len(lines), len(rows), forces.shape[1]), complex)
        for speed in np.unique(speeds):
            receptances = raw.response(lines[speeds == speed], float(speed), smooth=True).raw
            whole[speeds == speed] = receptances[:, : len(rows), len(rows) :]
        return whole

    def nearest_zero(
        self, frequency: float, response: str, excitation: str, speed: float = 0.0
    ) -> Complex:
        zeros = super().nearest_zero(frequency, response, excitation, speed).astype(complex)
        for design in np.flatnonzero(np.isfinite(zeros)).tolist():
            raw = self._lines_of(design, (response, excitation))
            lines = _lines_around(raw.frequencies, zeros[design])
            departure = raw.response(lines, speed).departure(*np.eye(2))
            zeros[design] = _relocate_root(zeros[design], lines, departure, power=1)
        return zeros

    def _require_in_band(self, lines: Real) -> None:
        low, high = self.system.band
        for outside in lines[(lines < low * 0.999) | (lines > high * 1.001)][:1]:
            raise InputError(
                f"{outside:g} Hz is outside the measured band, {low:g} to {high:g} Hz."
            )

    def _lines_of(self, design: int, dofs: tuple[str, ...] = ()) -> MeasuredLines:
        if (design, dofs) not in self._raw:
            self._raw[design, dofs] = self._open(design, dofs)
        return self._raw[design, dofs]

    def _open(
        self, design: int, dofs: tuple[str, ...], ports: Sparse | None = None
    ) -> MeasuredLines:
        variants, values = self.variants, split_batch(self.values)[design]

        def rebuild(bodies: Mapping[str, Body]) -> System:
            return assemble(
                variants.problem, values, variants.modifications, variants.study_file, bodies
            )

        return MeasuredLines(self.systems[design] or self.system, rebuild, dofs, ports)


def _lines_around(frequencies: Real, root: complex) -> Real:
    distance = np.abs(2 * np.pi * frequencies - root.imag)
    nearest = np.sort(distance)[: 2 * _FEWEST_LINES][-1]
    return frequencies[distance <= max(nearest, _WIDTH * root.imag, 2 * abs(root.real))]


def _pole(raw: MeasuredLines, pole: complex, shape: Complex, speed: float) -> complex:
    # So broad and so near the top that the lines hold no peak: it is the fit's upper residual.
    if -pole.real > max(_WIDTH * pole.imag, 2 * np.pi * raw.frequencies[-1] - pole.imag):
        return NO_POLE
    lines = _lines_around(raw.frequencies, pole)
    response = raw.response(lines, speed)
    # Loading and reading the DOFs in the mode's own shape brings its peak out from the others.
    sizes = np.median(np.abs(np.einsum("lii->li", response.fitted)), axis=0)
    pattern = shape.conj() / np.maximum(sizes, TINY)
    departure = response.departure(pattern, pattern.conj() if speed else pattern)
    return _relocate_root(pole, lines, departure, power=-1)


def _relocate_root(root: complex, lines: Real, departure: Departure | None, power: int) -> complex:
    """Return where the raw lines put a zero (`power` 1) or a pole (−1) of the fit.

    If they put it at λ′, (raw/fitted)ᵖ is (s − λ′)/(s − λ) times a gain. The fit has averaged far
    more lines than these few, so its root stands unless they contradict it beyond their noise.
    """
    if departure is None:
        return root
    offsets = 2j * np.pi * lines - root
    what = f"the {'antiresonance' if power > 0 else 'mode'} at {root.imag / (2 * np.pi):.4g} Hz"
    shift, _, error = _fit_shift(offsets, power * departure.first_order, departure.deviation)
    if 2 * error > _VAGUE * root.imag:
        warn(
            f"The raw lines confirm {what} only to ±{2 * error / root.imag:.1%}, as they are "
            "noisy there. Within that range the figure is the modal fit's."
        )
    if abs(shift) < _SIGNIFICANT * error:
        return root
    level, slope, _ = _fit_shift(offsets, (1 + departure.exact) ** power - 1, departure.deviation)
    shift = -level / (1 + slope)
    if not abs(shift) < np.abs(offsets).max():
        warn(f"The raw lines do not show {what} that the modal fit predicts.")
        return NO_POLE
    moved = root + shift
    # Noise can push a nearly undamped root across the axis; that is no sign of instability.
    return complex(moved if moved.real * root.real > 0 else root.real + 1j * moved.imag)


def _fit_shift(
    offsets: Complex, excess: Complex, deviation: Real
) -> tuple[complex, complex, float]:
    """Fit (s − λ) × `excess` = level + slope (s − λ); also return the level's standard error."""
    values, reach = offsets * excess, np.abs(offsets).max()
    weights = plain = 1 / (np.abs(offsets) * deviation + 1e-12 * reach)
    columns = np.column_stack([np.ones(len(offsets)), offsets / reach])
    for _ in range(4):  # Huber's rule, against hum and other stray lines
        solver = np.linalg.pinv(columns * weights[:, None])
        level, slope = solver @ (values * weights)
        errors = np.abs(values - columns @ [level, slope]) * plain
        weights = plain / np.sqrt(np.maximum(errors / (2 * np.median(errors) + TINY), 1))
    scatter = np.median(errors) / np.sqrt(2 * np.log(2) * (1 - 2 / len(errors)))
    return level, slope / reach, float(max(scatter, 0.5) * np.linalg.norm(solver[0]))


def _move_pairs_together(table: ModeTable, poles: Complex) -> Complex:
    """Move the roots of a repeated pair by the same step, since the lines show them as one."""
    joined, numbers = poles.copy(), replace(table, count=None).numbers()
    for design, column in np.argwhere(np.isfinite(poles)):
        twins = (numbers[design] == numbers[design, column]) & np.isfinite(poles[design])
        step = (poles - table.poles)[design, twins].mean()
        joined[design, column] = table.poles[design, column] + step
    return joined
