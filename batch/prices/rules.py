"""How one offer changes what is known. docs/returns.md states these rules for users."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from batch.arrays import Bools, Floats, Ints
from batch.prices.comparison import SMALLEST_STEP, Comparison, Days, following, previous
from batch.prices.returns import EVENT_THRESHOLD, TOLERANCE


@dataclass(frozen=True)
class Disagreement:
    """A day on which a delivery contradicts the earlier ones, and how that was read."""

    date: dt.date
    delivery_id: int
    detail: str
    accepted: bool


def take_offer(offer: Comparison, suppliers: Ints, after_gap: Bools) -> Days:
    """The days as they are known once the offer is taken."""
    days = offer.old.copy()
    _take_closes(days, offer, suppliers)
    _take_held_pairs(days, offer)
    _take_outer_pairs(days, offer)
    _take_zmiana(days, offer, after_gap)
    return days


def _take_closes(days: Days, offer: Comparison, suppliers: Ints) -> None:
    """A day's close is the newest one. One that is only rounded otherwise is no news."""
    new = offer.new
    taken = offer.allowed & ~offer.same & (np.isfinite(new["close"]) | offer.fresh)
    _set(days, taken, close=new["close"], supplier=suppliers, rounding=offer.rounding, official=False)
    if (taken & ~offer.fresh).any():
        scale, corrected = np.exp(np.nan_to_num(offer.ratio) - offer.corrections), np.exp(offer.corrections)
        _set(
            days, taken, high=days["high"] * scale, low=days["low"] * scale, traded=days["traded"] * corrected
        )
        # A corrected close is still measured against GPW's reference price.
        _set(days, taken & (offer.corrections != 0), change=(1 + days["change"]) * corrected - 1)

    official, to_close = (
        new["change"] > -1,
        np.where(np.isnan(new["traded"]), 1, new["close"] / new["traded"]),
    )
    given = {
        "high": new["high"] * to_close,
        "low": new["low"] * to_close,
        "volume": new["volume"],
        "traded": np.where(np.isnan(new["traded"]) & official, new["close"], new["traded"]),
    }
    # A rescaled history is rounded afresh. Like its returns, its ranges are no news within that rounding.
    rounded = TOLERANCE + 2 * offer.rounding + np.maximum(offer.old["noise"], 2 * offer.old["rounding"])
    for name, values in given.items():
        slack = rounded if name in ("high", "low") else 1e-6
        news = np.isfinite(values) & ~(np.abs(values - days[name]) <= slack * np.abs(values))
        _set(days, offer.allowed & news, **{name: values})
    _set(days, offer.allowed & official, change=new["change"], official=True)


def _take_held_pairs(days: Days, offer: Comparison) -> None:
    """A return comes from the newest delivery that holds both days, unless that would undo an adjustment."""
    old, new = offer.old, offer.new
    known, offered = old["log_return"], offer.offered
    speaks = np.isfinite(offered) & (offer.allowed | (offer.held & previous(offer.allowed)))
    if not speaks.any():
        return
    protected = _protected(offer)
    corrected = (offer.corrections != 0) & offer.allowed
    taken = speaks & (np.isnan(known) | offer.moved | corrected | previous(corrected)) & ~protected
    # A source that may not correct a close must not build its next return on that correction either.
    unheeded = np.where(offer.allowed, np.nan_to_num(previous(offer.corrections * ~offer.allowed)), 0)
    base = previous(np.where(np.isnan(new["traded"]), new["close"], new["traded"]))
    value = offered + offer.adjustment + unheeded
    _set(days, taken, log_return=value, noise=offer.rounding + previous(offer.rounding), from_change=False)
    _set(days, taken & ~offer.steps, unadjusted=np.nan, base=base)
    _set(days, speaks, offered=offered, vouched=offer.held)

    as_traded = np.log(new["traded"] / previous(new["traded"]))
    across_scales = np.log(new["close"] / previous(old["close"]))
    for where, unadjusted, its_base in (
        (taken & offer.fresh & previous(offer.rescaled), across_scales, previous(old["close"])),
        (taken & offer.steps & ~offer.known_is_adjusted & ~offer.own, known, old["base"]),
        (speaks & protected | taken & (offer.adjustment != 0), offered, base),
        (speaks & np.isnan(days["unadjusted"]), as_traded, base),
        (taken & np.isfinite(new["log_return"]), np.log(new["close"] / previous(new["close"])), base),
    ):
        established = where & (np.abs(unadjusted - days["log_return"]) > SMALLEST_STEP)
        _set(days, established, unadjusted=unadjusted, base=its_base)


