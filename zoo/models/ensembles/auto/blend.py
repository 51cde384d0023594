"""From a batch to Auto's forecast and its quantiles."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from zoo.core.direct import take_saved_shapes
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.models.ensembles.auto.calibration import Calibration
from zoo.models.ensembles.auto.opinions import Opinions, ask, gather
from zoo.models.ensembles.auto.repairs import Repairs
from zoo.models.ensembles.member import Member


class Blend(nn.Module):
    """Repair the history, ask the members, weigh their answers, and calibrate the quantiles.

    Args:
        spec: The data's description.
        long: `Shape.long`.
    """

    weights: Tensor
    """[series + 1, targets, members + 1], for `Opinions.points`; the last row is for new series."""

    def __init__(self, spec: DataSpec, long: bool) -> None:
        super().__init__()
        self.spec, self.long = spec, long
        self.repairs, self.calibration = Repairs(spec), Calibration(spec)
        self.register_buffer("weights", torch.empty(0))
        self.register_load_state_dict_pre_hook(take_saved_shapes)

    @torch.no_grad()
    def opinions(self, members: Sequence[Member], batch: Batch, scaler: Scaler) -> Opinions:
        """Of a batch as it comes."""
        batch = self.repairs.apply_to(batch, scaler)
        answers = [(member, ask(member, batch, scaler, self.long)) for member in members]
        return gather(answers, batch, self.spec, scaler, self.long)

    def forward(self, opinions: Opinions, series: Tensor) -> Tensor:
        """[batch, horizon, targets]"""
        weights = self.weights[series.clamp(max=self.spec.n_series), None]
        return torch.where(
            opinions.apart, opinions.points[..., -1], (opinions.points * weights).sum(-1)
        )
