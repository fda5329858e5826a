"""A result's views, which cost nothing until somebody looks."""

from collections.abc import Callable
from typing import Any, Self

from optimod.results.plot_data import Views


class LazyViews:
    """Views are no part of a result's identity, so all of these are equal."""

    def __init__(self, make: Callable[[], Views | None] | None = None) -> None:
        self._make = make
        self._views: Views | None = None

    @classmethod
    def of_design(cls, analyses: Callable[[], Any], speed: float) -> Self:
        """Return the views of the compiled study and the verified design that `analyses` gives."""

        def make() -> Views:
            from optimod.report.plot_data.gather import gather_views

            return gather_views(analyses, speed)

        return cls(make)

    def get(self) -> Views | None:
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
