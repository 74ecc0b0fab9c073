"""Numbers as people read them."""

import math


def spell_figure(value: float) -> str:
    """
    >>> [spell_figure(value) for value in (42695, 0.86001, 14.188, 1234.5, math.nan)]
    ['42,695', '0.860', '14.188', '1,234', '-']
    """
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 1000 else f"{value:.3f}"


def spell_quantity(value: float) -> str:
    """
    >>> [spell_quantity(value) for value in (6.0, 0.01234, 79.14, 12540.2)]
    ['6', '0.0123', '79.1', '12,540']
    """
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def spell_share(share: float) -> str:
    return "-" if math.isnan(share) else f"{share:.1%}"


def spell_amount(value: float) -> str:
    """A quantity to be acted on, so with all its digits.

    >>> [spell_amount(value) for value in (1200.0, 112.25, 0.1 + 0.2)]
    ['1,200', '112.25', '0.3']
    """
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def spell_money(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,.2f}"
