"""The non-smooth part of the objective: all that tells the signed problem from the resistive."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._support.arrays import Bools, Floats, Ints, dot


@dataclass(frozen=True)
class Penalty:
    """Σ price·|x|, over x ≥ 0 unless `signed`, and with x = 0 wherever `barred` is set."""

    price: Floats
    signed: bool
    barred: Bools | None = None

    def __call__(self, x: Floats) -> float:
        return dot(self.price, abs(x))

    def __getitem__(self, which: Bools | Ints) -> "Penalty":
        barred = None if self.barred is None else self.barred[which]
        return Penalty(self.price[which], self.signed, barred)

    def prox(self, v: Floats, step: Floats | float) -> Floats:
        """The soft threshold, or its positive half."""
        x = np.maximum(v - step * self.price, 0)
        if self.signed:
            x += np.minimum(v + step * self.price, 0)
        if self.barred is not None:
            x[self.barred] = 0
        return x

    def violated(self, slope: Floats) -> Bools:
        """Where a weight of zero is not the best."""
        violated = (abs(slope) if self.signed else -slope) > self.price
        return violated if self.barred is None else violated & ~self.barred

    @cached_property
    def extremes(self) -> tuple[float, bool]:
        """The least price above zero, and whether any is zero."""
        if (least := self.price.min(initial=np.inf)) > 0:
            return float(least), False
        return float(self.price[self.price > 0].min(initial=np.inf)), True

    def subgradient(self, x: Floats, slope: Floats) -> Floats:
        """The least subgradient of the objective, where its smooth part has this slope."""
        least, at_zero = slope + self.price * np.sign(x), np.flatnonzero(x == 0)
        least[at_zero] = -self[at_zero].prox(-slope[at_zero], 1)
        return least

    def orthant(self, x: Floats, slope: Floats) -> Floats:
        """The sign that each weight has, or is drawn to."""
        if not self.signed:
            return np.ones(len(x))
        return np.where(np.where(x == 0, -slope, x) < 0, -1.0, 1.0)

    @property
    def kinked(self) -> Bools:
        """Where the objective is not smooth at zero, so that a step must stop there."""
        return (self.price > 0) | (not self.signed)
