"""A result's views, which cost nothing until somebody looks."""

import weakref
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optimod.results.plot_data import Views
    from optimod.study.compile import Prepared
    from optimod.study.verification import Verified

# Only the latest run's analyses are kept alive: a list of results must not hold every model.
_latest: "deque[tuple[Prepared, Verified]]" = deque(maxlen=1)


class LazyViews:
    """Views are no part of a result's identity, so all of these are equal."""

    def __init__(self, make: "Callable[[], Views | None] | None" = None) -> None:
        self._make = make
        self._views: Views | None = None

    @classmethod
    def of(cls, prepared: "Prepared", verified: "Verified", speed: float) -> "LazyViews":
        """Draw on the run's own analyses while they last, and else repeat them."""
        _latest.append((prepared, verified))
        study, design = prepared.study, verified.design
        ready, done = weakref.ref(prepared), weakref.ref(verified)

        def make() -> "Views":
            from optimod.report.plot_data.gather import gathered

            return gathered(study, design, speed, ready(), done())

        return cls(make)

    def get(self) -> "Views | None":
        if self._make:
            self._views, self._make = self._make(), None
        return self._views

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LazyViews)

    def __getstate__(self) -> dict[str, Any]:
        # The runs of a comparison travel from their workers without views.
        return {"_make": None, "_views": self._views}

    def __deepcopy__(self, memo: Any) -> "LazyViews":
        return self
