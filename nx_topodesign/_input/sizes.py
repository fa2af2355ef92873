"""The arguments that say how much to add, and which of them go together."""

from typing import Any, NamedTuple

from . import checks

COSTS_WITH_K = (
    "Costs have no part in choosing k edges, or the fewest that connect a graph. Leave cost out, "
    "or give gamma or budget."
)


class Size(NamedTuple):
    """At most one of the first four is not None."""

    gamma: float | None = None
    gamma_ratio: float | None = None
    k: int | None = None
    budget: float | None = None
    edge_weight: float | None = None

    @property
    def is_open(self) -> bool:
        return all(value is None for value in self[:4])


def read_size(
    gamma: Any, gamma_ratio: Any, k: Any, budget: Any, edge_weight: Any, cost: Any
) -> Size:
    """Check each argument, and that they go together."""
    sizes = {"gamma": gamma, "gamma_ratio": gamma_ratio, "k": k, "budget": budget}
    given: dict[str, Any] = {
        name: (checks.count if name == "k" else checks.nonnegative)(name, value)
        for name, value in sizes.items()
        if value is not None
    }
    if len(given) > 1:
        raise ValueError("Give {} or {}, not both.".format(*given))
    if k is not None and cost is not None:
        raise ValueError(COSTS_WITH_K)
    if edge_weight is not None:
        given["edge_weight"] = checks.positive("edge_weight", edge_weight)
    return Size(**given)
