"""Simulate a hammer test on a T-block at the end of torsion_shaft.toml.

Running this writes t_block_frfs.ufb beside it, and the torsional receptance found from that.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import optimod
from optimod.analysis.response.decoupling import decouple
from optimod.formats.frf.curve import Frf, parse_channel
from optimod.formats.frf.files import write_frfs
from optimod.linalg.receptance import receptance
from optimod.measurement.frfset import FrfSet
from optimod.structure.assembly import assemble

HERE = Path(__file__).parent
SHAFT = optimod.load_problem(HERE.parent / "torsion_shaft.toml")
BLOCK = optimod.load_problem(HERE.parent / "t_block.toml")
RAYLEIGH = (16.7863, 8.5041e-6)  # C = αM + βK, as in Tsai's section 6.2.1


class Weld(optimod.Element):
    """Fixes the block's base to the shaft's end."""

    kind = "weld"

    def block(self, site):
        ties = zip(site.dofs("end").values(), site.dofs("base").values(), strict=True)
        return optimod.Block([], optimod.Matrices(), list(ties))


def with_block(block=BLOCK):
    parts, elements = SHAFT.parts | block.parts, (*SHAFT.elements, *block.elements, Weld())
    return optimod.Problem(materials=SHAFT.materials, parts=parts, elements=elements)


def accelerances(problem, responses, excitations, lines, damping=RAYLEIGH):
    """Return the exact FRFs of a problem with Rayleigh damping."""
    system, s = assemble(problem), 2j * np.pi * lines
    matrices = system.at(0.0)
    matrices += optimod.Matrices(
        damping=damping[0] * matrices.mass + damping[1] * matrices.stiffness
    )
    found = receptance(matrices, s, system.observe(responses), system.observe(excitations))
    return [
        Frf(
            parse_channel(r)[0],
            parse_channel(e)[0],
            lines,
            s**2 * found[:, i, j],
            "accelerance",
            1.0,
        )
        for i, r in enumerate(responses)
        for j, e in enumerate(excitations)
    ]


def noisy(frfs, level, generator):
    """Multiply each line by 1 + level × a standard normal number: Tsai's equation 6.23."""
    return [replace(f, values=f.values * generator.normal(1, level, len(f.values))) for f in frfs]


def main():
    lines = np.arange(20.0, 601.0)
    exact = accelerances(with_block(), ["centre:x", "centre:rz"], ["left:x", "right:x"], lines)
    frfs = noisy(exact, 0.03, np.random.default_rng(1))
    write_frfs(HERE / "t_block_frfs.ufb", frfs)
    write_frfs(HERE / "torsional_receptance.csv", decouple(FrfSet.of(frfs), BLOCK).frfs.frfs())


if __name__ == "__main__":
    main()
