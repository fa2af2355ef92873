"""Checks of the numbers that users pass."""

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ._arrays import Floats


def nonnegative(name: str, value: Any) -> float:
    """`value` as a finite float ≥ 0."""
    if isinstance(value, bool | complex) or not isinstance(value, numbers.Number):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}.")
    number = _to_float(value)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be finite and at least 0, not {value!r}.")
    return number


def nonnegatives(name: str, values: Any) -> list[float]:
    if not isinstance(values, Iterable):
        raise TypeError(f"{name} must be an iterable of numbers, not {type(values).__name__}.")
    return [nonnegative(f"Each of {name}", value) for value in values]


def positive(name: str, value: Any) -> float:
    if (number := nonnegative(name, value)) == 0:
        raise ValueError(f"{name} must be above 0.")
    return number


def count(name: str, value: Any) -> int:
    if not (number := nonnegative(name, value)).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    return int(number)


def finite_floats(values: Sequence[Any], describe: Callable[[int], str]) -> Floats:
    """Numbers of any kind, or text that spells them. `describe` names a position in an error."""
    if set(map(type, values)) <= {float, bool}:
        array = np.array(values, dtype=float)
    else:
        array = np.fromiter(map(_to_float, values), float, len(values))
    if not (finite := np.isfinite(array)).all():
        k = int(finite.argmin())
        raise ValueError(f"{describe(k)} is {values[k]!r}. It must be a finite number.")
    return array


def _to_float(value: Any) -> float:
    try:
        return math.nan if isinstance(value, np.complexfloating) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
