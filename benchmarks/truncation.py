"""How often the stated truncation error covers the true one. Needs CalculiX.

Seeded masses, springs and absorbers on simulated parts are predicted from the .frd alone, and again
from the matrices of the same deck.

    python -m benchmarks.truncation
"""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from tests.support.calculix import bracket, export, shell_plate, solid
from tests.support.truncated_designs import stated_and_true_errors

DESIGNS = 20
MODELS = [
    ("bracket, 570 DOFs", bracket(1), (20, 10, 6)),
    ("bracket, 3,078 DOFs", bracket(2), (20,)),
    ("cube", solid(product(range(6), repeat=3), 10), (10,)),
    ("slender bar", solid(product(range(40), range(2), range(1)), 5, "C3D8I"), (10,)),
    ("plate of shells", shell_plate(12, 8), (12,)),
]


def main():
    print("| Model | Modes | Covered | Stated over true: least, median | Largest true error |")
    print("|---|---|---|---|---|")
    for name, (deck, _), counts in MODELS:
        for count in counts:
            with tempfile.TemporaryDirectory() as folder:
                matrices, modes = export(Path(folder), deck, count)
                del modes["nodes"]
                stated, true = stated_and_true_errors(modes, matrices, DESIGNS)
            ratios = stated / true
            print(
                f"| {name} | {count} | {(stated >= true).sum()} of {DESIGNS} | {ratios.min():.2g}, "
                f"{np.median(ratios):.2g} | {true.max():.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