def _protected(offer: Comparison) -> Bools:
    """The known returns that a raw history, or a vendor's rounding of official closes, does not replace."""
    old = offer.old
    raw = offer.steps & offer.known_is_adjusted & (old["vouched"] | old["official"] | old["from_change"])
    rounded = previous(offer.rescaled) & (np.abs(offer.gap) <= SMALLEST_STEP) & np.isfinite(old["change"])
    return (raw | (offer.moved & rounded & offer.known_is_adjusted)) & ~offer.own


def _take_outer_pairs(days: Days, offer: Comparison) -> None:
    """Where no delivery holds both days, or this one corrects just one, the newest closes decide."""
    old = offer.old
    known, outer = old["log_return"], np.isnan(offer.offered)
    before = previous(days["close"])
    newest, base = (
        np.log(days["close"] / before),
        np.where(np.isnan(previous(days["traded"])), before, previous(days["traded"])),
    )
    noise = days["rounding"] + previous(days["rounding"])
    _set(days, outer & np.isnan(known) & np.isfinite(newest), log_return=newest, base=base, noise=noise)

    shift = offer.corrections * offer.allowed
    if not shift.any():
        return
    shift_before = np.nan_to_num(previous(shift))
    touched = outer & np.isfinite(known) & ((shift != 0) | (shift_before != 0))
    shifted = known + shift - np.where(old["from_change"], 0, shift_before)
    on_one_scale = np.abs(newest - shifted) <= TOLERANCE + old["noise"] + noise
    mended = old["from_change"] & (np.abs(newest - np.log1p(offer.changes)) <= EVENT_THRESHOLD)
    plain = (on_one_scale & ~old["from_change"]) | mended
    _set(days, touched, offered=np.nan, from_change=False, base=old["base"] * np.exp(shift_before))
    _set(days, touched & ~plain, log_return=shifted, unadjusted=old["unadjusted"] + shift - shift_before)
    _set(days, touched & ~plain, from_change=old["from_change"] & (shift == 0))
    _set(days, touched & plain, log_return=newest, unadjusted=np.nan, base=base)


def _take_zmiana(days: Days, offer: Comparison, after_gap: Bools) -> None:
    """Zmiana is the return where the closes hide a corporate action. Elsewhere they are the more precise."""
    official, stated = np.log1p(days["change"]), offer.new["log_return"]
    news = (offer.allowed & np.isfinite(offer.new["change"])) | np.isnan(offer.old["log_return"])
    event = (np.abs(days["log_return"] - official) > EVENT_THRESHOLD) | days["from_change"]
    # An opening balance states its returns. One that the closes give as well was not taken from Zmiana.
    was_event = (np.abs(stated - official) < 1e-12) & (
        np.abs(stated - np.log(days["close"] / previous(days["close"]))) > 1e-12
    )
    event = news & ~after_gap & np.where(np.isnan(stated), event, was_event)
    _set(days, event & np.isnan(days["unadjusted"]), unadjusted=days["log_return"])
    _set(days, event, log_return=official, from_change=True)


def disagreements(offer: Comparison, suppliers: Ints) -> Iterator[Disagreement]:
    """What the user should be told of the offer."""
    corrected = offer.corrections != 0
    stepped = offer.moved & ~corrected & ~previous(corrected) & (np.abs(offer.gap) > SMALLEST_STEP)
    believed = (offer.allowed | previous(offer.allowed)) & ~_protected(offer)
    for row in np.flatnonzero(corrected | stepped | offer.edges).tolist():
        closes = f"The close is {offer.new['close'][row]:.10g}, not {offer.old['close'][row]:.10g}."
        if corrected[row]:
            accepted, detail = bool(offer.allowed[row]), closes
        elif stepped[row] and np.isnan(offer.new["change"][row]):  # Zmiana speaks for itself
            offered, known = np.expm1([offer.offered[row], offer.old["log_return"][row]])
            accepted, detail = bool(believed[row]), f"The day's change is {offered:+.2%}, not {known:+.2%}"
            detail += ", as when only one side allows for a dividend or split." if offer.steps[row] else "."
        elif offer.edges[row] and _is_in_doubt(offer, row):
            accepted, detail = False, f"{closes} That is read as a change of scale, so the returns stand."
        else:
            continue
        yield Disagreement(offer.old["date"][row].item(), int(suppliers[row]), detail, accepted)


def _is_in_doubt(offer: Comparison, row: int) -> bool:
    """Whether a close that was read as a new scale has too few neighbours to show it."""
    settled = np.isfinite(offer.new["change"][row]) or following(offer.steps)[row]
    return not settled and offer.days_in_proportion(row) < 3


def _set(days: Days, where: Bools, **columns: Floats | Ints | Bools | float) -> None:
    if np.count_nonzero(where):
        for name, values in columns.items():
            np.copyto(days[name], values, where=where)
