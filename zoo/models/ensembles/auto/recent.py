"""A plain member's errors on the last rows of the history that it is given.

Its widths and its covariates' effects were learnt at the fit, from all the series together. They
may not suit this series, or no longer.
"""

import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.layers.series.masked import TINY
from zoo.models.ensembles.member import Member

_ORIGINS, _MOST_STEPS = 8, 24  # earlier forecasts, and the steps of each that are scored
ROWS_SCORED = _ORIGINS * _MOST_STEPS
_DECILES = torch.tensor([-1.2816, 1.2816])  # normal scores
_ERROR_PER_WIDTH = 0.311  # a Gaussian's mean absolute error, over the distance of those deciles
_BY_CHANCE, _SURE, _MOST = 1.25, 1.75, 1e4  # times the expected error


@torch.no_grad()
def widening(member: Member, batch: Batch, scaler: Scaler) -> Tensor:
    """[batch, targets]: its recent errors over those that it expected, or 1 if that is near 1."""
    spec, rows = member.spec, batch.past.shape[1]
    past, seen = (x[..., : spec.n_targets] for x in (batch.past, batch.observed))
    steps = min(spec.horizon, _MOST_STEPS)
    errors, expected = torch.zeros(2, *past[:, 0].shape, device=past.device)
    for origin in range(rows - steps, max(rows - _ORIGINS * steps - 1, 0), -steps):
        point, low, high = member(_earlier(batch, origin), scaler, True, _DECILES)[:, :, :steps]
        has_history = 2 * seen[:, :origin][:, -spec.lookback :].sum(1, True) >= spec.lookback
        counted = seen[:, origin : origin + steps] & has_history
        errors += ((past[:, origin : origin + steps] - point).abs() * counted).sum(1)
        expected += (_ERROR_PER_WIDTH * (high - low) * counted).sum(1)
    ratio = (errors / expected.clamp(min=TINY)).nan_to_num(_MOST).clamp(1, _MOST)
    return 1 + (ratio - 1) * ((ratio - _BY_CHANCE) / (_SURE - _BY_CHANCE)).clamp(0, 1)


def _earlier(batch: Batch, origin: int) -> Batch:
    """The windows as they were when only the first `origin` rows of their history were known."""

    def ahead(past: Tensor, future: Tensor) -> Tensor:
        return torch.cat([past[:, origin:], future], 1)[:, : future.shape[1]]

    return batch._replace(
        past=batch.past[:, :origin],
        observed=batch.observed[:, :origin],
        past_calendar=batch.past_calendar[:, :origin],
        past_known=batch.past_known[:, :origin],
        future_calendar=ahead(batch.past_calendar, batch.future_calendar),
        future_known=ahead(batch.past_known, batch.future_known),
        step=batch.step - (batch.past.shape[1] - origin),
    )
