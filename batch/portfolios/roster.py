"""Which stored series a portfolio needs, and whether they will serve."""

from collections.abc import Iterable, Mapping, Sequence

from batch.arrays import Dates, Floats
from batch.errors import InputError
from batch.portfolios.members import INVERSE, STALE_DAYS, Leg, Member, currency_of
from batch.portfolios.settings import PortfolioSettings


def needed_symbols(settings: PortfolioSettings, all_price_symbols: Iterable[str]) -> list[str]:
    """The stored series that `build_book` needs: members, yield series and exchange rates."""
    yields = (bucket.series for bucket in settings.buckets)
    return sorted({*share_symbols(settings, all_price_symbols), *yields, *rate_symbols(settings)})


def rate_symbols(settings: PortfolioSettings) -> set[str]:
    return {name.removeprefix(INVERSE) for name in settings.fx.values()}


def share_symbols(settings: PortfolioSettings, stored: Iterable[str]) -> list[str]:
    if isinstance(settings.weights, dict):
        return sorted(symbol for symbol, weight in settings.weights.items() if weight)
    if settings.weights == "equal":
        others = {settings.name, *rate_symbols(settings), *(bucket.series for bucket in settings.buckets)}
        return sorted(settings.symbols or set(stored) - others)
    return sorted({row.symbol for row in settings.holdings if row.shares})


def check_members(settings: PortfolioSettings, members: Mapping[str, Member], shares: Sequence[str]) -> None:
    subject = f"Portfolio {settings.name}"
    needed = needed_symbols(settings, shares)
    if missing := [symbol for symbol in needed if symbol not in members or len(members[symbol].dates) == 0]:
        raise InputError(
            f"{subject} has no prices for {', '.join(missing)}. Ingest them, or check the names."
        )
    if not shares and (settings.weights == "equal" or not settings.buckets):
        raise InputError(f"{subject} has no members. Ingest some prices first.")
    if yields := [symbol for symbol in shares if members[symbol].is_yield]:
        raise InputError(
            f"{subject}: {yields[0]} is a yield, not a price. Put it in buckets, with a duration."
        )
    positions = {*shares, *(bucket.series for bucket in settings.buckets)}
    if strangers := sorted(set(settings.currencies) - positions - {row.symbol for row in settings.holdings}):
        raise InputError(f"{subject}: currencies names {strangers[0]}, which is not a member.")
    # An unused rate means that a foreign member would be added as it is.
    if unused := sorted(set(settings.fx) - {currency_of(settings, members[symbol]) for symbol in positions}):
        raise InputError(
            f"{subject} has a rate for {unused[0]}, but no member is known to be in {unused[0]}. "
            f'Say which are, as in currencies = {{ SYMBOL = "{unused[0]}" }}.'
        )


def check_rates(
    settings: PortfolioSettings, series: Sequence[str], legs: Sequence[Leg], weights: Floats, closes: Dates
) -> None:
    for symbol, leg, weight in zip(series, legs, weights, strict=True):
        if len(stopped := closes[leg.rate_stopped & (weight != 0)]):
            raise InputError(
                f"Portfolio {settings.name} cannot convert {symbol} on {stopped[0]}: its exchange rate has "
                f"had no price for over {STALE_DAYS} days. Ingest the missing rates."
            )
