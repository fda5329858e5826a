"""Replaces each frame in a JSON file by its lowest frequencies from OpenSeesPy."""

import json
import math
import sys
from pathlib import Path

import openseespy.opensees as ops


def frequencies(frame: dict) -> list[float]:
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    places, young, density = list(frame["nodes"]), frame["young"], frame["density"]
    for tag, place in enumerate(places):
        ops.node(tag, *place)
    ops.uniaxialMaterial("Elastic", 1, young)
    tag = 0
    for member in frame["members"]:
        start, end = member["between"]
        if "area" in member:
            line_density = density * member["area"]
            ops.element(
                "Truss",
                tag := tag + 1,
                start,
                end,
                member["area"],
                1,
                "-rho",
                line_density,
                "-cMass",
                1,
            )
            continue
        area, iy, iz = member["section"]
        count = math.ceil(math.dist(places[start], places[end]) / frame["element_length"])
        nodes = [start]
        for i in range(1, count):
            places.append(
                [a + (b - a) * i / count for a, b in zip(places[start], places[end], strict=True)]
            )
            ops.node(len(places) - 1, *places[-1])
            nodes.append(len(places) - 1)
        ops.geomTransf("Linear", axes := tag + 1, *member["up"])
        for ends in zip(nodes, [*nodes[1:], end], strict=True):
            section = (area, young, young / 2.6, iy + iz, iy, iz, axes)
            ops.element(
                "elasticBeamColumn",
                tag := tag + 1,
                *ends,
                *section,
                "-mass",
                density * area,
                "-cMass",
            )
    ops.fix(0, 1, 1, 1, 1, 1, 1)
    ops.fix(1, *frame["held"])
    ops.mass(2, *[frame["mass"]] * 3, 0, 0, 0)
    return [math.sqrt(square) / math.tau for square in ops.eigen(8)]


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(json.dumps([frequencies(frame) for frame in json.loads(path.read_text())]))
