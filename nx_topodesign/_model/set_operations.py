"""The difference, intersection and union of two sets of pairs, kept as a rule.

`combine` keeps every result in one shape, (rule − removed) | added, where the last two are lists
and the rule has no costs. So a long chain of operations makes the lists longer, not the set deeper.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.edges import Edges
from .pairs import Between, Listed, Pairs

_LONG_LIST = 10_000  # pairs, from which a list is kept as a rule, and not merged at each operation
_MOST_PARTS = 16  # of a rule, each asked about every pair. Further small ones are listed


class Combination(Pairs):
    """Of two sets on the same nodes."""

    def __init__(self, left: Pairs, right: Pairs) -> None:
        self.left, self.right = left, right
        self.parts: int = _parts(left) + _parts(right)
        self.is_counted = (
            left.is_counted
            and right.is_counted
            and (left.is_explicit_list or right.is_explicit_list)
        )

    @staticmethod
    @abstractmethod
    def _combine(left: Floats, right: Floats) -> Floats:
        """A pair's cost, from its costs in the two sets."""

    def __len__(self) -> int:
        return self._size

    @cached_property
    def _size(self) -> int:
        """Kept, since a set that is made from this one asks for it more than once."""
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
    """The pairs of `left` that are not in `right`."""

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
    """The pairs in both, at the costs of whichever has any."""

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
        return min(self.left.hubs, self.right.hubs, key=lambda hubs: len(hubs) or math.inf)

    def chunks(self) -> Iterator[Edges]:
        for edges in min(self.left, self.right, key=_effort_of_listing).chunks():
            cost = self.costs_of(edges)
            yield Edges(edges.i, edges.j, cost)[np.isfinite(cost)]


class Union(Combination):
    """The pairs in either, at the lower cost."""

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
        for edges in self.left.chunks():
            yield Edges(edges.i, edges.j, self.costs_of(edges))
        yield from Difference(self.right, self.left).chunks()


Operation = type[Difference] | type[Intersection] | type[Union]


def combine(operation: Operation, left: Pairs, right: Pairs) -> Pairs:
    """The same set as `operation(left, right)`, at a depth that does not grow in a loop."""
    n, exact = len(left.floor), operation(left, right)
    (left_rule, left_exceptions), (right_rule, right_exceptions) = _split(left), _split(right)
    rule, listed = _combined_rule(operation, left_rule, right_rule)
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
    """A rule without costs, or None, and the pairs at which the set may differ from it."""
    if isinstance(pairs, Listed) and (pairs.has_costs or len(pairs) < _LONG_LIST):
        return None, pairs.listed()
    if isinstance(pairs, Difference | Union) and isinstance(pairs.right, Listed):
        rule, exceptions = _split(pairs.left)
        return rule, Edges.join(exceptions, pairs.right.listed())
    return pairs, Edges.empty()


def _combined_rule(
    operation: Operation, left: Pairs | None, right: Pairs | None
) -> tuple[Pairs | None, Edges]:
    """Of two rules, where None is the empty one, and the pairs of one that was listed instead."""
    listed = Edges.empty()
    if left is right:
        return (None if operation is Difference else left), listed
    if left is not None and right is not None:
        if isinstance(left, Difference | Union) and type(left) is operation:
            both = _merged(left.right, right)
            if both is not None:
                return operation(left.left, both), listed
        simpler = min(right, left, key=_parts)
        if _parts(left) + _parts(right) <= _MOST_PARTS or simpler.exceeds(_LONG_LIST):
            return operation(left, right), listed
        listed = simpler.listed()
        left, right = (None, right) if simpler is left else (left, None)
    if operation is Union:
        return (right if left is None else left), listed
    return (left if operation is Difference else None), listed


def _merged(left: Pairs, right: Pairs) -> Between | None:
    """The union as one rule, where the two differ only in their first nodes."""
    if not isinstance(left, Between) or not isinstance(right, Between):
        return None
    if (left.second != right.second).any() or (left.linked != right.linked).nnz:
        return None
    return Between(left.linked, left.first | right.first, left.second)


def _parts(pairs: Pairs) -> int:
    return pairs.parts if isinstance(pairs, Combination) else 1


def _effort_of_listing(pairs: Pairs) -> float:
    """The size of a set, or a guess at it where counting would be listing."""
    n = len(pairs.floor)
    return len(pairs) if pairs.is_counted else n ** (1.5 if pairs.is_explicit_list else 2)
