"""Linear regression on lag features."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import torch
from torch import Tensor
from torch.nn.functional import pad

from zoo.core.ridge import RidgeSolver
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.models.regression.lag_features import LagForecaster
from zoo.support.errors import require_positive

_PENALTIES = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)
_MOST_ROWS = 4_000_000


class LagRegression(LagForecaster):
    """A ridge regression on lag features for each target and step, shared by the series.

    Args:
        spec: The data's description.
        penalty: The ridge penalty, against the mean squared error. The default is to choose it
            on the validation windows.
    """

    weights: Tensor
    """[horizon, targets, features + 1], the intercept last."""
    penalty: Tensor

    def __init__(self, spec: DataSpec, penalty: float | None = None, **kwargs: Any) -> None:
        super().__init__(spec, **kwargs)
        require_positive("model", penalty=penalty)
        self.penalties = _PENALTIES if penalty is None else (penalty,)
        size = len(self.feature_names) + 1
        self.register_buffer("weights", torch.zeros(spec.horizon, spec.n_targets, size))
        self.register_buffer("penalty", torch.tensor(self.penalties[len(self.penalties) // 2]))

    def estimate(self, train: Windows, val: Windows | None) -> None:
        self.measure_profiles(train)
        solve = _with_free_intercept(self._moments(train))
        if val is not None and len(self.penalties) > 1:
            held_out = self._moments(val)

            def error(penalty: float) -> float:
                residual = pad(solve(penalty), (0, 1), value=-1.0)
                return float((residual[..., None, :] @ held_out @ residual[..., None]).sum())

            self.penalty.fill_(min(self.penalties, key=error))
        self.weights = solve(float(self.penalty)).float()

    def forward(self, batch: Batch) -> Tensor:
        features, anchor = self.features(batch)
        return anchor + (features * self.weights[..., :-1]).sum(-1) + self.weights[..., -1]

    def summary(self) -> pd.DataFrame:
        """The weights for each target and step, on the standardised scale."""
        steps = range(1, self.spec.horizon + 1)
        index = pd.MultiIndex.from_product([self.spec.targets, steps], names=["target", "step"])
        weights = self.weights.transpose(0, 1).flatten(0, 1).cpu().numpy()
        return pd.DataFrame(weights, index, [*self.feature_names, "intercept"])

    def _moments(self, windows: Windows) -> Tensor:
        """[horizon, targets, n, n]: the sums of products of the features, 1 and the target."""
        size = self.weights.shape[-1] + 1
        moments = torch.zeros(*self.weights.shape[:2], size, size, dtype=torch.float64)
        for features, target, mask in self.cases(windows, _MOST_ROWS):
            rows = torch.cat([pad(features, (0, 1), value=1.0), target[..., None]], dim=-1)
            rows = (rows * mask[..., None]).movedim(0, -2).double()
            moments += rows.mT @ rows
        return moments


def _with_free_intercept(moments: Tensor) -> Callable[[float], Tensor]:
    """A penalty -> the weights and the intercept, which centring keeps out of the penalty."""
    means = moments / moments[..., -2:-1, -2:-1].clamp(min=1)
    mean = means[..., -2:-1]
    covariance = means - mean @ mean.mT
    solver = RidgeSolver(covariance[..., :-2, :-2])

    def solve(penalty: float) -> Tensor:
        weights = solver(covariance[..., :-2, -1:], penalty)
        return torch.cat([weights, mean[..., -1:, :] - mean[..., :-2, :].mT @ weights], -2)[..., 0]

    return solve
