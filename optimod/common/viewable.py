"""What a public function returns can tabulate and draw itself, by way of `report`."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from optimod.common.errors import OptimodError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Tabular:
    def to_dataframe(self) -> "DataFrame":
        """Return a pandas table, in SI with frequencies in Hz. This needs pandas."""
        if find_spec("pandas") is None:
            raise OptimodError("`to_dataframe` needs pandas: pip install pandas.")
        from optimod.report.dataframes import dataframe_of

        return dataframe_of(self)


class Viewable(Tabular):
    def plot(self, name: str | None = None) -> "Figure":
        """Return the leading plot, or the one of this name, as a matplotlib figure."""
        from optimod.report.named_plots import plot_of

        return plot_of(self, name)
