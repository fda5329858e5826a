"""What a design adds to the structure, and where."""

from optimod.common.spec import Spec
from optimod.formats.fe.cards.hardware import Additions


class PartsList(Spec):
    # One for each element and each other variable: heading, with its SI unit -> value.
    rows: tuple[dict[str, str | float], ...] = ()
    # The same on the nodes of a solver's model, from which its cards are written.
    additions: Additions = Additions()
