"""A rotor of ROSS, saved or live, with its disks, bearings and seals."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import accumulate
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, StrictBool, model_validator

from optimod.common.errors import InputError, Mistakes, suggestion
from optimod.common.fields import FilePath, OneOrMany, Parsed, PlainNumber
from optimod.common.user_function import PYTHON_ONLY
from optimod.formats.ross import Entry, read_live_rotor, read_ross
from optimod.linalg.matrices import Matrices, assemble_blocks
from optimod.structure.elements.bearing import Bearing
from optimod.structure.interpolation import Interpolation
from optimod.structure.layout import DIRECTIONS, TRANSLATIONS
from optimod.structure.material import Material
from optimod.structure.outline import Outline, Stretch
from optimod.structure.part import Body, MeshChanged
from optimod.structure.parts.ross_elements import BEARINGS, BODIES, SPANS, bearing_keys
from optimod.structure.placeable_part import PlaceablePart


class RossRotor(PlaceablePart):
    """Points are ROSS's node numbers. `without` lists the tags of elements to leave out."""

    kind = "ross"
    file: FilePath | None = None
    """The rotor as ROSS 1, 2 or 3 saved it with `Rotor.save`, in TOML or JSON. ROSS need not be
    installed. An element that cannot be represented is refused by name, never dropped."""
    rotor: Annotated[Any, PlainValidator(read_live_rotor), PYTHON_ONLY] | None = None
    """From Python, in place of `file`: a `ross.Rotor`. It is copied when the part is made, so later
    changes to it have no effect."""
    without: Parsed[Annotated[tuple[str, ...], OneOrMany]] = ()
    """The tags of elements to leave out, such as a bearing that a study is to replace."""
    synchronous: StrictBool = False
    """Whether to read tables over whirl frequency where that equals the speed. Otherwise such a
    table, a magnetic bearing's included, is refused."""
    interpolation: Interpolation | None = None
    """How bearing tables are read between their speeds. By default, as ROSS does: "smoothed" up to
    version 2, which may miss each value by about one SI unit; in version 3, "pchip" or the method
    that the table names. Outside a table its end values hold, with a warning."""
    speed_ratio: PlainNumber = 1.0
    """The rotor's speed over the spin speed. A negative one mirrors the cross-coupling."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.rotor is None):
            raise InputError("give either the saved rotor's `file` or, from Python, a `rotor`.")
        return self

    def build(self, materials: Mapping[str, Material], reference: Self) -> Body:
        if np.ndim(self.speed_ratio):
            raise MeshChanged
        # A study assembles its structure many times; the file is read again only if it changes.
        status = self.file.stat() if self.file and self.file.exists() else None
        return _body(self, status and (status.st_mtime_ns, status.st_size))

    def outline(self) -> Outline:
        return _outline(self.entries()[1])

    def entries(self) -> tuple[int, list[Entry]]:
        """Return the version of ROSS, and the elements that are kept."""
        content = read_ross(self.file) if self.file else read_live_rotor(self.rotor)
        tags = [entry.tag for entry in content.entries]
        for i, tag in enumerate(self.without):
            if tag not in tags:
                raise InputError(f'no element "{tag}". {suggestion(tag, tags)}', f"without[{i}]")
        return content.version, [e for e in content.entries if e.tag not in self.without]


@lru_cache(maxsize=8)
def _body(part: RossRotor, stamp: object) -> Body:
    version, entries = part.entries()
    mistakes, file = Mistakes(), part.file or ""
    spans: list[tuple[Entry, int, Matrices]] = []
    bodies: list[tuple[Entry, int, Matrices]] = []
    links: list[tuple[Entry, list[int], dict[str, Any]]] = []
    for entry in entries:
        with mistakes.at(entry.name, file):
            if entry.kind in SPANS:
                spans.append((entry, entry.node(default=len(spans)), SPANS[entry.kind](entry)))
            elif entry.kind in BODIES:
                bodies.append((entry, entry.node(), BODIES[entry.kind](entry)))
            elif entry.kind in BEARINGS:
                ends = [entry.node(), *([entry.node("n_link")] if entry.has("n_link") else [])]
                keys = bearing_keys(entry, version, part.synchronous, part.interpolation)
                links.append((entry, ends, keys))
            else:
                raise InputError(
                    f"a {entry.kind} cannot be represented. To go on without it, give the part "
                    f'`without = ["{entry.tag}"]`.'
                )
    mistakes.raise_any()

    shaft = _shaft_nodes(spans, file)
    linked = {node for _, ends, _ in links if len(ends) == 2 for node in ends}
    masses = {node for entry, node, _ in bodies if entry.kind == "PointMass"}
    housings = sorted((linked | masses) - set(shaft))
    first = {node: 6 * i for i, node in enumerate(shaft)}
    first |= {node: 6 * len(shaft) + 3 * i for i, node in enumerate(housings)}
    places = [(entry, [node]) for entry, node, _ in bodies] + [link[:2] for link in links]
    for entry, ends in places:
        allowed = shaft if entry.kind in BODIES and entry.kind != "PointMass" else first
        if ends[0] not in allowed:
            cause = (
                f"node {ends[0]} is not on the shaft, whose nodes are {shaft[0]} to {shaft[-1]}."
            )
            mistakes.add(cause, f"{entry.name}.n", file)
        elif ends[1:] == ends[:1]:
            mistakes.add("both ends are the same node.", f"{entry.name}.n_link", file)
    mistakes.raise_any()

    directions = DIRECTIONS * len(shaft) + TRANSLATIONS * len(housings)
    pieces = [(first[node] + np.arange(len(m.mass)), m) for _, node, m in (*spans, *bodies)]
    total = assemble_blocks(pieces, len(directions))
    points = {
        str(node): {d: row + j for j, d in enumerate(DIRECTIONS if node in shaft else TRANSLATIONS)}
        for node, row in first.items()
    }

    def elements(name: str) -> dict[str, Bearing]:
        return {
            entry.tag: _bearing([f"{name}.{node}" for node in ends], keys, part.speed_ratio)
            for entry, ends, keys in links
        }

    return Body(
        directions,
        points,
        Matrices(total.mass, total.damping, total.stiffness, part.speed_ratio * total.gyroscopic),
        speed_ratio=part.speed_ratio,
        elements=elements,
        positions={name: (0.0, 0.0, z) for name, z in _outline(entries).points.items()},
        axis="z",
    )


def _outline(entries: Sequence[Entry]) -> Outline:
    shafts = (entry for entry in entries if entry.kind in SPANS)
    spans = [(entry.node(default=i), entry) for i, entry in enumerate(shafts)]
    lengths = dict(sorted({node: entry.number("L", 0.0) for node, entry in spans}.items()))
    at = dict(enumerate(accumulate(lengths.values(), initial=0.0), min(lengths)))
    stretches = []
    for node, entry in spans:
        left = entry.number("odl", 0.0)
        diameters = (left, entry.number("odr", left))
        stretches.append(Stretch(at[node], at[node + 1], diameters, entry.number("idl", 0.0)))
    disks = [str(e.node()) for e in entries if e.kind in BODIES and e.node() in at]
    return Outline(stretches, {str(node): z for node, z in at.items()}, [*at.values()], disks)


def _shaft_nodes(spans: Sequence[tuple[Entry, int, Matrices]], file: str | Path) -> range:
    """Elements that start at one node are layers of one span."""
    starts = {node for _, node, _ in spans}
    if not starts:
        raise InputError("there is no ShaftElement: this is not a ROSS rotor.", file=file)
    for node in sorted(starts)[:-1]:
        if node + 1 not in starts:
            raise InputError(
                f"no shaft element joins nodes {node + 1} and {node + 2}. A file of several shafts "
                "holds neither their speeds nor their meshes: save each as a rotor of its own.",
                file=file,
            )
    return range(min(starts), max(starts) + 2)


def _bearing(ends: list[str], keys: dict[str, Any], speed_ratio: float) -> Bearing:
    if speed_ratio < 0:
        # A rotor that turns the other way is its own mirror image.
        crossed = {key: -np.array(value) for key, value in keys.items() if key[1:] in ("xy", "yx")}
        keys = keys | {k: tuple(v.tolist()) if v.ndim else float(v) for k, v in crossed.items()}
    place = {"at": ends[0]} if len(ends) == 1 else {"between": tuple(ends)}
    return Bearing.model_construct(**keys | place)
