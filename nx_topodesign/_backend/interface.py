"""This module is the backend interface, to which networkx dispatches.

It converts graphs, exposes the functions that the backend implements, and tells networkx which
calls the backend can run and which it should.
"""

import inspect
import math
from collections.abc import Callable, Collection, Hashable
from importlib import import_module
from typing import Any

import networkx as nx
import numpy as np

from .._input.graphs.networkx_graph import list_attribute_dicts
from .betweenness import (
    current_flow_betweenness_centrality,
    current_flow_betweenness_centrality_subset,
    edge_current_flow_betweenness_centrality,
    edge_current_flow_betweenness_centrality_subset,
)
from .connectivity import algebraic_connectivity, fiedler_vector
from .graph import BackendGraph
from .info import OWN
from .resistance import (
    current_flow_closeness_centrality,
    effective_graph_resistance,
    kemeny_constant,
    resistance_distance,
    second_order_centrality,
)

# This maps each function to the number of nodes below which networkx is just as quick.
_SERVED: dict[Callable[..., Any], int] = {
    algebraic_connectivity: 0,
    current_flow_betweenness_centrality: 10,
    current_flow_betweenness_centrality_subset: 10,
    current_flow_closeness_centrality: 10,
    edge_current_flow_betweenness_centrality: 10,
    edge_current_flow_betweenness_centrality_subset: 10,
    effective_graph_resistance: 100,
    fiedler_vector: 0,
    kemeny_constant: 160,
    resistance_distance: 90,
    second_order_centrality: 20,
}
_BY_NAME = {function.__name__: function for function in _SERVED}


def __getattr__(name: str) -> Callable[..., Any]:
    """Return one of the package's own public functions, which accept a converted graph too."""
    if name in OWN:
        return getattr(import_module("nx_topodesign"), name)
    raise AttributeError(name)


def convert_from_nx(G: nx.Graph, *_: Any, **__: Any) -> BackendGraph:
    """Wrap a networkx graph without copying it, which keeps all of its attributes."""
    return G if isinstance(G, BackendGraph) else BackendGraph(G)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.original if isinstance(result, BackendGraph) else result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Return True if the backend can run this call, and otherwise False or the reason why not."""
    if name not in _BY_NAME:
        return name in OWN
    try:
        given = inspect.signature(_BY_NAME[name]).bind(*args, **kwargs)
    except TypeError as error:
        return str(error)
    given.apply_defaults()
    options = given.arguments
    G, weight = convert_to_nx(options["G"]), options["weight"]
    if G.is_directed():
        return "the graph is directed"
    if callable(weight) or not isinstance(weight, Hashable):
        return "weight is not an attribute name"
    if options.get("dtype", float) not in (float, np.float64):
        return "dtype is not float"
    if options.get("solver", "lu") not in ("full", "lu", "cg"):
        return "the solver is unknown"
    if "betweenness" in name and (reason := _find_betweenness_quirk(G, options)):
        return reason
    if name == "second_order_centrality":
        if G.is_multigraph():
            return "networkx keeps only one of some parallel edges"
        if weight != "weight" and _check_weights("", G, "weight", False) is not True:
            return "the attribute 'weight', by which networkx walks, is not a positive number"
    return weight is None or _check_weights(name, G, weight, options.get("invert_weight", False))


def _find_betweenness_quirk(G: nx.Graph, options: dict[str, Any]) -> str:
    """Return the reason to leave a call for betweenness to networkx, or "" if there is none.

    In these cases networkx's result is an accident of its implementation.
    """
    if len(G) < 3:
        return "no node lies between two others"
    if G.is_multigraph():
        return "the graph is a multigraph"
    if not all(isinstance(options.get(end, ()), Collection) for end in ("sources", "targets")):
        return "networkx would use up an iterator of nodes at the first edge"
    return ""


def _check_weights(name: str, G: nx.Graph, weight: Hashable, inverts: bool) -> bool | str:
    """Return True if the function `name` can run on these weights, or else the reason why not.

    `inverts` says that the function takes the weights as resistances, and divides by them.
    """
    values = [data.get(weight, 1) for data in list_attribute_dicts(G)]
    if not all(
        issubclass(kind, int | float | np.integer | np.floating) for kind in set(map(type, values))
    ):
        return "a weight is not an int or a float"
    if not math.isfinite(sum(map(float, values))):
        return "a weight is not finite"
    least = min(values, default=1)
    if least > 0 or name in ("algebraic_connectivity", "fiedler_vector"):
        return True
    # In these cases the backend raises the same error as networkx, so it can take the call.
    divides_by_zero = inverts and 0 in (v for v in values if not isinstance(v, np.generic))
    if divides_by_zero or (least < 0 and name in ("kemeny_constant", "second_order_centrality")):
        return True
    return "a weight is not positive"


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Return True, or the reason why networkx should keep a call that did not name the backend."""
    if name in OWN:
        return "it is the same code without a conversion"
    G = args[0] if args else kwargs["G"]
    return len(G) >= _SERVED[_BY_NAME[name]] or "networkx is as quick on so small a graph"
