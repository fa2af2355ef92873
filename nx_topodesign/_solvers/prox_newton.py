"""proxN: proximal Newton with an active set and an Armijo search.

From Hassan-Moghaddam and Jovanović, "Topology design for stochastically-forced consensus networks".
"""

from collections.abc import Iterator

import numpy as np

from .._arrays import Floats
from .line_search import armijo
from .quadratic import minimize_by_products, minimize_quadratic
from .subproblem import Point

# A Hessian is stored for up to this many active edges, or this many for each node that they touch.
_STORED_EDGES = 2500
_STORED_PER_NODE = 4


def prox_newton(point: Point) -> Iterator[Point]:
    """Yield the iterates from `point`, until no step is left."""
    while (new := armijo(point, _newton_target(point), point.value)) is not None:
        point = new
        yield point


def _newton_target(point: Point) -> Floats:
    """The x ≥ 0 that minimizes the second-order model, over the edges that can move."""
    active = (point.x > 0) | (point.gradient < 0)
    edges = point.sub.local[active]
    unit = 1 / np.sqrt(point.curvature()[active])  # gives the Hessian a diagonal of ones
    g, z = point.gradient[active] * unit, point.x[active] / unit
    if len(edges) <= max(_STORED_EDGES, _STORED_PER_NODE * len(point.sub.S)):
        H = point.hessian(edges)
        H *= unit
        H *= unit[:, None]
        d = minimize_quadratic(H, g, -z)
    else:
        product = point.hessian_product(edges)
        d = minimize_by_products(lambda v: unit * product(unit * v), g, -z)
    target = np.zeros(len(active))
    target[active] = np.maximum(z + d, 0) * unit
    return target
