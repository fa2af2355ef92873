"""This module checks the numbers that users pass. `name` is what an error calls the argument."""

import contextlib
import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .._support.arrays import Floats


def nonnegative(name: str, value: Any) -> float:
    """Return `value` as a float, or raise an error unless it is a finite number of at least 0."""
    if isinstance(value, bool | complex) or not isinstance(value, numbers.Number):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}.")
    number = _to_float(value)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be finite and at least 0, not {value!r}.")
    return number


def nonnegatives(name: str, values: Any) -> list[float]:
    """Return `values` as a list of floats, or raise an error unless all are finite and ≥ 0."""
    if not isinstance(values, Iterable):
        raise TypeError(f"{name} must be an iterable of numbers, not {type(values).__name__}.")
    return [nonnegative(f"Each of {name}", value) for value in values]


def positive(name: str, value: Any) -> float:
    """Return `value` as a float, or raise an error unless it is a finite number above 0."""
    if (number := nonnegative(name, value)) == 0:
        raise ValueError(f"{name} must be above 0.")
    return number


def count(name: str, value: Any) -> int:
    """Return `value` as an int, or raise an error unless it is a whole number of at least 0."""
    if not (number := nonnegative(name, value)).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    return int(number)


def to_finite_floats(values: Sequence[Any] | Floats, describe: Callable[[int], str]) -> Floats:
    """Convert numbers or numeric strings to floats, and raise ValueError unless all are finite.

    `describe(k)` returns the words with which the error names the k-th value.
    """
    array = to_floats(values)
    if not (finite := np.isfinite(array)).all():
        k = int(finite.argmin())
        raise ValueError(f"{describe(k)} is {as_python(values[k])!r}. It must be a finite number.")
    return array


def as_python(value: Any) -> Any:
    """Convert a numpy scalar to Python's own type, and leave anything else as it is."""
    return value.item() if isinstance(value, np.generic) else value


def describe_value(value: Any) -> str:
    return "missing" if value is None else repr(as_python(value))


def to_floats(values: Sequence[Any] | Floats) -> Floats:
    """Convert the values to floats, with NaN for whatever is no real number."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        return values.astype(float, copy=False)
    if set(map(type, values)) <= {float, int, bool}:
        with contextlib.suppress(OverflowError):
            return np.array(values, dtype=float)
    return np.fromiter(map(_to_float, values), float, len(values))


def _to_float(value: Any) -> float:
    """Convert a value to a float, or to NaN if it is no real number."""
    try:
        return math.nan if isinstance(value, np.complexfloating) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def call_on_pairs(
    name: str, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]
) -> list[Any]:
    """Return the results of calling the user's `function` on each tuple (u, v, ...) in `calls`.

    An error that the function raises keeps its class, and gains a message that names the pair.
    """
    values = []
    for arguments in calls:
        try:
            values.append(function(*arguments))
        except Exception as error:
            message = f"The {name} function failed on edge {arguments[:2]!r} with {error!r}."
            if len(arguments) == 3 and "added_weight" in arguments[2]:
                message += (
                    " A design added that edge, with a strength and nothing else. Store each "
                    "edge's strength in an attribute, and pass its name as weight."
                )
            if type(error).__module__ == "builtins" and len(error.args) <= 1:
                raise type(error)(message) from error
            error.add_note(message)  # its constructor may take other arguments than a message
            raise
    return values


def is_blank(value: Any) -> bool:
    """Tell whether a value stands for an empty cell: None, NaN, or pandas' NaT or NA."""
    try:
        return value is None or bool(value != value)
    except TypeError:  # NA has no truth value
        return True
