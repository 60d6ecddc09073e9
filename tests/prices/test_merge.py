from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from batch.errors import InputError
from batch.prices.history import PriceHistory
from batch.prices.merge import merge
from tests.prices.series import DAYS, XWAR, assert_identical, changed, load, log_returns, quotes, walk, zmiana

CLOSES = walk()
TRUE = log_returns(CLOSES)
FACTORS = [0.1, 0.5, 0.97, 1.2844, 10]


def one_day(closes, row, changes=None):
    return quotes(closes, [row], changes)


def before(row, factor, closes=CLOSES):
    """The series with everything before `row` multiplied."""
    return closes * np.where(np.arange(len(closes)) < row, factor, 1)


def with_close(row, factor, closes=CLOSES):
    return closes * np.where(np.arange(len(closes)) == row, factor, 1)


class TestPlainDeliveries:
    @given(st.permutations(range(12)), st.booleans())
    def test_one_day_files_in_any_order_equal_one_file(self, order, official):
        changes = zmiana(CLOSES) if official else None
        history = load(*(one_day(CLOSES, row, changes) for row in order))
        assert_array_equal(history.returns, TRUE[:12])
        assert_array_equal(history.scales, 1)

    @given(st.lists(st.tuples(st.integers(0, 59), st.integers(1, 30)), max_size=6))
    def test_any_pieces_and_then_the_whole_equal_one_file(self, pieces):
        history = load(
            *(quotes(CLOSES, slice(start, start + size)) for start, size in pieces), quotes(CLOSES)
        )
        assert_array_equal(history.returns, TRUE)

    def test_a_growing_file_keeps_who_supplied_each_row(self):
        history = load(*(quotes(CLOSES[:size]) for size in (2, 3, 5)))
        assert history.delivery_ids.tolist() == [1, 1, 2, 3, 3]

    def test_the_arguments_are_left_alone(self):
        history, offer = load(quotes(CLOSES[:50])), quotes(with_close(9, 1.1) / 2)
        for column in (*history.columns(), offer.closes):
            column.flags.writeable = False
        assert len(merge(history, offer, 2, XWAR).history) == 60

    def test_returns_within_the_tolerance_restate_nothing(self):
        history = load(quotes(CLOSES))
        drift = np.exp(np.cumsum(np.random.default_rng(0).uniform(-9e-5, 9e-5, 60)))
        drift[-1] = drift[-2]
        merged = merge(history, quotes(CLOSES * drift), 2, XWAR)
        assert not merged.disagreements
        assert_identical(replace(merged.history, scales=history.scales), history)

    def test_a_price_must_be_positive(self):
        with pytest.raises(InputError, match="ACME: the close on 2019-01-03 is 0"):
            load(quotes([5, 0]))


