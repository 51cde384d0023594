"""Seasonal ARIMA (Box and Jenkins, 1970), fitted once and filtered through every window."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from zoo.core.local import Estimates
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import least_history
from zoo.models.statistical.aligned import Aligned
from zoo.models.statistical.arima.fitting import fit_arima
from zoo.models.statistical.arima.process import (
    Orders,
    covariances,
    forecast_variances,
    polynomials,
    predict,
)
from zoo.models.statistical.innovations import InnovationsForecaster
from zoo.models.statistical.options import season_or_default
from zoo.support.errors import ZooError

_TERMS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
_TABLED_GAP = 64  # after a longer gap, the variance goes on rising in a straight line


class ARIMA(InnovationsForecaster):
    """ARIMA with given or automatic orders (AutoARIMA), and intervals from its own variance.

    Args:
        spec: The data's description.
        order: [p, d, q]. An order that is null or not given is chosen for each series.
        seasonal_order: [P, D, Q], likewise. If unset while `order` is set, there is no season.
        season_length: Rows in a season. The default is the data's.
        constant: Whether there is a mean or, after one difference, a drift. The default is a
            mean, and a drift if it lowers the AICc.
        max_rows: Read at most this many of each series' last rows.
    """

    def __init__(
        self,
        spec: DataSpec,
        order: list[int | None] | None = None,
        seasonal_order: list[int | None] | None = None,
        season_length: int | None = None,
        constant: bool | None = None,
        max_rows: int | None = None,
    ) -> None:
        super().__init__(spec, max_rows)
        self.given = _given_orders(spec, order, seasonal_order, season_length, constant)
        self.n_covariates = spec.n_known if "future_covariates" in self.uses else 0

    def fit_series(self, histories: Histories) -> Estimates:
        known, offset = (
            x[..., : self.n_covariates] for x in (histories.known, histories.known_offset)
        )
        fitted = fit_arima(histories._replace(known=known, known_offset=offset), self.given)
        orders = Orders(*fitted["orders"].T)
        rows = fitted["count"].clip(max=least_history(self.spec))
        table = forecast_variances(
            orders, fitted["coefficients"], rows, self.spec.horizon + _TABLED_GAP
        )
        return fitted | {"forecast_variance": table * fitted["variance"][:, None]}

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        horizon = self.spec.horizon
        time = histories.values.shape[1]
        regression = fitted["regression"]
        explained = np.vecdot(histories.known[..., : self.n_covariates], regression[:, None, 2:])
        explained += histories.offset[:, None] + regression[:, :1]
        explained += regression[:, 1:2] * np.arange(-time, horizon)
        errors = histories._replace(values=histories.values - explained[:, :time])
        # The rows that differencing uses up count as observed, as the filter starts from them.
        lost = Orders(*fitted["orders"].T).lost
        rows = Aligned.of(errors, histories.length.clip(lost.clip(1)))
        values, observed = rows.by_time()
        observed = observed | (np.arange(len(values))[:, None] < lost)

        # The gains do not depend on the values, so the windows of a series share them.
        models = np.c_[fitted["orders"], fitted["coefficients"]]
        _, first, shared = np.unique(models, return_index=True, return_inverse=True, axis=0)
        shared = shared.ravel()
        orders = Orders(*fitted["orders"][first].T)
        ar, ma = polynomials(orders.factors(fitted["coefficients"][first]), orders.m.max())

        def gains() -> Iterator[np.ndarray]:
            started, start = np.arange(len(values))[:, None] >= orders.lost, lost.max()
            for t, covariance in enumerate(covariances(ar, ma, started)):
                gain = covariance[0, 1:] / covariance[0, 0]
                if t < start:  # a row that differencing uses up must leave no trace in the rest
                    gain = np.where(started[t], np.pad(gain, ((0, 1), (0, 0))), ar[1:])
                yield gain.take(shared, 1)

        predictions = predict(
            orders.integrated(ar).take(shared, 1), gains(), values, observed, horizon
        )
        return rows.forecast(predictions, horizon) + explained[:, time:]

    def variances(
        self, histories: Histories, fitted: Estimates, forecast: np.ndarray
    ) -> np.ndarray:
        table = fitted["forecast_variance"]
        steps = histories.gap[:, None] + np.arange(self.spec.horizon)
        last = table.shape[1] - 1
        slope = (table[:, last] - table[:, last // 2]) / (last - last // 2)
        beyond = slope[:, None] * (steps - last).clip(0)
        return np.take_along_axis(table, steps.clip(max=last), 1) + beyond

    def summary(self) -> pd.DataFrame:
        """Each series' orders and coefficients, in the units of the (transformed) data."""
        return self.parameter_table(self._describe)

    def _describe(self, fitted: Estimates, unit: np.ndarray) -> dict[str, Any]:
        spec, scaler, orders = self.spec, self.scaler, Orders(*fitted["orders"].T)
        columns: dict[str, Any] = {"model": [str(Orders(*x)) for x in fitted["orders"].tolist()]}
        factors = orders.factors(fitted["coefficients"])
        for term, factor, count in zip(_TERMS, factors, orders.terms, strict=True):
            columns |= {
                f"{term}{i + 1}": np.where(i < count, x, np.nan) for i, x in enumerate(factor)
            }

        mean, drift, *slopes = fitted["regression"].T * unit
        if not spec.differences:
            mean = mean + scaler.target_mean.numpy().ravel()[fitted["number"]]
        found: dict[str, np.ndarray] = {}
        for name in spec.future_covariates if self.n_covariates else ():
            if name in spec.categories:
                found |= {f"{name}={category}": slopes.pop(0) for category in spec.categories[name]}
            else:
                at = fitted["number"] // spec.n_targets, scaler.columns.index(name)
                found[name] = slopes.pop(0) / scaler.std.numpy()[at]
                mean = mean - found[name] * scaler.mean.numpy()[at]
        columns["mean"] = np.where(
            orders.lost == 0, np.where(abs(mean) > 1e-9 * unit, mean, 0), np.nan
        )
        columns["drift"] = np.where((orders.lost > 0) & (orders.constant > 0), drift, np.nan)
        columns |= {f"beta[{name}]": slope for name, slope in found.items()}
        return columns | {"sigma": fitted["variance"] ** 0.5 * unit, "exact": fitted["exact"]}


