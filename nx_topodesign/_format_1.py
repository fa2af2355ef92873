"""This module opens pickles of format 1, which name classes in modules that do not exist.

It installs stand-ins for those modules, which turn the stored state into the plain data that
`_storage` reads. Such pickles also name two classes that do exist, and that must stay where they
are: `_engines.dense.DenseEngine` and `_backend.graph.BackendGraph`.

This module is loaded whenever networkx is, so it imports almost nothing at the top level.
"""

import sys
from types import ModuleType
from typing import Any

from ._storage import restore


class _Stored:
    """This stand-in holds the attributes of a pickled object whose class does not exist."""

    def __getattr__(self, name: str) -> Any:  # tells mypy that any attribute may exist
        raise AttributeError(name)

    def _become(self, kind: str, data: dict[str, Any]) -> None:
        """Turn this stand-in, in place, into the object that these data of format 2 describe."""
        new = restore(kind, 2, data)
        self.__class__ = type(new)
        vars(self).update(vars(new))


class _Design(_Stored):
    """This stand-in turns into a Design once its state has been read."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        """Turn the fields of a pickled design of format 1 into those of a current Design."""
        from ._input.graphs.result_graph import weight_name

        weight, dual = old.pop("_weight"), old.pop("_dual")
        old["_name"], old["_brought"] = weight_name(weight), {}
        old["_before"] = _find_weights_before(old["_plant"], old["edges"], weight)
        old["_record"] = dual and _rebuild_record(old, *dual.args)
        self._become("design", old)


def _find_weights_before(G: Any, pairs: Any, weight: Any) -> dict[Any, float]:
    """Return the weights of the edges that a design strengthens, which format 1 did not store."""

    def read(u: Any, v: Any, data: dict[Any, Any]) -> Any:
        """Return an edge's weight, where `weight` is a function or the name of an attribute."""
        return weight(u, v, data) if callable(weight) else data.get(weight, 1)

    old = [] if G.is_multigraph() else [pair for pair in pairs if G.has_edge(*pair)]
    return {(u, v): float(read(u, v, G[u][v])) for u, v in old}


def _rebuild_record(
    old: dict[str, Any], problem: Any, unpolished: Any, x: Any, shrink: float
) -> dict[str, Any]:
    """Return the packed Record of a design at a price.

    Format 1 stored the problem only as the arguments of a deferred call that computed the dual
    variable, so the record is rebuilt from those.
    """
    import numpy as np

    from ._input.graphs.graph import Numbering
    from ._model.pairs import Listed
    from ._model.record import pack_matrix
    from ._support.edges import Edges

    edges = Numbering(list(old["_plant"])).numbered(list(old["edges"]))
    pairs = getattr(problem.pairs, "_pairs", problem.pairs)  # unwrap reweighted pairs
    if hasattr(pairs, "_edges"):
        listed = Listed(Edges(**vars(pairs._edges)), len(old["_plant"]))
        edges = Edges(edges.i, edges.j, listed.costs_of(edges))
    return {
        "W": pack_matrix(problem.network.W),
        "Q": vars(problem.network.Q),
        "R": vars(problem.R),
        "signed": problem.signed,
        "leaders": np.empty(0, np.intp),
        "edges": vars(edges),
        "x": np.array(list(old["edges"].values())),
        "dual": (vars(unpolished), x, shrink),
        "chosen": None,
    }


class _CandidateSet(_Stored):
    """This stand-in turns into a candidate set once its state has been read."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        """Turn the fields of a pickled candidate set of format 1 into those of a current one."""
        from ._model.record import pack_matrix

        kind, stored = old["_name"], old["_pairs"]
        if kind == "within_radius":
            pairs = {
                "kind": "listed",
                "edges": vars(stored._edges),
                "n": len(old["_nodes"]),
                "weights": None,
            }
        else:
            pairs = {"kind": kind, "linked": pack_matrix(stored._linked)}
        if kind == "incident_to":
            pairs.update(kind="between", sides=(stored._chosen, stored._chosen | True))
        self._become("candidates", {"name": kind, "nodes": old["_nodes"], "pairs": pairs})


class _Round(tuple[Any, ...]):
    """This stand-in unpickles an entry of a design's history as a plain tuple."""

    def __new__(cls, *values: Any) -> Any:
        return values


# These are the modules that format 1 names, with a stand-in for each name in them.
_STAND_INS: dict[str, dict[str, Any]] = {
    "_arrays": {"Edges": _Stored},
    "_candidate_input": {"CandidateSet": _CandidateSet},
    "_design": {"Design": _Design},
    "_forms": {"Form": _Stored},
    "_pairs": dict.fromkeys(["Complement", "Listed", "Touching", "TwoHops"], _Stored),
    "_solvers": {},
    "_solvers.full_space": {"dual_matrix": _Stored},
    "_solvers.problem": {"Network": _Stored, "Problem": _Stored},
    "_solvers.reweighting": {"Reweighted": _Stored},
    "_solvers.state": {"Round": _Round},
}


def install_stand_ins() -> None:
    """Register a stand-in for each missing module, so that pickle can import it."""
    for name, contents in _STAND_INS.items():
        module = ModuleType(f"{__package__}.{name}")
        vars(module).update(contents)
        sys.modules[module.__name__] = module
