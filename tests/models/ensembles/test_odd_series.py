"""What Auto must make of spikes, shifts, dead series and the like."""

import numpy as np
import pandas as pd
import pytest
import torch
from shapes import HORIZON, assert_close, forecast, numbers, table, values

import zoo
from zoo.models.ensembles.auto.blend import combined
from zoo.models.ensembles.auto.cleaning import for_plain_members

pytestmark = pytest.mark.slow


def test_two_odd_last_rows_leave_both_readings_in_the_interval():
    y = values("daily")
    y[-2:] *= 2
    found = forecast(a=y)[4:]
    assert (found[:, 3] < 125).all()
    assert (found[:, 4] > 195).all()


def test_pay_days_are_forecast():
    frame = table(a=values("daily", more=200))
    frame["y"] += 400 * (frame["ds"].dt.day == 1)
    found = zoo.forecast(frame, 40)
    np.testing.assert_allclose(found["forecast"], 118 + 400 * (found["ds"].dt.day == 1), rtol=0.2)


def test_a_running_total_does_not_fall():
    y = np.random.default_rng(0).poisson(0.5, 200).cumsum() + 30.0 * (np.arange(200) == 199)
    assert (forecast(a=y)[:, 0] >= y[-1]).all()


def test_widths_follow_the_time_of_day():
    t, rng = np.arange(24 * 40), np.random.default_rng(0)
    y = 1 + 500 * np.sin(2 * np.pi * t / 24).clip(0) * rng.uniform(0.2, 1, 40).repeat(24)
    found = forecast("hourly", horizon=24, a=y)
    assert found[14:23, 4].max() < 25
    assert found[6, 4] > 350


def test_rare_demand_is_forecast_by_its_mean():
    rng = np.random.default_rng(0)
    y = (rng.random(300) < 0.2) * rng.integers(8, 13, 300)
    found = forecast(a=y)
    assert found[:, 0].mean() == pytest.approx(y.mean(), rel=0.3)
    assert (found[:, [1, 3]] == 0).all()


def test_the_notes_name_what_was_found(caplog):
    y = values("daily")
    t = np.arange(len(y))
    odd = {"spike": y + 1e4 * (t == 70), "shift": y + 100 * (t > 245), "one": y[:1]}
    zoo.forecast(table(calm=y, ended=np.where(t < 200, y, np.nan), **odd), HORIZON, time_budget=1)
    named = "'spike' is 10,1", "'shift' goes to", "'ended' ends at", "fewer of 'one'"
    assert [x for x in named if x not in caplog.text] == []
    assert "'calm'" not in caplog.text


def test_a_series_own_spikes_make_another_one_likelier():
    y = values("daily")
    y[[50, 51, 105, 106, 190, 191, -2, -1]] *= 2
    found = forecast(point="median", a=y)
    assert (found[:, 0] < 135).all()
    assert (found[:3, 4] > 195).all()


def test_a_constant_column_leaves_its_neighbours_interval_alone():
    frame = table(a=values("daily")).drop(columns="unique_id")
    alone, beside = (zoo.forecast(x, HORIZON) for x in (frame, frame.assign(ones=1.0)))
    assert_close(numbers(beside, "y"), numbers(alone, "y"), 0.1)
    assert (numbers(beside, "ones") == 1).all()


def test_a_column_that_died_long_ago_is_sized_by_its_own_changes(caplog):
    walks = 10 + np.random.default_rng(0).normal(0, 0.02, (1500, 2)).cumsum(0)
    walks[300:, 1] = np.nan
    frame = pd.DataFrame(walks, pd.date_range("2018", periods=1500), ["live", "dead"])
    assert abs(numbers(zoo.forecast(frame, HORIZON, time_budget=1), "dead") - 10).max() < 3
    assert "'dead' ends at 2018-10-27" in caplog.text
    assert "fewer of" not in caplog.text


def test_a_new_covariate_with_no_effect_may_leave_its_range():
    frame = table(a=np.r_[values("daily"), np.full(HORIZON, np.nan)]).assign(rebate=np.nan)
    frame.loc[238:, "rebate"] = np.r_[np.random.default_rng(0).uniform(3, 50, 12), [7e4] * HORIZON]
    found = numbers(zoo.forecast(frame, HORIZON, future_covariates="rebate"))
    plain = forecast(a=values("daily"))
    np.testing.assert_allclose(found[:, 0], plain[:, 0], rtol=0.04)
    np.testing.assert_allclose(found, plain, rtol=0.15)


