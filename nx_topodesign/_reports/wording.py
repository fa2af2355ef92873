"""Write numbers and lists as a report's sentences need them."""

import math
from collections.abc import Sequence


def format_number(value: float) -> str:
    """Write a number for a reader: whole from a thousand on, and otherwise to four digits."""
    if math.isinf(value):
        return "infinite" if value > 0 else "minus infinity"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def format_amount(amount: float) -> str:
    """Write a cost or a budget, which may need more digits than a measured figure."""
    return f"{amount:,.0f}" if 1e5 <= amount < 1e15 else f"{amount:,.6g}"


def format_percent(percent: float) -> str:
    """Write a percentage to about three digits, without ever rounding it up to 100%."""
    if 99.9 < percent < 100:
        return "over 99.9%"
    return f"{percent:,.0f}%" if percent >= 100 else f"{percent:.3g}%"


def count(number: float, noun: str) -> str:
    """Write a number with its noun, such as "1 link" or "3 links"."""
    return f"{number:,.0f} {noun}{'s' * (number != 1)}"


def join(parts: Sequence[str]) -> str:
    """Join the parts as a sentence does, such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
