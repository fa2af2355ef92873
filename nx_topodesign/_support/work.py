"""This module holds every cost model, and every allowance of work.

Work is counted and never timed, so that the same input gives the same output. The unit is roughly a
second on two cores of an AMD EPYC (AVX2). The rates are round figures for that machine, from
operation counts and profiles. Only their ratios matter, and they hold to a factor of a few.
`benchmarks/cost_models.py` prints the main models beside a measurement.

An *allowance* is the work that a step may spend. A *solve* is one linear system with the Laplacian,
by a sparse factor or by conjugate gradients (CG), and K is the Laplacian's inverse. An *engine*
supplies parts of K and KQK for one graph, its *base*. A *pool* is a set of links within which the
search optimizes exactly. A *sketch* is a random summary of K that proposes edges. J is the
objective with free weights. A graph has n nodes, and two *arcs* for each edge. The algorithms are
described in docs/method.md.
"""

import math
from typing import NamedTuple

# These numbers of nodes decide between the dense engine and the sparse one.
DENSE_NODES = 20_000  # beyond this, even one dense inverse takes minutes
DENSE_NODES_FOR_K = 8_000  # lower, since greedy selection reads every row of KQK at each step
DENSE_NODES_FOR_DIAGONAL = 2_000  # up to this, an inverse is as quick as a sparse factor
DENSE_NODES_FOR_RESCUE = 10_000  # up to this, the backend recovers lost digits in under a minute

ONE_THREAD_SIZE = 500  # up to this matrix size, a second BLAS thread gains less than a third
# The sparse engine makes a solve for each of up to this many edges. More take a factor or a sketch.
EXACT_EDGES = 500
COMPLEX_FACTOR = 2.5  # the cost of a complex factor and its selected inverse, in real factors
SELECTED_INVERSE = 2  # the cost of a factor with its selected inverse, in factors
PARTIAL_SOLVE = 0.6  # the cost of a pool's row from part of a complex factor, in whole solves
APPROXIMATE_SOLVE = 0.15  # the cost of a CG solve in single precision, in exact solves
NARROW_SOLVE = 2  # the cost of a column in a narrow block, relative to one in a wide block
CHOLESKY_STEPS = 40  # the steps of CG with an approximate Cholesky factor, on any graph

# At these sizes, another method takes over.
DENSE_EDGES = 5_000  # beyond this many edges, a working set of edges never pays
ALWAYS_ALL_NODES = 1_100  # up to this, a working set of nodes saves less than its rounds cost
SEARCHED_NODES = 16_000  # about the most nodes among which a sketch looks for edges
SPARSE_LIST = 50  # with more candidates for each node, a factor of them is not worth trying
NEWTON_NODES = 1_500  # up to this, Hessian products on all candidates are worth their cost
# The Hessian is always stored up to the first of these numbers of active edges, and never beyond
# the second. In between, it is stored only if products with it converge slowly.
ALWAYS_STORED = 1000
NEVER_STORED = 5000
# Exhaustive search runs if the matrices of all sets have at most this many entries together. The
# number is higher under constraints, which make local search less reliable.
ALL_SETS, ALL_SETS_UNDER_LIMITS = 1_000_000, 5_000_000
# Once more links than this differ from a pool's base, it pays to update the pool's matrices.
UNFOLDED_LINKS = 32
# Tabu search works on this many selected or unselected links, whichever are fewer. The second
# number limits its swaps.
TABU_SIDE, TABU_SWAPS = 100, 30_000
POOL_SWAPS = 1_500_000  # beyond this many swaps, a pool gets no more links for 2-opt moves
POOL_LINKS = 60_000  # the most links in one pool, where their nodes cost nothing
CARRIED_LINKS = 128  # if more links than this differ from the base, a new base costs less
REWEIGHED_LINKS = 400  # up to this many links, a search polishes free weights after every move
SHORT_GREEDY = 250  # this many greedy steps take too little time to be worth skipping
POOL_NODES = 600  # the number of nodes that one pool holds, with every link among them
MOST_POOL_NODES = 2_000  # the most nodes in a pool, where a new base is very expensive
LISTED_LINKS = 3_000_000  # the most links that are held as arrays, for a start or a proof
WHOLE_SPECTRUM_NODES = 700  # up to this, computing all eigenvalues is quick
# Up to this many nodes, all eigenvalues can replace an inaccurate factor in under a minute.
RESCUED_SPECTRUM_NODES = 4_000
FULL_RANK_NODES = 150  # up to this, the bound for free weights optimizes its matrix V
CENTRALIZED_NODES = 500  # up to this, the centralized design is quick

