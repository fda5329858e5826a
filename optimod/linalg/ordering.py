"""A fill-reducing order for a sparse symmetric matrix, and the dense fronts of its factor."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from optimod.common.arrays import Index, Sparse

# A front costs Python about as much as this many stored numbers, so small ones are joined.
_LEAF = 96  # columns of a subtree that is one front
_PADDING = 6000  # zeros that joining a front to its parent may add


class Front(NamedTuple):
    """Consecutive columns of a Cholesky factor that share their rows: a supernode."""

    start: int
    stop: int
    below: Index  # the rows past `stop` that are not zero
    children: int  # how many earlier fronts pass their Schur complement to this one


def nested_dissection(matrix: Sparse) -> Index:
    """Return METIS's order of elimination, for the pattern of A + Aᵀ."""
    import pymetis

    graph = sparse.csr_array(matrix != 0)
    graph = (graph + graph.T) > sparse.eye_array(graph.shape[0], dtype=bool)
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))
    return np.asarray(order, int)


def upper_triangle(matrix: Sparse, order: Index) -> Sparse:
    """Return the upper triangle of the reordered matrix, by rows, which are not sorted."""
    rows = sparse.csr_array(matrix)[order]
    places = np.argsort(order).astype(rows.indices.dtype)
    columns = places[rows.indices]
    rows.data[columns < np.repeat(places[order], np.diff(rows.indptr))] = 0
    upper = sparse.csr_array((rows.data, columns, rows.indptr), rows.shape)
    upper.eliminate_zeros()
    return upper


def plan_fronts(matrix: Sparse) -> tuple[Index, list[Front]]:
    """Return an order of elimination and its fronts, children first: the symbolic factorisation."""
    order = nested_dissection(matrix)
    parents = _elimination_tree(upper_triangle(matrix, order))
    postorder, stops = _chains(parents)
    order = order[postorder]
    upper = upper_triangle(matrix, order)
    fronts: list[Front] = []
    waiting: list[Front] = []  # for their parents
    for start, stop in pairwise([0, *stops]):
        rows = [upper.indices[upper.indptr[start] : upper.indptr[stop]]]
        while waiting and waiting[-1].below[0] < stop:
            rows.append(waiting.pop().below)
        below = np.unique(np.concatenate(rows))
        front = Front(start, stop, below[below >= stop].astype(int), len(rows) - 1)
        if front.children and _padding(fronts[-1], front) <= _PADDING:
            child = fronts.pop()
            front = Front(child.start, stop, front.below, front.children + child.children - 1)
        fronts.append(front)
        if len(front.below):
            waiting.append(front)
    return order, fronts


def _padding(child: Front, parent: Front) -> int:
    """Return how many zeros the columns of a child gain by taking its parent's rows."""
    rows = parent.stop - parent.start + len(parent.below)
    return (child.stop - child.start) * (rows - len(child.below))


def _elimination_tree(upper: Sparse) -> list[int]:
    """Return each column's parent; that of a root is the number of columns.

    Liu's algorithm, on a spanning tree that keeps the connectivity of every leading submatrix.
    """
    size = upper.shape[0]
    weighted = sparse.csr_array((upper.indices + 1.0, upper.indices, upper.indptr), upper.shape)
    edges = np.sort(csgraph.minimum_spanning_tree(weighted, overwrite=True).nonzero(), axis=0)
    parents, ancestors = [size] * size, [size] * size
    for column, later in edges.T[np.argsort(edges[1])].tolist():
        while ancestors[column] != size:
            ancestors[column], column = later, ancestors[column]
        parents[column] = ancestors[column] = later
    return parents


def _chains(parents: list[int]) -> tuple[Index, list[int]]:
    """Return a postorder of a tree, and where in it each small subtree or unbranched path ends."""
    count = len(parents)
    sizes = [1] * (count + 1)
    for column, parent in enumerate(parents):
        sizes[parent] += sizes[column]
    places, unused = [0] * count, [count] * (count + 1)
    for column in reversed(range(count)):
        places[column] = unused[column] = unused[parents[column]] - 1
        unused[parents[column]] -= sizes[column]
    postorder = np.argsort(places)
    own, above = np.array(sizes)[postorder], np.array(sizes)[parents][postorder]
    joined = (above <= _LEAF) | (above == own + 1)
    joined &= np.array(parents)[postorder] < count
    return postorder, (np.flatnonzero(~joined) + 1).tolist()
