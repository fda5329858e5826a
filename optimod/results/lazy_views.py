"""A result's views, which cost nothing until somebody looks."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

from optimod.goals.outcome import Outcome
from optimod.results.plot_data import Views


class Subject(NamedTuple):
    """What the views need of a run besides its analyses."""

    study: Any  # as the user gave it
    hashes: Mapping[str, str]  # of its files
    searched: bool
    rounded: Mapping[str, Any]  # the design
    outcomes: tuple[Outcome, ...]
    modes: Any  # the result's `ModeLists`


class LazyViews:
    """Views are no part of a result's identity, so all of these are equal."""

    def __init__(self, make: Callable[[], Views | None] | None = None) -> None:
        self._make = make
        self._views: Views | None = None

    @classmethod
    def of_design(cls, analyses: Callable[[], Any], subject: Subject) -> Self:
        """Return the views of the compiled study and the verified design that `analyses` gives."""

        def make() -> Views:
            from optimod.report.plot_data.gather import gather_views

            return gather_views(analyses, subject)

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
