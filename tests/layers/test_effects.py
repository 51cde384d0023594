import numpy as np
import pandas as pd
import pytest
import torch

from zoo.layers.effects.effects import Effects
from zoo.layers.effects.known import Known
from zoo.layers.effects.month import days_that_stand_out
from zoo.layers.effects.regression import Sample, regress
from zoo.layers.mixer.history import Series
from zoo.layers.outputs.quantile_grid import Forecast

ROWS, HORIZON = 400, 20
T = np.arange(ROWS + HORIZON)


def tensor(x):
    return torch.tensor(np.array(x), dtype=torch.float32)


def series_of(y):
    y = tensor(np.atleast_2d(y))[:, :ROWS]
    return Series(y, ~y.isnan(), 0 * y[:, 0], tensor([[7, 1]] * len(y)))


def restored(y, known, base):
    """The adjusted history, and the median that a forecast of `base` of it would become."""
    day = tensor([T % 7])
    like = torch.full(day.shape, -1)
    known = Known(tensor([known]), torch.zeros(1, 0, len(T)), day, like, 0 * day)
    effects = Effects(series_of(y), known, [7], per_day=1)
    adjusted = effects.adjusted.values[0].numpy()
    mean = tensor(base(adjusted))[None]
    forecast = Forecast(mean, mean[..., None] + torch.linspace(-1, 1, 11))
    return adjusted, effects.ahead.restore(forecast).quantiles[0].numpy()


def last_week(adjusted):
    return np.resize(adjusted[-28:].reshape(4, 7).mean(0), HORIZON)


def test_strong_effects_are_those_of_least_squares_and_useless_ones_are_none():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(30, 4, ROWS))
    x[:, 3] = x[:, 3].cumsum(1)
    x -= x.mean(2, keepdims=True)
    rest = 0.2 * rng.normal(size=(30, ROWS)).cumsum(1) + 3 * np.sin(2 * np.pi * T[:ROWS] / 7)
    y = 2 * x[:, 0] - x[:, 1] + rest + 0.3 * rng.normal(size=(30, ROWS))
    sample = Sample(slice(0, ROWS), torch.ones(30, 1, ROWS), [7])
    found = regress(tensor(y), tensor(x), sample, torch.full((4,), 3.0))
    np.testing.assert_allclose(found.coefficients[:, :2], [[2, -1]] * 30, atol=0.08)
    assert found.coefficients[:, 2:].abs().median() == 0
    assert found.coefficients[:, 2:].abs().mean() < 0.01
    deviation = found.covariance[:, 0, 0].sqrt().mean()
    assert 0.5 < found.coefficients[:, 0].std() / deviation < 2


@pytest.mark.parametrize("multiplies", [False, True])
def test_a_promotion_is_taken_out_and_put_back_as_a_sum_or_as_a_factor(multiplies):
    rng = np.random.default_rng(0)
    promotion = 1.0 * (rng.random(len(T)) < 0.25)
    base = 100 + 60 * np.sin(2 * np.pi * T / 7)
    truth = base * (1 + 0.5 * promotion) if multiplies else base + 50 * promotion
    _, found = restored(truth + rng.normal(size=len(T)), [promotion], last_week)
    assert abs(found[:, 5] - truth[ROWS:]).mean() < 2


def test_a_bent_effect_is_followed_and_not_far_beyond_its_range():
    rng = np.random.default_rng(0)
    heat = rng.uniform(0, 30, len(T))
    heat[-1] = 3000
    truth = 200 + 3 * abs(heat - 15)
    _, found = restored(truth + rng.normal(size=len(T)), [heat], last_week)
    assert abs(found[:-1, 5] - truth[ROWS:-1]).mean() < 2
    assert found[-1, 5] < 300


@pytest.mark.parametrize("lag", [-1, 1, 2, 9, 30])
def test_an_effect_that_comes_late_or_early_is_put_on_its_own_rows(lag):
    rng = np.random.default_rng(abs(lag))
    promotion = 1.0 * (rng.random(len(T)) < 0.2)
    truth = 100 + 80 * pd.Series(promotion).shift(lag, fill_value=0).to_numpy()
    _, found = restored(truth + 2 * rng.normal(size=len(T)), [promotion], last_week)
    assert np.ptp(truth[ROWS:]) == 80
    np.testing.assert_allclose(found[:, 5], truth[ROWS:], atol=4)


def test_two_covariates_that_act_only_together_do_so_in_the_forecast():
    rng = np.random.default_rng(0)
    cut, display = 1.0 * (rng.random((2, len(T))) < 0.5)
    truth = 100 + 80 * cut * display
    _, found = restored(truth + 2 * rng.normal(size=len(T)), [cut, display], last_week)
    np.testing.assert_allclose(found[:, 5], truth[ROWS:], atol=4)


def test_the_interval_is_wider_where_the_effect_has_brought_larger_errors():
    rng = np.random.default_rng(0)
    promotion = 1.0 * (rng.random(len(T)) < 0.3)
    y = 100 + 50 * promotion + (1 + 5 * promotion) * rng.normal(size=len(T))
    _, found = restored(y, [promotion], last_week)
    widths, is_on = found[:, -2] - found[:, 1], promotion[ROWS:] == 1
    assert widths[is_on].mean() > 2.5 * widths[~is_on].mean()


def test_a_closed_day_is_0_and_leaves_the_open_ones_alone():
    rng = np.random.default_rng(0)
    is_open = 1.0 * (rng.random(len(T)) < 0.95)
    is_open[ROWS + 3] = 0
    _, found = restored(is_open * (100 + rng.normal(size=len(T))), [is_open], last_week)
    assert (found[is_open[ROWS:] == 0] == 0).all()
    np.testing.assert_allclose(found[is_open[ROWS:] == 1, 5], 100, atol=2)


def test_an_effect_seen_on_few_rows_widens_the_interval():
    rng = np.random.default_rng(0)
    event = np.isin(T, [100, 250, ROWS + 5]) * 1.0
    _, found = restored(100 + 30 * event + 2 * rng.normal(size=len(T)), [event], last_week)
    widths = found[:, -1] - found[:, 0]
    assert 120 < found[5, 5] < 135
    assert widths[5] > 1.3 * widths[4]


def test_only_a_day_of_the_month_that_stands_out_becomes_a_covariate():
    dates = np.datetime64("2023-01-01") + T
    is_last = (dates + 1).astype("M8[M]") != dates.astype("M8[M]")
    noise = np.random.default_rng(0).normal(size=(2, len(T)))
    found = days_that_stand_out(series_of(noise + [[6], [0]] * is_last), np.stack([dates] * 2), 7)
    assert any(np.array_equal(day, is_last) for day in found[0].numpy())
    assert not found[1].any()