# These allowances and thresholds are in seconds.
SEARCH = 1.0  # for a search, on top of what its start took
MOVE = 0.2  # for one move in one pool, which gets more if the pool was expensive
CAPACITY = 5e-5  # the time of one test of a capacity constraint
# The sparse engine prices every candidate exactly, unasked, if the solves take at most this long.
CERTIFYING_UNASKED = 10.0
LAST_PRICING = 30.0  # for one exact pass over all candidates, after a sketch has guided a solve
# A factorization that takes longer is not tried, even as a last resort or for a bound.
HOPELESS_FACTORING = 600.0
# If a factorization takes longer, a round that adds many edges uses approximate solves instead.
EXPENSIVE_FACTOR = 0.6
LOW_MODES = 0.5  # for the solves of each block of the sketch
FRESH_ROWS = 0.05  # for the solves at the nodes that one search proposes
LAST_DIGITS = 2.5  # for reaching a residual of 1e-6 when the user has given no tolerance
NEARLY_FREE = 0.25  # what a design at a price may spend even at an effort of 0
_INVERSES_FOR_LAST_DIGITS = 15  # on a large graph, the last digits may cost this many inverses
_MOST_FOR_LAST_DIGITS = 6.0  # for the last digits at most, however large the graph is
_CERTIFICATE = 12.0  # for certifying a sparse list, after which a nearly optimal design will do
_SKETCHED_DESIGN = 8.0  # for a design at a price or within a budget that a sketch guides
_MODES_OF_A_GAP = 4.0  # for the solves that give the low modes of a bound at a price
RECHECKS = 20.0  # for the inverses that recompute the edges which rounding has made doubtful
PROOF = 10.0  # for the new bases with which exhaustive search proves which set is best
RELAXATION = 3.0  # for the steps towards a bound by relaxation
NEEDED_RELAXATION = 60.0  # for the fewest useful steps of a relaxation, if no other bound is good
INTEGER_PROGRAM = 10.0  # for proving that a plan with no bridge is the cheapest
WORTH_A_BAR = 1.0  # work that takes longer shows a progress bar
WORTH_A_WARNING = 60.0  # work that takes longer is announced by a warning
UNINTERRUPTED = 3.0  # for one call into compiled code, which Ctrl-C cannot interrupt

# These decide when Newton steps on a working set of edges give way to L-BFGS on very many edges.
ALWAYS_SPARSE = 300  # Newton steps on up to this many edges are quick on any graph
STEPS_OF_A_ROUND = 20  # the steps of L-BFGS in one round on a working set of nodes
SPARSE_ANSWER = 3.0  # this many seconds are well spent on an answer that is exact and sparse
NEWTON_STEPS = 5  # the fewest further steps that a working set of edges is expected to take
SOLVES_OF_A_MODEL = 8  # the linear systems that pivoting solves for one Newton step

# Each job is expected to make this many solves, which decides whether a factor pays.
SOLVES_OF_A_DESIGN = 500
SOLVES_OF_A_ROUND = 1_500  # for one round of a search for many edges
# A round of approximate solves costs as much as this many exact ones, for each real factor that it
# saves.
SOLVES_OF_AN_APPROXIMATE_ROUND = 20
SOLVES_OF_A_LOOP = 200  # once the backend has been asked about a graph twice
SOLVES_OF_AN_ESTIMATE = 128  # for an estimate of the trace
SOLVES_OF_LANCZOS = 40  # for the backend's algebraic connectivity

