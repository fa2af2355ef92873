"""This module chooses the cheapest set of items by a cutting-plane method.

The program minimizes cost·x over x of zeros and ones, subject to rows Ax ≥ b with small integer
coefficients. The rows are too many to list, so most are added only once a solution is found to
violate them. A solve has three stages:

1. The linear relaxation gives a lower bound, and each item's reduced cost.
2. A heuristic rounds the relaxation to a feasible choice.
3. If a gap is left, the integer program is solved on the items whose reduced cost is within it.

The first and last stages have an allowance of work, and the heuristic has a limit on its rounds. A
solve that runs out of work returns its best choice without a proof.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support import work
from .._support.arrays import Bools, Floats
from .._support.highs import (
    RESOLUTION,
    ProgramSolution,
    solve_integer_program,
    solve_linear_program,
)

# A fractional solution is rounded at each of these thresholds, to find the cuts that it violates.
ROUNDED_AT = 1e-6, 0.6
# The solver's branch-and-bound tree may have this many nodes.
_MOST_NODES = 500
# Each stage has at most this many rounds of adding rows.
_MOST_ROUNDS = 60
# A value is fractional if it is further than this from both 0 and 1.
_FRACTIONAL = 1e-6
# Two sums count as equal if they differ by less than this fraction of the cheapest item's cost.
_NEGLIGIBLE = 1e-3
# If an item costs more than this many times the best solution, the program is solved again without
# it.
_DWARFING = 4
# The heuristic may use this many items for each one that the relaxation uses.
_CORE_SIZE = 4
# The heuristic takes this fraction off the cost of an item that it chose in the last round.
_DISCOUNT = 0.5
# The heuristic's integer programs are solved to this relative gap.
_HEURISTIC_GAP = 1e-3


class Inequalities(NamedTuple):
    """This class holds the linear constraints Ax ≥ b."""

    A: sp.csr_array
    b: Floats

    @classmethod
    def none(cls, columns: int) -> "Inequalities":
        """Return an empty set of inequalities on this many variables."""
        return cls(sp.csr_array((0, columns)), np.empty(0))

    def joined_with(self, other: "Inequalities") -> "Inequalities":
        """Return these inequalities followed by the `other` ones."""
        return Inequalities(sp.csr_array(sp.vstack([self.A, other.A])), np.append(self.b, other.b))


# A separation routine returns rows that x violates. For an x of zeros and ones, it returns no rows
# only if x is feasible.
Separation = Callable[[Floats], Inequalities]


class ProgramResult(NamedTuple):
    """A result marks the items of the best choice that was found, or has None if none was found."""

    chosen: Bools | None
    # This is true if no choice is cheaper, or if no feasible choice exists.
    is_proven: bool


def choose_cheapest(
    cost: Floats, rows: Inequalities, separate: Separation, gap: float = 0.0
) -> ProgramResult:
    """Minimize the cost of the chosen items, subject to `rows` and to those that `separate` finds.

    With a relative `gap`, the search may stop that far from the optimum.
    """
    program = _Program(rows, separate, gap)
    return _minimize_at_every_scale(program, cost, Inequalities.none(len(cost)), ceiling=math.inf)


def is_noticeably_cheaper(costs: Floats, other_costs: Floats) -> bool:
    """Tell whether `costs` sum to less than `other_costs`, by more than a negligible amount."""
    both = np.append(costs, other_costs)
    return math.fsum([*other_costs, *-costs]) > _NEGLIGIBLE * both[both > 0].min(initial=math.inf)


def _minimize_at_every_scale(
    program: "_Program", cost: Floats, side_rows: Inequalities, ceiling: float
) -> ProgramResult:
    """Minimize the cost, even where one needed item costs vastly more than the others.

    The solver cannot resolve small costs beside a huge one. So this function branches on how many
    items of the highest cost are chosen. Where that number is fixed, their cost leaves the
    objective, and the small costs can be resolved. `side_rows` are the constraints of the current
    branch, and a choice that costs more than `ceiling` is of no interest.
    """
    chosen, is_proven = program.minimize(cost, side_rows)
    if chosen is None:
        return ProgramResult(None, is_proven)
    total = math.fsum(cost[chosen])
    tolerance = RESOLUTION * total
    if total - tolerance > ceiling or tolerance <= _NEGLIGIBLE * cost[cost > 0].min(
        initial=math.inf
    ):
        return ProgramResult(chosen, is_proven)
    if program.work_left <= 0:
        return ProgramResult(chosen, False)

    is_highest = cost == cost[chosen].max()
    count, row = np.count_nonzero(chosen & is_highest), sp.csr_array(1.0 * is_highest[None])
    fewer = Inequalities(-row, np.array([1.0 - count]))
    more = Inequalities(row, np.array([count + 1.0]))
    as_many = Inequalities(row, more.b - 1).joined_with(Inequalities(-row, fewer.b - 1))
    branches = [(cost * ~is_highest, as_many), (cost, fewer), (cost, more)]
    is_proven = True
    for its_cost, its_rows in branches:
        its_ceiling = math.fsum(its_cost[chosen])
        found = _minimize_at_every_scale(
            program, its_cost, side_rows.joined_with(its_rows), its_ceiling
        )
        is_proven &= found.is_proven
        if found.chosen is not None and math.fsum([*cost[found.chosen], *-cost[chosen]]) < 0:
            chosen = found.chosen
    return ProgramResult(chosen, is_proven)


class _Program:
    """A program keeps the rows that are known so far, and the work that is left, between solves.

    `separate` finds further rows that a solution violates, and a solve may stop at the relative
    `gap`.
    """

    def __init__(self, rows: Inequalities, separate: Separation, gap: float) -> None:
        self._rows, self._separate, self._gap = rows, separate, gap
        self.work_left = work.INTEGER_PROGRAM
        self._first_rows = len(rows.b) + self._add_violated_rows(np.zeros(rows.A.shape[1]))

    def minimize(self, cost: Floats, side_rows: Inequalities) -> ProgramResult:
        """Find a choice that is the cheapest to within `RESOLUTION` of its own cost."""
        result = self._minimize_among(cost, side_rows, np.ones(len(cost), dtype=bool))
        largest = cost.max()
        # An item that costs more than a complete solution is of no use, and only makes the solver
        # less accurate on the others.
        while result.chosen is not None:
            if largest <= _DWARFING * (total := math.fsum(cost[result.chosen])):
                break
            usable = cost <= total
            again, largest = self._minimize_among(cost, side_rows, usable), cost[usable].max()
            if again.chosen is None:
                return ProgramResult(result.chosen, False)
            is_better = math.fsum(cost[again.chosen]) <= total
            result = ProgramResult(again.chosen if is_better else result.chosen, again.is_proven)
        return result

    def _minimize_among(
        self, cost: Floats, side_rows: Inequalities, usable: Bools
    ) -> ProgramResult:
        """Minimize the cost over the `usable` items, by the three stages of the method."""
        relaxed, reduced_cost = self._relax(cost, side_rows, usable)
        if relaxed.x is None:
            return ProgramResult(None, relaxed.lower_bound == math.inf)
        best = self._round(cost, side_rows, relaxed.x, reduced_cost)
        fractional = int((abs(relaxed.x - np.round(relaxed.x)) > _FRACTIONAL).sum())
        bound = relaxed.lower_bound
        for _ in range(_MOST_ROUNDS):
            to_beat = math.inf if best is None else _compute_improvement_threshold(cost, best)
            if to_beat * (1 - self._gap) < bound:
                break
            # Choosing an item adds its reduced cost to the bound of the relaxation.
            promising = usable & (relaxed.lower_bound + reduced_cost <= to_beat)
            promising |= False if best is None else best
            rows = self._rows.joined_with(side_rows)
            self.work_left -= work.integer_program(rows.A[:, promising].nnz, fractional)
            # A program that has needed no further rows takes one solve, which it always gets.
            if self.work_left < 0 and best is not None and len(rows.b) > self._first_rows:
                break
            found = _solve_on(promising, cost, rows, self._gap)
            bound = max(bound, min(found.lower_bound, math.nextafter(to_beat, math.inf)))
            if found.x is None:
                return ProgramResult(best, found.lower_bound == math.inf and best is None)
            if not self._add_violated_rows(found.x):
                best = found.x > 0 if best is None or cost @ found.x < cost @ best else best
                break
            if self.work_left < 0:
                break
        return ProgramResult(
            best, best is not None and _compute_improvement_threshold(cost, best) < bound
        )

    def _relax(
        self, cost: Floats, side_rows: Inequalities, usable: Bools
    ) -> tuple[ProgramSolution, Floats]:
        """Solve the linear relaxation, adding rows for as long as they raise its bound.

        Return the solution and each item's reduced cost, which is infinite if it is not `usable`.
        """
        reduced_cost, bound = np.full(len(cost), np.inf), -math.inf
        for _ in range(_MOST_ROUNDS):
            rows = self._rows.joined_with(side_rows)
            found = _solve_on(usable, cost, rows, gap=None)
            self.work_left -= work.linear_program(rows.A.nnz)
            if found.x is None or found.duals is None:
                break
            reduced_cost[usable] = (cost - found.duals @ rows.A)[usable]
            has_risen = found.lower_bound * (1 - RESOLUTION) > bound
            if not self._add_violated_rows(found.x) or not has_risen or self.work_left < 0:
                break
            bound = found.lower_bound
        return found, reduced_cost

    def _round(
        self, cost: Floats, side_rows: Inequalities, x: Floats, reduced_cost: Floats
    ) -> Bools | None:
        """Find a feasible choice near the fractional solution x, or return None.

        Each round solves the integer program on a core of promising items, with a discount on those
        that the last round chose. That makes the program easy, and keeps its changes few.
        """
        is_used = x > _FRACTIONAL
        if (x[is_used] > 1 - _FRACTIONAL).all() and not self._add_violated_rows(x.round()):
            return is_used
        # Ties are broken at random, since the first items in order may all lie at one place.
        order = np.lexsort((np.random.default_rng(0).random(len(x)), reduced_cost, ~is_used))
        order, size = order[np.isfinite(reduced_cost[order])], _CORE_SIZE * np.count_nonzero(x)
        discounted = cost
        for _ in range(_MOST_ROUNDS):
            discounted = np.where(x > _FRACTIONAL, discounted * (1 - x * _DISCOUNT), cost)
            core = np.isin(np.arange(len(x)), order[:size])
            found = _solve_on(core, discounted, self._rows.joined_with(side_rows), _HEURISTIC_GAP)
            if found.x is None:
                if size >= len(order):
                    return None
                size *= _CORE_SIZE
            elif self._add_violated_rows(x := found.x) == 0:
                return x > 0
        return None

    def _add_violated_rows(self, x: Floats) -> int:
        """Add the rows that x is found to violate, and return their number."""
        violated = self._separate(x)
        self._rows = self._rows.joined_with(violated)
        return len(violated.b)


def _solve_on(items: Bools, cost: Floats, rows: Inequalities, gap: float | None) -> ProgramSolution:
    """Solve the program on the marked `items` only. A `gap` of None asks for the relaxation."""
    A = rows.A[:, items]
    if gap is None:
        found = solve_linear_program(cost[items], A, rows.b)
    else:
        node_limit = min(_MOST_NODES, work.nodes_of_integer_program(A.nnz))
        found = solve_integer_program(cost[items], A, rows.b, gap, node_limit)
    if found.x is None:
        return found
    x = np.zeros(len(cost))
    x[items] = found.x
    return found._replace(x=x)


def _compute_improvement_threshold(cost: Floats, chosen: Bools) -> float:
    """Return the most that a choice can cost if it is noticeably cheaper than this one."""
    total = math.fsum(cost[chosen])
    tolerance = RESOLUTION * total
    if not total:
        return -math.inf
    are_whole = tolerance < 0.5 and (cost == np.round(cost)).all()
    return total - 1 + tolerance if are_whole else total - tolerance
