"""This module reads the leaders, and defines `pinned` for those with a finite strength."""

import math
import numbers
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._storage import stored
from ..._support.arrays import Floats
from ..._support.warning import warn
from ..checks import to_floats
from ..graphs.graph import IndexedGraph
from .node_values import as_dict, read_node_attribute, to_node_array


@dataclass(frozen=True, repr=False)
class Pinned:
    """This is the result of `pinned`. It holds the strengths, or the name of their attribute."""

    nodes: list[Hashable] | None  # None stands for all nodes that have the attribute
    strengths: list[float] | str

    def __repr__(self) -> str:
        count = "" if self.nodes is None else f" {len(self.nodes):,} nodes"
        by = f" by {self.strengths!r}" if isinstance(self.strengths, str) else ""
        return f"<pinned:{count}{by}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return stored("pinned", dict(vars(self)))

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> "Pinned":
        return cls(**data)


Leaders = Iterable[Hashable] | Pinned | None


def pinned(nodes: Any, strength: float | str | None = None) -> Pinned:
    """Return a value for `leaders` that ties nodes to the true value with a finite strength.

    Unlike a plain leader, a pinned node still strays a little. It models a noisy anchor, a
    reference with an error bar, or a stubborn person.

    Parameters
    ----------
    nodes : dict, iterable of nodes or str
        Without `strength`, this is a dict or a pandas Series ``{node: strength}``, or the name of a
        node attribute that holds the strengths. With `strength`, it lists only the nodes, and may
        be `G` itself.
    strength : float or str, optional
        The strength of all `nodes`, or the name of the node attribute that holds it. A strength has
        the units of the edge weights. A strength of ``inf`` makes a plain leader, and 0 leaves the
        node free.

    Returns
    -------
    object
        Pass this object as `leaders`.

    Raises
    ------
    TypeError, ValueError
        If a strength is missing, negative or not a number.

    See Also
    --------
    choose_leaders : Choose the best nodes to pin, by passing ``strength``.
    flows : Count only some flows of current in the coherence.

    Notes
    -----
    The coherence is half of tr(Q (L + S)⁻¹), where L is the Laplacian and S is the diagonal matrix
    of the strengths. It is computed by joining each pinned node to one hidden leader, with an edge
    whose weight is the strength. Pinning therefore costs no more than one extra node.

    References
    ----------
    - F. Lin, M. Fardad and M. R. Jovanović, "Algorithms for leader selection in stochastically
      forced consensus networks", IEEE Transactions on Automatic Control 59(7), 1789-1802, 2014.

    Examples
    --------
    >>> round(td.coherence(nx.path_graph(2), leaders=td.pinned({0: 0.5})), 9)
    2.5
    """
    given = as_dict(nodes)
    if strength is None and isinstance(nodes, str):
        return Pinned(None, nodes)
    if strength is None and given is None:
        raise TypeError("pinned needs strengths: pinned({node: s}), or pinned(nodes, s).")
    if strength is None and given is not None:
        return Pinned(list(given), _check_strengths(given))
    if given is not None:
        raise TypeError("Give pinned a dict of strengths, or nodes and a strength, and not both.")
    is_one = isinstance(nodes, str) or not isinstance(nodes, Iterable)
    listed = [nodes] if is_one else list(nodes)
    if isinstance(strength, str):
        return Pinned(listed, strength)
    return Pinned(listed, _check_strengths(dict.fromkeys(listed[:1], strength)) * len(listed))


def _check_strengths(strengths: Mapping[Any, Any]) -> list[float]:
    """Return the strengths as floats, or raise ValueError unless all are at least 0."""
    values = to_floats(list(strengths.values()))
    if not (valid := values >= 0).all():
        node = list(strengths)[int(valid.argmin())]
        raise ValueError(
            f"The strength of node {node!r} is {strengths[node]!r}. It must be a number of at "
            "least 0."
        )
    return values.tolist()


def read_leaders(graph: IndexedGraph, leaders: Leaders) -> Floats:
    """Return each node's strength, which is infinite for a plain leader and 0 for a free node."""
    if leaders is None:
        return np.zeros(graph.n)
    if not isinstance(leaders, Pinned):
        _warn_of_strengths(leaders)
        return np.where(graph.marked(leaders), np.inf, 0)
    nodes, strengths = leaders.nodes, leaders.strengths
    if isinstance(strengths, str):
        found = read_node_attribute(graph, strengths, "A strength")
        if nodes is not None:
            graph.indices(nodes)
            found = {node: found.get(node) for node in nodes}
        nodes, strengths = list(found), _check_strengths(found)
    return to_node_array(graph, dict(zip(nodes or [], strengths, strict=True)), "", finite=False)


def _warn_of_strengths(leaders: Any) -> None:
    """Warn if `leaders` is a dict whose values look like strengths. Only its keys are read."""
    values = leaders.values() if isinstance(leaders, Mapping) else ()
    if any(isinstance(x, numbers.Number) and x is not True and x != math.inf for x in values):
        warn(
            "The numbers in leaders are ignored: each of its nodes is held exactly at the true "
            "value. Pass list(leaders) to mean that, or td.pinned(leaders) for these strengths."
        )
