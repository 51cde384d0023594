import numpy as np
import pytest
import synthetic
import torch
from scipy import stats

from zoo import ZooError
from zoo.core.intervals.prediction import Prediction
from zoo.core.predictor import Distribution
from zoo.data.preparing.transforms import box_cox, fit_box_cox
from zoo.models import Naive


@pytest.mark.parametrize("power", [0.0, 0.3, 1.0])
def test_box_cox_is_scipys(power):
    x = np.random.default_rng(0).lognormal(size=50)
    ours = box_cox(torch.tensor(x), torch.tensor(power, dtype=torch.float64))
    np.testing.assert_allclose(ours, stats.boxcox(x, power), atol=1e-12)


def test_the_fitted_power_is_scipys():
    x = np.random.default_rng(0).normal(10, 2, 2000) ** 2.5
    assert fit_box_cox(x) == pytest.approx(stats.boxcox(x)[1], abs=0.026)


@pytest.mark.parametrize("seed", range(12))
def test_a_perfect_forecast_comes_back_as_the_original_values(seed):
    rng = np.random.default_rng(seed)
    frame = synthetic.long((200, 150))
    data = synthetic.data(
        frame,
        horizon=int(rng.integers(1, 20)),
        transform=["none", "log", "boxcox"][seed % 3],
        seasonal_difference=int(rng.integers(0, 2)),
        difference=int(rng.integers(0, 3)),
    )
    model, window = Naive(data.spec), data.windows("test")[:]
    model.attach(data)
    expected = frame["y"].to_numpy()[window.origin.numpy()[:, None] + np.arange(data.horizon)]
    np.testing.assert_allclose(
        Prediction.of(model, window, Distribution(window.target)).point[..., 0], expected, rtol=1e-4
    )


def test_naive_on_differences_continues_a_line():
    frame = synthetic.wide(100, "a").assign(a=np.arange(100) * 3.0)
    data = synthetic.data(frame, difference=1)
    model = Naive(data.spec)
    model.fit(data)
    np.testing.assert_allclose(
        model.forecast(frame)["forecast"], np.arange(100, 106) * 3.0, rtol=1e-5
    )


def test_log_refuses_a_zero_by_name_and_time():
    frame = synthetic.wide()
    frame.loc[5, "b"] = 0
    with pytest.raises(ZooError, match=r"'b' is 0 at 2021-03-01 05:00"):
        _ = synthetic.data(frame, transform="log").scaler