def test_no_forecast_runs_away_and_quantiles_are_ordered():
    t = np.arange(84.0)
    wild = {
        "explosion": 1.6 ** (t - 50).clip(0),
        "first sales": np.r_[np.zeros(60), 2, 5],
        "five points": np.array([5.0, 9, 4, 12, 7]),
        "one point": np.array([900.0]),
        "decline": (830 - 10 * t).clip(0),
        "zeros": 0 * t,
    }
    found = zoo.forecast(table(calm=values("daily"), **wild), HORIZON)
    for name, y in wild.items():
        mean, ends = numbers(found, name)[:, 0], numbers(found, name)[:, [3, 1, 2, 4]]
        assert (np.diff(ends, prepend=0) >= 0).all()
        assert ((mean >= 0) & (mean <= 3 * y.max())).all()
        assert (ends[:, 3] <= 15 * y.max()).all()


def test_a_member_that_runs_away_has_no_say():
    anchor = torch.linspace(-2, 2, 11).expand(1, 3, 1, 11)
    quantiles = torch.stack([anchor, anchor + 0.2, 1e4 * anchor, torch.nan * anchor], -2)
    found = combined(quantiles, torch.ones(1, 1, 4), torch.full((4,), 0.25))
    torch.testing.assert_close(found, anchor + 0.05, atol=1e-3, rtol=0)


def test_plain_members_see_no_outlier_and_are_not_trusted_after_a_jump():
    y = values("daily")
    t = np.arange(len(y))
    frame = table(calm=y, spike=y + 1e4 * (t == 240), jump=y + 100 * (t > 245))
    data = zoo.data.OwnData(frame, horizon=HORIZON, val_size=0, test_size=0)
    batch = data.windows("train").history()
    plain, trust = for_plain_members(batch, data.spec)
    by_name = dict(zip(data.table.ids, trust[:, 0].tolist(), strict=True))
    assert by_name == {"calm": 1, "spike": 1, "jump": 0}
    assert data.scaler.to_original(plain.past, batch.series).max() < 250


def test_a_saved_auto_says_when_a_new_fit_would_learn_more(caplog):
    y = values("daily")
    model = zoo.fit(table(a=y[:100]), HORIZON)
    model.forecast(table(a=y[:150]))
    assert "a new fit" not in caplog.text
    model.forecast(table(a=y))
    assert "at most 100 rows of a series, and now there are 250" in caplog.text


def test_a_long_upper_tail_is_not_rare_demand():
    y = 20 + np.random.default_rng(0).normal(0, 0.3, 200)
    y[100:105] += 9000
    assert forecast(point="median", a=y)[:, 0].max() < 25


def test_no_jump_is_seen_where_a_covariate_or_a_gap_explains_it(caplog):
    y, t = values("daily"), np.arange(250 + HORIZON)
    offer = np.isin(t, [20, 77, 90, 161, 200, 249])
    frame = table(a=np.r_[y + 300 * offer[:250], [np.nan] * HORIZON]).assign(offer=1.0 * offer)
    assert numbers(zoo.forecast(frame, HORIZON, future_covariates="offer"))[:, 4].max() < 170
    forecast(a=np.where((t > 180) & (t < 261), np.nan, values("daily", more=HORIZON) + t))
    assert "jump" not in caplog.text
    assert "little weight" not in caplog.text


def test_a_product_that_stopped_selling_is_not_rare_demand():
    y = np.r_[np.random.default_rng(0).poisson(200, 300), np.zeros(200)]
    assert forecast(horizon=90, point="median", a=y)[:, 0].max() < 2
    assert forecast(horizon=90, a=y)[:, 0].mean() < 0.03 * 200  # it may come back


def test_rare_flows_of_both_signs_are_not_rare_demand():
    rng = np.random.default_rng(0)
    assert forecast(a=(rng.random(600) < 0.3) * rng.normal(-50, 100, 600))[:, 0].mean() < 1


def test_a_series_own_shifts_make_another_one_likelier():
    y = np.random.default_rng(0).normal(100, 3, 250)
    y += 100 * np.searchsorted([41, 127, 183, 248], np.arange(250), "right")
    assert (forecast(horizon=28, a=y)[:, 0] > 480).all()


@pytest.mark.parametrize("rows", [4, 8])
def test_a_shift_that_is_too_long_for_a_spike_stays_in_the_interval(rows):
    t = np.arange(724)
    y = np.random.default_rng(0).normal(200 + 60 * np.sin(np.pi * t / 12) + 40 * (t >= 700 - rows))
    assert forecast("hourly", horizon=24, a=y[:700])[:, 4].mean() > y[700:].mean()


