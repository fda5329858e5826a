"""The receptances of a problem between named DOFs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optimod.analysis.modal.modes import Spectrum, lowest_modes
from optimod.analysis.response.receptance_coupling import coupled_receptance
from optimod.common import units
from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Complex, Real
from optimod.common.errors import InputError, located
from optimod.common.fields import Amount, Place, Points, Quantities, QuantityLike, read_speed
from optimod.common.pint_quantities import is_pint
from optimod.common.tolerances import ROUNDING
from optimod.common.units import to_rpm
from optimod.common.viewable import Viewable
from optimod.formats.frf.curve import Channel, Frf
from optimod.linalg.receptance import receptance
from optimod.measurement.coverage import check_coverage
from optimod.measurement.identification.identify import measured_parts
from optimod.structure.assembly import assemble
from optimod.structure.problem import Problem
from optimod.structure.system import System

LINES = 800
METHODS = ("auto", "assembled", "coupled")


@dataclass(frozen=True, eq=False)
class Receptances(Viewable):
    """`values` is (lines, responses, excitations): motion per load, in SI units."""

    frequencies: Real = field(repr=False)  # Hz
    responses: tuple[str, ...]
    excitations: tuple[str, ...]
    values: Complex = field(repr=False)
    speed_rpm: float = 0.0

    def frfs(self) -> list[Frf]:
        """Return one curve for each pair of DOFs, as files hold them."""
        read, loaded = (
            [Channel(*dof.split(":")) for dof in dofs]
            for dofs in (self.responses, self.excitations)
        )
        return [
            Frf(read[i], loaded[j], self.frequencies, self.values[:, i, j], "receptance", 1.0)
            for i, j in np.ndindex(self.values.shape[1:])
        ]


@explains_arguments
def frf(
    problem: Problem,
    responses: Points,
    excitations: Points | None = None,
    frequencies: Quantities | None = None,
    *,
    speed: QuantityLike = 0,
    method: str = "auto",
) -> Receptances:
    """Return the receptances between DOFs.

    Parameters
    ----------
    problem
        The structure.
    responses
        DOFs such as "left.end:x". A point stands for all its DOFs.
    excitations
        The same for the forces; by default, the responses.
    frequencies
        The lines; by default, the measured ones, or 800 over the first ten modes.
    speed
        The spin speed with its unit, such as "3000 rpm".
    method
        "assembled" solves the whole model. "coupled" joins the receptances of its parts, taking
        measured ones from their raw lines. "auto" couples if a part is measured.

    Returns
    -------
    Receptances
        Its `values` are (lines, responses, excitations), complex and in SI.

    Examples
    --------
    >>> import optimod as om
    >>> rotor = om.load_problem("problems/jeffcott.toml")
    >>> static = om.frf(rotor, "disk:x", frequencies=[0]).values[0, 0, 0]
    >>> round(1 / float(static.real))
    400000
    """
    if method not in METHODS:
        raise InputError(f'"{method}" is not one of {", ".join(METHODS)}.', "method")
    system = assemble(problem)
    read, loaded, lines, spin = read_frf_request(system, responses, excitations, frequencies, speed)
    if system.measured:
        with located(file=problem.file or ""):
            check_coverage(system, [(response, other) for response in read for other in loaded])
    if method == "coupled" or (method == "auto" and system.measured):
        values = coupled_receptance(system, lines, read, loaded, spin)
    else:
        ends = system.observe(read), system.observe(loaded)
        values = receptance(system.at(spin), 2j * np.pi * lines, *ends).astype(complex)
    return Receptances(lines, read, loaded, values, to_rpm(spin))


def read_frf_request(
    system: System,
    responses: Points,
    excitations: Points | None,
    frequencies: Quantities | None,
    speed: QuantityLike,
) -> tuple[tuple[str, ...], tuple[str, ...], Real, float]:
    """Check a request; return the DOFs, the lines in Hz and the speed in rad/s."""
    spin = read_speed(speed)
    with located("response"):
        read = named_dofs(system, responses)
    with located("excitation"):
        loaded = read if excitations is None else named_dofs(system, excitations)
    with located("frequencies"):
        lines = default_lines(system, spin) if frequencies is None else _lines(system, frequencies)
    return read, loaded, lines, spin


def named_dofs(system: System, places: Points) -> tuple[str, ...]:
    """Return each DOF as point:direction. Of a point, those that can move are taken."""
    dofs = []
    for place in (
        places if isinstance(places, Sequence) and not isinstance(places, str) else [places]
    ):
        name = Place().read(place)
        rows = system.layout.dofs(name)
        moving = [d for d, row in rows.items() if system.motion[[row]].nnz] or list(rows)
        dofs += [f"{name.partition(':')[0].strip()}:{direction}" for direction in moving]
    if not dofs:
        raise InputError('name at least one DOF, as in "end:x".')
    system.observe(dofs)
    return tuple(dict.fromkeys(dofs))


def default_lines(system: System, speed: float = 0.0) -> Real:
    """Return the measured lines, or else lines over the first ten modes."""
    low, high = system.band
    measured = [measurement.frfs for measurement in measured_parts(system.layout.bodies).values()]
    if measured:
        lines = max((frfs.frequencies for frfs in measured), key=len)
        if len(lines := lines[(lines >= low) & (lines <= high)]):
            return lines
    if low >= high:
        raise InputError("the parts' bands have no frequency in common.")
    modes = lowest_modes(Spectrum(system, speed).table, 10)
    top = min(high, float(f"{1.2 * modes[-1].frequency_hz:.2g}") if modes else max(100.0, 2 * low))
    return np.linspace(max(low, top / LINES), top, LINES)


def _lines(system: System, given: Any) -> Real:
    rule = Amount(units.FREQUENCY, least=0)
    given = units.without_pint(given)
    if is_pint(given):
        raise InputError("expected one real frequency, or a row of them.")
    listed = given if isinstance(given, list | tuple) else np.ravel(np.array(given, object))
    lines = np.array([rule.read(frequency) for frequency in listed], float)
    if not len(lines):
        raise InputError("give at least one frequency.")
    low, high = system.band
    for outside in lines[(lines < low * (1 - ROUNDING)) | (lines > high * (1 + ROUNDING))][:1]:
        raise InputError(
            f"{outside:g} Hz is outside {low:g} to {high:g} Hz, the band that the measured, modal "
            "or reduced parts cover."
        )
    return lines
