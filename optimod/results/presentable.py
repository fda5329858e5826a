"""A result that shows itself. It imports `report` only when asked to."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from optimod.common.spec import Spec
from optimod.common.viewable import Viewable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


DesignValues = dict[str, float | int | str]  # variable -> a number in SI, or a point as written


class Presentable(Spec, Viewable):
    """The content of a JSON file, with a summary, a report and plots."""

    format: Literal[1] = 1

    def to_json(self) -> str:
        """Return the text of the JSON file."""
        return self.model_dump_json(indent=2)

    def plots(self) -> dict[str, "Figure"]:
        """Return the report's matplotlib figures by name."""
        return {name: draw() for name, draw in self._presenter().plots(self).items()}

    def save(self, folder: str | Path) -> list[Path]:
        """Write the JSON, the report and the rest. Different ones in their way are kept aside."""
        return self._presenter().save(self, Path(folder))

    def _repr_html_(self) -> str:
        return self._presenter().page(self).fragment()

    def __str__(self) -> str:
        return self._presenter().text(self)

    def _presenter(self) -> Any:
        from optimod.report.presenters import presenter_of

        return presenter_of(self)
