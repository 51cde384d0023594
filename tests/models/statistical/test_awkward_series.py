"""One awkward series must not spoil a fit, or the other series."""

import numpy as np
import pandas as pd
import pytest

from zoo import models
from zoo.data import OwnData

WITH_FALLBACK = ["ETS", "Winters", "ARIMA", "Theta", "CES", "MSTL", "Prophet"]


@pytest.mark.parametrize("name", [*WITH_FALLBACK, "AdaptiveAR", "LagRegression", "LightGBM"])
def test_short_constant_and_sparse_monthly_series(name, caplog):
    if name in ("Prophet", "LightGBM"):
        pytest.importorskip(name.lower())
    rng, t = np.random.default_rng(0), np.arange(40)
    good = 100 + t + 10 * np.sin(np.pi * t / 6) + rng.normal(size=40)
    series = {
        "good": good,
        "constant": np.full(40, 7.0),
        "sparse": np.where(t % 3, np.nan, good),
        "tiny": [5.0, 6.0],
    }
    frame = pd.concat(
        pd.DataFrame(
            {"unique_id": id_, "ds": pd.date_range("2020", periods=len(y), freq="MS"), "y": y}
        )
        for id_, y in series.items()
    )
    data = OwnData(frame, horizon=3, lookback=24, val_size=3, test_size=0, freq="MS")
    model = getattr(models, name)(data.spec)
    model.fit(data)
    forecast = model.forecast(frame).set_index("unique_id")["forecast"]
    assert forecast["good"].between(120, 160).all()
    assert forecast["sparse"].between(90, 190).all()
    np.testing.assert_allclose(forecast["constant"], 7, atol=1)
    if name in WITH_FALLBACK:
        assert "'tiny': too few values" in caplog.text
        assert forecast["tiny"].between(5, 6).all()
