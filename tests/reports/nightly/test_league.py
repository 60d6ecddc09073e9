import numpy as np
import pytest

from batch.reports.nightly.facts import Contest, Key
from batch.reports.nightly.league import Pool, rank_instrument

DAYS = 400
DATES = np.datetime64("2020-01-01") + np.arange(DAYS)
LOSSES = np.where(np.arange(DAYS) % 100 == 50, 0.05, 0.0)  # exactly 1% of days are bad


def contest(var_by_model, losses=LOSSES, days=slice(None)):
    keys = [Key(method, lookback, 0.99, "long") for method, lookback in var_by_model]
    var = np.tile(list(var_by_model.values()), (DAYS, 1))
    return Contest(keys, DATES[days], losses[days], var[days], 1.2 * var[days], {})


def pooled(*contests):
    pool = Pool()
    for one in contests:
        pool.add(rank_instrument(one)[1])
    return pool.rank()


def test_models_that_pass_come_before_a_lower_loss_that_fails():
    # Never exceeded in 400 days, the second is rejected although 1% of its 1.01% margin is a tiny loss.
    league, _ = rank_instrument(contest({("a", 50): 0.005, ("b", 50): 0.0101}, LOSSES / 5))
    assert [(entry.key.method, entry.passes) for entry in league.entries] == [("a", True), ("b", False)]


def test_too_few_days_or_models_give_no_ranking():
    assert rank_instrument(contest({("a", 50): 0.01})) is None
    assert rank_instrument(contest({("a", 50): 0.01, ("b", 50): 0.02}, days=slice(19))) is None
    assert Pool().rank() is None


@pytest.mark.parametrize(("failing", "passes"), [(1, True), (2, False)])
def test_the_universe_passes_a_model_that_passes_on_four_instruments_in_five(failing, passes):
    models = {("a", 50): 0.01, ("b", 50): 0.02}
    league, _ = pooled(*[contest(models)] * (5 - failing), *[contest(models, LOSSES + 0.03)] * failing)
    assert {(entry.passed_on, entry.passes) for entry in league.entries} == {(5 - failing, passes)}


def test_a_young_instrument_does_not_take_the_long_lookbacks_out_of_the_universe():
    full = {(method, lookback): 0.01 for method in "ab" for lookback in (50, 200)}
    young = contest({("a", 50): 0.03, ("b", 50): 0.03}, days=slice(-30, None))
    league, by_method = pooled(contest(full), young, contest(full))
    assert (league.instruments, len(league.entries), league.days, list(by_method)) == (2, 4, DAYS, ["a", "b"])
    assert [entry.mean_var for entry in league.entries] == pytest.approx([0.01] * 4)


def test_each_day_averages_the_instruments_that_have_it():
    calm = np.zeros(DAYS)
    early = contest({("a", 50): 0.01, ("b", 50): 0.05}, calm, slice(300))
    late = contest({("a", 50): 0.03, ("b", 50): 0.05}, calm, slice(200, None))
    league, _ = pooled(early, late)
    mean_var = (200 * 0.01 + 100 * 0.02 + 100 * 0.03) / 400
    assert league.find(Key("a", 50, 0.99, "long")).loss == pytest.approx(0.01 * mean_var)


def test_a_method_with_a_gap_costs_the_others_no_lookback():
    models = {(method, lookback): 0.01 for method in "abc" for lookback in (50, 100)}
    del models["c", 50]
    choice = rank_instrument(contest(models))[0].lookbacks
    assert (choice.methods, choice.lookbacks.tolist()) == (("a", "b"), [50, 100])
