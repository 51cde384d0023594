import numpy as np
import pandas as pd
import pytest
import synthetic
import torch
from scipy.stats import poisson

import zoo
from zoo.core.checkpoint.writing import save
from zoo.models.pretrained import weights
from zoo.training.devices import Device, inference_device

T = np.arange(3000)
NOISE = np.random.default_rng(0).normal(size=len(T))


def frame_of(y, freq, **columns):
    return pd.DataFrame({"ds": pd.date_range("2018", periods=len(y), freq=freq), "y": y} | columns)


def forecast(y, horizon, freq, **options):
    return zoo.forecast(frame_of(y, freq), horizon, "ZeroShot", **options)


@pytest.mark.parametrize(
    ("signal", "freq", "horizon"),
    [
        (10 * np.sin(2 * np.pi * T / 360), "10s", 720),
        (10.0 * (T % 168 < 48), "h", 336),
        (10 * np.sin(2 * np.pi * T / 365.25) + 4 * (T % 7 == 2), "D", 365),
        (10 * np.sin(2 * np.pi * T / 24) + 6 * (T % 168 < 48) + 5 * (T % 100 < 30), "h", 900),
    ],
    ids=["untold cycle", "week alone", "week and year", "three at once"],
)
@pytest.mark.slow
def test_seasons_are_found_in_the_history(signal, freq, horizon):
    found = forecast((50 + signal + NOISE)[:-horizon], horizon, freq)["forecast"]
    assert abs(found - 50 - signal[-horizon:]).mean() < 0.8


def test_a_bounded_series_has_bounded_quantiles_far_ahead():
    wet = pd.Series(NOISE).rolling(6, min_periods=1).mean()
    found = forecast((1500 * (wet - 0.45)).clip(0, 600), 900, "h")
    assert found["hi-80"].max() <= 600
    assert found["hi-95"].between(1, 750).all()


