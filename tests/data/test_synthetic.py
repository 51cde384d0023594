import numpy as np
import pytest
import torch
from scipy.signal import lfilter

from zoo import ZooError
from zoo.data import Synthetic
from zoo.data.synthetic.draws import Draws, recur
from zoo.data.synthetic.tiny import generate
from zoo.models import NLinear
from zoo.training import evaluate, fit

SIZES = {"lookback": 32, "horizon": 8, "batch_size": 4, "rounds": 5}


def series_of(data, epoch=0, rank=0):
    loader = data.train_dataloader()
    loader.set_epoch(epoch)
    loader.rank = rank
    return {tuple(x.flatten().tolist()) for window in loader for x in window.batch.past if x.any()}


@pytest.mark.parametrize("seed", range(3))
def test_the_scan_is_the_recursion(seed):
    rng = np.random.default_rng(seed)
    x, poles, lags = (
        rng.normal(size=(4, 70)),
        rng.uniform(-1, 1, (4, 1)),
        rng.integers(1, 9, (4, 1)),
    )
    for given, lag_of in ((None, np.ones(4, int)), (lags, lags[:, 0])):
        for row, pole, lag, found in zip(x, poles, lag_of, recur(x, poles, given), strict=True):
            expected = lfilter([1], [1, *[0] * (lag - 1), -pole[0]], row)
            np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_processes_have_the_moments_that_they_claim():
    period = np.full((3000, 1), 12)
    draws = Draws(np.random.default_rng(0), period, period, 60)
    wander, season = draws.wander(10), draws.season(period)
    assert wander.var() == pytest.approx(1, abs=0.1)
    assert (wander[:, 10:] * wander[:, :-10]).mean() == pytest.approx(np.exp(-1), abs=0.05)
    assert draws.cycle(9, 20).var() == pytest.approx(1, abs=0.1)
    np.testing.assert_array_equal(season[:, 12:], season[:, :-12])


@pytest.mark.parametrize("length", [9, 48, 700])
def test_series_are_finite_and_of_every_kind(length):
    values, period = generate(np.random.default_rng(length), 600, length)
    assert not np.isinf(values).any()
    assert 0 < np.isnan(values).mean() < 0.1
    assert len(set(period)) >= 3
    assert ((values == 0).mean(1) > 0.5).any()
    assert 0 < (values < 0).any(1).mean() < 0.3


def test_the_seed_the_epoch_and_the_process_decide_the_series():
    data = Synthetic(**SIZES)
    first = series_of(data)
    assert first == series_of(Synthetic(**SIZES))
    torch.manual_seed(1)
    other = Synthetic(**SIZES)
    for different in (series_of(data, epoch=1), series_of(data, rank=1), series_of(other)):
        assert not first & different
    assert data.table.frame.equals(other.table.frame)  # so that runs can be compared


def test_batches_halve_in_length_and_double_in_number():
    loader = Synthetic(lengths=3, **SIZES).train_dataloader()
    shapes = [(*window.batch.past.shape[:2], window.target.shape[1]) for window in loader]
    assert shapes == [(4, 32, 8), (8, 16, 4), (16, 8, 2)] * 5
    assert (len(loader), loader.n_windows) == (15, 140)


def test_validation_and_test_have_series_of_their_own():
    data = Synthetic(**SIZES)
    val, test = (set(data.windows(part)[:].batch.series.tolist()) for part in ("val", "test"))
    assert len(val) == len(test) == 8
    assert not val & test


def test_any_network_trains_on_one_length():
    data = Synthetic(**SIZES)
    model = fit(NLinear(data.spec), data, max_epochs=1).model
    assert evaluate(model, data)["windows"] == 8
    ragged = Synthetic(lengths=2, **SIZES)
    with pytest.raises(ZooError, match="takes one look-back"):
        fit(NLinear(ragged.spec), ragged, max_epochs=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"difference": 1}, "difference` does not apply"),
        ({"lookback": "auto"}, "must be a number"),
        ({"lookback": 32, "lengths": 4}, "at least 64"),
        ({"rounds": 0}, "rounds"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ZooError, match=cause):
        Synthetic(**options)
