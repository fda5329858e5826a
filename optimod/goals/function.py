"""A goal whose figure is worked out by a function of the user's."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, cast

import numpy as np
from pydantic import PlainValidator, model_validator

from optimod.common import units
from optimod.common.arrays import Real
from optimod.common.errors import InputError
from optimod.common.pint_quantities import is_pint
from optimod.common.user_function import PYTHON_ONLY, UserFunction
from optimod.goals.goal import one_row_a_design
from optimod.goals.measure import Measure
from optimod.receptance.designs import Designs
from optimod.structure.part import MeshChanged


def _wrapped(given: Any) -> UserFunction:
    return given if isinstance(given, UserFunction) else UserFunction(given)


@contextmanager
def _read_only(arrays: Iterable[Real]) -> Iterator[None]:
    """A function that scaled a variable in place would change the design that is then judged."""
    locked = [array for array in arrays if array.flags.writeable]
    for array in locked:
        array.flags.writeable = False
    try:
        yield
    finally:
        for array in locked:
            array.flags.writeable = True


class Function(Measure):
    """From Python only: any figure that your own function works out for a batch of designs.

    Its limits may be in any unit. There lb, oz, kg and g are masses, so write lbf or g_n for a
    force or an acceleration; and a speed counts in Hz.

    Examples
    --------
    >>> import optimod as om
    >>> def first_frequency(designs):
    ...     return designs.pole(1).imag / 6.283185
    >>> goal = {"kind": "function", "function": first_frequency, "at_least": "20 Hz"}
    >>> om.predict(om.Study(problem=om.load_problem("problems/jeffcott.toml"), goals=[goal])).met
    True
    """

    kind = "function"

    function: Annotated[Callable[[Designs], Any], PlainValidator(_wrapped), PYTHON_ONLY]
    """Takes `Designs`, and returns one real number for each: in SI with frequencies in Hz, or as a
    pint array. A design whose number is NaN or infinite misses the goal."""

    @model_validator(mode="before")
    @classmethod
    def _comes_from_python(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and not callable(keys.get("function")):
            raise InputError(
                "this goal needs a Python function itself, and not its name. A file can neither "
                'hold nor run one; there, `kind = "value"` takes an expression of the variables.',
                "function",
            )
        return keys

    def _check_limits(self, *kinds: units.Kind) -> None:
        if len(self._dimensions()) > 1:
            raise InputError("its limits are different kinds of quantity.")
        if len(self._limits) == 2 and self.at_least > self.at_most:
            raise InputError("must not be above `at_most`.", "at_least")

    def _dimensions(self) -> set[units.Dimension]:
        written = (getattr(limit, "unit", None) for _, limit in self._limits)
        return {unit.dimension for unit in written if unit}

    def measure(self, designs: Designs) -> Real:
        function = cast(UserFunction, self.function)
        with _read_only(designs.values.values()):
            figures = function(designs, passing=(MeshChanged,))
        if is_pint(figures):
            figures, unit = units.pint_in_si(figures)
            if self._dimensions() - {unit.dimension}:
                raise InputError(
                    f'{function.text()} returned "{unit.symbol}", which does not go with the limit.'
                )
        elif isinstance(figures, list | tuple) and not all(map(np.isscalar, figures)):
            raise InputError(f"{function.text()} must return one array, with a number a design.")
        values = one_row_a_design(figures, designs, function.text())
        if values.shape[1] != 1:
            raise InputError(f"{function.text()} must return one number for each design.")
        # Infinity would pass a lower limit, though it comes only from a division by zero.
        return np.where(np.isfinite(values), values, np.nan)[:, 0]

    def describe(self) -> str:
        return cast(UserFunction, self.function).name.replace("_", " ").strip()
