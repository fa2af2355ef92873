"""This module implements the non-smooth term of the objective, Σ price·|x|.

The term includes the constraint x ≥ 0 of the resistive problem, so it is all that distinguishes
that problem from the signed one. Throughout, `slope` is the gradient of the smooth term J.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._support.arrays import Bools, Floats, Ints, dot


@dataclass(frozen=True)
class Penalty:
    """The penalty is Σ price·|x|, subject to x ≥ 0 unless `signed`, and to x = 0 where `barred`."""

    price: Floats
    signed: bool
    barred: Bools | None = None

    def __call__(self, x: Floats) -> float:
        """Return the penalty of the weights x, where `price` holds γ times each edge's cost."""
        return dot(self.price, abs(x))

    def __getitem__(self, which: Bools | Ints) -> "Penalty":
        barred = None if self.barred is None else self.barred[which]
        return Penalty(self.price[which], self.signed, barred)

    def prox(self, v: Floats, step: Floats | float) -> Floats:
        """Apply the proximal operator to v: soft thresholding, which is one-sided unless signed."""
        x = np.maximum(v - step * self.price, 0)
        if self.signed:
            x += np.minimum(v + step * self.price, 0)
        if self.barred is not None:
            x[self.barred] = 0
        return x

    def violated(self, slope: Floats) -> Bools:
        """Mark the edges at which a weight of zero violates the optimality conditions."""
        violated = (abs(slope) if self.signed else -slope) > self.price
        return violated if self.barred is None else violated & ~self.barred

    @cached_property
    def extremes(self) -> tuple[float, bool]:
        """Return the lowest positive price, and whether any price is zero."""
        if (least := self.price.min(initial=np.inf)) > 0:
            return float(least), False
        return float(self.price[self.price > 0].min(initial=np.inf)), True

    def subgradient(self, x: Floats, slope: Floats) -> Floats:
        """Return the objective's subgradient of least norm at x, given the gradient of J there."""
        least, at_zero = slope + self.price * np.sign(x), np.flatnonzero(x == 0)
        least[at_zero] = -self[at_zero].prox(-slope[at_zero], 1)
        return least

    def orthant(self, x: Floats, slope: Floats) -> Floats:
        """Return the sign of each weight or, for a weight of zero, the sign that decreases J.

        All signs are +1 unless the problem is signed.
        """
        if not self.signed:
            return np.ones(len(x))
        return np.where(np.where(x == 0, -slope, x) < 0, -1.0, 1.0)

    @property
    def kinked(self) -> Bools:
        """Mark the weights in which the objective is not smooth at zero, where a step must stop."""
        return (self.price > 0) | (not self.signed)
