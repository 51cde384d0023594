from inspect import signature

import numpy as np
import pandas as pd
import pytest
import synthetic
import torch
from scipy.signal import lfilter
from statsmodels.tsa import stattools
from statsmodels.tsa.statespace.sarimax import SARIMAX as Reference

from zoo.data import Histories, OwnData
from zoo.models import AR, ARIMA, ARMA, SARIMA, SARIMAX
from zoo.models.statistical.arima.differences import kpss
from zoo.models.statistical.arima.process import Orders, forecast_variances
from zoo.support.errors import ZooError

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=rows)


def hourly(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(ds=pd.date_range("2020-01-01", periods=len(frame), freq="h"))


def whole(frame, **options):
    return OwnData(frame, **{"horizon": 9, "val_size": 0, "test_size": 0} | options)


def summary(cls, data, **options):
    model = cls(data.spec, **options)
    model.fit(data)
    return model.summary()


@pytest.mark.parametrize(
    "orders",
    [Orders(2, 0, 1), Orders(0, 2, 1), Orders(1, 1, 1, 1, 1, 1, 4), Orders(1, 0, 0, 0, 1, 1, 4)],
    ids=str,
)
@pytest.mark.parametrize("rows", [20, 13], ids=["full", "padded"])
def test_forecasts_and_deviations_agree_with_statsmodels(orders, rows):
    frame = hourly(y=noise(60).cumsum(), x=noise(60, 1))
    data = whole(frame, lookback=20, season_length=4, future_covariates=["x"])
    coefficients = np.array([0.5, -0.3, 0.4, -0.9])[: sum(orders.terms)]
    model = SARIMAX(data.spec)
    lists, count = np.array([orders], dtype=int), np.array([rows - orders.lost])
    variances = 0.2 * forecast_variances(Orders(*lists.T), coefficients[None], count, 9)
    given = {"orders": lists, "coefficients": coefficients[None], "forecast_variance": variances}
    model.fitted.write(given | {"regression": [[0, 0, 0.7]], "number": [0], "failed": [False]})
    batch = data.panel.cut(torch.tensor([rows]), 20, 9).batch

    y, x = (part[0, -rows:].double().numpy() for part in (batch.past, batch.past_known))
    seasonal = orders[3:7] if orders.m > 1 else (0, 0, 0, 0)
    theirs = Reference(y, x, orders[:3], seasonal, use_exact_diffuse=True)
    theirs = theirs.filter([0.7, *coefficients, 0.2]).get_forecast(9, exog=batch.future_known[0])
    np.testing.assert_allclose(model(batch).flatten(), theirs.predicted_mean, rtol=1e-4, atol=1e-5)
    histories = Histories.of(batch, data.spec, None)
    variance = model.variances(histories, next(model.parameters_of(histories))[1], None)
    np.testing.assert_allclose(np.sqrt(variance).flatten(), theirs.se_mean, rtol=1e-4)


def test_a_gap_at_the_end_is_forecast_across():
    y = noise(80).cumsum()
    data = whole(hourly(y=y), lookback=60)
    model = ARIMA(data.spec, order=[1, 1, 1], constant=True)
    model.fit(data)
    before = model.forecast(hourly(y=y[:77]))[3:]
    across = model.forecast(hourly(y=np.r_[y[:77], [np.nan] * 3]))[:-3]
    np.testing.assert_allclose(across[["forecast", "hi-95"]], before[["forecast", "hi-95"]], 1e-5)


def test_the_airline_model_has_the_textbook_coefficients(data_dir):
    data = whole(data_dir / "AirPassengers.csv", transform="log")
    found = summary(SARIMA, data, order=[0, 1, 1], seasonal_order=[0, 1, 1]).iloc[0]
    assert found["model"] == "ARIMA(0,1,1)(0,1,1)12"
    assert found[["ma1", "seasonal_ma1"]].tolist() == pytest.approx([-0.402, -0.557], abs=2e-3)
    assert found["sigma"] ** 2 == pytest.approx(0.001348, rel=1e-2)


def test_a_regression_is_recovered_in_the_datas_units_and_is_as_likely_as_statsmodels():
    x, kind = 50 + 10 * noise(600, 1), np.resize(["a", "b", "b"], 600)
    y = 100 + 0.3 * x + 4 * (kind == "b") + lfilter([1, 0.4], [1, -0.6], 2 * noise(600))
    y[[5, 100, 101]] = np.nan
    data = whole(hourly(y=y, x=x, kind=kind), season_length=1, future_covariates=["x", "kind"])
    found = summary(SARIMAX, data, order=[1, 0, 1]).iloc[0]
    step = found["beta[kind=b]"] - found["beta[kind=a]"]
    ours = [found["mean"] + found["beta[kind=a]"], found["beta[x]"], step, found.ar1, found.ma1]
    assert [*ours, found["sigma"]] == pytest.approx([100, 0.3, 4, 0.6, 0.4, 2], rel=0.15)
    theirs = Reference(y, np.c_[np.ones(600), x, kind == "b"], (1, 0, 1))
    assert theirs.loglike([*ours, found["sigma"] ** 2]) >= theirs.fit(disp=False).llf - 1e-3


def test_orders_are_chosen_for_each_series():
    frame = hourly(
        stationary=lfilter([1], [1, -0.3, 0.6], noise(400)),
        drifting=(0.5 + noise(400, 1)).cumsum(),
        seasonal=lfilter([1], [1, 0, 0, 0, -1], noise(400, 2)),
    )
    data = whole(frame, season_length=4)
    found = summary(ARIMA, data)
    assert found.loc["stationary", ["ar1", "ar2"]].tolist() == pytest.approx([0.3, -0.6], abs=0.15)
    assert found.loc["drifting", "drift"] == pytest.approx(0.5, abs=0.15)
    assert found.loc["seasonal", "model"].endswith(",1,0)4")
    assert summary(AR, data).loc["stationary", "model"] == "ARIMA(2,0,0)"


@pytest.mark.parametrize("order", [(1, 0, 0), (0, 0, 1), (1, 0, 1), (1, 1, 0)], ids=str)
@pytest.mark.parametrize("covariate", [False, True])
def test_with_no_constant_the_forecast_is_that_of_statsmodels(order, covariate):
    x = 5 + noise(160, 1)
    y = 2 + 0.5 * x * covariate + lfilter([1], [1, -0.6], noise(160))
    frame = hourly(y=y, x=x)
    roles = {"future_covariates": ["x"]} if covariate else {"targets": ["y"]}
    data = whole(frame[:120], horizon=40, season_length=1, **roles)
    if covariate or order[1]:
        model = SARIMAX(data.spec, order=list(order), constant=False)
    else:
        model = ARMA(data.spec, order[0], order[2], constant=False)
    model.fit(data)
    theirs = Reference(y[:120], x[:120] if covariate else None, order).fit(disp=False)
    expected = theirs.forecast(40, exog=x[120:] if covariate else None)
    ours = model.forecast(frame[:120], frame[120:] if covariate else None)
    np.testing.assert_allclose(ours["forecast"], expected, atol=0.03)
    assert model.summary().get("mean", pd.Series([0])).tolist() == [0]


def test_kpss_is_that_of_statsmodels():
    series = [noise(200), noise(90).cumsum()]
    ours = kpss(np.stack([np.pad(y, (0, 200 - len(y)), constant_values=np.nan) for y in series]))
    form = (
        {"result_object": True} if "result_object" in signature(stattools.kpss).parameters else {}
    )
    with pytest.warns(match="outside of the range"):
        theirs = [stattools.kpss(y, nlags=int(3 * len(y) ** 0.5 / 13), **form) for y in series]
    np.testing.assert_allclose(ours, [next(iter(result)) for result in theirs])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": [1, 1]}, r"is \[p, d, q\]"),
        ({"order": [1, -1, 0]}, "0 or more"),
        ({"seasonal_order": [0, 1, 1], "season_length": 1}, "needs a season"),
        ({"order": [0, 2, 0], "constant": True}, "one difference at most"),
    ],
)
def test_bad_orders_are_named(options, message):
    with pytest.raises(ZooError, match=message):
        ARIMA(synthetic.data().spec, **options)
