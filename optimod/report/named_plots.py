"""The plots of each kind of answer by name, the leading one first."""

from functools import partial, singledispatch

from matplotlib.figure import Figure

from optimod.analysis.modal.correlation import Correlation
from optimod.analysis.modal.mode_shapes import ModeShapes
from optimod.analysis.modal.modes import Modes
from optimod.analysis.response.frf import Receptances
from optimod.analysis.rotor.runup import ForcedResponse, RunUp
from optimod.common.errors import InputError, OptimodError, suggestion
from optimod.formats.frf.curve import Frf
from optimod.measurement.decoupling import Decoupled
from optimod.measurement.frfset import FrfSet
from optimod.measurement.identification.identify import Identification
from optimod.report.correlation import correlation_figure
from optimod.report.plots.frfs import fit_figure, frf_figure, stabilisation_figure
from optimod.report.plots.mode_lists import frequencies_figure, vectors_figure
from optimod.report.presenters import presenter_of
from optimod.report.receptances import receptance_figure
from optimod.report.result_plots import Plots
from optimod.report.runup import runup_figures
from optimod.results.presentable import Presentable


def plot_of(answer: object, name: str | None) -> Figure:
    """Draw only the plot of this name, or else the leading one."""
    plots = _plots(answer)
    if not plots:
        raise OptimodError("there is nothing to plot.")
    if name is not None and name not in plots:
        raise InputError(f'no plot "{name}". {suggestion(str(name), plots)}', "name")
    return plots[next(iter(plots)) if name is None else name]()


@singledispatch
def _plots(answer: object) -> Plots:
    return {}


@_plots.register
def _of_result(result: Presentable) -> Plots:
    return presenter_of(result).plots(result)


@_plots.register
def _of_modes(modes: Modes) -> Plots:
    return {"frequencies": partial(frequencies_figure, modes)} if modes else {}


@_plots.register
def _of_mode_shapes(modes: ModeShapes) -> Plots:
    shapes: Plots = {"shapes": partial(vectors_figure, modes)} if modes and modes[0].right else {}
    return shapes | _of_modes(Modes(modes))


@_plots.register
def _of_receptances(receptances: Receptances) -> Plots:
    speed = f"At {receptances.speed_rpm:.6g} rpm" if receptances.speed_rpm else "At rest"
    return {"frfs": partial(receptance_figure, receptances.frfs(), speed)}


@_plots.register
def _of_frf(frf: Frf) -> Plots:
    return {"frfs": partial(frf_figure, [frf], {})}


@_plots.register
def _of_frf_set(frfs: FrfSet) -> Plots:
    return {"frfs": partial(frf_figure, frfs.frfs(), {})}


@_plots.register
def _of_decoupled(decoupled: Decoupled) -> Plots:
    frfs = decoupled.frfs.frfs()
    curves = zip(frfs, decoupled.amplification.T, strict=True)
    growth = {frf.name: (frf.frequencies, factor) for frf, factor in curves}
    return {"frfs": partial(frf_figure, frfs, {"Error amplification": growth})}


@_plots.register
def _of_identification(identification: Identification) -> Plots:
    plots: Plots = {"fit": partial(fit_figure, identification)}
    if identification.diagrams:
        plots["stabilisation"] = partial(stabilisation_figure, identification)
    return plots


@_plots.register
def _of_correlation(correlation: Correlation) -> Plots:
    return {"correlation": partial(correlation_figure, correlation)}


@_plots.register
def _of_forced_response(forced: ForcedResponse) -> Plots:
    def draw(name: str) -> Figure:
        return runup_figures(forced)[name]

    in_orbits = {f"{point}:{axis}" for point in forced.orbits for axis in "xy"}
    names = ["orbits"] * bool(forced.orbits) + ["dofs"] * bool(forced.motion.keys() - in_orbits)
    return {name: partial(draw, name) for name in names}


@_plots.register
def _of_run_up(run_up: RunUp) -> Plots:
    """The plots of a second excitation are "orbits 2" and "dofs 2"."""
    return {
        name + f" {number}" * (number > 1): draw
        for number, forced in enumerate(run_up, 1)
        for name, draw in _of_forced_response(forced).items()
    }
