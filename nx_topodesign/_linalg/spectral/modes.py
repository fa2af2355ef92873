"""The largest eigenvalues of M = √Q K √Q, with a proven bound on all the others."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..._support.arrays import EPS, Floats, Ints, marks, with_int32
from ..._support.memory import naming_the_memory
from ..columns import Columns
from ..forms import Centred, Demands, QuadraticForm
from ..laplacian import laplacian
from .trace import orthonormal

_ROUNDING = 1e-9  # of the largest eigenvalue, which is allowed for in every one
_SPARE = 1.3  # times the modes that are wanted are iterated, so that the last converge too
_STEPS = 3
_ATTEMPTS = 4  # at a cut between two eigenvalues, each earlier than the last
_NORM_LEVELS = 1.02, 1.05, 1.2, 2  # times the largest Ritz value, that may be proven above the norm


class Spectrum(NamedTuple):
    """For an orthonormal Ψ: M ⪯ Ψ rootᵀroot Ψᵀ + rest·(I − ΨΨᵀ), and `potentials` is K√QΨ."""

    root: Floats
    rest: float
    potentials: Floats


def rounding_with(Q: QuadraticForm, K: Floats) -> float:
    """What a full Q adds to the error of tr(QK), and of M's eigenvalues.

    Its products with K cancel where it hardly counts the slowest mode, which leaves an error in
    proportion to the two norms and not to the result.
    """
    return 0.0 if Q.is_diagonal else float(len(K) * EPS * Q.diagonal.sum() * K.trace())


def whole_spectrum(K: Floats, Q: QuadraticForm, count: int) -> Spectrum:
    """From all eigenvalues of a dense M."""
    root = Q.root()
    KC = (root @ K).T
    values, vectors = np.linalg.eigh(root @ KC)
    return _leading(values, vectors, KC, _ROUNDING * values[-1] + rounding_with(Q, K), count)


def spectrum_of_demands(Q: Demands, Z: Floats, error: float) -> Spectrum:
    """From the potentials Z = KD of a few demands. M has the eigenvalues of DᵀZ, and no others."""
    M = Q.vectors.T @ Z
    values, vectors = np.linalg.eigh((M + M.T) / 2)
    return _leading(values, vectors, Z, (_ROUNDING + 2 * error) * max(values[-1], 0), len(values))


def _leading(values: Floats, vectors: Floats, Z: Floats, slack: float, most: int) -> Spectrum:
    """Of all the rising `values`, those that stand clear of their error. Z gives the potentials."""
    values, vectors = values[::-1] + slack, vectors[:, ::-1]
    count = min(most, int(np.count_nonzero(values > 3 * slack)))
    rest = float(values[count]) if count < len(values) else 0.0
    return Spectrum(np.diag(np.sqrt(values[:count])), rest, Z @ vectors[:, :count])


def low_spectrum(K: Columns, W: sp.csr_array, ground: Ints, count: int) -> Spectrum | None:
    """By subspace iteration, for weights of nodes. Sylvester's law of inertia proves the rest.

    None where rounding hides the signs of the pivots, as it does if weights are far apart.
    """
    Q, root, rng = K.Q, np.sqrt(K.Q.diagonal)[:, None], np.random.default_rng(0)
    centring = Centred(np.ones(K.n), group=Q.group) if isinstance(Q, Centred) else None

    def measured(X: Floats) -> Floats:
        return root * (X if centring is None else centring @ X)

    width = min(int(_SPARE * count), K.n - max(1, len(ground)))
    product = measured(K.solve(Q.times_factor(rng.standard_normal((K.n, width)))))
    for step in range(_STEPS):
        # Two products leave a basis sound enough, unless the eigenvalues are very far apart.
        basis = orthonormal(product if step == 0 else measured(K.solve(Q.times_factor(product))))
        potentials = K.solve(Q.times_factor(basis))
        product = measured(potentials)
    values, turn = np.linalg.eigh(basis.T @ product)
    values, turn = values[::-1], turn[:, ::-1]
    E = product @ turn - basis @ (turn * values)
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
            top, rest = _above(values[:cut], gram[:cut, :cut], level)
            root_of_top = np.linalg.cholesky(top + slack * np.eye(cut)).T
            return Spectrum(root_of_top, rest + slack, potentials @ turn[:, :cut])
        cuts = cuts[cuts < 0.8 * cut]

    # There is no gap, as on a star, so only the norm of M can be proven.
    for times in _NORM_LEVELS:
        above, level = _count_above(W, Q, ground, times * values[0])
        if above == 0:
            return Spectrum(np.empty((0, 0)), level, np.empty((K.n, 0)))
    return None


def _above(values: Floats, gram: Floats, level: float) -> tuple[Floats, float]:
    """A block on Ψ and a number off it that lie above M. `gram` is EᵀE, for E = MΨ − ΨΘ.

    M has just as many eigenvalues above `level` as Θ = ΨᵀMΨ, so by its Schur complement it is at
    most level + ‖E(Θ − level)^(−1/2)‖² off Ψ. For any δ > 0, the blocks E are outweighed by EᵀE/δ
    on Ψ and by δ off it.
    """
    room, delta = np.sqrt(values - level), level / 30
    rest = level + np.linalg.norm(gram / np.outer(room, room), 2) + delta
    return np.diag(values) + gram / delta, float(rest)


def _count_above(
    W: sp.csr_array, Q: QuadraticForm, ground: Ints, level: float
) -> tuple[int, float]:
    """A count of M's eigenvalues, and a level near the given one above which there are no more.

    They are the negative pivots of L − Q/level, less one for each mean that is taken out.
    """
    q = Q.diagonal
    group = Q.group if isinstance(Q, Centred) else np.full(len(q), -1 if len(ground) else 0)
    free = np.flatnonzero(~marks(ground, len(q)) | (group >= 0))
    q = np.maximum(q[free], 1e-6 * q.max())  # a heavier Q only raises the count
    lu = _symmetric_lu((laplacian(W)[free][:, free] - sp.diags_array(q / level)).tocsc())
    if lu is None:
        return len(q), level
    count = int(np.count_nonzero(lu.U.diagonal() < 0))
    if group.max() >= 0:  # M is about the plain mean, where that count is about the mean by q
        label = group[free] + 1
        sums, sizes = np.bincount(label, q), np.bincount(label)
        a = (q / sums[label] - 1 / sizes[label]) * (label > 0)
        count += int(np.sum((sums / level * np.bincount(label, a * lu.solve(a)))[1:] > 1))
        count -= int(group.max()) + 1
    # The pivots are exact for a matrix this far from ours, in the norm that Q sets.
    unit = np.empty(len(q))
    unit[lu.perm_c] = q**-0.5
    growth = (unit * (abs(lu.L) @ (abs(lu.U) @ unit))).max()
    shift = EPS * np.diff(lu.U.indptr).max() * growth
    return (count, float(level / (1 - shift * level))) if shift * level < 0.5 else (len(q), level)


def _symmetric_lu(A: sp.csc_array) -> Any:
    """SuperLU's factors of an indefinite A, with every pivot on the diagonal. None if one is 0."""
    with naming_the_memory(f"for a sparse factor of {A.shape[0]:,} nodes"):
        try:
            lu = splu(
                with_int32(A), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
        except RuntimeError as error:
            if "singular" in str(error):
                return None
            raise
        return lu if lu.U.nnz and (lu.perm_r == lu.perm_c).all() else None