# These rates give the seconds that one unit of each kind of work takes.
_CALL = 1e-5  # a few calls into numpy
_SPARSE_FLOP = 1e-9  # a multiplication and an addition in a sparse product
_ORDERING_NODE, _ORDERING_ARC = 1.2e-6, 2.5e-7  # the order of elimination, and its tree
_ORDERING_CORE = 1e-8  # minimum degree, for each pair of nodes in a wide front
_DISSECTED_ARC = 2e-6  # nested dissection of a wide graph
_LAYOUT_NODE, _LAYOUT_ARC = 7e-7, 1.5e-7  # the borders of the fronts, and their batches
_FRONT_ENTRY = 8e-9  # clearing an entry of a front, and adding it to the parent
_FRONT_FLOP = 3e-11  # a multiplication and an addition in eliminating a front
_FACTOR_ENTRY = 2e-10  # an entry of the factor in a solve, for each column of a block
_VECTOR_PASSES = 1.5e-8  # copying, permuting and centring a vector, for each node
_DENSE_FLOP = 1.5e-10  # a multiplication and an addition in a thin or small product
_INVERSE_FLOP = 4e-11  # numpy.linalg.inv, for each n³
_QUERY = 1e-3  # Python's overhead in a search for the best candidates
_QUERY_NODE = 2e-6  # reading and scoring the few dozen rows of one search, for each column
_POOL_ENTRY = 2e-8  # the two dozen array operations that price one swap
_MATRIX_ENTRY = 4e-8  # an entry of a square matrix, in the few dozen passes that evaluate J
_CANDIDATE = 3e-8  # gathering one edge's slope, and its part of the certificate
_PRICED_ENTRY = 1.5e-7  # an entry of an update's factors and of its own rows, in pricing
_LIVE_EDGE = 4e-7  # one edge in the products of L-BFGS with all its stored pairs
_POINT = 3e-4  # Python's overhead in evaluating J
_PROGRAM = 5e-3  # handing a linear or integer program to HiGHS
_PROGRAM_ENTRY = 2e-6  # an entry of a program's matrix, in one solve by the simplex method
_POINTS_OF_A_DENSE_DESIGN = 60  # the number of evaluations of J in a dense design
_NEWTON_POINTS = 5  # the number of evaluations of J in polishing a set of weights


class Meter:
    """A meter counts the work of one optimization. Only optional steps obey its `limit`."""

    def __init__(self, spent: float = 0.0) -> None:
        self.spent, self.limit = spent, math.inf

    def add(self, seconds: float) -> None:
        self.spent += seconds

    def allows(self, seconds: float) -> bool:
        """Tell whether that much more work would stay within the limit."""
        return self.spent + seconds <= self.limit


class Tuning(NamedTuple):
    """A tuning records what the steps of a search cost with one engine."""

    base_seconds: float  # the time to build another engine, at a new base
    node_seconds: float  # the time to add one more node to a pool
    solve_seconds: float  # the time of one solve
    is_factored: bool = True  # without a factor, nodes cost so much that pools are kept small

    @property
    def most_steps(self) -> float:
        """Return the most greedy steps for one pool, whose nodes then cost as much as a base."""
        nodes = min(max(POOL_NODES, self.base_seconds / self.node_seconds), MOST_POOL_NODES)
        return nodes / self._nodes_for_each_step

    @property
    def _nodes_for_each_step(self) -> float:
        return 5 if self.is_factored else 2.5

    def pool_size(self, steps: float) -> int:
        """Return the number of nodes of a pool in which this many links are to be chosen."""
        least = 200 if self.is_factored else min(40 + 4 * steps, 200)
        return int(max(least, self._nodes_for_each_step * min(steps, self.most_steps)))


def search(start_seconds: float, open_share: float, stages: int) -> float:
    """Return the allowance of a search whose greedy start took `start_seconds`.

    `open_share`, from 0 to 1, says how much of the graph's structure is open to change. Each stage
    after the first needs new bases and new pools, which cost a few times the start.
    """
    for_stages = 3 * (stages - 1) * start_seconds
    return start_seconds / 3 + for_stages + math.sqrt(stages) * SEARCH + 3 * SEARCH * open_share


