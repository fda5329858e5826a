"""From measured FRFs to a passive, reciprocal modal model, with no setting to tune."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from optimod.common.arguments import explains_arguments
from optimod.common.arrays import Complex, Index, Real
from optimod.common.errors import InputError
from optimod.common.fields import Quantities
from optimod.common.viewable import Viewable
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.faults import Fault, barred_dofs, find_faults
from optimod.measurement.identification.group_fit import GroupFit, fit_group
from optimod.measurement.identification.lscf import Stabilisation
from optimod.measurement.identification.modal_model import ModalModel
from optimod.measurement.identification.mode_choice import ModeChoice
from optimod.measurement.identification.pole_validation import CLEAR
from optimod.measurement.identification.poles import MOST_POLES, Poles, find_poles
from optimod.measurement.signals import noise
from optimod.structure.part import Body

POOR_FIT = 0.2
_LEFT_OUT = {
    "hum": "mains hum",
    "tone": "a steady tone that the force did not cause",
    "spike": "a disturbance on a line or two, without a mode's phase",
    "faint": "too faint to be told from the measurement's flaws",
}


@dataclass(frozen=True, eq=False)
class Identification(Viewable):
    """A modal model, and what its fit has found out about the measurement."""

    frfs: FrfSet
    # Each group of linked DOFs is fitted apart, and has the numbers of its entries beside it.
    groups: tuple[tuple[GroupFit, Index], ...] = field(repr=False)
    # The calibration that trials have found: a factor on `fitted`, `corrected` and `deviations`.
    gain: float = 1.0

    @cached_property
    def model(self) -> ModalModel:
        return ModalModel.side_by_side([group.model() for group, _ in self.groups], self.frfs.dofs)

    @property
    def diagrams(self) -> tuple[Stabilisation, ...]:
        return tuple(group.poles.diagram for group, _ in self.groups if group.poles.diagram)

    @cached_property
    def left_out(self) -> tuple[tuple[float, str], ...]:
        """The peaks that are no modes: each one's frequency in Hz, and why."""
        reasons = {}
        for group, _ in self.groups:
            causes = dict.fromkeys(group.poles.faint, "faint") | group.poles.disturbances
            for pole, why in causes.items():
                hertz = pole.imag * self.frfs.band[1]
                if why != "spike" or not group.is_blurred_at(hertz):
                    reasons[float(f"{hertz:.4g}")] = _LEFT_OUT[why]
        return tuple(sorted(reasons.items()))

    @cached_property
    def faults(self) -> tuple[Fault, ...]:
        """The faults of the measurement that the fit allows for."""
        return tuple(fault for group, _ in self.groups for fault in find_faults(group))

    @cached_property
    def barred(self) -> dict[int, str]:
        """The DOFs, by number, at which no design can be trusted; each with the reason."""
        return {
            self.frfs.dofs.index(group.frfs.dofs[i]): reason
            for group, _ in self.groups
            for i, reason in barred_dofs(group).items()
        }

    @cached_property
    def fitted(self) -> Complex:
        """(lines, entries): the structure's FRFs, without the faults of the measurement."""
        return self.gain * self._gather([group.fitted for group, _ in self.groups], 0j)

    @cached_property
    def corrected(self) -> FrfSet:
        """The lines without those faults. A stray line is no longer `present`."""
        return replace(
            self.frfs,
            values=self.gain * self._gather([group.corrected for group, _ in self.groups], 0j),
            present=self._gather([group.present for group, _ in self.groups], False),
        )

    @cached_property
    def as_measured(self) -> Complex:
        """(lines, entries): the fit with those faults, to be compared with the raw lines."""
        return self._gather([group.as_measured for group, _ in self.groups], 0j)

    @cached_property
    def deviations(self) -> Real:
        """(lines, entries): the standard deviation of each value's real part."""
        return self.gain * self._gather([group.errors.deviations for group, _ in self.groups], 0.0)

    @cached_property
    def errors(self) -> Real:
        """Each FRF's RMS relative misfit. Near a zero, it is relative to the level around."""
        misfit = np.abs(self.frfs.values - self.as_measured) / noise.local_size(self.frfs.values)
        return (
            np.sqrt(np.mean(np.minimum(misfit, 1) ** 2, axis=0, where=self.frfs.present))
            * self.frfs.coupling
        )

    @property
    def error(self) -> float:
        """The misfit of the median FRF or, if that is worse, of the worst driving point."""
        driving = self.errors[self.frfs.pairs[:, 0] == self.frfs.pairs[:, 1]]
        return float(max([np.median(self.errors[self.frfs.coupling]), *driving]))

    def unexplained_peaks(self, entries: Index) -> Real:
        """Return the frequencies, in Hz, at which some FRFs have a peak that the fit lacks."""
        lines = self.corrected
        errors = abs(lines.values - self.fitted)[:, entries]
        least = np.maximum(CLEAR * noise.local_size(self.fitted), 5 * self.deviations)[:, entries]
        far = (errors > least) & lines.present[:, entries]
        return lines.frequencies[1:-1][(far[:-2] & far[1:-1] & far[2:]).any(axis=1)]

    def doubts(self) -> list[str]:
        """Return what a user must know before trusting the model."""
        low, high = self.frfs.band
        doubts = list(dict.fromkeys(self.barred.values()))
        if not self.model.in_band.any():
            doubts.append(f"No mode was found between {low:g} and {high:g} Hz.")
        coupling = self.frfs.coupling
        scatter = (self.corrected.values - self.fitted)[:, coupling] / self.deviations[:, coupling]
        if self.error > POOR_FIT and noise.redundancy(scatter) < noise.WHITE:
            doubts.append(
                f"The FRFs are noisy: they scatter by {self.error:.0%} about the modal fit."
            )
        elif self.error > POOR_FIT:
            worst = int(np.argmax(self.errors))
            doubts.append(
                f"The modal fit is poor: it misses the FRFs by {self.error:.0%} "
                f"({self.errors[worst]:.0%} for {self.frfs.name(worst)}). Narrow the band to "
                "where the data are clean, and see what `optimod inspect` finds."
            )
        if self.model.in_band.sum() > 0.7 * MOST_POLES * len(self.groups):
            doubts.append("The band holds so many modes that some may be missing; narrow it.")
        return doubts + [fault.message for fault in self.faults]

    def _gather(self, arrays: list[Complex], blank: complex) -> Complex:
        whole = np.full(self.frfs.values.shape, blank)
        for array, (_, entries) in zip(arrays, self.groups, strict=True):
            whole[:, entries] = array
        return whole