@pytest.mark.parametrize("rows", [30, 400])
def test_one_wild_value_hardly_changes_anything(rows):
    y = (20 + 2 * np.sin(2 * np.pi * T / 7) + 0.2 * NOISE)[:rows]
    plain, wild = (
        forecast(x, 14, "D").iloc[:, 2:] for x in (y, np.where(T[:rows] == rows * 3 // 4, 9999, y))
    )
    assert abs(wild - plain).mean().max() < 0.3


@pytest.mark.slow
def test_quiet_nights_keep_their_level(data_dir):
    rows = pd.read_csv(data_dir / "Metro_Interstate_Traffic_Volume.csv", parse_dates=["date_time"])
    traffic = rows.groupby("date_time")["traffic_volume"].mean()["2018"]
    found = zoo.forecast(traffic, 168, "ZeroShot", freq="h")
    nights = traffic[-672:].between_time("01:00", "03:00")
    assert found["forecast"][found["ds"].dt.hour.between(1, 3)].min() > 0.7 * nights.min()


@pytest.mark.slow
def test_promotions_and_holidays_are_read_in_context():
    days = pd.date_range("2018", periods=1100)
    promo = 1.0 * (np.random.default_rng(1).random(len(days)) < 0.2)
    truth = (100 + 15 * (days.day_of_week == 5)) * (1 + 0.4 * promo)
    truth = truth * np.where((days.month == 12) & (days.day == 25), 0.3, 1)
    frame = frame_of(truth + 2 * NOISE[:1100], "D", promo=promo)
    options = {
        "future_covariates": "promo",
        "holidays": "DE",
        "future": frame[-28:].drop(columns="y"),
    }
    found = zoo.forecast(frame[:-28], 28, "ZeroShot", **options)["forecast"]
    assert abs(found - truth[-28:]).max() < 8


def test_a_deep_drop_is_not_overshot_where_sum_and_factor_fit_alike():
    is_low = np.isin(T[:807], [100, 260, 465, 700, 803])
    found = with_covariate((200 - 160 * is_low + 8 * NOISE[:807])[:800], 1.0 * is_low)
    assert found["forecast"][3] == pytest.approx(40, abs=12)


def test_a_checkpoint_pins_the_weights(tmp_path, monkeypatch):
    frame = synthetic.wide()
    members = {"class_path": "Ensemble", "init_args": {"members": ["ZeroShot"]}}
    models = [zoo.fit(frame, 4, recipe) for recipe in ("ZeroShot", members)]
    expected = [model.forecast(frame) for model in models]
    monkeypatch.setitem(weights.DEFAULTS, "ZeroShot", "mixer-3")
    for model, table in zip(models, expected, strict=True):
        save(model, tmp_path / "model.ckpt")
        pd.testing.assert_frame_equal(zoo.load(tmp_path / "model.ckpt").forecast(frame), table)


def test_fine_tuning_starts_from_its_forecasts_and_gives_weights_for_it(zoo_cli):
    frame = synthetic.long((80, 30))
    frame.to_csv("data.csv", index=False)
    args = "fit --config finetune_zeroshot_csv --data.path data.csv --data.horizon 4 --run_dir run"
    zoo_cli(*args.split(), "--model.learning_rate", 1e-12, "--trainer.max_steps", 1)
    own = {"class_path": "ZeroShot", "init_args": {"weights": "run/best.ckpt"}}
    for found in (zoo.load("run/best.ckpt").forecast(frame), zoo.forecast(frame, 4, own)):
        pd.testing.assert_frame_equal(found, zoo.forecast(frame, 4, "ZeroShot"), rtol=1e-3)


def test_it_takes_a_card_that_works_unless_told_not_to(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(Device, "describe", lambda _: Device("cuda"))
    choose = inference_device.__wrapped__
    assert [choose(x).type for x in (None, "auto", "cpu")] == ["cuda", "cuda", "cpu"]


def with_covariate(y, covariate):
    """The forecast of the rows of the covariate that follow y."""
    frame = frame_of(np.r_[y, np.full(len(covariate) - len(y), np.nan)], "D", x=covariate)
    return zoo.forecast(frame, len(covariate) - len(y), "ZeroShot", future_covariates="x")


@pytest.mark.parametrize(
    ("freq", "rows", "is_peak"),
    [
        ("15min", 14 * 96, lambda ds: (ds.hour == 2) & (ds.minute == 0)),
        ("W", 202, lambda ds: (ds.month == 12) & (ds.day >= 18) & (ds.day < 25)),
        ("h", 1000, lambda ds: np.arange(len(ds)) % 101 == 0),
        ("B", 510, lambda ds: ds.is_month_start),
    ],
    ids=["nightly job", "Christmas", "untold period", "first working day"],
)
def test_a_rare_peak_that_comes_round_is_no_outlier(freq, rows, is_peak):
    peaks = np.asarray(is_peak(pd.date_range("2018", periods=rows + 25, freq=freq)))
    found = forecast((100 + 3 * NOISE[:rows] + 300 * peaks[:rows]), 25, freq)["forecast"]
    assert found[peaks[rows:]].min() > 250
    assert found[~peaks[rows:]].median() == pytest.approx(100, abs=5)


def test_one_spell_of_zeros_does_not_make_a_covariate_a_closing_sign():
    y, price = 100 + 5 * NOISE[:200], np.r_[np.resize([8.0, 9, 10], 40).repeat(5), [12.0] * 7]
    launched = with_covariate(y * (T[:200] >= 30), np.r_[[10.0] * 30, [8.0] * 170, [10.0] * 7])
    assert launched["forecast"].min() > 80
    y[50:53], price[50:53] = 0, 10.5
    assert with_covariate(y, price)["hi-95"].min() > 80


def test_a_new_category_is_not_taken_for_closed(caplog):
    status = np.where(NOISE[:200] > 1.3, "closed", "open")
    found = with_covariate((100 + NOISE[200:400]) * (status == "open"), [*status, "closed", "late"])
    np.testing.assert_allclose(found["forecast"], [0, 100], atol=15)
    assert "a category that the history lacks" in caplog.text


def test_the_interval_allows_for_an_effect_beyond_the_covariates_range(caplog):
    x = np.r_[300 + 50 * NOISE[:200], 300, 800]
    found = with_covariate(3 * x[:200] + 3 * NOISE[200:400], x)
    assert found["hi-95"][0] < 950
    assert found["forecast"][1] < 2000 < 2400 < found["hi-95"][1]
    assert "lie far outside" in caplog.text


def test_one_huge_value_costs_the_others_no_digits():
    y = 2 + 0.3 * np.sin(2 * np.pi * T[:207] / 7)
    wild = np.where(T[:200] == 60, 999_999_999, y[:200] + 0.03 * NOISE[:200])
    np.testing.assert_allclose(forecast(wild, 7, "D")["forecast"], y[200:], atol=0.1)


def test_a_saved_box_cox_model_follows_a_new_level():
    model = zoo.fit(frame_of(2e6 + 1e4 * NOISE[:99], "D"), 7, "ZeroShot", transform="boxcox")
    found = model.forecast(frame_of(2 + 0.01 * NOISE[:99], "D"))
    assert found["forecast"].between(1.99, 2.01).all()
    assert (found["hi-80"] - found["lo-80"]).between(0.01, 0.05).all()


def test_a_running_total_goes_on_from_its_last_leap():
    y = np.r_[np.random.default_rng(0).poisson(5, 149), 300].cumsum()
    found = forecast(y, 14, "D")
    np.testing.assert_allclose(found["forecast"], y[-1] + 5 * T[1:15], atol=20)
    assert (found["lo-95"] >= y[-1]).all()


def test_a_take_off_does_not_run_away_and_a_long_horizon_gets_a_note(caplog):
    y = 1.6 ** (T[:60] - 40.0).clip(0)
    found = forecast(y, 100, "D")
    assert found["forecast"].max() < 6 * y[-1]
    assert found["hi-95"].max() < 13 * y[-1]
    assert "keeps its course" not in caplog.text
    forecast(y, 130, "D")
    assert "keeps its course" in caplog.text


@pytest.mark.parametrize(("usual", "promoted"), [(0.2, 3), (0.2, 20), (1, 5)])
def test_a_promotion_of_a_slow_seller_gets_the_quantiles_of_a_count(usual, promoted):
    rng = np.random.default_rng(0)
    promo = np.r_[rng.random(400) < 0.15, 0, 1.0]
    rows = pd.DataFrame({"y": rng.poisson(usual + (promoted - usual) * promo), "promo": promo})
    found = zoo.forecast(rows[:-2], 2, "ZeroShot", future=rows[-2:], future_covariates="promo")
    np.testing.assert_allclose(
        found[["lo-80", "forecast", "hi-80"]],
        poisson.ppf([0.1, 0.5, 0.9], [[usual], [promoted]]),
        atol=1.5,
        rtol=0.15,
    )
