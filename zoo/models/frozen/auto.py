"""How an Auto of checkpoint format 1 or 2 forecasts."""

from typing import Any

import torch
from torch import Tensor, nn

from zoo.core.direct import take_saved_shapes
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.models.ensembles.member import LOCAL_SCORES, Member
from zoo.models.frozen.opinions import Opinions, ask, gather, is_local
from zoo.models.frozen.repairs import Repairs

_MIDDLE, _DECILE = len(LOCAL_SCORES) // 2, 4


class FormerAuto(nn.Module):
    """Format 1 is a weighted sum with conformal intervals. Format 2 repairs each history first,
    and has quantiles of its own.

    Args:
        spec: The data's description.
        state: The extra state of that Auto.
    """

    weights: Tensor
    """[series + 1, targets, members], and in format 2 one more for the local models' median."""
    by_step: Tensor
    by_series: Tensor
    by_probability: Tensor

    def __init__(self, spec: DataSpec, state: dict[str, Any]) -> None:
        super().__init__()
        self.spec, self.long = spec, state.get("long")
        self.register_buffer("weights", torch.empty(0))
        if self.long is not None:
            self.repairs = Repairs(spec)
            for name in ("by_step", "by_series", "by_probability"):
                self.register_buffer(name, torch.empty(0))
        self.register_load_state_dict_pre_hook(take_saved_shapes)

    def forward(
        self, members: list[Member], batch: Batch, scaler: Scaler
    ) -> tuple[Tensor, Tensor | None]:
        """The forecast, and any quantiles at the members' probabilities."""
        series = batch.series.clamp(max=self.spec.n_series)
        weights = self.weights[series, None]
        if self.long is None:
            return (torch.stack([x(batch, scaler) for x in members], -1) * weights).sum(-1), None
        for member in filter(is_local, members):
            member.quieten()
        batch = self.repairs.apply_to(batch, scaler)
        answers = [(member, ask(member, batch, scaler, self.long)) for member in members]
        opinions = gather(answers, batch, self.spec, scaler, self.long)
        points = opinions.points
        forecast = torch.where(opinions.apart, points[..., -1], (points * weights).sum(-1))
        return forecast, self._offsets(opinions, series) + forecast[..., None]

    def _offsets(self, opinions: Opinions, series: Tensor) -> Tensor:
        factor = self.by_step * self.by_series[series, None]
        factors = (factor * self.by_probability[:, None, None, None]).masked_fill_(
            opinions.apart, 1
        )
        offsets = factors.mul_(opinions.offsets)
        offsets[_DECILE].clamp_(max=0)
        offsets[-1 - _DECILE].clamp_(min=0)
        for i in range(_MIDDLE):
            offsets[_MIDDLE - 1 - i].clamp_(max=offsets[_MIDDLE - i])
            offsets[_MIDDLE + 1 + i].clamp_(min=offsets[_MIDDLE + i])
        return offsets.movedim(0, -1)