@pytest.mark.parametrize("factor", FACTORS)
class TestRescaling:
    @pytest.mark.parametrize("overlap", [1, 2, 3, 40])
    def test_new_days_and_later_one_day_files_join_without_a_jump(self, factor, overlap):
        old = load(quotes(CLOSES[:40]))
        rescaled = CLOSES * factor
        new = load(
            quotes(rescaled, slice(40 - overlap, 58)), one_day(rescaled, 58), one_day(rescaled, 59), onto=old
        )
        assert_identical(PriceHistory(*(column[:40] for column in new.columns())), old)
        assert_array_equal(new.closes[40:], rescaled[40:])
        assert_allclose(new.returns, TRUE, atol=1e-12)

    def test_a_file_with_no_new_day_sets_the_scale_of_the_next(self, factor):
        old = load(quotes(CLOSES[:59]))
        merged = merge(old, quotes(CLOSES[:59] * factor), 2, XWAR)
        assert not merged.disagreements
        assert_identical(replace(merged.history, scales=old.scales), old)
        assert_allclose(load(one_day(CLOSES * factor, 59), onto=merged.history).returns, TRUE, atol=1e-12)

    def test_but_gpw_can_still_follow_on_the_old_scale(self, factor):
        history = load(quotes(CLOSES[:59]), quotes(CLOSES[:59] * factor), one_day(CLOSES, 59, zmiana(CLOSES)))
        assert_array_equal(history.returns, TRUE)

    @pytest.mark.parametrize("overlap", [1, 3, 25])
    def test_older_history_is_prepended(self, factor, overlap):
        history = load(
            quotes(CLOSES, slice(30, 59)), quotes(CLOSES[: 30 + overlap] * factor), one_day(CLOSES, 59)
        )
        assert_array_equal(history.closes[30:], CLOSES[30:])
        assert_allclose(history.returns, TRUE, atol=1e-12)

    @pytest.mark.parametrize("rows", [slice(None), slice(19, 31), slice(18, 30), slice(20, 32)])
    def test_a_hole_is_filled(self, factor, rows):
        history = load(quotes(CLOSES, np.r_[:20, 30:60]), quotes(CLOSES * factor, rows))
        assert_allclose(history.returns, TRUE, atol=1e-12)

    def test_an_old_day_delivered_alone_on_the_new_scale_is_no_correction(self, factor):
        history = load(quotes(CLOSES[:40]), quotes(CLOSES * factor))
        assert_identical(load(one_day(CLOSES * factor, 10), onto=history), history)

    def test_rounding_of_a_penny_share_is_no_correction(self, factor):
        pennies = walk(start=3.0, volatility=0.03)
        history = load(quotes(pennies))
        merged = merge(history, quotes((pennies * factor).round(2)), 2, XWAR)
        assert not merged.disagreements
        assert_array_equal(merged.history.returns, history.returns)


@given(st.lists(st.tuples(st.integers(1, 20), st.integers(1, 12), st.floats(0.3, 3)), min_size=1, max_size=5))
def test_any_run_of_rescaled_files_gives_the_true_returns(files):
    closes = walk(70)
    history = load(quotes(closes[:10]))
    for overlap, added, factor in files:
        rows = slice(max(len(history) - overlap, 0), len(history) + added)
        history = load(quotes(closes * factor, rows), onto=history)
    assert_allclose(history.returns, log_returns(closes)[: len(history)], atol=1e-4)


DELIVERIES = st.tuples(
    st.integers(0, 24), st.integers(1, 12), st.sampled_from([1, 1, 0.9, 2]), st.integers(0, 40), st.booleans()
)


@given(st.lists(DELIVERIES, min_size=1, max_size=6), st.booleans())
def test_whatever_came_before_returns_follow_from_the_stored_columns(deliveries, overwrite):
    history = PriceHistory.empty()
    for start, size, factor, wrong_row, official in deliveries:
        closes = with_close(wrong_row, 1.04) * factor
        offer = quotes(closes, slice(start, start + size), zmiana(closes) if official else None)
        history = load(offer, onto=history, overwrite=overwrite)
    expected = np.where(history.events(), np.log1p(history.changes), history.close_to_close())
    known = np.isfinite(history.returns)
    assert_allclose(history.returns[known], expected[known], atol=1e-12)


@given(st.lists(DELIVERIES, min_size=1, max_size=4))
def test_an_ordinary_file_delivered_twice_restates_nothing(deliveries):
    offers = [
        quotes(with_close(wrong_row, 1.04) * factor, slice(start, start + size))
        for start, size, factor, wrong_row, _ in deliveries
    ]
    history = load(*offers)
    again = load(offers[-1], onto=history)
    assert_array_equal(again.returns, history.returns)
    assert_array_equal(again.closes, history.closes)