def idle_search(start_seconds: float, links: int, open_share: float, tightness: float) -> float:
    """Return the work that a search may spend without improving its incumbent.

    The allowance is lower if many `links` can move, since each then matters less. It grows with
    `open_share`, the fraction of the graph's structure that is open to change, and with
    `tightness`, which is high for a near-tree with few spare links.
    """
    for_few_links = min(1, 16 / (links or 1))
    return start_seconds / 12 + SEARCH * (max(for_few_links, open_share) / 2 + 2 * tightness)


def dense_base(n: int) -> float:
    """Estimate the time to build a dense engine on n nodes."""
    return point(n, 0) / 8 + 2 * _POINT


def dense_solve(n: int) -> float:
    """Estimate the time of one solve with a dense inverse on n nodes."""
    return inverse(n) / n


def pool(links: int) -> float:
    """Estimate the time to set up a pool, once the engine has K and KQK among its nodes."""
    return 40 * _CALL + 4 * _POOL_ENTRY * links


def greedy_step(nodes: int, links: int) -> float:
    """Estimate the time of one greedy step in a pool of this many nodes and links."""
    return 8 * _CALL + _POOL_ENTRY * links + 64 * _DENSE_FLOP * nodes


def scoring(links: int, carried: int) -> float:
    """Estimate the time to score links approximately, with `carried` changes from the base."""
    return 10 * _CALL + links * _POOL_ENTRY * (10 + carried / 3)


def swaps(leaving: int, entering: int, moved: int) -> float:
    """Estimate the time to price every swap, with this many links `moved` from the base."""
    rows = leaving + moved / 2
    return 20 * _CALL + rows * entering * (_POOL_ENTRY / 2 + _DENSE_FLOP / 2 * moved)


def traversal(n: int, links: int) -> float:
    """Estimate the time to find the bridges or the cut nodes of a graph."""
    return 80 * _CALL + 20 * _POOL_ENTRY * (n + links)


def relaxed_step(n: int, links: int, inverts: bool) -> float:
    """Estimate the time of one step towards a bound by relaxation.

    `inverts` says whether the engine holds a dense inverse.
    """
    return point(n, 4 * links) / 2 if inverts else 10 * ordering(n, 2 * links, 0, 0)


def eigenvalues(n: int) -> float:
    """Estimate the time to compute all eigenvalues of a dense n × n matrix."""
    return _CALL / 2 + _MATRIX_ENTRY * n**2 + 3 * inverse(n)


def low_modes(n: int, count: int, solve_seconds: float) -> float:
    """Estimate the time to find this many of the lowest eigenvectors to a few digits."""
    return min(eigenvalues(n), 8 * count * (solve_seconds + 4 * count * _DENSE_FLOP * n))


def inverse(n: int) -> float:
    """Estimate the time to invert a dense n × n matrix."""
    return _INVERSE_FLOP * n**3


def grounding(n: int, pairs: int) -> float:
    """Estimate the time to invert at another ground, and to evaluate some pairs with errors."""
    return _QUERY + inverse(n) + _MATRIX_ENTRY * n**2 + _LIVE_EDGE * pairs


def last_digits(n: int) -> float:
    """Return the allowance of an optimization with no `tol`, after which a proven gap will do."""
    return min(max(LAST_DIGITS, _INVERSES_FOR_LAST_DIGITS * inverse(n)), _MOST_FOR_LAST_DIGITS)


def certificate_of_list(evaluation_seconds: float) -> float:
    """Return the allowance for certifying a sparse list, which mostly takes 10 to 25 steps."""
    return max(_CERTIFICATE, 60 * evaluation_seconds)


def sketched_design(tuning: Tuning) -> float:
    """Return the allowance of a design that a sketch guides, enough for several hundred nodes."""
    return _SKETCHED_DESIGN + 600 * tuning.node_seconds


