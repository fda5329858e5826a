"""Simulate the end receptances of the two rotors of jointed_rotors.toml, each on its own.

Running this writes drive_end.uff and driven_start.uff beside it.
"""

from pathlib import Path

import numpy as np

import optimod
from optimod.formats.frf.curve import Channel, Frf
from optimod.formats.frf.files import write_frfs
from optimod.linalg.receptance import receptance
from optimod.structure.assembly import assemble
from optimod.structure.substructures import divide

HERE = Path(__file__).parent
RAYLEIGH = (27.9253, 2.8294e-6)  # C = αM + βK, as in Tsai's section 7.2.1
LINES = np.arange(20.0, 2001.0, 5.0)
# The rotors are isotropic, so one bending plane tells all.
PAIRS = (("y", "y"), ("rx", "y"), ("rx", "rx"), ("rz", "rz"))
# Each end, and its node number in the thesis.
ENDS = {"drive.end": "8", "driven.start": "10"}


def end_receptances(end, lines=LINES, pairs=PAIRS):
    whole = assemble(optimod.load_problem(HERE.parent / "jointed_rotors.toml"))
    rotor = divide(whole).substructures[end.partition(".")[0]].system
    matrices = rotor.at(0.0)
    matrices += optimod.Matrices(
        damping=RAYLEIGH[0] * matrices.mass + RAYLEIGH[1] * matrices.stiffness
    )
    frfs = []
    for pair in pairs:
        ports = (rotor.observe([f"{end}:{direction}"]) for direction in pair)
        values = receptance(matrices, 2j * np.pi * lines, *ports)[:, 0, 0]
        channels = (Channel(ENDS[end], direction) for direction in pair)
        frfs.append(Frf(*channels, lines, values, "receptance", 1.0))
    return frfs


if __name__ == "__main__":
    for end in ENDS:
        write_frfs(HERE / f"{end.replace('.', '_')}.uff", end_receptances(end))
