"""Numbers as the pages show them. A missing one is a dash."""

import math

DASH = "–"


def number(value: float | None, digits: int = 0) -> str:
    if value is None or math.isnan(value):
        return DASH
    return f"{value:z,.{digits}f}".replace("-", "−").replace("inf", "∞")


def percent(value: float | None, digits: int = 2) -> str:
    return DASH if value is None or math.isnan(value) else f"{number(100 * value, digits)}%"


def level(value: float) -> str:
    """With the decimals that it needs, as in 99% and 97.5%."""
    return f"{round(100 * value, 8):g}%"


def p_value(value: float | None) -> str:
    """Cut, not rounded, so that a rejection at 5% never reads 0.050."""
    if value is None or math.isnan(value):
        return DASH
    return "<0.001" if value < 0.001 else f"{math.floor(round(1000 * value, 9)) / 1000:.3f}"
