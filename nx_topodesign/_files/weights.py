"""Turn the column that the caller names into weights, and turn weights back into that column."""

import math
from typing import Any, NamedTuple

from .cells import is_number
from .table import Column

# The command stores the `WeightColumn` of its graph under this key of `G.graph`, for `write_graph`.
WEIGHT_COLUMN = "weight column"
_POWERS = {"resistance": 1, "std_error": 2}  # The weight is 1 / x**power.


class WeightColumn(NamedTuple):
    """This tuple holds the `column` of the weights, and the `argument` that named that column.

    A column of resistances or standard errors is called an inverse column, because its weights fall
    as its numbers rise.
    """

    column: Column = None
    argument: str = "weight"

    @property
    def is_inverse(self) -> bool:
        """Return whether a larger number in the column means a weaker edge."""
        return self.argument in _POWERS

    @property
    def formula(self) -> str:
        """Return the weight of a number x in an inverse column, for use in a message."""
        return "1/x" if _POWERS[self.argument] == 1 else "1/x^2"

    @property
    def attribute(self) -> str:
        """Return the edge attribute that keeps an inverse column's own numbers."""
        return "given_weight" if str(self.column).casefold() == "weight" else str(self.column)

    @property
    def title(self) -> str:
        """Return a title for the values of a format that has no names for them, as in a matrix."""
        is_name = isinstance(self.column, str) and not is_number(self.column)
        return str(self.column) if is_name else self.argument

    def to_weight(self, value: Any, place: str) -> float:
        """Return the weight for a value of an inverse column. An error names the `place`."""
        noun = "A resistance" if self.argument == "resistance" else "A standard error"
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise ValueError(f"{place} is {value!r}. {noun} must be a number.")
        if value == 0:
            raise ValueError(
                f"{place} is 0, so its weight {self.formula} would be infinite. Give it a small "
                "positive value, or merge its two nodes."
            )
        if value < 0 and self.argument == "std_error":
            raise ValueError(f"{place} is {value!r}. {noun} must be positive.")
        weight = math.prod([1 / value] * _POWERS[self.argument])
        if not 0 < abs(weight) < math.inf:
            raise ValueError(f"{place} is {value!r}, so its weight {self.formula} is out of range.")
        return weight

    def from_weight(self, weight: float, given: Any) -> float:
        """Return the column's value for a weight, which is the `given` one if that still fits."""
        value = (1 / weight) ** (1 / _POWERS[self.argument])
        fits = isinstance(given, int | float) and math.isclose(given, value, rel_tol=1e-14)
        return given if fits else value


def choose_weight_column(weight: Column, resistance: Column, std_error: Column) -> WeightColumn:
    """Return the one of the three arguments that was given, or raise an error if several were."""
    columns = {"weight": weight, "resistance": resistance, "std_error": std_error}
    given = [WeightColumn(column, name) for name, column in columns.items() if column is not None]
    if len(given) > 1:
        raise ValueError(
            f"Give only one of {' and '.join(f'{each.argument}=' for each in given)}. Each of them "
            "says where the weights come from."
        )
    return given[0] if given else WeightColumn()
