"""SparseTSF."""

from typing import Any

from torch import Tensor, nn
from torch.nn.functional import pad

from zoo.core.forecaster import Forecaster
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.support.errors import require_positive


class SparseTSF(Forecaster):
    """One small linear map from period to period, shared by all phases (Lin et al., 2024).

    Args:
        spec: The data's description.
        season_length: Rows in a period. The default is the data's season.
    """

    def __init__(self, spec: DataSpec, season_length: int | None = None, **kwargs: Any) -> None:
        super().__init__(spec, **kwargs)
        require_positive("model", season_length=season_length)
        self.period = period = season_length or spec.season_length
        self.aggregation = nn.Conv1d(1, 1, period // 2 * 2 + 1, padding=period // 2, bias=False)
        past, ahead = (-(-x // period) for x in (spec.lookback, spec.horizon))
        self.across = nn.Linear(past, ahead, bias=False)

    def forward(self, batch: Batch) -> Tensor:
        past = batch.past[..., : self.spec.n_targets]
        mean = past.mean(1, keepdim=True)
        x = (past - mean).mT.flatten(0, 1)[:, None]
        x = pad(x + self.aggregation(x), (-self.spec.lookback % self.period, 0))
        by_phase = self.across(x.unflatten(2, (-1, self.period)).mT)
        steps = by_phase.mT.flatten(1)[:, : self.spec.horizon]
        return steps.unflatten(0, (-1, self.spec.n_targets)).mT + mean
