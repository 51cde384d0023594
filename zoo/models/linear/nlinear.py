"""NLinear."""

from typing import Any

from torch import Tensor

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.models.linear.maps import TimeMap, phase_mean


class NLinear(Forecaster):
    """One linear map of the look-back minus its last value (Zeng et al., 2023).

    Args:
        spec: The data's description.
        per_channel: Give each target its own map.
    """

    def __init__(self, spec: DataSpec, per_channel: bool = False, **kwargs: Any) -> None:
        super().__init__(spec, **kwargs)
        channels = spec.n_targets if per_channel else 0
        self.map = TimeMap(phase_mean(spec, spec.season_length), channels)

    def forward(self, batch: Batch) -> Tensor:
        past = batch.past[..., : self.spec.n_targets]
        last = past[:, -1:]
        return self.map(past - last) + last
