"""Names for the array types in signatures."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The names document intent. They leave the dtype open, because most routines here run in real
# arithmetic on undamped structures and in complex arithmetic on the rest.
Real: TypeAlias = NDArray[Any]
Complex: TypeAlias = NDArray[Any]
Index: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a scipy.sparse array
Value: TypeAlias = Any  # one number, or an array with one number a design

Matrix: TypeAlias = Any  # dense with any leading axes, or sparse; None where a term may be absent
Selection: TypeAlias = Index | Mask | slice  # some of a batch's designs


def side_by_side(values: Sequence[Value]) -> Real:
    """Return (..., n) from n values, each a number, None for zero, or one number a design."""
    shape = next(
        (value.shape for value in values if isinstance(value, np.ndarray) and value.ndim), ()
    )
    joined = np.zeros((*shape, len(values)))
    for i, value in enumerate(values):
        joined[..., i] = 0.0 if value is None else value
    return joined
