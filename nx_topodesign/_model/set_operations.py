"""This module forms the difference, intersection and union of two sets of candidate pairs.

A *rule* is a set that answers questions about its pairs without listing them. `combine` keeps every
result in the form (rule − removed) | added, where the last two are explicit lists and the rule has
no costs. So a long chain of operations makes the lists longer, and does not nest the sets more
deeply.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.edges import Edges
from .pairs import Between, Listed, Pairs

# A list of at least this many pairs is treated as a rule, and is not merged at each operation.
_LONG_LIST = 10_000
# The most sets that a rule combines, since each is asked about every pair. Further sets are listed
# if they are small.
_MOST_PARTS = 16


class Combination(Pairs):
    """This is the base class for a set operation on two sets of pairs over the same nodes."""

    def __init__(self, left: Pairs, right: Pairs) -> None:
        self.left, self.right = left, right
        self.parts: int = _count_parts(left) + _count_parts(right)
        self.is_counted = (
            left.is_counted
            and right.is_counted
            and (left.is_explicit_list or right.is_explicit_list)
        )

    @staticmethod
    @abstractmethod
    def _combine(left: Floats, right: Floats) -> Floats:
        """Return each pair's cost in the result, given its costs in the two sets."""

    def __len__(self) -> int:
        return self._size

    @cached_property
    def _size(self) -> int:
        """Count the pairs once, since a set that is built from this one asks repeatedly."""
        return super().__len__()

    @property
    def has_costs(self) -> bool:
        return self.left.has_costs

    def listed(self) -> Edges:
        return super().listed().distinct()

    def costs(self, rows: Ints, columns: Ints | None = None) -> Floats:
        return self._combine(self.left.costs(rows, columns), self.right.costs(rows, columns))

    def costs_of(self, edges: Edges) -> Floats:
        return self._combine(self.left.costs_of(edges), self.right.costs_of(edges))


class Difference(Combination):
    """This set holds the pairs of `left` that are not in `right`."""

    def __init__(self, left: Pairs, right: Pairs) -> None:
        super().__init__(left, right)
        self.floor, self.is_explicit_list = left.floor, left.is_explicit_list

    @cached_property
    def _size(self) -> int:
        return len(self.left) - len(Intersection(self.left, self.right))

    @staticmethod
    def _combine(left: Floats, right: Floats) -> Floats:
        return np.where(np.isfinite(right), np.inf, left)

    @property
    def hubs(self) -> Ints:
        return self.left.hubs

    def chunks(self) -> Iterator[Edges]:
        return (edges[np.isinf(self.right.costs_of(edges))] for edges in self.left.chunks())


class Intersection(Combination):
    """This set holds the pairs that are in both sets, with the costs of whichever has costs.

    If both have costs, those of `left` apply.
    """

    def __init__(self, left: Pairs, right: Pairs) -> None:
        if right.has_costs and not left.has_costs:
            left, right = right, left
        super().__init__(left, right)
        self.floor = self._combine(left.floor, right.floor)
        self.is_explicit_list = left.is_explicit_list or right.is_explicit_list

    @staticmethod
    def _combine(left: Floats, right: Floats) -> Floats:
        return np.where(np.isfinite(right), left, np.inf)

    @property
    def hubs(self) -> Ints:
        """Return the hubs of whichever set has fewer, ignoring a set that has none."""
        return min(self.left.hubs, self.right.hubs, key=lambda hubs: len(hubs) or math.inf)

    def chunks(self) -> Iterator[Edges]:
        """Yield the pairs of the smaller set that are also in the other, in batches."""
        for edges in min(self.left, self.right, key=_estimate_size).chunks():
            cost = self.costs_of(edges)
            yield Edges(edges.i, edges.j, cost)[np.isfinite(cost)]


