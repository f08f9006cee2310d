"""Figures as the studies print them."""


def rounded(value: float) -> str:
    """Three significant digits, but no exponent for a large value."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
