"""Turn the entries of an adjacency matrix into a table with a row for each edge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._support.arrays import Floats, Ints
from ..cells import spell_number
from ..table import Table, make_edge_table
from ..weights import WeightColumn

_ROUNDING = 1e-12  # Opposite entries count as equal up to this relative difference.


class Matrix(NamedTuple):
    """A matrix holds the entries of a square array, whose rows and columns are the `nodes`.

    Entry k lies in row `tails[k]` and column `heads[k]`, and comes from row `numbers[k]` of the
    file. `values` is None if the file says only where the entries are.
    """

    nodes: Sequence[str]
    tails: Ints
    heads: Ints
    values: Floats | None
    numbers: Ints


def tabulate_matrix(matrix: Matrix, weight: WeightColumn, repeats: str | None) -> Table:
    """Return the table of a matrix's edges, which leaves out its diagonal and its zeros.

    A zero that the file lists as a resistance stays, so that the error for it can name its row.
    """
    tails, heads = matrix.tails, matrix.heads
    values = np.ones(len(tails)) if matrix.values is None else matrix.values
    is_edge = (tails != heads) & (values != 0)
    if is_edge.any() and (values[is_edge] < 0).all() and (values[tails == heads] > 0).any():
        raise ValueError(
            "The matrix looks like a Laplacian: its diagonal is positive, and its other entries "
            "are negative. Give the adjacency matrix, which has those other entries with a plus."
        )
    is_above, is_below = is_edge & (tails < heads), is_edge & (tails > heads)
    if is_above.any() and is_below.any():
        if (asymmetry := _describe_asymmetry(matrix, values)) is None:
            is_edge = is_above
        elif repeats is None:
            raise ValueError(
                f"The matrix is not symmetric: {asymmetry}. Give repeats='parallel' to make each "
                "entry an edge, so that opposite ones add, or repeats='once' to keep the first."
            )
    if weight.is_inverse:
        is_edge = is_edge | ((tails != heads) & (values == 0))
    ends = ([matrix.nodes[k] for k in each[is_edge].tolist()] for each in (tails, heads))
    columns: list[Sequence[str]] = list(ends)
    titles = []
    if matrix.values is not None:
        titles.append(weight.title)
        columns.append(list(map(spell_number, values[is_edge].tolist())))
    return make_edge_table(titles, columns, matrix.numbers[is_edge].tolist(), matrix.nodes)


def _describe_asymmetry(matrix: Matrix, values: Floats) -> str | None:
    """Describe one pair of opposite entries that differ, or return None if there is none."""
    A = sp.csr_array((values, (matrix.tails, matrix.heads)), shape=(len(matrix.nodes),) * 2)
    rows, columns = (abs(A - A.T) > _ROUNDING * abs(A)).nonzero()
    if not len(rows):
        return None
    i, j = (rows[0], columns[0]) if A[rows[0], columns[0]] else (columns[0], rows[0])
    number = matrix.numbers[((matrix.tails == i) & (matrix.heads == j)).argmax()]
    return (
        f"row {number} has {A[i, j]:.15g} from node {matrix.nodes[i]} to node {matrix.nodes[j]}, "
        f"but the opposite entry is {A[j, i]:.15g}"
    )
