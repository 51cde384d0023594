"""A plain member's errors on the last rows of the history that it is given.

Its widths and its covariates' effects were learnt at the fit, from all the series together. They
may not suit this series, or no longer.
"""

import torch
from torch import Tensor

from zoo.core.origins import rewound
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
    spec, steps = member.spec, min(member.spec.horizon, _MOST_STEPS)
    errors, expected = batch.past.new_zeros(2, len(batch.past), spec.n_targets)
    shifts = range(steps, batch.past.shape[1], steps)[:_ORIGINS]
    for earlier, actual, seen in rewound(batch, shifts, spec.n_targets):
        point, low, high = member(earlier, scaler, True, _DECILES)[:, :, :steps]
        known = earlier.observed[:, -spec.lookback :, : spec.n_targets].sum(1, True)
        counted = seen[:, :steps] & (2 * known >= spec.lookback)
        errors += ((actual[:, :steps] - point).abs() * counted).sum(1)
        expected += (_ERROR_PER_WIDTH * (high - low) * counted).sum(1)
    ratio = (errors / expected.clamp(min=TINY)).nan_to_num(_MOST).clamp(1, _MOST)
    return 1 + (ratio - 1) * ((ratio - _BY_CHANCE) / (_SURE - _BY_CHANCE)).clamp(0, 1)
