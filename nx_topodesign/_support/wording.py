"""This module formats the numbers that appear in messages."""

from decimal import ROUND_CEILING, Context, Decimal


def format_exactly(amount: float) -> str:
    """Write an amount that the user gave, with all the digits that they may have typed."""
    return f"{amount:.15g}"


def format_rounded_up(amount: float) -> str:
    """Write a needed amount briefly, and never as less than it is, so that it can be passed back.

    Six digits are kept, or more where the amount has more before its decimal point.
    """
    typed = Decimal(format_exactly(amount))  # this loses less than a budget's own tolerance
    digits = Context(prec=max(6, typed.adjusted() + 1), rounding=ROUND_CEILING)
    return format_exactly(float(digits.plus(typed)))