def test_an_older_jump_of_a_short_series_is_judged_alike_in_any_company():
    y = np.random.default_rng(0).normal(100, 1, 30) + 40 * (np.arange(30) >= 24)
    y[0] = 140  # which pads it beside a longer series
    model = zoo.fit(table(a=y), HORIZON)
    alone, beside = (model.forecast(x) for x in (table(a=y), table(a=y, b=values("daily"))))
    np.testing.assert_allclose(numbers(beside), numbers(alone), rtol=1e-4)


PASSED = {
    "a promotion": [50] * 8,
    "a noisy one": np.random.default_rng(1).normal(100, 15, 8),
    "a second one": [40] * 5 + [0] * 33 + [40] * 5,
    "a peak that fades": 60 * 0.6 ** np.arange(6),
    "a spike before a gap": [500, np.nan],
    "a spike after a gap": [np.nan] * 3 + [500],
}


@pytest.mark.parametrize("event", PASSED)
def test_what_has_passed_leaves_no_new_level_in_the_interval(event):
    model = zoo.fit(table(a=(y := np.random.default_rng(0).normal(100, 1, 200))), 7)
    for ago in (5, 9):
        past = y + np.pad(PASSED[event], (200 - len(PASSED[event]) - ago, ago))
        assert (model.forecast(table(a=past))["lo-95"] > 80).all(), ago


def test_the_rows_after_a_doubling_are_no_outliers(caplog):
    t = np.arange(120)
    y = np.random.default_rng(0).normal(200 + 60 * np.sin(np.pi * t / 6)) * (1 + (t >= 102))
    forecast("monthly", a=y)
    assert "A jump may last" in caplog.text
    assert "little weight" not in caplog.text


def test_a_peak_of_a_fast_growing_season_is_no_jump():
    t = np.arange(132)
    y = np.exp(t / 48) * (1 + 0.3 * np.sin(np.pi * t / 6) + (t % 12 == 10))
    y *= np.random.default_rng(0).normal(100, 1, 132)
    assert (forecast("monthly", a=y[:120])[:, 3] > 0.8 * y[120:]).all()


def test_a_series_of_very_few_rows_is_forecast_alone():
    model = zoo.fit(table(a=values("daily")[:20]), HORIZON)
    for rows in (1, 2, 3):
        np.testing.assert_allclose(model.forecast(table(a=np.full(rows, 5.0)))["forecast"], 5)


def test_a_jump_near_the_threshold_is_named(caplog):
    y = np.random.default_rng(1).normal(100, 3, 300)
    y[-2:] += 45
    assert (forecast(a=y)[:, 4] > 135).all()
    assert "A jump may last" in caplog.text


@pytest.fixture(scope="module")
def led():
    """Orders tell the sales of six days later, which are the answer; and an Auto fitted to them."""
    rng = np.random.default_rng(0)
    orders = rng.normal(size=406)
    sales = 200 + 30 * orders + rng.normal(0, 3, 406)
    frame = pd.DataFrame({"orders": orders[6:], "sales": sales[:-6]})
    return frame, sales[-6:], zoo.fit(frame, 6, targets="sales")


@pytest.mark.parametrize(("rows", "value"), [([397], 50), ([390], 500), (range(394, 400), np.nan)])
def test_a_past_covariates_bad_cells_do_not_mislead(led, rows, value):
    frame, answer, model = led
    found = model.forecast(frame.assign(orders=frame["orders"].mask(frame.index.isin(rows), value)))
    assert (abs(found["forecast"] - answer) < found["hi-95"] - found["lo-95"]).all()


def test_an_old_typo_in_a_past_covariate_does_not_hide_its_lead(led):
    frame, answer, _ = led
    frame = frame.assign(orders=frame["orders"].mask(frame.index == 100, 500))
    np.testing.assert_allclose(zoo.forecast(frame, 6, targets="sales")["forecast"], answer, atol=12)


def test_a_member_that_has_earned_the_weight_may_go_far_from_zeroshot(led):
    frame, _, model = led
    found = model.forecast(frame.assign(orders=frame["orders"].mask(frame.index == 397, 5)))
    assert found["forecast"][3] == pytest.approx(350, abs=20)


def with_new_rows(frame, change):
    """The rows of `led` and 200 newer ones, whose sales `change`; and the next sales."""
    rng = np.random.default_rng(1)
    orders = np.r_[frame["orders"], rng.normal(size=200)]
    sales = change(200 + 30 * orders[394:] + rng.normal(0, 3, 206))
    return pd.DataFrame({"orders": orders, "sales": np.r_[frame["sales"], sales[:-6]]}), sales[-6:]