class TestExDateInsideTheOverlap:
    @pytest.mark.parametrize("factor", [0.1, 0.93, 5])
    @pytest.mark.parametrize(
        "rows", [slice(None), slice(36, 60), slice(37, 60), slice(37, 39), slice(35, 39)]
    )
    def test_an_adjusted_file_mends_that_one_return(self, factor, rows):
        raw = load(quotes(before(38, 1 / factor)[:40]))
        merged = merge(raw, quotes(CLOSES, rows), 2, XWAR)
        assert changed(raw.returns, merged.history.returns) == [38]
        assert changed(raw.closes, merged.history.closes) == []
        assert_allclose(merged.history.returns, TRUE[: len(merged.history)], atol=1e-12)
        assert [(found.date, found.accepted) for found in merged.disagreements] == [(DAYS[38], True)]

    @pytest.mark.parametrize("factor", [0.1, 0.93, 5])
    def test_a_raw_file_does_not_spoil_it(self, factor):
        merged = merge(load(quotes(CLOSES[:50])), quotes(before(38, 1 / factor)), 2, XWAR)
        assert_array_equal(merged.history.returns, TRUE)
        assert [(found.date, found.accepted) for found in merged.disagreements] == [(DAYS[38], False)]

    def test_nor_does_a_raw_file_with_a_correction(self):
        raw = before(38, 2)
        history = load(quotes(raw), quotes(CLOSES), quotes(with_close(38, 1.01, raw)))
        assert_allclose(history.returns, log_returns(with_close(38, 1.01)), atol=1e-12)

    @pytest.mark.parametrize("factor", [0.9, 1.1])
    def test_a_file_across_a_blind_seam_mends_it(self, factor):
        history = load(quotes(CLOSES[:30] * factor), quotes(CLOSES, slice(30, 60)), quotes(CLOSES))
        assert_allclose(history.returns, TRUE, atol=1e-12)


class TestCorrections:
    @pytest.mark.parametrize("price", [3, 60])
    @pytest.mark.parametrize("error", [0.01, -0.01])
    @pytest.mark.parametrize("rows", [slice(None), slice(18, 23), slice(18, 22)])
    def test_one_grosz_on_two_neighbours(self, price, error, rows):
        right = (CLOSES / CLOSES[20] * price).round(2)
        wrong = right.copy()
        wrong[20:22] += error
        history = load(quotes(wrong), quotes(right, rows))
        assert_array_equal(history.closes, right)
        assert_allclose(history.returns, log_returns(right), atol=1e-12)

    @pytest.mark.parametrize("row", [0, 1, 30, 58, 59])
    @pytest.mark.parametrize("error", [0.01, 0.97, 1.001, 10])
    @pytest.mark.parametrize("form", ["whole", "one row", "rescaled", "three rows"])
    def test_one_close_and_the_two_returns_beside_it_change(self, row, error, form):
        old = load(quotes(with_close(row, error)))
        offer = {
            "whole": quotes(CLOSES),
            "one row": one_day(CLOSES, row),
            "rescaled": quotes(CLOSES * 0.8),
            "three rows": quotes(CLOSES, slice(max(row - 1, 0), row + 2)),
        }[form]
        merged = merge(old, offer, 2, XWAR)
        assert changed(old.closes, merged.history.closes) == [row]
        assert changed(old.delivery_ids, merged.history.delivery_ids) == [row]
        assert changed(old.returns, merged.history.returns) == [at for at in (row, row + 1) if 0 < at < 60]
        assert_allclose(merged.history.returns, TRUE, rtol=0, atol=1e-12 if form == "rescaled" else 0)
        (found,) = merged.disagreements
        assert (found.date, found.stored, found.accepted) == (DAYS[row], old.closes[row], True)
        assert found.offered == merged.history.closes[row]

    @pytest.mark.parametrize("rows", [[20, 21, 22], [57, 58, 59], [20, 22], [5, 40]])
    def test_several_closes_wrong_by_one_factor(self, rows):
        wrong = CLOSES.copy()
        wrong[rows] *= 100
        history = load(quotes(wrong), quotes(CLOSES))
        assert_array_equal(history.closes, CLOSES)
        assert_array_equal(history.returns, TRUE)

    def test_one_grosz_on_a_penny_share_counts(self):
        pennies = walk(start=1.0, volatility=0.03)
        corrected = pennies.copy()
        corrected[30] += 0.01
        assert_array_equal(load(quotes(pennies), quotes(corrected)).closes, corrected)

    def test_a_wrong_file_is_replaced_by_the_right_one(self):
        history = load(quotes(walk(seed=9, start=20)), quotes(CLOSES))
        assert_array_equal(history.closes, CLOSES)
        assert_array_equal(history.returns, TRUE)

    def test_one_shared_day_is_a_correction_if_it_mends_a_jump(self):
        history = load(quotes(with_close(39, 10)[:40]), quotes(CLOSES, slice(39, 60)))
        assert_array_equal(history.returns, TRUE)

    def test_otherwise_it_is_a_rescale_and_is_reported(self):
        merged = merge(load(quotes(CLOSES[:40])), quotes(CLOSES * 0.98, slice(39, 60)), 2, XWAR)
        assert [(found.date, found.accepted) for found in merged.disagreements] == [(DAYS[39], False)]

    @pytest.mark.parametrize("row", [10, 39, 40, 50])
    def test_one_row_on_a_history_of_two_scales(self, row):
        history = load(quotes(CLOSES[:40]), quotes(CLOSES / 2), one_day(with_close(row, 1.02) / 2, row))
        assert_allclose(history.returns, log_returns(with_close(row, 1.02)), atol=1e-12)


