"""This module finds the largest eigenvalues of M = √Q K √Q, and proves a bound on the others.

K is the inverse of the Laplacian L, and Q weighs the nodes, so these eigenvalues belong to the
lowest modes of the graph. "The bound" in docs/method.md says how they are used.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..._support.arrays import EPS, Floats, Ints, marks, with_int32
from ..._support.memory import report_out_of_memory
from ..columns import Columns
from ..forms import Centred, Demands, QuadraticForm
from ..laplacian import laplacian
from .trace import orthonormalize

_ROUNDING = 1e-9  # every eigenvalue is allowed an error of this fraction of the largest
_OVERSAMPLING = 1.3  # this many times the wanted modes are iterated, so that the last converge too
_STEPS = 3  # the number of rounds of subspace iteration
_ATTEMPTS = 4  # the most cuts between two eigenvalues to try, each with fewer modes above it
# These multiples of the largest Ritz value are tried in turn as upper bounds on the norm of M.
_NORM_LEVELS = 1.02, 1.05, 1.2, 2


class Spectrum(NamedTuple):
    """A spectrum bounds M from above, by a block on its leading modes and a number elsewhere.

    For some Ψ with orthonormal columns, M ⪯ Ψ rootᵀroot Ψᵀ + rest·(I − ΨΨᵀ), and `potentials` is
    K√QΨ.
    """

    root: Floats
    rest: float
    potentials: Floats


def bound_rounding_of_form(Q: QuadraticForm, K: Floats) -> float:
    """Bound the error that a Q which is not diagonal adds to tr(QK) and to M's eigenvalues.

    The products of Q with K cancel where Q gives little weight to the slowest mode. That leaves an
    error in proportion to the two norms, and not to the result.
    """
    return 0.0 if Q.is_diagonal else float(len(K) * EPS * Q.diagonal.sum() * K.trace())


def compute_whole_spectrum(K: Floats, Q: QuadraticForm, count: int) -> Spectrum:
    """Return a spectrum with up to `count` modes, from all the eigenvalues of the dense M."""
    root = Q.root()
    KC = (root @ K).T
    values, vectors = np.linalg.eigh(root @ KC)
    return _keep_leading(
        values, vectors, KC, _ROUNDING * values[-1] + bound_rounding_of_form(Q, K), count
    )


def compute_spectrum_of_demands(Q: Demands, Z: Floats, error: float) -> Spectrum:
    """Return the spectrum for a Q of a few demands D, from their potentials Z = KD.

    The nonzero eigenvalues of M are those of DᵀZ. `error` is the relative error of Z.
    """
    M = Q.vectors.T @ Z
    values, vectors = np.linalg.eigh((M + M.T) / 2)
    return _keep_leading(
        values, vectors, Z, (_ROUNDING + 2 * error) * max(values[-1], 0), len(values)
    )


def _keep_leading(values: Floats, vectors: Floats, Z: Floats, slack: float, most: int) -> Spectrum:
    """Return the spectrum of up to `most` leading eigenvalues that are well above their error.

    `values` holds all the eigenvalues in ascending order, and each may be off by `slack`. Z maps
    the eigenvectors to their potentials.
    """
    values, vectors = values[::-1] + slack, vectors[:, ::-1]
    count = min(most, int(np.count_nonzero(values > 3 * slack)))
    rest = float(values[count]) if count < len(values) else 0.0
    return Spectrum(np.diag(np.sqrt(values[:count])), rest, Z @ vectors[:, :count])


def find_low_spectrum(K: Columns, W: sp.csr_array, ground: Ints, count: int) -> Spectrum | None:
    """Return a spectrum with about `count` modes by subspace iteration, for a Q that weighs nodes.

    Sylvester's law of inertia proves the bound on the other eigenvalues. The result is None if
    rounding hides the signs of the pivots, as it does when the weights are far apart.
    """
    Q, root, rng = K.Q, np.sqrt(K.Q.diagonal)[:, None], np.random.default_rng(0)
    centring = Centred(np.ones(K.n), group=Q.group) if isinstance(Q, Centred) else None

    def apply_root(X: Floats) -> Floats:
        """Multiply X by √Q, after subtracting the groups' means if Q is centred."""
        return root * (X if centring is None else centring @ X)

    width = min(int(_OVERSAMPLING * count), K.n - max(1, len(ground)))
    product = apply_root(K.solve(Q.times_factor(rng.standard_normal((K.n, width)))))
    for step in range(_STEPS):
        # Two products leave a basis sound enough, unless the eigenvalues are very far apart.
        basis = orthonormalize(
            product if step == 0 else apply_root(K.solve(Q.times_factor(product)))
        )
        potentials = K.solve(Q.times_factor(basis))
        product = apply_root(potentials)
    values, rotation = np.linalg.eigh(basis.T @ product)
    values, rotation = values[::-1], rotation[:, ::-1]
    E = product @ rotation - basis @ (rotation * values)
    gram = E.T @ E
    slack = (_ROUNDING + 2 * K.error) * values[0]

    # A cut can be proven where two eigenvalues are farther apart than they are uncertain.
    errors = np.sqrt(gram.diagonal())
    cuts = 1 + np.flatnonzero(values[:-1] - values[1:] > (errors[:-1] + errors[1:]) / 4 + slack)
    for _ in range(_ATTEMPTS):
        if not len(cuts):
            break
        cut = cuts[-1]
        level = (2 * values[cut - 1] + values[cut]) / 3
        above, level = _count_above(W, Q, ground, level)
        if above == cut and level < values[cut - 1]:
            top, rest = _bound_from_above(values[:cut], gram[:cut, :cut], level)
            root_of_top = np.linalg.cholesky(top + slack * np.eye(cut)).T
            return Spectrum(root_of_top, rest + slack, potentials @ rotation[:, :cut])
        cuts = cuts[cuts < 0.8 * cut]

    # There is no gap, as on a star, so only the norm of M can be proven.
    for times in _NORM_LEVELS:
        above, level = _count_above(W, Q, ground, times * values[0])
        if above == 0:
            return Spectrum(np.empty((0, 0)), level, np.empty((K.n, 0)))
    return None


