"""An autoregression that goes on learning inside each window (Nagumo and Noda, 1967)."""

from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.core.local import Estimates, LocalForecaster
from zoo.core.ridge import RidgeSolver
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.support.errors import ZooError, require_positive, require_within_lookback

_RATES = (0.003, 0.01, 0.03, 0.1, 0.3)
_VALIDATION_WINDOWS = 256


class AdaptiveAR(LocalForecaster):
    """An autoregression whose weights follow the look-back by normalised least mean squares.

    The weights start from each series' least-squares fit. Values are centred on the look-back's
    mean, and forecasts are fed back as lags.

    Args:
        spec: The data's description.
        order: Lags. The default is a season and two more, within half the look-back.
        rate: The share of each error that an update removes, from 0 to below 2. The default is
            to choose it on the validation windows.
    """

    rate: Tensor

    def __init__(
        self, spec: DataSpec, order: int | None = None, rate: float | None = None, **kwargs: Any
    ) -> None:
        super().__init__(spec, **kwargs)
        require_positive("model", order=order)
        self.order = order or max(min(spec.season_length + 2, spec.lookback // 2), 1)
        require_within_lookback("order", self.order, spec.lookback)
        if rate is not None and not 0 <= rate < 2:
            raise ZooError(f"--model.rate must lie from 0 to below 2, but it is {rate}.")
        self.rates = _RATES if rate is None else (rate,)
        self.register_buffer("rate", torch.tensor(self.rates[len(self.rates) // 2]))

    def fit_series(self, histories: Histories) -> Estimates:
        values = torch.from_numpy(histories.values - histories.offset[:, None])
        pairs = zip(values, torch.tensor(histories.observed), strict=True)
        return {"weights": np.stack([self._least_squares(*pair) for pair in pairs])}  # oldest first

    def estimate(self, train: Windows, val: Windows | None) -> None:
        super().estimate(train, val)
        if val is not None and len(self.rates) > 1:
            errors = dict.fromkeys(self.rates, 0.0)
            for window in val.sample(_VALIDATION_WINDOWS).batches():
                for rate in self.rates:
                    self.rate.fill_(rate)
                    error = (self(window.batch) - window.target) * window.mask
                    errors[rate] += float(error.square().sum())
            self.rate.fill_(min(errors, key=errors.__getitem__))

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        values, observed = histories.tail(self.spec.lookback)[:2]
        count = observed.sum(1)
        mean = np.where(count > 0, (values * observed).sum(1) / count, values[:, -1])
        values, weights = (values.T - mean).copy(), fitted["weights"].T.astype(float, order="C")
        # Lags that are small beside the window's values would otherwise destabilise the weights.
        floor, rates = 0.1 * self.order * (values**2).mean(0) + 1e-6, float(self.rate) * observed.T
        for t in range(self.order, len(values)):
            lags = values[t - self.order : t]
            error = values[t] - _dot(weights, lags)
            weights += lags * (rates[t] * error / (_dot(lags, lags) + floor))

        # Adapted weights need not be stationary, so the forecast is clipped.
        limit = 3 * abs(values).max(0)
        path = np.pad(values[-self.order :], ((0, self.spec.horizon), (0, 0)))
        for t in range(self.order, len(path)):
            path[t] = _dot(weights, path[t - self.order : t]).clip(-limit, limit)
        return (path[self.order :] + mean).T

    def summary(self) -> pd.DataFrame:
        """The rate, and the weights from which each series' windows start."""
        return self.parameter_table(
            lambda fitted, _: (
                {"rate": self.rate.item()}
                | {f"ar{lag}": fitted["weights"][:, -lag] for lag in range(1, self.order + 1)}
            )
        )

    def _least_squares(self, values: Tensor, observed: Tensor) -> Tensor:
        """[time] -> [order], shrunk a little towards repeating the last value."""
        rows, order = self.spec.lookback, self.order
        total, count = (pad(x.cumsum(0), (rows, 0)) for x in (values * observed, observed))
        mean = (total[rows:] - total[:-rows]) / (count[rows:] - count[:-rows]).clamp(min=1)
        last_value = torch.eye(order, dtype=values.dtype)[-1]
        if len(values) <= order:
            return last_value
        usable = observed[order:] & (count[rows:-order] > 0)
        cases = (values.unfold(0, order + 1, 1) - mean[order - 1 : -1, None])[usable]
        lags, change = cases[:, :-1], cases[:, -1] - cases[:, -2]
        penalty = float(change.square().mean().nan_to_num()) + 1e-9
        return last_value + RidgeSolver(lags.T @ lags)(lags.T @ change[:, None], penalty)[:, 0]


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", a, b)
