"""A published figure beside ours, and the tolerances that decide between them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from batch.arrays import Floats

# About 100 simulated figures are compared. At this many standard errors, chance fails one run in twenty.
STANDARD_ERRORS = 3.5
PAPER_SAMPLES = 1000  # both papers' studies


@dataclass(frozen=True)
class Check:
    """Nothing holds if ours is NaN."""

    quantity: str
    published: str
    ours: str
    tolerance: str
    holds: bool


def near(quantity: str, published: str, ours: float, tolerance: float) -> Check:
    """`published` is the figure as printed, so that its digits survive."""
    holds = bool(abs(ours - float(published)) <= tolerance)
    return Check(quantity, published, _like(published, ours), f"±{_two_digits(tolerance)}", holds)


def relative(quantity: str, published: str, ours: float, share: float) -> Check:
    holds = bool(abs(ours / float(published) - 1) <= share)
    return Check(quantity, published, _like(published, ours), f"{100 * share:g}%", holds)


def as_printed(quantity: str, published: str, ours: float) -> Check:
    """Ours must round to the published digits."""
    holds = bool(abs(ours - float(published)) <= _rounding(published))
    return Check(quantity, published, _like(published, ours), "last digit", holds)


def simulated(quantity: str, published: str, ours: float, error: float, samples: int) -> Check:
    """`error` is our standard error from `samples` samples. The paper's figure has an error of its own."""
    both = error * math.sqrt(1 + samples / PAPER_SAMPLES)
    return near(quantity, published, ours, STANDARD_ERRORS * both + _rounding(published))


def mean_error(draws: Floats) -> float:
    return float(draws.std(ddof=1) / math.sqrt(len(draws)))


def median_error(draws: Floats) -> float:
    """A quarter of the distance between the quantiles two standard errors either side of a half."""
    low, high = np.quantile(draws, 0.5 + np.array([-1, 1]) / math.sqrt(len(draws)))
    return float(high - low) / 4


def share_error(share: float, samples: int) -> float:
    return math.sqrt(share * (1 - share) / samples)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """Markdown, with the columns after `text_columns` set right."""
    rule = ["---" if column < text_columns else "---:" for column in range(len(header))]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows))


def verdict(holds: bool) -> str:
    return "holds" if holds else "**differs**"


def check_table(checks: Iterable[Check]) -> str:
    rows = [(c.quantity, c.published, c.ours, c.tolerance, verdict(c.holds)) for c in checks]
    return table(("Quantity", "Published", "Ours", "Tolerance", "Verdict"), rows)


def _decimals(printed: str) -> int:
    return -int(Decimal(printed).as_tuple().exponent)


def _rounding(printed: str) -> float:
    return 0.5 * 10.0 ** -_decimals(printed)


def _like(printed: str, value: float) -> str:
    return f"{value:.{_decimals(printed)}f}"


def _two_digits(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")
