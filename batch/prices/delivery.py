"""What a file or a source hands over."""

from dataclasses import dataclass

from batch.arrays import Dates, Floats


@dataclass(frozen=True)
class Quotes:
    """One instrument's closes as they came: oldest first, one per date, all finite."""

    symbol: str
    dates: Dates
    closes: Floats
    # GPW's Zmiana as a fraction (0.0034), measured against the adjusted reference price. NaN where absent.
    changes: Floats | None = None
    isin: str | None = None
    currency: str | None = None
    # The calendar that the layout implies, such as "NBP" for the central bank's tables.
    calendar: str | None = None


@dataclass(frozen=True)
class Delivery:
    """One file or one reply. It is stored whole or not at all."""

    name: str
    sha256: str
    size: int
    quotes: tuple[Quotes, ...]
    # How it was read (encoding, columns, skipped rows), for --dry-run and the audit trail.
    notes: tuple[str, ...] = ()