def _bound_from_above(values: Floats, gram: Floats, level: float) -> tuple[Floats, float]:
    """Return a block on the Ritz vectors Ψ, and a number for their complement, that bound M above.

    `values` is the diagonal of Θ = ΨᵀMΨ, and `gram` is EᵀE for the residual E = MΨ − ΨΘ. M has just
    as many eigenvalues above `level` as Θ has. By the Schur complement, M is therefore at most
    level + ‖E(Θ − level)^(−1/2)‖² on the complement. For any δ > 0, the off-diagonal blocks E are
    bounded by adding EᵀE/δ on Ψ and δ on the complement.
    """
    room, delta = np.sqrt(values - level), level / 30
    rest = level + np.linalg.norm(gram / np.outer(room, room), 2) + delta
    return np.diag(values) + gram / delta, float(rest)


def _count_above(
    W: sp.csr_array, Q: QuadraticForm, ground: Ints, level: float
) -> tuple[int, float]:
    """Return a count and a level near `level`, which at most this many eigenvalues of M exceed.

    The count is the number of negative pivots of L − Q/level, less one for each mean that is
    subtracted. The level is raised to allow for the rounding in those pivots.
    """
    q = Q.diagonal
    group = Q.group if isinstance(Q, Centred) else np.full(len(q), -1 if len(ground) else 0)
    free = np.flatnonzero(~marks(ground, len(q)) | (group >= 0))
    q = np.maximum(q[free], 1e-6 * q.max())  # a heavier Q only raises the count
    lu = _factor_symmetrically((laplacian(W)[free][:, free] - sp.diags_array(q / level)).tocsc())
    if lu is None:
        return len(q), level
    count = int(np.count_nonzero(lu.U.diagonal() < 0))
    # M measures deviations from the plain mean, but the pivots count for the mean weighted by q.
    # The difference may add one eigenvalue for each group.
    if group.max() >= 0:
        label = group[free] + 1
        sums, sizes = np.bincount(label, q), np.bincount(label)
        a = (q / sums[label] - 1 / sizes[label]) * (label > 0)
        count += int(np.sum((sums / level * np.bincount(label, a * lu.solve(a)))[1:] > 1))
        count -= int(group.max()) + 1
    # The pivots are exact for a matrix within `shift` of the true one, in the norm that Q defines.
    unit = np.empty(len(q))
    unit[lu.perm_c] = q**-0.5
    growth = (unit * (abs(lu.L) @ (abs(lu.U) @ unit))).max()
    shift = EPS * np.diff(lu.U.indptr).max() * growth
    return (count, float(level / (1 - shift * level))) if shift * level < 0.5 else (len(q), level)


def _factor_symmetrically(A: sp.csc_array) -> Any:
    """Return SuperLU's factors of an indefinite matrix A, with every pivot on the diagonal.

    The result is None if such a pivot is zero.
    """
    with report_out_of_memory(f"for a sparse factor of {A.shape[0]:,} nodes"):
        try:
            lu = splu(
                with_int32(A), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            if "singular" in str(error):
                return None
            raise
        return lu if lu.U.nnz and (lu.perm_r == lu.perm_c).all() else None