@explains_arguments
def identify(
    frfs: FrfSet,
    keep_modes: Quantities = (),
    drop_modes: Quantities = (),
    add_modes: Quantities = (),
) -> Identification:
    """Fit a passive, reciprocal modal model to FRFs. DOFs that no FRF links are fitted apart.

    Parameters
    ----------
    frfs
        The receptances, on the band to be fitted.
    keep_modes
        The frequencies of the only modes to keep.
    drop_modes
        Those of modes to leave out.
    add_modes
        Those of modes to fit besides the ones that are found.

    Returns
    -------
    Identification
        Its `model` has the `frequencies` (Hz), `damping_ratios` and `shapes`; its `faults` name
        what was wrong with the measurement.

    Examples
    --------
    >>> import optimod as om
    >>> part = om.Measured(file="problems/data/torsional_receptance.csv", band=[20, 600])
    >>> model = om.identify(part.frf_set()).model
    >>> model.frequencies[model.in_band].round()
    array([241., 426.])
    """
    members = _linked_entries(frfs)
    groups = [frfs.picked(entries) for entries in members]
    choice = ModeChoice.parsed(keep_modes=keep_modes, drop_modes=drop_modes, add_modes=add_modes)
    poles = choice.apply([find_poles(group.reciprocal()) for group in groups], frfs.band)
    fits = (fit_group(group, *its_poles) for group, its_poles in zip(groups, poles, strict=True))
    identification = Identification(frfs, tuple(zip(fits, members, strict=True)))
    tones = [hertz for hertz, why in identification.left_out if why == _LEFT_OUT["tone"]]
    if tones and not identification.model.in_band.any():
        raise InputError(
            f"this is no FRF: it holds only a steady tone at {tones[0]:g} Hz, which neither dies "
            "away nor keeps a mode's phase to the force. Was the force measured?"
        )
    return identification


def refit(frfs: FrfSet, model: ModalModel) -> ModalModel:
    """Return the passive model that is nearest to some FRFs of `model`, and has its modes."""
    models, top = [], frfs.s[-1].imag
    for entries in _linked_entries(frfs):
        group = frfs.picked(entries)
        moves = model.shapes[[model.dofs.index(dof) for dof in group.dofs]].any(axis=0)
        modes, beyond = (
            np.unique(model.roots[moves & chosen]) / top
            for chosen in (model.in_band, ~model.in_band)
        )
        beyond = beyond[np.argsort(abs(np.log(beyond.imag)))][:6]
        poles = Poles(modes, modes, beyond, modes[:0], {}, None)
        models.append(fit_group(group, poles, modes).model())
    return ModalModel.side_by_side(models, frfs.dofs)


def _linked_entries(frfs: FrfSet) -> list[Index]:
    """Return the entries of each group of DOFs that FRFs link."""
    moving, labels = frfs.coupling, frfs.groups[frfs.pairs[:, 0]]
    if not moving.any():
        raise InputError("every FRF is zero.")
    return [np.flatnonzero(moving & (labels == label)) for label in np.unique(labels[moving])]


def measured_parts(bodies: Mapping[str, Body]) -> dict[str, Identification]:
    """Return the fit and the lines of each body that was measured, by its part's name."""
    return {
        n: b.measurement for n, b in bodies.items() if isinstance(b.measurement, Identification)
    }
