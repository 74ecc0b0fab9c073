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
