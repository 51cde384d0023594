"""Auto and ZeroShot in everyday situations, against the truths that the series are drawn from."""

import bench
import numpy as np
import pandas as pd
import pytest

import zoo

everyday = bench.module("everyday")
both = pytest.mark.parametrize("model", ["ZeroShot", pytest.param("Auto", marks=pytest.mark.slow)])
# In percent; else 15. A mean allows for a spike that lasts, and for a level that goes back.
MOST_ERROR = {"rare_demand": 50, "slow_seller": 25, "repeated_stock_out": 30}
MOST_ERROR |= {"last_row_spike": 40, "new_level": 25}


def daily(y, end="2024-05-31", **more):
    return pd.DataFrame({"ds": pd.date_range(end=end, periods=len(y)), "y": y, **more})


def poisson(means):
    return np.random.default_rng(0).poisson(means).astype(float)


def total(history, model, horizon=28, **options):
    found = zoo.forecast(history, horizon, model, sum_over="horizon", time_budget=2, **options)
    return found.iloc[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", everyday.SITUATIONS)
def test_the_forecast_is_near_the_truth_and_its_intervals_hold_it(name):
    cases = (everyday.case_of(name, seed) for seed in range(1000, 1003))
    scores = pd.DataFrame(everyday.score(x, "ZeroShot") for x in cases)
    assert scores["total_error"].median() < MOST_ERROR.get(name, 15)
    assert scores["coverage"].mean() > 60


@both
def test_a_filling_disk_goes_on_filling(model):
    t = np.arange(4032)
    y = 50 + t / 144 + np.random.default_rng(0).normal(0, 0.2, len(t))
    history = pd.DataFrame({"ds": pd.date_range("2024", periods=len(t), freq="5min"), "y": y})
    last = zoo.forecast(history, 4032, model, time_budget=2).iloc[-1]
    assert last["lo-80"] < 106 < last["hi-80"]
    assert last["forecast"] == pytest.approx(106, abs=3)


@both
@pytest.mark.parametrize(("year", "slack"), [(2023, 0.1), (2024, 0.3)])
def test_a_summer_product_sells_in_june(model, year, slack):
    """In a leap year the season looks a day late, which leaves a doubt whether it will come."""
    history = daily(np.zeros(3 * 365), f"{year}-05-31")
    found = total(history.assign(y=poisson(50 * history["ds"].dt.month.between(6, 8))), model)
    assert found["lo-80"] < 1400 < found["hi-80"]
    assert found["forecast"] == pytest.approx(1400, rel=slack)


@both
@pytest.mark.parametrize(
    ("means", "truth", "slack"),
    [
        (np.r_[[100] * 399, 1000], 2800, 1000),
        (np.r_[[100] * 400, [0] * 90], 0, 140),
        (np.r_[[0] * 400, [20] * 10], 560, 120),
        (np.full(600, 1.5), 42, 4),
    ],
    ids=["spike", "end of life", "launch", "slow seller"],
)
def test_a_total_is_near_the_truth(model, means, truth, slack):
    found = total(daily(poisson(means)), model)
    assert found["lo-95"] <= truth <= found["hi-95"]
    assert found["forecast"] == pytest.approx(truth, abs=slack)


@both
def test_a_stock_out_is_doubted_or_told_or_known_from_earlier_ones(model):
    t = np.arange(-400, 0)
    history = daily(poisson(20.0 * (t < -10)))
    doubted = total(history, model, 14)
    assert doubted["lo-95"] < 5
    assert doubted["hi-95"] > 280
    told = total(history.assign(empty=t >= -10), model, 14, out_of_stock="empty")
    assert told["forecast"] == pytest.approx(280, rel=0.07)
    again = total(daily(poisson(20.0 * (t % 80 < 70))), model, 14)
    assert again["forecast"] > max(1.3 * doubted["forecast"], 170)


@both
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/Lima"])  # they keep one offset
def test_a_holiday_looks_like_a_day_off_by_the_hour(model, zone, monkeypatch):
    monkeypatch.setattr("zoo.data.module.follows_wall_clock", lambda *_: False)  # steps are UTC
    times = pd.date_range("2023-11-01", "2024-04-30 23:00", freq="h", tz=zone)
    days_off = ["2023-12-25", "2023-12-26", "2024-01-01", "2024-03-29", "2024-04-01"]
    is_working = (times.day_of_week < 5) & ~times.strftime("%F").isin(days_off)
    y = 100 + 50 * (is_working & (times.hour >= 8) & (times.hour < 18))
    history = pd.DataFrame({"ds": times, "y": np.random.default_rng(0).normal(y, 2)})
    found = zoo.forecast(history, 48, model, holidays="DE", time_budget=2)["forecast"]
    np.testing.assert_allclose(found[[8, 12, 17, 32, 36, 41]], [100] * 3 + [150] * 3, atol=6)


@both
def test_a_saved_models_interval_follows_noise_that_has_grown(model):
    y = np.random.default_rng(0).normal(200, np.r_[[2] * 500, [20] * 90])
    history = daily(y)
    found = zoo.fit(history[:500], 28, model, time_budget=2).forecast(history)
    assert (found["hi-80"] - found["lo-80"]).mean() == pytest.approx(51, rel=0.25)


def test_a_line_may_pass_zero_and_a_share_stays_within_100():
    t, noise = np.arange(200), np.random.default_rng(0).normal(0, 0.3, 200)
    assert zoo.forecast(daily(210 - t + noise), 28, "ZeroShot")["forecast"].iloc[-1] < -10
    share = daily((100 / (1 + np.exp(4 - t / 15)) + noise).clip(0, 100))
    for history in (share, share.assign(y=0.997 * share["y"])):
        assert zoo.forecast(history, 28, "ZeroShot")["hi-95"].max() <= 100
    disk = daily(50 + t / 4.1 + noise)  # it is nearly at 100 too, but has not slowed
    assert zoo.forecast(disk, 28, "ZeroShot")["forecast"].iloc[-1] > 103


def test_a_series_that_never_had_a_promotion_learns_it_from_the_others():
    rng, frames = np.random.default_rng(0), []
    for shop in range(6):
        offer = 1.0 * (rng.random(207) < 0.2 * bool(shop))
        offer[-3] = 1
        frames.append(daily(rng.poisson(100 * (1 + offer)), offer=offer, shop=f"s{shop}"))
    frame = pd.concat(frames)
    frame["y"] = frame["y"].where(frame.index < 200)
    found = zoo.forecast(frame, 7, "ZeroShot", future_covariates="offer")["forecast"][:7]
    np.testing.assert_allclose(found, [100] * 4 + [200, 100, 100], rtol=0.12)


@pytest.mark.slow
def test_the_order_of_the_series_does_not_change_auto():
    shops = [daily(poisson(np.full(120 + 9 * i, 20.0 + i)), shop=f"s{i}") for i in range(6)]
    one, other = (
        zoo.forecast(pd.concat(x), 7).set_index(["unique_id", "ds"]) for x in (shops, shops[::-1])
    )
    pd.testing.assert_frame_equal(one, other.loc[one.index])