def modes_of_a_gap(tuning: Tuning) -> int:
    """Return how many low modes a bound at a price can afford, at three solves each."""
    return int(min(max(_MODES_OF_A_GAP * PARTIAL_SOLVE / (3 * tuning.node_seconds), 100), 256))


def dense_pricing(n: int) -> float:
    """Estimate the time to invert a sparse Laplacian, most of it by Kron reduction, and read it."""
    return inverse(n) / 6 + _MATRIX_ENTRY / 2 * n**2


def sparse_pricing(factor_seconds: float, solve_seconds: float, rows: int) -> float:
    """Estimate the time of a factor with its selected inverse, and of two solves for each row."""
    return (1 + COMPLEX_FACTOR) * factor_seconds + 2 * rows * solve_seconds


def point(nodes: int, edges: int) -> float:
    """Estimate the time of J, its gradient and its certificate, for edges among this many nodes."""
    return _POINT + 4 * inverse(nodes) + _MATRIX_ENTRY * nodes**2 + _CANDIDATE * edges


def approximate_point(nodes: int, edges: int) -> float:
    """Estimate the time of J with a single-precision gradient, for edges among this many nodes."""
    return _POINT + inverse(nodes) + _MATRIX_ENTRY / 2 * nodes**2 + _CANDIDATE * edges


def dense_design(n: int, candidates: int) -> float:
    """Estimate the time of a whole solve at a low price, on all candidates at once."""
    return _POINTS_OF_A_DENSE_DESIGN * approximate_point(n, candidates)


def pricing(n: int, ends: int) -> float:
    """Estimate the time to price the candidates outside a working set that has this many nodes."""
    searched = min(n, SEARCHED_NODES)
    return _QUERY + searched * (_QUERY_NODE + ends * (_PRICED_ENTRY + 3 * _FRONT_FLOP * ends))


def exact_pricing(n: int, ends: int, rows: int, solve_seconds: float) -> float:
    """Estimate the time to price this many rows exactly, beside a design on this many nodes."""
    return (rows + ends) * (2 * solve_seconds + n * (_POOL_ENTRY + _FRONT_FLOP * ends))


