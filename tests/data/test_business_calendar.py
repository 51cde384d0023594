"""Holidays, closed days and clock changes, from a table to its forecast."""

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import zoo
from zoo.data import OwnData
from zoo.support.errors import ZooError

CHRISTMAS, GOOD_FRIDAY = "holiday: Christmas Day", "holiday: Good Friday"


def noisy(times, level=100.0, seed=0):
    return pd.DataFrame({"y": level + np.random.default_rng(seed).normal(size=len(times))}, times)


def fitted(frame, horizon, model="SeasonalNaive", **options):
    data = OwnData(frame, horizon=horizon, test_size=0, **options)
    return zoo.training.fit(getattr(zoo.models, model)(data.spec), data).model


def marked(frame, column, **options):
    marks = OwnData(frame, horizon=1, **options).panel.table.frame[column].dropna()
    return {f"{time:%F}": category for time, category in marks.items() if time.year == 2024}


def test_a_day_belongs_to_the_nearest_holiday():
    days = noisy(pd.date_range("2023-01-01", "2024-06-30"))
    assert marked(days, GOOD_FRIDAY, holidays="de") == {
        "2024-03-27": "2 days before",
        "2024-03-28": "1 day before",
        "2024-03-29": "on the day",
        "2024-03-30": "1 day after",  # the Sunday is the day before Easter Monday
    }
    assert marked(days, "holiday: Cesar Chavez Day", holidays="US-CA")["2024-03-31"] == "on the day"
    assert not any(
        "Chavez" in name for name in OwnData(days, horizon=1, holidays="US").spec.categories
    )


@pytest.mark.parametrize(
    ("freq", "options", "expected"),
    [
        ("D", {"freq": "W", "duplicates": "sum"}, "2024-03-31"),
        ("D", {"freq": "W-MON", "duplicates": "sum"}, "2024-04-01"),
        ("W-MON", {}, "2024-03-25"),
        ("MS", {}, "2024-03-01"),
        ("ME", {}, "2024-03-31"),
    ],
)
def test_a_longer_step_holds_the_holidays_that_fall_in_it(freq, options, expected):
    rows = noisy(pd.date_range("2020-01-01", "2024-06-30", freq=freq))
    column = GOOD_FRIDAY if options.get("freq") != "W-MON" else "holiday: Easter Monday"
    marks = marked(rows, column, holidays="DE", **options)
    assert [day for day, category in marks.items() if category == "in the step"] == [expected]


@pytest.mark.parametrize(
    ("place", "message"), [("Germany", "ISO code"), ("US-CAL", "Did you mean 'CA'")]
)
def test_an_unknown_place(place, message):
    with pytest.raises(ZooError, match=message):
        fitted(noisy(pd.date_range("2024", periods=60)), 7, holidays=place)


def test_a_checkpoint_works_out_the_holidays_of_any_dates(zoo_cli):
    rows = noisy(pd.date_range("2021-01-01", "2025-04-14", name="date"))
    rows.loc[pd.to_datetime([easter(year) for year in range(2021, 2025)]) - pd.Timedelta("3D")] += (
        50
    )
    rows[:"2024-10-01"].to_csv("old.csv"), rows.to_csv("new.csv")
    options = "--horizon 7 --model LagRegression --holidays DE --run_dir run"
    zoo_cli("forecast", "old.csv", *options.split())
    zoo_cli("predict", "--ckpt_path", "run/best.ckpt", "--input", "new.csv", "--output", "f.csv")
    np.testing.assert_allclose(
        pd.read_csv("f.csv")["forecast"], [100, 100, 150] + [100] * 4, atol=8
    )


@pytest.mark.parametrize(
    ("days", "named"),
    [
        (["2021-12-24", "2022-12-24", "2023-12-24"], "24 December"),
        (["2021-04-02", "2022-04-15", "2023-04-07"], "2 days before Easter"),
        (["2021-11-25", "2022-11-24", "2023-11-23"], "the fourth Thursday of November"),
        (["2021-02-03", "2022-06-14", "2023-09-09"], None),
    ],
)
def test_errors_on_the_same_dates_each_year_are_noted(days, named):
    rows = noisy(pd.date_range("2021-01-01", "2024-03-01"))
    rows.loc[pd.to_datetime(days)] += 30
    notes = OwnData(rows, horizon=7).table.notes
    assert [f"({named})" in note and "--data.holidays" in note for note in notes] == [True] * bool(
        named
    )
    assert not OwnData(rows, horizon=7, holidays="DE").table.notes


def test_pay_days_are_no_holidays():
    rows = noisy(times := pd.date_range("2021", periods=800))
    assert not OwnData(rows.add(400.0 * (times.day == 1), axis=0), horizon=7).table.notes


def test_heavy_tails_are_no_holidays():
    times = pd.date_range("2021", periods=800)
    for seed in range(5):
        rows = pd.DataFrame({"y": np.random.default_rng(seed).standard_t(1.5, 800)}, times)
        assert not OwnData(rows, horizon=7).table.notes


