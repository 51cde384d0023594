"""What the sample lacks, or has too much of. It holds 12 of the 40 series."""

import numpy as np
import pandas as pd
import pytest
from many import answered, assert_same, lazily, sales

import zoo
from zoo.pipeline.fitting import FitRequest
from zoo.scale import edges, survey

pytestmark = pytest.mark.usefixtures("in_this_thread", "zoo_cli")


@pytest.fixture
def sampled(in_this_thread):
    """(a series of the sample, one that is not)"""
    found = FitRequest("Auto", 2, {"id_column": "unique_id"}).survey(lazily(sales(), 1), None)
    inside = set(found.sample.history["unique_id"])
    return min(inside), min(set(sales()["unique_id"]) - inside)


def test_codes_keep_their_spelling_in_a_partition_of_digits():
    frame = sales(20, 38).assign(promo=lambda x: np.where(x.index % 7 < 3, "01", "1"))
    frame.loc[0, "promo"], frame["y"] = "XX", frame["y"] + 100 * (frame["promo"] == "01")
    history, plan = frame[frame["ds"] < "2023"], frame[frame["ds"] >= "2023"].drop(columns="y")
    history = history.astype({"promo": "category"})
    model = zoo.fit(history, 2, "LagRegression", future_covariates=["promo"])
    history.to_csv("data.csv", index=False)
    plan.to_csv("plan.csv", index=False)
    forecast, faults, _ = answered(model, "data.csv", "plan.csv")
    assert not faults
    assert_same(forecast, model.forecast(history, plan.astype({"promo": "category"}), levels=()))


def test_the_sample_gains_a_series_for_a_rare_category(sampled):
    frame = sales().assign(promo="no")
    frame.loc[(frame["unique_id"] == sampled[1]) & (frame["ds"].dt.month == 3), "promo"] = "flash"
    model = zoo.fit(lazily(frame), 2, "Naive", past_covariates=["promo"])
    assert model.spec.categories == {"promo": ["flash", "no"]}
    assert len(model.scaler.ids) == 13


def test_a_column_that_the_sample_lacks_is_noted_and_can_be_named(sampled, caplog):
    frame = sales().assign(returns=lambda x: x["y"].where(x["unique_id"] == sampled[1]))
    zoo.fit(lazily(frame), 2, "Naive")
    assert "Not forecast, being empty in the sample's training rows: 'returns'" in caplog.text
    assert "empty column" not in caplog.text
    model = zoo.fit(lazily(frame), 2, "Naive", targets=["y", "returns"])
    assert f"{sampled[1]}/returns" in set(answered(model, frame)[0]["unique_id"])


def test_an_extreme_value_does_not_stop_the_fit(sampled, caplog):
    frame = sales()
    frame.loc[frame.index[frame["unique_id"] == sampled[0]][-1], "y"] = 3.4e38
    assert zoo.fit(lazily(frame), 2, "Naive").scaler.std.max() < 100
    assert "Took 3.4e+38 as a mark" in caplog.text


def test_placeholder_dates_are_left_out_together(sampled, monkeypatch):
    frame, passes = sales(freq="D"), []
    model = zoo.fit(frame, 2, "Naive", absent="zero")
    bad = sorted(set(frame["unique_id"]) - {sampled[1]})[:20]
    is_last = frame["unique_id"].isin(bad) & (frame["ds"] == frame["ds"].max())
    frame.loc[is_last, "ds"] = pd.Timestamp("2099-12-31")
    early = sales(1, 300, "D").assign(unique_id="old", ds=lambda x: x["ds"] - pd.Timedelta("290D"))
    monkeypatch.setattr(survey, "edge_keys", lambda *x: passes.append(x) or edges.edge_keys(*x))
    forecast, faults, _ = answered(model, pd.concat([frame, early], ignore_index=True))
    assert sorted(faults) == bad
    assert "far from" in faults[bad[0]]
    assert forecast["ds"].max() == pd.Timestamp("2020-02-07")
    assert len(passes) == 2


def test_counts_that_include_the_edges_are_called_rough():
    frame = sales()
    model = zoo.fit(frame, 2, "Naive", absent="zero")
    assert "on about" in answered(model, pd.concat([frame, frame[:40]], ignore_index=True))[2][0]


def berlin(freq, late):
    """Only the `late` series run past the change of the clocks."""
    frame = sales(freq=freq)
    start = pd.Timestamp("2020-03-29") - 20 * pd.Timedelta(1, freq) - frame["ds"].min()
    frame.loc[frame["unique_id"].isin(late), "ds"] += start
    times = frame["ds"].dt.tz_localize("Europe/Berlin" if freq == "D" else "UTC")
    frame.assign(ds=times.dt.tz_convert("Europe/Berlin")).to_csv("data.csv", index=False)
    return zoo.fit("data.csv", 2, "Naive")


def test_offsets_are_read_as_in_the_sample(sampled):
    for freq, late in (("D", sampled[:1]), ("h", sampled[1:])):
        model = berlin(freq, late)
        (forecast, faults, _), expected = answered(model, "data.csv"), model.forecast("data.csv")
        assert not faults
        times = (sorted(x["ds"]) for x in (forecast, expected))
        assert next(times) == next(times)


def test_an_offset_that_would_shift_the_dates_is_listed(sampled):
    forecast, faults, _ = answered(berlin("D", sampled[1:]), "data.csv")
    assert list(faults) == [sampled[1]]
    assert "timezone" in faults[sampled[1]]
    assert set(forecast["ds"].dt.hour) == {0}


def test_offsets_may_be_in_a_column_for_the_time_of_day():
    sales(8, freq="D").assign(time="09:00+01:00").to_csv("data.csv", index=False)
    forecast, faults, _ = answered(zoo.fit("data.csv", 2, "Naive"), "data.csv")
    assert (set(forecast["ds"].dt.hour), faults) == ({9}, {})


@pytest.mark.parametrize(("usual", "odd"), [("Z", ""), ("", "+01:00")])
def test_a_series_that_differs_in_having_an_offset_is_listed(sampled, usual, odd):
    frame = sales()
    tails = np.where(frame["unique_id"] == sampled[1], odd, usual)
    frame.assign(ds=frame["ds"].dt.strftime("%FT%T") + tails).to_csv("data.csv", index=False)
    assert list(answered(zoo.fit(sales(2), 2, "Naive"), "data.csv")[1]) == [sampled[1]]
