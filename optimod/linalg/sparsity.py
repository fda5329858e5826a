"""Finds which outputs of a function depend on which inputs, and which inputs can move together.

Inputs that share no output are differentiated in one step (Curtis, Powell and Reid, "On the
estimation of sparse Jacobian matrices").
"""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
from scipy import sparse

from optimod.common.arrays import Index, Mask, Sparse

_ONE_BY_ONE = 40  # inputs, up to which each is simply tried alone


def find_dependence(changed: Callable[[Mask], Mask], inputs: int) -> Sparse:
    """Return (inputs, outputs): true at least wherever an output depends on an input.

    `changed` takes sets of inputs to move (sets, inputs), and says which outputs (sets, outputs)
    then change. Each round moves the inputs that leave the same remainder on division by a prime.
    An output that stays put clears them all, so that a few dozen sets sort out thousands.
    """
    numbers, suspects = np.arange(inputs), None
    for modulus in (
        [inputs] if inputs <= _ONE_BY_ONE else _primes_from(round(inputs ** (1 / 3)) + 3)
    ):
        remainders = numbers % modulus
        found = changed(remainders == np.arange(modulus)[:, None])[remainders]
        if suspects is not None and not (suspects & ~found).any():
            break
        suspects = found if suspects is None else suspects & found
    return sparse.csr_array(suspects)


def colour_inputs(dependence: Sparse) -> Index:
    """Return a colour for each input, such that no output depends on two of the same one."""
    colours, taken = np.zeros(dependence.shape[0], int), np.zeros((1, dependence.shape[1]), bool)
    for i, outputs in enumerate(np.split(dependence.indices, dependence.indptr[1:-1])):
        colours[i] = taken[:, outputs].any(axis=1).argmin()
        taken[colours[i], outputs] = True
        if colours[i] == len(taken) - 1:  # one colour is always kept unused
            taken = np.pad(taken, ((0, 1), (0, 0)))
    return colours


def _primes_from(first: int) -> Iterator[int]:
    return (n for n in count(first) if all(n % divisor for divisor in range(2, n)))