def test_a_closed_day_is_left_out_even_from_a_short_history_until_it_opens(caplog):
    every = noisy(pd.date_range("2024-01-01", "2024-06-29"))
    rows = every[every.index.day_name() != "Sunday"]
    model = fitted(rows, 7, lookback=14)
    for history in (rows, rows[-13:]):
        times = model.forecast(history)["ds"]
        assert times.tolist() == list(pd.date_range("2024-07-01", periods=6))
    assert "left out of the forecast: Sunday." in caplog.text
    assert len(model.forecast(every[-20:])) == 7
    assert fitted(rows, 1).forecast(rows)["ds"].tolist() == [pd.Timestamp("2024-07-01")]
    zeros = fitted(rows, 7, "Naive", absent="zero").forecast(rows)
    assert (zeros.iloc[:, 2:] == 0).all(axis=1).tolist() == [True] + [False] * 6


def test_one_series_closed_day_is_not_lent_to_the_others_in_the_call():
    every = noisy(pd.date_range("2024-01-01", "2024-06-28", name="ds")).reset_index()
    kiosk = every.assign(unique_id="kiosk")
    shop = every[every["ds"].dt.day_name() != "Sunday"].assign(unique_id="shop")
    new = every[-5:].assign(unique_id="new")
    model = fitted(pd.concat([kiosk, shop]), 7, "Naive")
    for company in ([new], [shop, new], [kiosk, shop, new]):
        assert (model.forecast(pd.concat(company))["unique_id"] == "new").sum() == 7


def test_closed_days_need_no_known_covariates():
    rows = noisy(pd.date_range("2024-01-01", "2024-04-06")).assign(price=lambda x: x["y"].round())
    rows = rows[rows.index.day_name() != "Sunday"]
    model = fitted(rows[:-9], 10, "Naive", future_covariates="price")
    assert model.forecast(rows[:-9], rows[-9:][["price"]])["ds"].tolist() == list(rows.index[-9:])


def test_opening_hours_and_days_of_each_series():
    hours = pd.date_range("2024-01-01", "2024-02-11 23:00", freq="h")
    is_open = {
        "shop": lambda t: (t.hour >= 9) & (t.hour < 18) & (t.day_of_week < 6),
        "bar": lambda t: (t.hour >= 17) & (t.day_of_week > 0),
        "hotel": lambda t: t.hour >= 0,
    }
    rows = pd.concat(noisy(hours[each(hours)]).assign(store=name) for name, each in is_open.items())
    forecast = fitted(rows, 168).forecast(rows)
    coming = pd.date_range("2024-02-12", periods=168, freq="h")
    for name, each in is_open.items():
        times = forecast["ds"][forecast["unique_id"] == name]
        assert times.tolist() == list(coming[each(coming)])


def test_chance_gaps_and_short_histories_close_nothing():
    rows = noisy(pd.date_range("2024-01-01", periods=35))
    no_sundays = rows[rows.index.day_name() != "Sunday"]
    for history in (no_sundays[:18], no_sundays.sample(frac=0.5, random_state=1).sort_index()):
        assert len(fitted(history, 7, "Naive", freq="D", lookback=2).forecast(history)) == 7


@pytest.mark.parametrize("freq", ["h", "30min"])
@pytest.mark.parametrize(
    "end", ["2024-10-26 23:00", "2024-10-27 05:00", "2024-03-30 07:00", "2024-03-31 04:00"]
)
def test_a_daily_pattern_follows_the_wall_clock(end, freq):
    day = 24 if freq == "h" else 48
    times = pd.date_range(end=end, periods=9 * day, freq=freq, tz="Europe/Berlin")

    def pattern(t):
        return 10.0 + 5 * (t.hour == 8) + 2 * (t.hour == 15)

    rows = pd.DataFrame({"y": pattern(times)}, times)
    forecast = fitted(rows, 2 * day).forecast(rows)
    coming = pd.date_range(times[-1], periods=2 * day + 1, freq=freq)[1:]
    assert forecast["ds"].tolist() == list(coming)
    np.testing.assert_allclose(forecast["forecast"], pattern(coming), atol=1e-3)


def test_a_pattern_that_keeps_to_the_sun_is_not_moved():
    times = pd.date_range("2024-03-20", "2024-10-26 23:00", freq="h", tz="Europe/Berlin")
    rows = pd.DataFrame({"y": 1.0 * (times.tz_convert("UTC").hour == 11)}, times)
    forecast = fitted(rows, 24).forecast(rows)
    assert forecast["ds"][forecast["forecast"].idxmax()].tz_convert("UTC").hour == 11


def test_a_model_of_the_first_release_forecasts_every_elapsed_step():
    times = pd.date_range(end="2024-10-26 23:00", periods=240, freq="h", tz="Europe/Berlin")
    rows = pd.DataFrame({"y": 1.0 * (times.hour == 8)}, times)[times.hour != 14]
    model = fitted(rows, 24)
    state = {k: v for k, v in model.spec.to_dict().items() if k not in ("closed", "wall_clock")}
    model.spec = type(model.spec).from_dict(state)
    forecast = model.forecast(rows)
    assert (len(forecast), forecast["ds"][forecast["forecast"].idxmax()].hour) == (24, 7)
