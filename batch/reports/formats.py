"""Numbers and names as the pages show them. A missing number is a dash."""

import hashlib
import math
import re

DASH = "–"


def number(value: float | None, digits: int = 0) -> str:
    if value is None or math.isnan(value):
        return DASH
    return f"{value:z,.{digits}f}".replace("-", "−").replace("inf", "∞")


def percent(value: float | None, digits: int = 2) -> str:
    return DASH if value is None or math.isnan(value) else f"{number(100 * value, digits)}%"


def level(value: float) -> str:
    """With the decimals that it needs, as in 99% and 97.5%."""
    return f"{round(100 * value, 8):zg}%".replace("-", "−")


def p_value(value: float | None) -> str:
    """Cut, not rounded, so that a rejection at 5% never reads 0.050."""
    if value is None or math.isnan(value):
        return DASH
    return "<0.001" if value < 0.001 else f"{math.floor(round(1000 * value, 9)) / 1000:.3f}"


def short_amount(value: float) -> str:
    """For an axis: 250k, 1.5m."""
    size, suffix = next((u for u in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if abs(value) >= u[0]), (1, ""))
    return f"{round(value / size, 9):zg}{suffix}".replace("-", "−")


def page_name(symbol: str) -> str:
    """A file name that any system takes and no other symbol has. The prefix disarms names such as CON."""
    safe = re.sub(r"[^A-Z0-9]+", "_", symbol)[:40]
    mark = "" if safe == symbol else f"-{hashlib.sha256(symbol.encode()).hexdigest()[:12]}"
    return f"instrument-{safe}{mark}.html"