def _given_orders(
    spec: DataSpec,
    order: Sequence[int | None] | None,
    seasonal_order: Sequence[int | None] | None,
    season_length: int | None,
    constant: bool | None,
) -> dict[str, int]:
    """The fields of `Orders` that the user has decided, checked."""
    if order is not None and seasonal_order is None:
        if season_length is not None:
            raise ZooError("--model.season_length needs a --model.seasonal_order, or use SARIMA.")
        seasonal_order = [0, 0, 0]
    given: dict[str, int] = {}
    for option, names, values in (
        ("order", "pdq", order),
        ("seasonal_order", "PDQ", seasonal_order),
    ):
        if values is not None and (len(values) != 3 or any(x and x < 0 for x in values)):
            raise ZooError(
                f"--model.{option} is [{', '.join(names)}], each 0 or more or null; not {values}."
            )
        given |= {name: x for name, x in zip(names, values or (), strict=False) if x is not None}

    seasonal = [given.get(name) for name in "PDQ"]
    m = 1 if seasonal == [0, 0, 0] else season_or_default(spec, season_length)
    if m == 1 and any(seasonal):
        raise ZooError("--model.seasonal_order needs a season. Set --model.season_length.")
    given |= {"m": m} if m > 1 else {"m": 1, "P": 0, "D": 0, "Q": 0}

    if constant and given.get("d", 0) + given.get("D", 0) > 1:
        raise ZooError("--model.constant allows one difference at most. Leave it out.")
    return given if constant is None else given | {"constant": constant}
