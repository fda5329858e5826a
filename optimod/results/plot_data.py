"""The content of plots.json. Lengths are in m, and frequencies in Hz."""

from typing import Literal

from optimod.analysis.rotor.campbell import Campbell
from optimod.common.spec import Spec
from optimod.results.mesh_view import MeshView

Numbers = tuple[float, ...]
Spot = tuple[int, float]  # a row of the drawing, and a position along it


class Mark(Spec):
    """What a goal asks for: a line if `low` is `high`, and else a band."""

    label: str
    low: float
    high: float
    limit: float | None = None  # on the height of the curve


class Response(Spec):
    """A receptance over Hz, or an amplitude over rpm, as magnitudes in SI."""

    title: str
    over: Literal["frequency", "speed"]
    unit: str
    at: Numbers
    before: tuple[float | None, ...] | None
    after: tuple[float | None, ...]
    marks: tuple[Mark, ...] = ()
    # The frequencies that the goals report, as ("before" or "after", Hz).
    figures: tuple[tuple[str, float], ...] = ()
    shown_in: tuple[str, float] | None = None  # a goal's own unit for it, and its size in SI


class SpeedMark(Spec):
    """What a goal asks of a Campbell diagram: speeds to keep clear, or frequencies at a speed."""

    speeds_rpm: tuple[float, float]
    hertz: tuple[float, float] | None = None


class LevelCurve(Spec):
    """A goal's own quantity over frequency or speed, in the units that its axes name."""

    title: str
    axes: tuple[str, str]
    before: tuple[Numbers, tuple[float | None, ...]] | None
    after: tuple[Numbers, tuple[float | None, ...]]
    judged: tuple[tuple[float, float], ...]
    limits: Numbers = ()


class Shape(Spec):
    """One mode: positions and motions for each part, with the largest motion 1."""

    frequency_hz: float
    parts: dict[str, tuple[Numbers, Numbers]]


class ShapePair(Spec):
    name: str
    motion: str
    before: Shape | None
    after: Shape
    # If the positions are not lengths, they count these points.
    points: tuple[str, ...] = ()


class DrawnPart(Spec):
    """Parts that join end to end share a row. One of unknown size has no stretches."""

    name: str
    row: int
    points: dict[str, float]
    # Left, right, the diameters there, and the bore.
    stretches: tuple[tuple[float, float, float, float, float], ...] = ()
    # The same before the change, if it differs.
    earlier: tuple[tuple[float, float, float, float, float], ...] = ()


class DrawnElement(Spec):
    kind: str
    spots: tuple[Spot, ...]
    diameter: float | None = None
    width: float | None = None
    # What the design makes of it, in the user's units; nothing if it is as it was.
    change: str = ""


class Drawing(Spec):
    parts: tuple[DrawnPart, ...]
    elements: tuple[DrawnElement, ...]
    # The unit that the user gave lengths in, and its size.
    unit: tuple[str, float] = ("mm", 1e-3)


Triple = tuple[float, float, float]


class Stroke(Spec):
    """A line in space; or a symbol, if it has one point."""

    kind: str
    points: tuple[Triple, ...]
    label: str = ""
    change: str = ""  # what the design makes of it
    in_changed_part: bool = False


class Deflected(Spec):
    """One mode: its lines at rest, and the motion of their points, the largest being 1."""

    title: str
    lines: tuple[tuple[Triple, ...], ...]
    motions: tuple[tuple[Triple, ...], ...]


class Sketch(Spec):
    """A structure in space, and some modes of the original and of the design."""

    strokes: tuple[Stroke, ...]
    modes: tuple[tuple[Deflected | None, Deflected], ...] = ()


class InputFile(Spec):
    name: str  # as seen from the study's folder
    text: str = ""  # nothing if it is long, or not text
    sha256: str = ""


class Inputs(Spec):
    files: tuple[InputFile, ...]
    commands: dict[str, str]  # purpose -> command line
    note: str = ""


class Views(Spec):
    format: Literal[1] = 1
    # Of the study and the design, so that another run's file is never mistaken for this one's.
    identity: str = ""
    drawing: Drawing | None = None
    sketch: Sketch | None = None
    levels: tuple[LevelCurve, ...] = ()
    responses: tuple[Response, ...] = ()
    shapes: tuple[ShapePair, ...] = ()
    campbell: Campbell | None = None
    campbell_before: Campbell | None = None
    campbell_marks: tuple[SpeedMark, ...] = ()
    meshes: tuple[MeshView, ...] = ()
    # The names of the plots that show the goals.
    leading: tuple[str, ...] = ()
    inputs: Inputs | None = None
    # What is left out, and why.
    notes: tuple[str, ...] = ()
