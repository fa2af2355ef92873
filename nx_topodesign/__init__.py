"""Choose which edges to add to a network, and how strong, so that it holds together under noise.

>>> import networkx as nx
>>> import nx_topodesign as td
>>> G = nx.path_graph(10)
>>> H = td.grow_network(G, gamma_ratio=0.96)
>>> list(H.edges - G.edges)
[(0, 9)]
>>> td.coherence(H) < td.coherence(G)
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._format_1 import install_stand_ins as _install_stand_ins

if TYPE_CHECKING:
    from . import candidates
    from ._api.curves import tradeoff
    from ._api.design import Design
    from ._api.editing import prune_network, rewire_network
    from ._api.growth import design_network, grow_network, polish
    from ._api.leaders import choose_leaders
    from ._api.measures import coherence, gamma_max
    from ._api.pictures.drawing import draw_design
    from ._api.pictures.tradeoff_plot import plot_tradeoff
    from ._api.rankings import critical_edges, rank_edges
    from ._api.variances import node_variances
    from ._files.reading import read_edges
    from ._input.who.flows import flows
    from ._input.who.pinned import pinned
    from ._reports.writing import write_report
    from ._support.warning import ConvergenceWarning

__version__ = "0.4.0"

__all__ = [
    "ConvergenceWarning",
    "Design",
    "candidates",
    "choose_leaders",
    "coherence",
    "critical_edges",
    "design_network",
    "draw_design",
    "flows",
    "gamma_max",
    "grow_network",
    "node_variances",
    "pinned",
    "plot_tradeoff",
    "polish",
    "prune_network",
    "rank_edges",
    "read_edges",
    "rewire_network",
    "tradeoff",
    "write_report",
]

# Names load on first use, so that importing the package costs nothing and loads no scipy.
_HOMES = {
    "ConvergenceWarning": "_support.warning",
    "Design": "_api.design",
    "choose_leaders": "_api.leaders",
    "coherence": "_api.measures",
    "critical_edges": "_api.rankings",
    "design_network": "_api.growth",
    "draw_design": "_api.pictures.drawing",
    "flows": "_input.who.flows",
    "gamma_max": "_api.measures",
    "grow_network": "_api.growth",
    "node_variances": "_api.variances",
    "pinned": "_input.who.pinned",
    "plot_tradeoff": "_api.pictures.tradeoff_plot",
    "polish": "_api.growth",
    "prune_network": "_api.editing",
    "rank_edges": "_api.rankings",
    "read_edges": "_files.reading",
    "rewire_network": "_api.editing",
    "tradeoff": "_api.curves",
    "write_report": "_reports.writing",
}


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used, so that importing the package is quick."""
    if name == "candidates":
        return import_module(".candidates", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_install_stand_ins()
