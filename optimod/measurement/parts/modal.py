"""A part given by its poles and scaled shapes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from optimod.common import units
from optimod.common.errors import InputError, located, suggestion, warn
from optimod.common.fields import Amount, BandEdge, Count, Frequency, Parsed, PlainNumber, Point
from optimod.common.limits import MODEL_FILE_BYTES
from optimod.common.spec import Spec
from optimod.formats.fe.mode_file import ModeFile
from optimod.formats.frf.curve import Channel, parse_channel
from optimod.formats.toml import read_toml
from optimod.measurement.identification.modal_model import ModalModel
from optimod.measurement.identification.passivity import made_passive
from optimod.measurement.parts.solver_modes import ModalMass, SolverModes
from optimod.structure.material import Material
from optimod.structure.part import Body

_Entries = tuple[tuple[Point, Point, PlainNumber], ...]
_UNSCALED = "The shapes have no true scale at {}, since no usable driving point was measured there."


class ModalTerm(Spec):
    """One mode of a `modal` part."""

    frequency: Frequency
    """Its damped natural frequency."""
    damping_ratio: Annotated[Any, Amount(units.RATIO, least=0, most=0.99)] = 0.0
    """Its damping, as a share of critical damping."""
    shape: dict[Point, PlainNumber] = Field(default_factory=dict)
    """DOF = amplitude, as in `{ "a:x" = 0.31 }`."""
    imaginary_shape: dict[Point, PlainNumber] = Field(default_factory=dict)
    """DOF = the imaginary part of the amplitude, for a complex mode."""
    mass: ModalMass = 1.0
    """The modal mass at the scale of `shape`."""


class Modal(SolverModes):
    """A part known by its modes: written out, saved by `optimod identify`, or from a solver.

    Its numbers cannot be variables, and its mass is not known.
    """

    kind = "modal"
    from_test = True
    modes: Parsed[tuple[ModalTerm, ...]] = ()
    """The modes, written out in place of a `file`."""
    upper_residual: Parsed[_Entries] = ()
    """What the modes above the band add: each entry is a DOF, a DOF and a flexibility, in SI."""
    lower_residual: Parsed[_Entries] = ()
    """What the modes below the band add: each entry is a DOF, a DOF and an inverse mass, in SI."""
    band: Parsed[Annotated[tuple[BandEdge, ...], Field(min_length=2, max_length=2)] | None] = None
    """The lowest and the highest frequency at which the modes describe the part."""
    damping_coupling: Parsed[tuple[tuple[Count, Count, PlainNumber], ...]] = ()
    """Each entry is a mode's number, another's, and the damping between them in 1/s."""
    unscaled: Parsed[tuple[Point, ...]] = ()
    """DOFs whose shapes have no true scale, since no driving point was measured for them."""

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        for key, leaf in self._as_read().leaves():
            if isinstance(leaf, np.ndarray):
                raise InputError("the numbers of a modal part cannot be variables.", key)
        if solved := self.solver_model():
            for message in solved.warnings:
                warn(message)
            return self.solver_body()
        written = self._as_written()
        with located(file=self.file or ""):
            model = made_passive(written.model())
            barred = {written._row(model, dof): _UNSCALED.format(dof) for dof in written.unscaled}
        body = model.body()
        return replace(body, barred=barred, axis=self.axis or body.axis)

    def weight(self, materials: Mapping[str, Material]) -> None:
        return None

    def mode_file(self) -> ModeFile | None:
        file = super().mode_file()
        typed = (
            "modes",
            "upper_residual",
            "lower_residual",
            "band",
            "damping_coupling",
            "unscaled",
        )
        for key in typed if file else ("units", "nodes", "points", "patches", "modal_mass"):
            if getattr(self, key):
                what = "modes that are written out" if file else "a solver's result `file`"
                raise InputError(f"this goes only with {what}.", key)
        return file

    def _as_written(self) -> "Modal":
        """Return the part with its modes written out: itself, or the one in its `file`."""
        if not self.file:
            return self
        if self.modes or self.upper_residual or self.lower_residual:
            raise InputError("give either `file` or the modes, not both.", "file")
        with located(file=self.file):
            saved = self._read_saved()
        return saved.copy_with(band=self.band or saved.band)

    @staticmethod
    def _row(model: ModalModel, dof: str) -> int:
        names = [str(known) for known in model.dofs]
        if dof not in names:
            raise InputError(f'no DOF "{dof}". {suggestion(dof, names)}', "unscaled")
        return names.index(dof)

    def model(self) -> ModalModel:
        """Return the modes and residual terms as they are written."""
        if self.file:
            with located(file=self.file):
                return self._as_written().model()
        if self.band and self.band[0] >= self.band[1]:
            raise InputError("give the lower frequency first, then a higher one.", "band")
        rows: dict[Channel, int] = {}

        def place(name: str) -> tuple[int, int]:
            channel, sign = parse_channel(name)
            channel = channel._replace(direction=channel.direction or "x")
            return rows.setdefault(channel, len(rows)), sign

        amplitudes = [
            (*place(name), k, unit * value / np.sqrt(mode.mass))
            for k, mode in enumerate(self.modes)
            for unit, shape in ((1, mode.shape), (1j, mode.imaginary_shape))
            for name, value in shape.items()
        ]
        entries = [
            (term, *place(first), *place(other), value)
            for term, listed in enumerate((self.upper_residual, self.lower_residual))
            for first, other, value in listed
        ]
        if not any(entry[-1] for entry in (*amplitudes, *entries)):
            raise InputError("give `modes`, each with a `frequency` and a `shape`, or a `file`.")
        shapes = np.zeros((len(rows), len(self.modes)), complex)
        for row, sign, k, value in amplitudes:
            shapes[row, k] += sign * value
        upper, lower = residuals = np.zeros((2, len(rows), len(rows)))
        for term, i, sign, j, other_sign, value in entries:
            residuals[term, i, j] = residuals[term, j, i] = sign * other_sign * value
        omega = 2 * np.pi * np.array([mode.frequency for mode in self.modes], float)
        ratios = np.array([mode.damping_ratio for mode in self.modes], float)
        poles = omega * (1j - ratios / np.sqrt(1 - ratios**2))
        band = (float(self.band[0]), float(self.band[1])) if self.band else None
        coupling = np.zeros((len(poles), len(poles)))
        for first, other, value in self.damping_coupling:
            if first == other or max(first, other) > len(poles) or shapes.imag.any():
                cause = f"each entry joins two different real modes, from 1 to {len(poles)}."
                raise InputError(cause, "damping_coupling")
            coupling[first - 1, other - 1] = coupling[other - 1, first - 1] = value
        return ModalModel(
            tuple(rows), poles, shapes, upper, lower, band, coupling if coupling.any() else None
        )

    def _read_saved(self) -> "Modal":
        assert self.file
        parts = read_toml(self.file, MODEL_FILE_BYTES).get("parts")
        listed = parts.values() if isinstance(parts, dict) else ()
        tables = [p for p in listed if isinstance(p, dict) and p.get("kind") == "modal"]
        if len(tables) != 1 or "file" in tables[0]:
            raise InputError("expected a problem with one modal part, its modes written out.")
        saved = Modal(**{key: value for key, value in tables[0].items() if key != "kind"})
        for key, name in saved.references():
            raise InputError(f"{name} cannot be used in a saved part.", key)
        return saved


def as_problem(model: ModalModel, unscaled: Iterable[int], name: str, title: str) -> dict[str, Any]:
    """Return the content of a problem file whose only part is this model."""
    dofs = [str(dof) for dof in model.dofs]
    part: dict[str, Any] = {"kind": "modal"}
    if model.band:
        part["band"] = list(model.band)
    for key, matrix in (("upper_residual", model.upper), ("lower_residual", model.lower)):
        part[key] = [
            [dofs[i], dofs[j], float(matrix[i, j])] for i, j in np.argwhere(np.triu(matrix))
        ]
    if model.coupling is not None:
        part["damping_coupling"] = [
            [int(i) + 1, int(j) + 1, float(model.coupling[i, j])]
            for i, j in np.argwhere(np.triu(model.coupling))
        ]
    if listed := [dofs[i] for i in sorted(unscaled)]:
        part["unscaled"] = listed
    part["modes"] = []
    for pole, shape in zip(model.poles.tolist(), model.shapes.T, strict=True):
        mode = {"frequency": pole.imag / (2 * np.pi), "damping_ratio": -pole.real / abs(pole)}
        for key, values in (("shape", shape.real), ("imaginary_shape", shape.imag)):
            if values.any():
                mode[key] = {dof: float(value) for dof, value in zip(dofs, values, strict=True)}
        part["modes"].append(mode)
    return {"format": 1, "title": title, "parts": {name: part}}