@pytest.mark.parametrize(
    "change", [lambda y: y + 300, lambda y: np.where(np.arange(206) == 20, 99_999, y)]
)
def test_a_saved_effect_keeps_its_size_whatever_the_new_rows_hold(led, change, caplog):
    frame, answer = with_new_rows(led[0], change)
    for history in (frame, frame.round(2)):
        np.testing.assert_allclose(led[2].forecast(history)["forecast"], answer, atol=12)
    assert "a new fit" not in caplog.text


@pytest.mark.parametrize("unit", [0.1, 2, 1e4])
def test_a_saved_auto_takes_its_series_in_other_units(led, unit):
    frame, _, model = led
    for history in (frame.assign(sales=unit * frame["sales"]), unit * frame):
        found = numbers(model.forecast(history), "sales")
        assert_close(found / unit, numbers(model.forecast(frame), "sales"), 0.3)


@pytest.mark.parametrize("unit", [1, 3])
def test_an_old_typo_is_no_change_of_units(led, unit):
    frame, answer, model = led
    sales = (unit * frame["sales"] * np.where(frame.index == 100, 30, 1)).round(2)
    found = model.forecast(frame.assign(sales=sales))
    np.testing.assert_allclose(found["forecast"] / unit, answer, atol=12)


@pytest.mark.parametrize("unit", [5, 1000])
def test_a_member_that_errs_more_than_zeroshot_has_no_say(led, unit):
    frame, answer = with_new_rows(led[0], lambda y: y)
    found = led[2].forecast(frame.assign(orders=unit * frame["orders"]))
    np.testing.assert_allclose(found["forecast"], 200, atol=20)
    assert ((found["lo-95"] < answer) & (answer < found["hi-95"])).sum() >= 5


def test_a_leading_member_widens_with_its_recent_errors_and_a_note_says_so(led, caplog):
    frame, _ = with_new_rows(led[0], lambda y: np.random.default_rng(2).normal(y, 15))
    found = led[2].forecast(frame)
    assert (found["hi-80"] - found["lo-80"]).mean() > 0.7 * 2.56 * 15
    assert "a new fit" in caplog.text


def test_a_shift_is_seen_on_any_day_of_a_strong_season(caplog):
    for rows in range(301, 308):
        y = np.random.default_rng(0).normal(np.resize([100, 110, 100, 120, 200, 60, 40], rows), 3)
        y[-2:] += 80
        caplog.clear()
        forecast(a=y)
        assert "A jump may last" in caplog.text, rows


@pytest.mark.parametrize(("growth", "peak"), [(1.01, 1.6), (1.02, 2)])
def test_a_peak_that_grows_with_the_level_is_no_outlier(caplog, growth, peak):
    t, rng = np.arange(120), np.random.default_rng(0)
    shape = growth**t * np.where(t % 12 == 11, peak, 1)
    shops = {name: shape * rng.normal(100, 1, 120) for name in "abcdef"}
    zoo.forecast(table("monthly", **shops), HORIZON, time_budget=0.1)
    assert "little weight" not in caplog.text
    assert "jump" not in caplog.text


@pytest.mark.slow
def test_straight_lines_do_not_change_their_neighbours():
    rng, t = np.random.default_rng(0), np.arange(400)
    own = {"a": 100 + 30 * np.sin(t / 14) + rng.normal(0, 2, 400), "rare": rng.poisson(0.2, 400)}
    lines = {f"line {n}": n * t for n in range(1, 13)}
    alone, beside = (zoo.forecast(table(**x), HORIZON) for x in (own, own | lines))
    assert_close(numbers(beside), numbers(alone), 0.25)
    assert numbers(beside, "rare")[:, 0].mean() == pytest.approx(0.2, abs=0.1)


@pytest.mark.parametrize("has_gap", [False, True])
def test_a_jump_smaller_than_the_season_is_doubted_too(has_gap):
    y = np.resize([100.0, 110, 100, 120, 150, 60, 40], 300 + HORIZON)
    y += np.random.default_rng(0).normal(0, 3, len(y))
    history = y[:300] + 80 * (np.arange(300) > 297)
    history[297] = np.nan if has_gap else history[297]
    found = forecast(a=history)
    assert (found[:, 3] < y[300:] + 5).all()
    assert found[:, 4].mean() > y[300:].mean() + 80  # the jump may also multiply
