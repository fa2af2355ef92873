"""proxN: proximal Newton with an active set and an Armijo search.

From Hassan-Moghaddam and Jovanović, "Topology design for stochastically-forced consensus networks".
"""

from collections.abc import Iterator

import numpy as np

from .._model.penalty import Penalty
from .._model.point import Point
from .._support.arrays import Floats
from .line_search import armijo
from .quadratic import minimize_by_products, minimize_quadratic

# The Hessian is stored for a few active edges, and for more only where products with it crawl.
_ALWAYS_STORED = 1000
_NEVER_STORED = 5000


def prox_newton(point: Point) -> Iterator[Point]:
    """Yield the iterates from `point`, until no step is left."""
    while (new := armijo(point, _newton_target(point), point.value)) is not None:
        point = new
        yield point


def _newton_target(point: Point) -> Floats:
    """The weights that minimize the second-order model, over the edges that can move."""
    active = (point.x != 0) | (point.subgradient != 0)
    edges, penalty = point.space.local[active], point.space.penalty[active]
    unit = 1 / np.sqrt(point.curvature()[active])  # gives the Hessian a diagonal of ones
    g, z = point.slope[active] * unit, point.x[active] / unit
    penalty = Penalty(penalty.price * unit, penalty.signed)
    done = False
    if len(edges) > _ALWAYS_STORED:
        product = point.hessian_product(edges)
        new, done = minimize_by_products(lambda v: unit * product(unit * v), g, z, penalty)
    if not done and len(edges) <= _NEVER_STORED:
        H = point.hessian(edges)
        H *= unit
        H *= unit[:, None]
        new = minimize_quadratic(H, g, z, penalty)
    target = np.zeros(len(active))
    target[active] = new * unit
    return target
