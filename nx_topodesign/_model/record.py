"""What a design keeps of its problem for later questions, and all of it as plain data."""

from dataclasses import dataclass
from typing import Any, Self

import scipy.sparse as sp

from .._linalg.forms import Form
from .._support.arrays import Floats
from .._support.edges import Edges
from .pairs import Complement, Listed, Pairs, Touching, TwoHops

Data = dict[str, Any]


@dataclass(frozen=True)
class Record:
    """It holds no engine, whose n x n arrays must not live as long as the design."""

    W: sp.csr_array
    Q: Form
    R: Form
    signed: bool
    unpolished: tuple[Edges, Floats]
    shrink: float  # of the dual variable

    def pack(self) -> Data:
        edges, x = self.unpolished
        return {
            "W": _pack_matrix(self.W),
            "Q": vars(self.Q),
            "R": vars(self.R),
            "signed": self.signed,
            "unpolished": {**vars(edges), "x": x},
            "shrink": self.shrink,
        }

    @classmethod
    def unpack(cls, data: Data) -> Self:
        edges = data["unpolished"]
        return cls(
            W=_unpack_matrix(data["W"]),
            Q=Form(**data["Q"]),
            R=Form(**data["R"]),
            signed=data["signed"],
            unpolished=(Edges(edges["i"], edges["j"], edges["cost"]), edges["x"]),
            shrink=data["shrink"],
        )


def pack_pairs(pairs: Pairs) -> Data:
    match pairs:
        case Complement():
            return {"kind": "complement", "linked": _pack_matrix(pairs.linked)}
        case TwoHops():
            return {"kind": "friends_of_friends", "linked": _pack_matrix(pairs.linked)}
        case Touching():
            return {
                "kind": "incident_to",
                "linked": _pack_matrix(pairs.linked),
                "chosen": pairs.chosen,
            }
    return {"kind": "listed", "edges": vars(pairs.listed()), "n": len(pairs.floor)}


def unpack_pairs(data: Data) -> Pairs:
    match data["kind"]:
        case "complement":
            return Complement(_unpack_matrix(data["linked"]))
        case "friends_of_friends":
            return TwoHops(_unpack_matrix(data["linked"]))
        case "incident_to":
            return Touching(_unpack_matrix(data["linked"]), data["chosen"])
    return Listed(Edges(**data["edges"]), data["n"])


def _pack_matrix(M: sp.csr_array) -> Data:
    return {"values": M.data, "columns": M.indices, "starts": M.indptr}


def _unpack_matrix(data: Data) -> sp.csr_array:
    n = len(data["starts"]) - 1
    return sp.csr_array((data["values"], data["columns"], data["starts"]), shape=(n, n))
