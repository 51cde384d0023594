"""Scores that accumulate sums, so that no batch size changes them. Missing values are NaN."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor, distributed
from torchmetrics import Metric

from zoo.metrics.losses import pinball


class _Means(Metric):
    """Named means, in float64 on the CPU, each over the values for which it is defined."""

    full_state_update = False
    totals: Tensor
    counts: Tensor

    def __init__(self, names: list[str]) -> None:
        super().__init__(dist_sync_fn=_gather, compute_with_cache=False)
        self.names = names
        for state in ("totals", "counts"):
            self.add_state(state, torch.zeros(len(names), dtype=torch.float64), "sum")

    def add(self, name: str, total: Tensor | float, count: Tensor | float) -> None:
        self.totals[self.names.index(name)] += total
        self.counts[self.names.index(name)] += count

    def means(self) -> dict[str, float]:
        return dict(zip(self.names, (self.totals / self.counts).tolist(), strict=True))


class PointScores(_Means):
    """MSE, MAE, RMSE, MAPE and MSPE on both scales, and sMAPE, WAPE and MASE in original units.

    MAPE, MSPE, sMAPE and WAPE are percentages. MAPE and MSPE leave out actual values of 0, sMAPE
    counts 0 against 0 as no error, and MASE leaves out series whose naive error is 0. A score
    with nothing to average is NaN.
    """

    def __init__(self) -> None:
        super().__init__(
            [
                "mse",
                "mae",
                "z_mse",
                "z_mae",
                "mape",
                "mspe",
                "smape",
                "size",
                "mase",
                "z_mape",
                "z_mspe",
            ]
        )

    def update(
        self,
        forecast: Tensor,
        actual: Tensor,
        std: Tensor,
        naive_error: Tensor,
        mean: Tensor | None = None,
    ) -> None:
        """Add a batch.

        Args:
            forecast: [batch, horizon, targets], in original units.
            actual: [batch, horizon, targets]
            std: [batch, targets], the deviation of the training rows.
            naive_error: [batch, targets], the in-sample MAE of the seasonal naive.
            mean: [batch, targets], that of the training rows, for the standardised MAPE and MSPE.
        """
        if mean is not None:
            relative = (forecast - actual).div_(actual - mean[:, None]).abs_()
            count = relative.isfinite().sum()
            self.add("z_mape", 100 * relative.nan_to_num_(0, 0, 0).sum(), count)
            self.add("z_mspe", 100 * relative.square_().sum(), count)
        for name, (total, count) in point_terms(forecast, actual, std, naive_error).items():
            self.add(name, total.sum(), count.sum())

    def compute(self) -> dict[str, dict[str, float]]:
        """The scores under "standardized" and "original"."""
        mean = self.means()
        standardized, original = (
            {"mse": mean[f"{z}mse"], "mae": mean[f"{z}mae"], "rmse": math.sqrt(mean[f"{z}mse"])}
            for z in ("z_", "")
        )
        standardized |= {name: mean[f"z_{name}"] for name in ("mape", "mspe")}
        original |= {name: mean[name] for name in ("mape", "mspe", "smape")}
        original["wape"] = 100 * mean["mae"] / mean["size"] if mean["size"] else math.nan
        return {"standardized": standardized, "original": original | {"mase": mean["mase"]}}


def point_terms(
    forecast: Tensor, actual: Tensor, std: Tensor, naive_error: Tensor
) -> dict[str, tuple[Tensor, Tensor]]:
    """Each mean of `PointScores` as a total and a count, both [batch, targets], to pool at will."""
    missing = actual.isnan()
    count = actual.shape[1] - missing.sum(1, dtype=torch.int32)
    error, size = (forecast - actual).abs_().masked_fill_(missing, 0), actual.abs().nan_to_num_()
    absolute = error.sum(1)
    squared = error.square().sum(1)
    scaled = naive_error > 0
    zero = size == 0
    relative = (error / size).masked_fill_(zero, 0)
    nonzero = actual.shape[1] - zero.sum(1, dtype=torch.int32)
    return {
        "mse": (squared, count),
        "mae": (absolute, count),
        "z_mse": (squared / std**2, count),
        "z_mae": (absolute / std, count),
        "size": (size.sum(1), count),
        "mase": (torch.where(scaled, absolute / naive_error, 0), count * scaled),
        "mape": (100 * relative.sum(1), nonzero),
        "mspe": (100 * relative.square_().sum(1), nonzero),
        "smape": (200 * (error / size.add_(forecast.abs()).clamp_(min=1e-300)).sum(1), count),
    }


class IntervalScores(_Means):
    """Pinball loss, CRPS and width in original units, WQL as a fraction, coverage in percent.

    Args:
        levels: The intervals' levels, in percent. The pinball loss is the mean over their ends.
    """

    GRID = tuple((i + 0.5) / 20 for i in range(20))
    """The quantiles from which the CRPS is taken when the forecast is not Gaussian."""

    def __init__(self, levels: list[float]) -> None:
        self.levels = levels
        each = [f"{name}-{level:g}" for name in ("coverage", "width") for level in levels]
        super().__init__(["pinball", "crps", "wql", *each])

    def update(self, forecast: Any, actual: Tensor) -> None:
        """Add a batch: `forecast` has a `point`, a `deviation` or None, and `quantile(p)`."""
        present = ~actual.isnan()

        def add(name: str, values: Tensor) -> None:
            self.add(name, torch.where(present, values, 0).sum(), present.sum())

        def loss(quantile: Tensor, probability: float) -> Tensor:
            return pinball(quantile[..., None], actual, actual.new_tensor([probability]))[..., 0]

        for level in self.levels:
            tail = 0.5 - level / 200
            low, high = forecast.quantile(tail), forecast.quantile(1 - tail)
            add("pinball", (loss(low, tail) + loss(high, 1 - tail)) / 2)
            add(f"coverage-{level:g}", 100.0 * ((low <= actual) & (actual <= high)))
            add(f"width-{level:g}", high - low)
        self.add("wql", *wql_terms(forecast.quantile, actual))
        if (deviation := forecast.deviation) is not None:
            add("crps", gaussian_crps(forecast.point, deviation, actual))
        else:
            for probability in self.GRID:
                add("crps", 2 * loss(forecast.quantile(probability), probability))

    def compute(self) -> dict[str, float]:
        """pinball, crps, wql, then coverage-80, width-80 and so on."""
        return self.means()


def wql_terms(quantile: Callable[[float], Tensor], actual: Tensor) -> tuple[Tensor, Tensor]:
    """The weighted quantile loss's two parts: twice the deciles' mean pinball loss, and Σ|y|."""
    deciles = torch.arange(1, 10, dtype=torch.float64) / 10
    losses = (pinball(quantile(float(p))[..., None], actual, p).nansum() for p in deciles)
    return 2 * torch.stack(list(losses)).mean(), actual.abs().nansum()


def gaussian_crps(mean: Tensor, deviation: Tensor, actual: Tensor) -> Tensor:
    """The CRPS of a Gaussian forecast, in closed form (Gneiting and Raftery, 2007)."""
    deviation = deviation.clamp(min=1e-100)
    z = (actual - mean) / deviation
    density = torch.exp(-z.square() / 2) / math.sqrt(2 * math.pi)
    return deviation * (z * (2 * torch.special.ndtr(z) - 1) + 2 * density - 1 / math.sqrt(math.pi))


def owa(scores: Mapping[str, float], naive2: Mapping[str, float]) -> float:
    """M4's overall weighted average: sMAPE and MASE, each relative to Naive2's."""
    return (scores["smape"] / naive2["smape"] + scores["mase"] / naive2["mase"]) / 2


def _gather(tensor: Tensor, group: Any = None) -> list[Any]:
    """Gather CPU tensors over any back end; NCCL's `all_gather` takes only those on a GPU."""
    gathered: list[Any] = [None] * distributed.get_world_size(group)
    distributed.all_gather_object(gathered, tensor, group)
    return gathered