class TestZmiana:
    RAW = before(30, 10)
    CHANGES = zmiana(CLOSES)
    EXPECTED = np.where(np.arange(60) == 30, np.log1p(CHANGES), log_returns(RAW))

    @given(st.permutations(range(24, 36)))
    def test_only_the_event_uses_it_in_any_order(self, order):
        history = load(*(one_day(self.RAW, row, self.CHANGES) for row in order))
        assert_array_equal(history.returns[1:], self.EXPECTED[25:36])
        assert np.flatnonzero(history.events()).tolist() == [6]

    @pytest.mark.parametrize("closes", [RAW, CLOSES])
    def test_a_later_raw_or_adjusted_file_changes_nothing(self, closes):
        history = load(quotes(self.RAW, changes=self.CHANGES))
        merged = merge(history, quotes(closes), 2, XWAR)
        assert_identical(merged.history, history)
        assert not merged.disagreements

    @pytest.mark.parametrize("rows", [[30], slice(None)])
    def test_it_mends_a_raw_history(self, rows):
        history = load(quotes(self.RAW), quotes(self.RAW, rows, self.CHANGES))
        assert_array_equal(history.returns, self.EXPECTED)

    @pytest.mark.parametrize("row", [0, 10, 30])
    def test_a_raw_day_is_no_correction_of_an_adjusted_history(self, row):
        history = load(quotes(CLOSES * 0.9), one_day(self.RAW, row, self.CHANGES))
        assert_array_equal(history.closes, CLOSES * 0.9)
        assert_allclose(history.returns, TRUE, atol=1e-12)

    @pytest.mark.parametrize("row", [10, 30])
    @pytest.mark.parametrize("rows", ["one", "all"])
    def test_a_correction_is_not_mistaken_for_an_event(self, row, rows):
        offer = quotes(with_close(row, 1.03, self.RAW), [row] if rows == "one" else slice(None))
        history = load(quotes(self.RAW, changes=self.CHANGES), offer)
        assert_allclose(history.returns, log_returns(with_close(row, 1.03)), atol=1e-4)

    def test_a_wrong_close_that_passed_for_an_event_is_corrected(self):
        history = load(quotes(with_close(10, 1.03), changes=self.CHANGES), one_day(CLOSES, 10))
        assert_array_equal(history.returns, TRUE)

    def test_a_raw_day_mends_a_return_on_another_scale_and_may_come_twice(self):
        day = one_day(self.RAW, 30, self.CHANGES)
        history = load(quotes(self.RAW * 0.9), day, day)
        assert_array_equal(history.closes, self.RAW * 0.9)
        assert_allclose(history.returns, self.EXPECTED, atol=1e-12)

    def test_a_vendor_that_misses_a_dividend_replaces_no_official_close(self):
        vendor = quotes(before(45, 1.03) * 0.9)
        history = load(quotes(self.RAW, slice(20, 60), self.CHANGES), vendor)
        merged = merge(history, vendor, 3, XWAR)
        assert_array_equal(merged.history.closes[20:], self.RAW[20:])
        assert_allclose(merged.history.returns, self.EXPECTED, atol=1e-12)
        assert [(found.date, found.accepted) for found in merged.disagreements] == [(DAYS[45], False)]

    def test_gpw_reissues_the_change_of_an_ex_date(self):
        history = load(quotes(self.RAW, changes=self.CHANGES), one_day(self.RAW, 30, self.CHANGES + 0.001))
        assert history.returns[30] == np.log1p(self.CHANGES[30] + 0.001)

    def test_gpw_reissues_a_day(self):
        wrong = with_close(10, 1.03)
        changes = np.where(np.arange(60) == 10, zmiana(wrong), self.CHANGES)
        history = load(quotes(wrong, changes=changes), one_day(CLOSES, 10, self.CHANGES))
        assert_array_equal(history.returns, TRUE)

    def test_a_split_just_after_a_missing_day_is_no_crash(self):
        history = load(quotes(self.RAW, [28, 30], self.CHANGES))
        assert history.returns[1] == self.EXPECTED[30]


