"""This module stores what a design needs of its problem in order to answer later questions.

The functions that pack and unpack convert it to and from plain data, such as dicts and numpy
arrays, so that a pickle does not depend on the names of private classes.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import scipy.sparse as sp

from .._linalg.forms import Centred, Demands, QuadraticForm
from .._support.arrays import Floats, Ints
from .._support.edges import Edges
from .limits import Limits
from .pairs import Between, Complement, Listed, Pairs, TwoHops
from .set_operations import Combination, Difference, Intersection, Operation, Union, combine
from .within import Within

Data = dict[str, Any]

_COMBINATIONS: dict[str, Operation] = {"-": Difference, "&": Intersection, "|": Union}


class Dual(NamedTuple):
    """These values determine the dual variable of a design that was solved at a price γ.

    `x` holds the weights on `edges` before polishing, and `shrink` is the factor that makes the
    dual variable feasible.
    """

    edges: Edges
    x: Floats
    shrink: float


class Chosen(NamedTuple):
    """This tuple holds the candidates and the limits from which a set of edges was chosen.

    `weight` is the weight of a new edge, or None if the weights were optimized too.
    """

    pairs: Pairs
    weight: float | None
    limits: Limits


@dataclass(frozen=True)
class Record:
    """A record holds a design and its problem in numerical form.

    W is the adjacency matrix before any edge is added, Q is the state weight and R is the control
    weight. A record holds no engine, because an engine's n x n arrays must not live as long as the
    design.
    """

    W: sp.csr_array
    Q: QuadraticForm
    R: QuadraticForm
    signed: bool
    leaders: Ints
    edges: Edges  # the edges of the design, with the costs that the user gave
    x: Floats
    dual: Dual | None
    chosen: Chosen | None
    anchors: Ints  # the nodes that the user made leaders, or pinned

    def pack(self) -> Data:
        """Convert the record to plain data."""
        dual, chosen = self.dual, self.chosen
        return {
            "W": pack_matrix(self.W),
            "Q": _pack_form(self.Q),
            "R": _pack_form(self.R),
            "signed": self.signed,
            "leaders": self.leaders,
            "anchors": self.anchors,
            "edges": vars(self.edges),
            "x": self.x,
            "dual": dual and (vars(dual.edges), dual.x, dual.shrink),
            "chosen": chosen and (pack_pairs(chosen.pairs), chosen.weight, vars(chosen.limits)),
        }

    @classmethod
    def unpack(cls, data: Data) -> Self:
        """Rebuild a record from the plain data that `pack` returned."""
        dual, chosen = data["dual"], data["chosen"]
        return cls(
            W=_unpack_matrix(data["W"]),
            Q=_unpack_form(data["Q"]),
            R=_unpack_form(data["R"]),
            signed=data["signed"],
            leaders=data["leaders"],
            anchors=data["anchors" if "anchors" in data else "leaders"],
            edges=_unpack_edges(data["edges"]),
            x=data["x"],
            dual=dual and Dual(_unpack_edges(dual[0]), dual[1], dual[2]),
            chosen=chosen and Chosen(unpack_pairs(chosen[0]), chosen[1], Limits(**chosen[2])),
        )


def pack_pairs(pairs: Pairs) -> Data:
    """Convert a set of pairs to plain data, without listing a set that follows a rule."""
    match pairs:
        case Complement():
            return {"kind": "complement", "linked": pack_matrix(pairs.linked)}
        case TwoHops():
            return {"kind": "friends_of_friends", "linked": pack_matrix(pairs.linked)}
        case Between():
            sides = pairs.first, pairs.second
            return {"kind": "between", "linked": pack_matrix(pairs.linked), "sides": sides}
        case Within():
            return {"kind": "within", "pairs": pack_pairs(pairs.pairs), "group": pairs.group}
        case Combination():
            kind = next(name for name, each in _COMBINATIONS.items() if isinstance(pairs, each))
            return {"kind": kind, "parts": [pack_pairs(pairs.left), pack_pairs(pairs.right)]}
    edges = pairs.listed()
    edges, weights = pairs.offers() or (edges, pairs.weights_of(edges))
    return {"kind": "listed", "edges": vars(edges), "n": len(pairs.floor), "weights": weights}


def unpack_pairs(data: Data) -> Pairs:
    """Rebuild a set of pairs from the plain data that `pack_pairs` returned."""
    match data["kind"]:
        case "complement":
            return Complement(_unpack_matrix(data["linked"]))
        case "friends_of_friends":
            return TwoHops(_unpack_matrix(data["linked"]))
        case "between":
            return Between(_unpack_matrix(data["linked"]), *data["sides"])
        case "within":
            return Within(unpack_pairs(data["pairs"]), data["group"])
        case "listed":
            return Listed(_unpack_edges(data["edges"]), data["n"], data["weights"])
    left, right = map(unpack_pairs, data["parts"])
    return combine(_COMBINATIONS[data["kind"]], left, right)


def _unpack_edges(data: Data) -> Edges:
    """Rebuild edges from plain data.

    The arrays are copied, because scipy cannot index by an array that still lies in a pickle's
    bytes.
    """
    return Edges(**{name: values.copy() for name, values in data.items()})


def _pack_form(form: QuadraticForm) -> Data:
    """Convert a quadratic form to plain data, whose keys show which kind of form it is."""
    if isinstance(form, Demands):
        return {"vectors": pack_matrix(form.vectors), "count": form.vectors.shape[1]}
    data = {"diagonal": form.diagonal, "full": form.full}
    return {**data, "group": form.group} if isinstance(form, Centred) else data


def _unpack_form(data: Data) -> QuadraticForm:
    """Rebuild a quadratic form from the plain data that `_pack_form` returned."""
    if "vectors" in data:
        return Demands.of(_unpack_matrix(data["vectors"], data["count"]))
    return Centred(**data) if "group" in data else QuadraticForm(**data)


def pack_matrix(M: sp.csr_array) -> Data:
    return {"values": M.data, "columns": M.indices, "starts": M.indptr}


def _unpack_matrix(data: Data, columns: int | None = None) -> sp.csr_array:
    """Rebuild a sparse matrix from plain data. It is square unless `columns` is given."""
    n = len(data["starts"]) - 1
    return sp.csr_array((data["values"], data["columns"], data["starts"]), (n, columns or n))
