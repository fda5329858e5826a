"""What a goal may ask of a batch of designs, whichever evaluator answers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimod.analysis.modal.mode_table import ModeTable, Wanted
from optimod.common.arrays import Complex, Index, Mask, Real, Selection
from optimod.receptance.mass import MassCalculator
from optimod.receptance.variants import Batch, Design, Variants, batch_length, split_batch
from optimod.structure.excitation import Excitation
from optimod.structure.system import System


def wanted_near(frequency: float, family: str | None = None, whirl: str | None = None) -> Wanted:
    """Return how much of the spectrum is needed to find the mode nearest to a frequency."""
    return Wanted(1.02 * frequency, 0, family, whirl)


def roots_in_table(table: ModeTable, wanted: Wanted) -> tuple[Complex, Complex]:
    """Return the lowest and the highest of a table's poles that count as a numbered mode."""
    mode = (wanted.mode, wanted.family, wanted.whirl)
    return table.pole(table.column_of(*mode)), table.pole(table.last_column_of(*mode))


class Designs(ABC):
    """What a goal may ask of a batch of designs. Every answer has one row a design.

    NaN means that the design has no such thing. Frequencies are in Hz; speeds and poles in rad/s.
    The search asks the condensed model, and the verification puts the same questions to the full
    model or the raw measurement. optimod makes these, and gives them to a goal's methods.

    Parameters
    ----------
    variants
        The problem, its modifications, and what may vary.
    values
        Variable -> its value in each design.

    Examples
    --------
    >>> import optimod as om
    >>> class StaticFlexibility(om.Measure):
    ...     kind = "static_flexibility"
    ...
    ...     def measure(self, designs):
    ...         return abs(designs.frf(0.0, "disk:x", "disk:x"))
    >>> rotor = om.load_problem("problems/jeffcott.toml")
    >>> study = om.Study(problem=rotor, goals=[StaticFlexibility(at_most=1e-5)])
    >>> round(om.predict(study).goals[0].achieved, 12)
    2.5e-06
    """

    exact = False  # True where the answers are the verified ones

    def __init__(self, variants: Variants, values: Batch) -> None:
        self.variants, self.values = variants, values

    def __len__(self) -> int:
        return batch_length(self.values)

    @property
    @abstractmethod
    def system(self) -> System:
        """One of the structures, to ask about points, rows and the measured band."""

    @property
    @abstractmethod
    def original(self) -> "Designs":
        """The unmodified problem, as a batch of one."""

    @property
    @abstractmethod
    def possible(self) -> Mask:
        """Which designs can be built at all."""

    @property
    def fitted(self) -> "Designs":
        """The same designs with their measured parts as fitted, and not as the lines have them."""
        return self

    @abstractmethod
    def only(self, index: Selection) -> "Designs":
        """Return some of the designs."""

    @abstractmethod
    def receptance(
        self,
        frequencies: ArrayLike,
        responses: Sequence[str],
        excitations: Sequence[str],
        speed: float = 0.0,
        up_to: float | None = None,
        speeds: Real | None = None,
    ) -> Complex:
        """Return (designs, lines, responses, excitations).

        `frequencies` is (lines,); or (designs, lines), all below `up_to`. `speeds` gives each
        design a speed of its own, up to `speed`.
        """

    def response(
        self,
        frequencies: ArrayLike,
        load: Excitation,
        rows: Index,
        up_to: float,
        speed: float = 0.0,
        speeds: Real | None = None,
    ) -> Complex:
        """Return the motion (designs, lines, rows) of rows of `system`, relative to the ground.

        The other arguments are as for `receptance`, but `speeds` has one for each line. Designs in
        full may each have other rows, so ask them one at a time.
        """
        raise NotImplementedError

    @property
    def named_values(self) -> dict[str, Any]:
        """What each `$name` stands for: a parameter, or one value a design."""
        values = split_batch(self.values)[0] if len(self) == 1 else self.values
        return {**self.variants.start, **self.variants.problem.parameters, **values}

    @property
    def meshed_design(self) -> Design:
        """The design whose mesh `system` has."""
        return split_batch(self.values)[0]

    @abstractmethod
    def synchronous(
        self, speeds: Real, responses: Sequence[str], excitations: Sequence[str], order: float = 1.0
    ) -> Complex:
        """Return the receptances of a run-up: at each speed, at `order` times that frequency."""

    @abstractmethod
    def modes(
        self, wanted: Wanted, speed: float = 0.0, shapes: bool = False, speeds: Real | None = None
    ) -> ModeTable:
        """Return the wanted modes, and perhaps rougher ones above them.

        Ask for `shapes` to use the table's `motion`. `speeds` gives each design a speed of its
        own, in the region of `speed`.
        """

    @abstractmethod
    def nearest_zero(
        self, frequency: float, response: str, excitation: str, speed: float = 0.0
    ) -> Complex:
        """Return the zero of a receptance that is nearest to a frequency."""

    @property
    def scales(self) -> MassCalculator:
        return MassCalculator(self.variants, self.system)

    def added_mass(self) -> Real:
        """Return the kilograms by which each design is heavier than the original."""
        return self.scales.added_mass(self.values)

    def mass(self, part: str | None = None) -> Real:
        """Return the kilograms of the whole structure, or of a part without its elements."""
        return self.scales.mass(self.values, part)

    def nearest_pole(
        self,
        frequency: float,
        family: str | None = None,
        whirl: str | None = None,
        speed: float = 0.0,
        damping_ratio: float | None = None,
    ) -> Complex:
        """Return each design's pole nearest to a frequency in Hz, in rad/s."""
        table = self.modes(wanted_near(frequency, family, whirl), speed)
        return table.pole(table.nearest(frequency, table.among(family, whirl), damping_ratio))

    def may_have_pole(self, low: float, high: float, family: str | None = None) -> Mask:
        """Return False for designs that are known, cheaply, to have no mode in a band at rest."""
        return np.ones(len(self), bool)

    def pole(
        self, mode: int, family: str | None = None, whirl: str | None = None, speed: float = 0.0
    ) -> Complex:
        """Return the pole of a numbered mode."""
        return self.roots_of_mode(Wanted(0.0, mode, family, whirl), speed)[0]

    def roots_of_mode(self, wanted: Wanted, speed: float = 0.0) -> tuple[Complex, Complex]:
        """Return the lowest and the highest of the poles that count as a numbered mode."""
        return roots_in_table(self.modes(wanted, speed), wanted)

    def frf(self, frequency: float, response: str, excitation: str, speed: float = 0.0) -> Complex:
        """Return one receptance at one frequency."""
        return self.receptance(np.array([frequency]), [response], [excitation], speed)[:, 0, 0, 0]
