"""DLinear."""

from typing import Any

from torch import Tensor

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.series.decomposition import SeriesDecomposition
from zoo.models.linear.maps import TimeMap, phase_mean, tail_mean
from zoo.support.errors import require_positive


class DLinear(Forecaster):
    """One linear map for the trend and one for the seasonal part (Zeng et al., 2023).

    Args:
        spec: The data's description.
        moving_average: Steps in the moving average that gives the trend.
        per_channel: Give each target its own maps.
        instance_norm: Standardise each window by its own look-back, which the paper does not.
    """

    def __init__(
        self,
        spec: DataSpec,
        moving_average: int = 25,
        per_channel: bool = False,
        instance_norm: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, instance_norm=instance_norm, **kwargs)
        require_positive("model", moving_average=moving_average)
        channels = spec.n_targets if per_channel else 0
        self.decomposition = SeriesDecomposition(moving_average)
        self.seasonal = TimeMap(phase_mean(spec, spec.season_length), channels)
        self.trend = TimeMap(tail_mean(spec, spec.season_length), channels)

    def forward(self, batch: Batch) -> Tensor:
        seasonal, trend = self.decomposition(batch.past[..., : self.spec.n_targets])
        return self.seasonal(seasonal) + self.trend(trend)
