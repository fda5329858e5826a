"""Forces that a structure bears as it runs."""

from collections.abc import Callable
from dataclasses import dataclass

from optimod.common.arrays import Complex, Index, Real


@dataclass(frozen=True)
class HarmonicLoad:
    """At a speed Ω, the forces `pattern` × `size`(Ω) act on `rows`, at the frequency `order`·Ω."""

    name: str
    order: float
    rows: Index
    pattern: Complex  # (..., rows), with a leading axis if it depends on a variable
    size: Callable[[Real], Complex]
