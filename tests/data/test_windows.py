import numpy as np
import pandas as pd
import pytest
import synthetic
import torch

from zoo import ZooError
from zoo.data import OwnData
from zoo.data.calendars.features import calendar_features, choose_calendar
from zoo.data.windowing.loader import Loader


@pytest.mark.parametrize("seed", range(12))
def test_windows_equal_plain_slices_of_each_series(seed):
    rng = np.random.default_rng(seed)
    lookback, horizon = int(rng.integers(1, 12)), int(rng.integers(1, 6))
    frame = synthetic.long(rng.integers(80, 140, size=rng.integers(1, 4)))
    frame.loc[rng.choice(len(frame), 15), "y"] = np.nan
    data = synthetic.data(frame, lookback=lookback, horizon=horizon)

    expected = {"train": [], "val": [], "test": []}
    for _, series in frame.groupby("unique_id"):
        y, n = series["y"].reset_index(drop=True), len(series)
        test_start = n - max(int(0.2 * n), horizon)
        val_start = test_start - max(int(0.1 * n), horizon)
        z = (y - y[:val_start].mean()) / y[:val_start].std(ddof=0)
        spans = {
            "train": (lookback, val_start),
            "val": (val_start, test_start),
            "test": (test_start, n),
        }
        for part, (begin, end) in spans.items():
            for t in range(begin, end - horizon + 1):
                if z[t : t + horizon].notna().any():
                    expected[part].append(
                        [*z.ffill().fillna(0)[t - lookback : t], *z[t : t + horizon]]
                    )

    for part, rows in expected.items():
        window = data.windows(part)[:]
        target = window.target.masked_fill(~window.mask, torch.nan)
        np.testing.assert_allclose(
            torch.cat([window.batch.past, target], 1)[..., 0], rows, atol=1e-5
        )


def test_a_short_series_among_many_is_padded_from_itself():
    data = synthetic.data(synthetic.long((200, 20)))
    batch = data.windows("train")[-1:].batch
    padding = ~batch.observed[0, :, 0]
    assert batch.series.item() == 1
    assert padding[0]
    assert (batch.past[0, padding, 0] == data.panel.values[200, 0]).all()


def test_history_is_each_series_up_to_the_end_of_the_part():
    data = synthetic.data(synthetic.long((200, 100)))
    history = data.windows("train").history()
    assert history.observed.sum((1, 2)).tolist() == [140, 70]
    assert torch.equal(history.past[1, -70:], data.panel.values[200:270])


def test_the_step_gives_the_phase_wherever_the_file_starts():
    frame = synthetic.wide()
    steps = [synthetic.data(part).windows("test")[-1:].batch.step for part in (frame, frame[13:])]
    assert torch.equal(*steps)


def test_a_short_file_says_what_it_has_and_what_it_needs():
    data = synthetic.data(synthetic.wide(50), lookback=96)
    with pytest.raises(ZooError, match=r"50 rows.* 34 for training.* needs 102.*`lookback`"):
        data.train_dataloader()


def test_a_constant_column_is_not_divided_by_zero():
    window = synthetic.data(synthetic.wide().assign(b=0.1)).windows("test")[:]
    assert window.batch.past[..., 1].abs().max() < 1e-6


def test_large_values_keep_their_small_changes():
    frame = synthetic.wide()
    plain, shifted = (
        synthetic.data(frame.assign(a=frame.a + shift)).panel.values for shift in (0, 1e9)
    )
    torch.testing.assert_close(plain, shifted, atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    ("roles", "inputs", "targets"),
    [({}, 3, 3), ({"targets": "b"}, 3, 1), ({"targets": ["b"], "past_covariates": []}, 1, 1)],
)
def test_the_three_tasks(roles, inputs, targets):
    window = synthetic.data(synthetic.wide(columns="abc"), **roles).windows("train")[:2]
    assert (window.batch.past.shape[2], window.target.shape[2]) == (inputs, targets)


def test_categories_come_from_the_training_rows_and_are_one_hot():
    frame = synthetic.wide(100).assign(day=["work", "rest"] * 45 + ["new"] * 10)
    data = synthetic.data(frame, future_covariates=["day"])
    assert data.spec.categories == {"day": ["rest", "work"]}
    assert data.panel.known[[0, 1, 99]].tolist() == [[0, 1], [1, 0], [0, 0]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": ["aa"]}, "'aa'"),
        ({"targets": ["a"], "future_covariates": ["a"]}, "named twice"),
        ({"static": ["b"]}, "it changes"),
        ({"calendar": ["huor"]}, "Did you mean 'hour'"),
        ({"horizon": 0}, "`horizon` must be above zero"),
        ({"val_size": 3}, "fewer than the horizon"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(ZooError, match=message):
        _ = synthetic.data(**options).spec


def test_the_default_lookback_leaves_training_windows():
    for rows in (30, 40, 144, 5000):
        frame = pd.DataFrame(
            {"y": np.arange(rows) % 12.0}, pd.date_range("1800", periods=rows, freq="MS")
        )
        assert len(OwnData(frame, horizon=6).windows("train")) > 0


def test_the_order_depends_on_seed_and_epoch_and_no_window_is_dropped():
    windows = synthetic.data().windows("train")

    def order(seed, epoch):
        loader = Loader(windows, 50, seed)
        loader.set_epoch(epoch)
        assert len(loader) == len(list(loader))
        return torch.cat([window.origin for window in loader]).tolist()

    assert order(0, 1) == order(0, 1) != order(0, 2) != order(1, 2)
    assert sorted(order(0, 1)) == windows.origins.tolist()


def test_hourly_calendar_features_are_the_papers():
    features = calendar_features(pd.DatetimeIndex(["2016-07-01 06:00"]), choose_calendar("h", None))
    np.testing.assert_allclose(features[0] + 0.5, [6 / 23, 4 / 6, 0, 182 / 365], atol=1e-6)


@pytest.mark.parametrize(
    "freq", ["250ms", "s", "15min", "3h", "B", "D", "2W", "SMS", "ME", "QS", "YE"]
)
def test_any_offset_has_calendar_features_that_vary(freq):
    times = pd.date_range("1900", periods=300 if freq[0] in "YQ" else 3000, freq=freq)
    features = calendar_features(times, choose_calendar(freq, None))
    assert (np.abs(features) <= 0.5).all()
    assert freq == "YE" or features[:, 0].std() > 0


@pytest.mark.parametrize("option", ["difference", "seasonal_difference"])
def test_a_lag_given_as_the_number_of_differences_is_refused(option):
    assert len(synthetic.data(**{option: 2}).spec.differences) == 2
    with pytest.raises(ZooError, match=r"how many times.*seasonal_difference=1, season_length=7"):
        synthetic.data(**{option: 7}).windows("train")