class Union(Combination):
    """This set holds the pairs that are in either set, each at the lower of its costs."""

    def __init__(self, left: Pairs, right: Pairs) -> None:
        super().__init__(left, right)
        self.floor = self._combine(left.floor, right.floor)
        self.is_explicit_list = left.is_explicit_list and right.is_explicit_list

    @cached_property
    def _size(self) -> int:
        return len(self.left) + len(Difference(self.right, self.left))

    @property
    def has_costs(self) -> bool:
        return self.left.has_costs or self.right.has_costs

    @staticmethod
    def _combine(left: Floats, right: Floats) -> Floats:
        return np.minimum(left, right)

    def chunks(self) -> Iterator[Edges]:
        """Yield the pairs of `left` in batches, and then those that only `right` has."""
        for edges in self.left.chunks():
            yield Edges(edges.i, edges.j, self.costs_of(edges))
        yield from Difference(self.right, self.left).chunks()


Operation = type[Difference] | type[Intersection] | type[Union]


def combine(operation: Operation, left: Pairs, right: Pairs) -> Pairs:
    """Return a set equal to `operation(left, right)`, whose depth does not grow in a loop."""
    n, exact = len(left.floor), operation(left, right)
    (left_rule, left_exceptions), (right_rule, right_exceptions) = _split(left), _split(right)
    rule, listed = _combine_rules(operation, left_rule, right_rule)
    touched = Edges.join(left_exceptions, right_exceptions, listed).distinct()
    cost = exact.costs_of(touched)
    by_rule = np.full(len(touched), np.inf) if rule is None else rule.costs_of(touched)
    added = Listed(Edges(touched.i, touched.j, cost)[cost != by_rule], n)
    if rule is None:
        return added
    if len(removed := touched[cost > by_rule]):
        rule = Difference(rule, Listed(Edges(removed.i, removed.j, np.ones(len(removed))), n))
    return Union(rule, added) if len(added) else rule


def _split(pairs: Pairs) -> tuple[Pairs | None, Edges]:
    """Split a set into a rule without costs, and the pairs at which it may differ from the rule.

    The rule is None if it is empty.
    """
    if isinstance(pairs, Listed) and (pairs.has_costs or len(pairs) < _LONG_LIST):
        return None, pairs.listed()
    if isinstance(pairs, Difference | Union) and isinstance(pairs.right, Listed):
        rule, exceptions = _split(pairs.left)
        return rule, Edges.join(exceptions, pairs.right.listed())
    return pairs, Edges.empty()


def _combine_rules(
    operation: Operation, left: Pairs | None, right: Pairs | None
) -> tuple[Pairs | None, Edges]:
    """Apply the operation to two rules, where None stands for the empty rule.

    Return the resulting rule and a list of pairs. The list is empty unless the result would have
    too many parts, in which case the simpler operand is listed and left out of the rule.
    """
    listed = Edges.empty()
    if left is right:
        return (None if operation is Difference else left), listed
    if left is not None and right is not None:
        if isinstance(left, Difference | Union) and type(left) is operation:
            both = _merge_between(left.right, right)
            if both is not None:
                return operation(left.left, both), listed
        simpler = min(right, left, key=_count_parts)
        if _count_parts(left) + _count_parts(right) <= _MOST_PARTS or simpler.exceeds(_LONG_LIST):
            return operation(left, right), listed
        listed = simpler.listed()
        left, right = (None, right) if simpler is left else (left, None)
    if operation is Union:
        return (right if left is None else left), listed
    return (left if operation is Difference else None), listed


def _merge_between(left: Pairs, right: Pairs) -> Between | None:
    """Return the union of two `Between` sets as one, if they differ only in `first`, else None."""
    if not isinstance(left, Between) or not isinstance(right, Between):
        return None
    if (left.second != right.second).any() or (left.linked != right.linked).nnz:
        return None
    return Between(left.linked, left.first | right.first, left.second)


def _count_parts(pairs: Pairs) -> int:
    return pairs.parts if isinstance(pairs, Combination) else 1


def _estimate_size(pairs: Pairs) -> float:
    """Return the size of a set, or an estimate of it if counting would mean listing the set."""
    n = len(pairs.floor)
    return len(pairs) if pairs.is_counted else n ** (1.5 if pairs.is_explicit_list else 2)
