"""How a batch of designs differs from the reference design."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from optimod.common.arrays import Index, Mask, Real, Selection
from optimod.linalg.matrices import Matrices


@dataclass(frozen=True)
class Change:
    """ΔM, ΔC and ΔK of each design. Those of a design that cannot be built are zero."""

    # The filled entries, as (row, column) among the interface rows.
    pairs: Index
    # (entries, designs): with the designs last, each operation runs along a long row.
    local: Matrices
    # Of whole parts: layout rows (g, m), with matrices (designs, g, m, m).
    spread: list[tuple[Index, Matrices]]
    possible: Mask
    # Relative: how far the change itself is from the full model's, so that no basis need be better.
    error: float = 0.0

    def __len__(self) -> int:
        return len(self.possible)

    def only(self, index: Selection) -> "Change":
        spread = [(rows, matrices.map(lambda m: m[index])) for rows, matrices in self.spread]
        return Change(
            self.pairs,
            self.local.map(lambda m: m[:, index]),
            spread,
            self.possible[index],
            self.error,
        )

    def outer(self, shapes: Real) -> Real:
        """Return (entries, r²): what each entry adds to ΦᵀΔΦ, for `shapes` Φ (interface, r)."""
        products = shapes[self.pairs[:, 0], :, None] * shapes[self.pairs[:, 1], None, :]
        return products.reshape(len(self.pairs), shapes.shape[1] ** 2)

    def project(self, shapes: Real) -> Matrices:
        """Return the local change as ΦᵀΔΦ, (designs, r, r)."""
        outer, size = self.outer(shapes), shapes.shape[1]
        return self.local.map(lambda m: (m.T @ outer).reshape(len(self), size, size))

    def among(self, slots: Index) -> Matrices:
        """Return the local change among some of the interface rows, (designs, n, n)."""
        size, inside = len(slots), np.flatnonzero(np.isin(self.pairs, slots).all(axis=1))
        places = np.searchsorted(slots, self.pairs[inside]) @ [size, 1]
        put = sparse.csr_array((np.ones(len(inside)), (places, inside)), (size**2, len(self.pairs)))
        return self.local.map(lambda m: (put @ m).T.reshape(len(self), size, size))

    def is_conservative(self) -> bool:
        """Whether the change is local, undamped and symmetric."""
        stiffness = self.local.stiffness
        if self.spread or self.local.is_damped:
            return False
        if stiffness is None or (self.pairs[:, 0] == self.pairs[:, 1]).all():
            return True
        entry = {(i, j): k for k, (i, j) in enumerate(self.pairs.tolist())}
        mirror = np.array([entry.get((j, i), -1) for i, j in entry])
        mirrored = stiffness[mirror] * (mirror >= 0)[:, None]
        return bool(abs(stiffness - mirrored).max() <= 1e-12 * abs(stiffness).max())
