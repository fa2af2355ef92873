"""This module checks the arguments that say how much to add, and that they go together."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Floats
from . import checks
from .graphs.graph import Numbering


class Size(NamedTuple):
    """A size says how much to add, as a price, a number of edges or a budget.

    At most one field is set, except that edges of given weights may have both `k` and `budget`.
    """

    gamma: float | None = None
    gamma_ratio: float | None = None
    k: int | None = None
    budget: float | None = None

    @property
    def is_open(self) -> bool:
        """Tell whether no size was given at all."""
        return all(value is None for value in self)

    @property
    def amount(self) -> float:
        """Return the value of the first field that is set."""
        return next(value for value in self if value is not None)


def read_sizes(gammas: Any, ks: Any, budgets: Any) -> list[Size] | None:
    """Return the sizes of a tradeoff curve, or None if none are given."""
    lists = {"gammas": gammas, "ks": ks, "budgets": budgets}
    given = [name for name in lists if lists[name] is not None]
    if len(given) > 1:
        raise ValueError("Give {} or {}, not both.".format(*given))
    if not given:
        return None
    values = checks.nonnegatives(given[0], lists[given[0]])
    if ks is not None:
        return [Size(k=checks.count("Each of ks", k)) for k in values]
    return [Size(gamma=x) if budgets is None else Size(budget=x) for x in values]


def read_size(gamma: Any, gamma_ratio: Any, k: Any, budget: Any, whole: bool) -> Size:
    """Return the size of one design, after checking each argument and their combination.

    Only `whole` edges, which have given weights, may have both `k` and a `budget`.
    """
    sizes = {"gamma": gamma, "gamma_ratio": gamma_ratio, "k": k, "budget": budget}
    given: dict[str, Any] = {
        name: (checks.count if name == "k" else checks.nonnegative)(name, value)
        for name, value in sizes.items()
        if value is not None
    }
    if list(given) == ["k", "budget"]:
        if not whole:
            raise ValueError(
                "Give k or budget, not both, unless edge_weight makes the edges whole."
            )
    elif len(given) > 1:
        raise ValueError("Give {} or {}, not both.".format(*given))
    return Size(**given)


def read_caps(numbering: Numbering, max_per_node: Any) -> Floats | None:
    """Return the largest number of new edges allowed at each node, or None if there is no limit."""
    if max_per_node is None:
        return None
    if not isinstance(max_per_node, Mapping):
        return np.full(numbering.n, _read_cap("max_per_node", max_per_node))
    caps = np.full(numbering.n, np.inf)
    values = [
        _read_cap(f"max_per_node at node {node!r}", cap) for node, cap in max_per_node.items()
    ]
    caps[numbering.indices(max_per_node)] = values
    return caps


def _read_cap(name: str, value: Any) -> float:
    """Check a limit on the new edges at one node, which is a whole number or infinity."""
    is_infinite = isinstance(value, float) and value == math.inf
    return math.inf if is_infinite else float(checks.count(name, value))
