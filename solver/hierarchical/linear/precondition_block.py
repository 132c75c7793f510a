"""The default preconditioner: the block of H for the columns that matter, factored exactly."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from priorpath.solver.arrays import Indices, Vector
from priorpath.solver.hierarchical.linear.banded_cholesky import BorderedBand
from priorpath.solver.hierarchical.linear.krylov_iteration import Map
from priorpath.solver.hierarchical.linear.precondition import (
    DENSE_COLUMNS,
    Columns,
    Sketch,
    strongest,
)

# Budgets for each unknown of the problem, so that a block costs a fixed number of iterations at any
# size: multiplications to form it, numbers in its band, and multiplications to factor it.
_PRODUCT_BUDGET = 4000
_BAND_BUDGET = 120
_FACTOR_BUDGET = 60_000
# A smaller problem gets the budgets of this size, since they are cheap in any case.
_LEAST_UNKNOWNS = 16_000
# Entries of the kept columns that may be written out for each unknown, and the columns sampled.
_ENTRY_BUDGET = 40
_SAMPLED = 16
# Those budgets alone would let a large image take gigabytes. So there is also a ceiling on the
# entries of the columns, of their Gram matrix and of its band: so many, and so many an unknown.
# With their copies they take about 50, 50 and 24 bytes each, one after another.
_MOST_ENTRIES, _MOST_PRODUCTS, _MOST_IN_BAND = (4e6, 4), (4e6, 2), (10e6, 8)
# The columns whose neighbours are counted, to foresee the size of the Gram matrix.
_COUNTED = 64


class BlockSketch(Sketch):
    """A block of AᵀA as a band, bordered by the free columns.

    Sources far apart in an image do not interact, so the block falls into clusters. The reverse
    Cuthill–McKee order puts these one after another, and the band is no wider than the largest
    needs. A block that would exceed its budget keeps only its strongest columns.
    """

    def __init__(self, columns: Columns, variance: Vector, tolerance: float) -> None:
        free, scores = columns.problem.free, self.scores(columns, variance)
        if columns.is_sparse:
            chosen, gram, order = _affordable_block(columns, scores, tolerance)
        else:
            chosen = strongest(scores, tolerance, DENSE_COLUMNS)
            every = np.union1d(chosen, free)
            places = every.searchsorted(np.append(chosen, free))
            gram = sparse.csr_array(columns.gram(every)[np.ix_(places, places)])
            order = np.arange(chosen.size)
        size = chosen.size
        row, column, values = _lower_entries(gram, order)
        band = np.zeros((1 + (row - column).max(initial=0), size), order="F")
        band[row - column, column] = values
        border = gram[:, size:]
        self._matrix = BorderedBand(band, border[order], border[size:].toarray())
        self.kept = np.append(chosen[order], free)
        self.rank = self.kept.size

    @staticmethod
    def scores(columns: Columns, variance: Vector) -> Vector:
        # The largest score left out bounds the data's term there, relative to the prior's.
        return columns.overlap * columns.squares * variance

    def inverse(self, diagonal: Vector) -> Map:
        return self._matrix.factor(diagonal).solve


def _affordable_block(
    columns: Columns, scores: Vector, tolerance: float
) -> tuple[Indices, sparse.csr_array, Indices]:
    """Return columns, their Gram matrix with the free ones last, and an order that bands it."""
    free, unknowns = columns.problem.free, max(scores.size, _LEAST_UNKNOWNS)
    sample = columns.sparse_columns(strongest(scores, tolerance, _SAMPLED))
    entries, products, in_band = (
        least + more * unknowns for least, more in (_MOST_ENTRIES, _MOST_PRODUCTS, _MOST_IN_BAND)
    )
    entries, in_band = min(entries, _ENTRY_BUDGET * unknowns), min(in_band, _BAND_BUDGET * unknowns)
    most = int(entries * _SAMPLED // max(sample.nnz, 1))
    while True:
        chosen = strongest(scores, tolerance, max(most, 1))
        size = chosen.size
        block = columns.sparse_columns(np.append(chosen, free))
        crowding = np.bincount(block.indices[: block.indptr[size]]).astype(float)
        work = crowding @ crowding
        # By what factor there are too many columns: the costs grow as its square or cube.
        excess = np.sqrt(work / (_PRODUCT_BUDGET * unknowns))
        if excess <= 1 and min(work, size**2) > products:
            excess = np.sqrt(_gram_entries(block, size) / products)
        if excess <= 1 or size <= 1:
            gram = sparse.csr_array(block.T @ block)
            if size <= 1:
                return chosen, gram, np.arange(size)
            order = reverse_cuthill_mckee(gram[:size, :size], symmetric_mode=True).astype(np.intp)
            row, column, _ = _lower_entries(gram, order)
            width = float((row - column).max(initial=0))
            factoring = size * width**2 / (_FACTOR_BUDGET * unknowns)
            excess = max(np.sqrt(size * width / in_band), np.cbrt(factoring))
            if excess <= 1:
                return chosen, gram, order
            del gram, row, column
        del block
        most = int(0.85 * size / excess)


def _gram_entries(block: sparse.csc_array, size: int) -> float:
    """Estimate the entries of the Gram matrix of the first columns, without forming it."""
    counted = np.linspace(0, size - 1, _COUNTED).astype(np.intp)
    return (block.T @ block[:, counted]).nnz * size / _COUNTED


def _lower_entries(gram: sparse.csr_array, order: Indices) -> tuple[Indices, Indices, Vector]:
    """Return the lower triangle of the leading block of a matrix, after reordering it."""
    entries = gram[: order.size, : order.size].tocoo()
    place = np.argsort(order)
    row, column = place[entries.row], place[entries.col]
    lower = row >= column
    return row[lower], column[lower], entries.data[lower]