def step_on_nodes(nodes: int) -> float:
    """Estimate the time of one step of L-BFGS on all pairs among this many nodes."""
    return approximate_point(nodes, nodes * nodes // 2)


def round_on_nodes(n: int, nodes: int) -> float:
    """Estimate the time to solve on a working set of this many nodes, and to price the others."""
    return STEPS_OF_A_ROUND * step_on_nodes(nodes) + pricing(n, nodes)


def stored_model(edges: int) -> float:
    """Estimate the time to build the Hessian on this many edges and to minimize its model."""
    return _CALL * edges + _MATRIX_ENTRY * edges**2 + SOLVES_OF_A_MODEL * inverse(edges) / 4


def hessian_product(nodes: int, edges: int) -> float:
    """Estimate the time of one product with a Hessian that is not stored."""
    return 20 * _CALL + inverse(nodes) + _MATRIX_ENTRY / 3 * nodes**2 + 2 * _CANDIDATE * edges


def secant_step(nodes: int, live: int) -> float:
    """Estimate the time to compute one L-BFGS direction for `live` edges among this many nodes."""
    return _POINT + inverse(nodes) / 8 + _LIVE_EDGE * live


def ordering(n: int, arcs: int, width: float, unevenness: float) -> float:
    """Estimate the time of a minimum-degree order, for a graph whose largest front is `width`.

    Hubs slow it down. They raise `unevenness`, the mean square of the degrees over their squared
    mean.
    """
    core = _ORDERING_CORE * (min(unevenness, 4) * width) ** 2
    return 100 * _CALL + _ORDERING_NODE * n + _ORDERING_ARC * arcs + core


def dissection(arcs: int) -> float:
    """Estimate the time to order a wide graph by nested dissection."""
    return _DISSECTED_ARC * arcs


def peeling(arcs: int) -> float:
    """Return the time of ordering above which it pays to estimate that time again from the core.

    The core is what remains once the nodes of low degree are eliminated.
    """
    return max(1.0, 1e-5 * arcs)


def factoring(n: int, arcs: int, entries: float, flops: float) -> float:
    """Estimate the time to lay out and compute a sparse factor with this many entries in fronts."""
    return _LAYOUT_NODE * n + _LAYOUT_ARC * arcs + _FRONT_ENTRY * entries + _FRONT_FLOP * flops


def pattern_evaluation(n: int, arcs: int, entries: float, flops: float) -> float:
    """Estimate the time of a complex factor and its selected inverse, on a layout that is ready."""
    numeric = _FRONT_ENTRY * entries + _FRONT_FLOP * flops
    return 20 * _POINT + 2 * COMPLEX_FACTOR * numeric + _CANDIDATE * (arcs + 10 * n)


def superlu(flops: float) -> float:
    """Estimate the time of a factorization by SuperLU, which only the bound needs."""
    return _SPARSE_FLOP / 2 * flops


def substitution(n: int, fill: float) -> float:
    """Estimate the time of one solve with a sparse factor of `fill` entries."""
    return _CALL + _FACTOR_ENTRY * fill + _VECTOR_PASSES * n


def cg_step(n: int, arcs: int) -> float:
    """Estimate the time of one step of conjugate gradients.

    A step makes one product with the Laplacian, in three parts, and five passes over a vector.
    """
    return 5 * _CALL + _SPARSE_FLOP * (arcs + 5 * n)


def approximate_cholesky(n: int, arcs: int, solves: int) -> float:
    """Estimate the time of an approximate Cholesky factor, and of this many solves with it.

    The factor costs about 200 plain steps of CG, and each preconditioned step costs 3.5.
    """
    return cg_step(n, arcs) * (200 + 3.5 * CHOLESKY_STEPS * solves)


def selection(k: int, polished: bool, nodes: int = 0) -> float:
    """Estimate the time to evaluate the objective for k links of a pool on this many nodes.

    If `polished`, that includes finding the best weights for the links.
    """
    polishing = _NEWTON_POINTS * (_POINT + _DENSE_FLOP * (2 * k) ** 3) if polished else 0
    return 20 * _CALL + _POOL_ENTRY / 3 * k * nodes + _DENSE_FLOP * k**3 + polishing


def pool_pricing(k: int, m: int, moved: int | None = None) -> float:
    """Estimate the time to price every swap between k selected links and a pool of m links.

    `moved` is the number of links that differ from the base, and is k by default.
    """
    return 35 * _CALL + k * m * (_POOL_ENTRY + _DENSE_FLOP * (k if moved is None else moved))


def folding(k: int, nodes: int, m: int) -> float:
    """Estimate the time to apply a change of k links to the matrices of a pool of m links."""
    return 10 * _CALL + nodes**2 * (_POOL_ENTRY / 4 + k * _DENSE_FLOP) + m * _POOL_ENTRY


def connecting(sets: int, n: int) -> float:
    """Estimate the time to test which of this many small graphs of size n are connected."""
    return 10 * _POOL_ENTRY * sets * n


def batch(sets: int, k: int, sweeps: int) -> float:
    """Estimate the time to evaluate many sets of k edges, with `sweeps` of coordinate descent."""
    sweep = k * (5 * _CALL + _POOL_ENTRY / 3 * sets * k**2)
    return 40 * _CALL + sets * k**2 * (_POOL_ENTRY + _DENSE_FLOP * k) + sweeps * sweep


def linear_program(entries: int) -> float:
    """Estimate the time of a linear program whose matrix has this many nonzero entries."""
    return _PROGRAM + _PROGRAM_ENTRY * entries


def integer_program(entries: int, fractional: int) -> float:
    """Estimate the time of an integer program, whose relaxation has this many fractional values."""
    return (2 + fractional) * linear_program(entries)


def nodes_of_integer_program(entries: int) -> int:
    """Return how many nodes of its search tree fit the allowance, at a tenth of a solve each."""
    return math.ceil(10 * INTEGER_PROGRAM / linear_program(entries)) or 1
