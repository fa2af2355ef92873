"""This module builds the sparse Laplacian of a graph, and chooses where to ground it."""

import scipy.sparse as sp

from .._support.arrays import Ints, with_int32


class IllConditioned(RuntimeError):
    """This error says that rounding has left the sparse solvers with no answer at all."""

    @classmethod
    def unconverged(cls, steps: int, has_fast_extra: bool) -> "IllConditioned":
        """Return the error for conjugate gradients that did not converge in this many steps."""
        advice = (
            "The stronger preconditioner of the extra 'fast' failed as well."
            if has_fast_extra
            else "Install the extra 'fast', which has a stronger preconditioner."
        )
        return cls(
            f"Conjugate gradients did not converge in {steps:,} steps, and the graph is too well "
            f"connected to factor. Its Laplacian is ill-conditioned. {advice}"
        )


def laplacian(W: sp.csr_array) -> sp.csr_array:
    """Return the Laplacian of the graph with the adjacency matrix W, with 32-bit indices."""
    return with_int32((sp.diags_array(W.sum(axis=1)) - W).tocsr())


def largest_degree(W: sp.csr_array) -> float:
    """Return the largest weighted degree, with each weight counted by its absolute value."""
    return float(abs(W).sum(axis=1).max())


def choose_ground(W: sp.csr_array, ground: Ints) -> Ints:
    """Return the nodes to hold at zero: the `ground`, or else the node of largest degree."""
    return ground if len(ground) else W.sum(axis=1).argmax(keepdims=True)
