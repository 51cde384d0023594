"""An ensemble's weights for each series, and its width factors, as a checkpoint gives them."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import one_hot

from zoo.core.direct import take_saved_shapes
from zoo.core.intervals.conformal import seasonal_change
from zoo.core.local import PROBABILITIES
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.layers.seasons.finder import lengths
from zoo.models.ensembles.member import LOCAL_SCORES, Member

_DECILE = PROBABILITIES.tolist().index(0.1)
_LEAST_CHANGE = 0.02  # of the training rows' deviation, so that a flat history is no certainty


class StoredWeights(nn.Module):
    """A weighted sum of the members' forecasts and of the median of some of them.

    A history that is shorter than half of the look-back takes that median alone, if there is one.

    Args:
        spec: The data's description.

    Attributes:
        scores: Each candidate's name, validation MSE and MAE, and weight, from the fit.
    """

    weights: Tensor
    """[series + 1, targets, members + 1]. The last row is for new series, and the last column is
    the median's."""
    in_median: Tensor
    """[series + 1, targets, members]"""
    width_weights: Tensor
    """[members + 1]: whose quantiles give the widths. If all are 0, the history's changes do."""
    by_series: Tensor
    """[series + 1, targets], factors on the widths."""
    by_step: Tensor
    """[horizon, probabilities], factors on the widths. It is empty for conformal intervals."""

    def __init__(self, spec: DataSpec) -> None:
        super().__init__()
        self.spec, self.scores = spec, list[tuple[str, float, float, float]]()
        for name in ("weights", "in_median", "width_weights", "by_series", "by_step"):
            self.register_buffer(name, torch.empty(0))
        self.register_load_state_dict_pre_hook(take_saved_shapes)

    def forward(self, members: Sequence[Member], batch: Batch, scaler: Scaler) -> Tensor:
        """[batch, horizon, targets]"""
        weights = self.weights[self._rows(batch)]
        return self._combined(members, weights, batch, scaler, quantiles=False)

    def quantiles(
        self, members: Sequence[Member], batch: Batch, scaler: Scaler, forecast: Tensor
    ) -> tuple[Tensor, Tensor] | None:
        """As `Forecaster.predict_quantiles`."""
        if not self.by_step.numel():
            return None
        own = self._combined(members, self.width_weights, batch, scaler, quantiles=True)
        offsets, is_short = (own[1:] - own[0]).movedim(0, -1), self._is_short(batch)[:, None]
        if not self.width_weights.any():
            size = seasonal_change(batch, self.spec)[..., None] + _LEAST_CHANGE
            offsets = offsets.where(is_short, size * LOCAL_SCORES.to(size))
        factors = self.by_series[self._rows(batch), None, :, None] * self.by_step[:, None]
        offsets = (offsets * factors.masked_fill(is_short, 1)).sort().values
        offsets[..., : _DECILE + 1].clamp_(max=0)  # the 80% interval holds the forecast
        offsets[..., -1 - _DECILE :].clamp_(min=0)
        return torch.from_numpy(PROBABILITIES), forecast[..., None] + offsets

    def get_extra_state(self) -> dict[str, Any]:
        return {"scores": list(self.scores)}

    def set_extra_state(self, state: dict[str, Any]) -> None:
        self.scores = state["scores"]

    def _combined(
        self,
        members: Sequence[Member],
        weights: Tensor,
        batch: Batch,
        scaler: Scaler,
        quantiles: bool,
    ) -> Tensor:
        """The weighted sum of what `Member.forward` gives. A member with no weight is not run."""
        only_median = one_hot(torch.tensor(len(members))).to(weights)
        weights = only_median.where(self._is_short(batch), weights)[:, None]
        own, of_median = weights[..., :-1], weights[..., -1]
        in_median = self.in_median[self._rows(batch), None] & (of_median > 0)[..., None]
        total = batch.past.new_zeros(len(batch.past), self.spec.horizon, self.spec.n_targets)
        total, voters = total.expand(1 + len(LOCAL_SCORES), -1, -1, -1) if quantiles else total, []
        for member, weight, votes in zip(
            members, own.unbind(-1), in_median.unbind(-1), strict=True
        ):
            if weight.any() or votes.any():
                answer = member(batch, scaler, quantiles)
                total = total + answer.where(weight != 0, 0) * weight
                voters += [answer.where(votes, torch.nan)] if votes.any() else []
        if not voters:
            return total
        return total + torch.stack(voters).nanquantile(0.5, 0).where(of_median > 0, 0) * of_median

    def _rows(self, batch: Batch) -> Tensor:
        return batch.series.clamp(max=self.spec.n_series)

    def _is_short(self, batch: Batch) -> Tensor:
        """[batch, targets, 1]"""
        rows = lengths(batch.observed[..., : self.spec.n_targets].mT)
        has_median = self.in_median[self._rows(batch)].any(-1, keepdim=True)
        return (2 * rows < self.spec.lookback) & has_median