class TestGaps:
    LONG = walk(600)

    @pytest.mark.parametrize(("later", "bridged"), [(6, True), (7, False)])
    def test_separate_deliveries_bridge_five_trading_days(self, later, bridged):
        history = load(one_day(CLOSES, 0), one_day(CLOSES, later))
        assert_array_equal(history.returns[1], np.log(CLOSES[later] / CLOSES[0]) if bridged else np.nan)

    @pytest.mark.parametrize(("later", "bridged"), [(240, True), (270, False)])
    def test_one_file_bridges_about_a_year(self, later, bridged):
        assert np.isfinite(load(quotes(self.LONG, [0, later])).returns[1]) == bridged

    def test_a_file_that_spans_a_suspension_supplies_the_return(self):
        history = load(one_day(CLOSES, 0), one_day(CLOSES, 40), quotes(CLOSES, [0, 40]))
        assert history.returns[1] == np.log(CLOSES[40] / CLOSES[0])

    def test_a_correction_keeps_that_return(self):
        history = load(quotes(CLOSES, [0, 40]), one_day(with_close(40, 1.01), 40))
        assert history.returns[1] == pytest.approx(np.log(1.01 * CLOSES[40] / CLOSES[0]))

    def test_a_pack_of_gpw_days_bridges_only_what_zmiana_confirms(self):
        assert np.isnan(load(quotes(CLOSES, [0, 40], zmiana(CLOSES))).returns[1])
        resumed = np.full(60, round(CLOSES[40] / CLOSES[0] - 1, 4))
        assert load(quotes(CLOSES, [0, 40], resumed)).returns[1] == np.log(CLOSES[40] / CLOSES[0])


class TestFallbackSource:
    @pytest.mark.parametrize("row", [20, 39])
    @pytest.mark.parametrize("factor", [1, 0.9])
    def test_it_adds_days_and_only_reports_differences(self, row, factor):
        old = load(quotes(CLOSES[:40]))
        merged = merge(old, quotes(with_close(row, 1.02) * factor), 2, XWAR, overwrite=False)
        assert_identical(PriceHistory(*(column[:40] for column in merged.history.columns())), old)
        assert_allclose(merged.history.returns, TRUE, atol=1e-12)
        assert [(found.date, found.accepted) for found in merged.disagreements] == [(DAYS[row], False)]


class TestLevels:
    def test_yields_take_any_sign_and_are_never_rescaled(self):
        old = load(quotes([0.2, 0.0, -0.1]), levels=True)
        merged = merge(old, quotes([0.4, 0.0, -0.2, -0.3]), 2, XWAR, levels=True)
        assert merged.history.closes.tolist() == [0.4, 0.0, -0.2, -0.3]
        assert merged.history.delivery_ids.tolist() == [2, 1, 2, 2]
        assert np.isnan(merged.history.returns).all()
        assert [found.stored for found in merged.disagreements] == [0.2, -0.1]

    def test_a_fallback_only_adds(self):
        history = load(quotes([0.2]), quotes([0.4, 0.5]), levels=True, overwrite=False)
        assert history.closes.tolist() == [0.2, 0.5]
