"""What stands between the data and Auto's members: the anomalies are taken out of both."""

import pandas as pd
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.models.frozen.anomalies import Repair, repair


class Repairs(nn.Module):
    """`repair` for batches. A window is repaired by its own rows alone."""

    steady: Tensor
    """[series + 1, targets]: False where shifts, or long runs of zeros, are usual."""

    def __init__(self, spec: DataSpec) -> None:
        super().__init__()
        self.spec, self.periods = spec, periods(spec)
        self.register_buffer("steady", torch.ones(spec.n_series + 1, spec.n_targets).bool())

    def find(self, batch: Batch, scaler: Scaler) -> Repair:
        """With a row for each target of each window."""
        n = self.spec.n_targets
        values, observed = (x[..., :n].mT.flatten(0, 1).cpu().numpy() for x in batch[:2])
        eventful = _eventful(batch.past_known).repeat_interleave(n, 0).cpu().numpy()
        steady = self.steady[batch.series.clamp(max=self.spec.n_series)].flatten().cpu().numpy()
        zero = zero_of(batch, scaler).view(-1, 1).numpy()
        return repair(values, observed, zero, eventful, self.periods, steady)

    def apply_to(self, batch: Batch, scaler: Scaler) -> Batch:
        """The batch as the members see it."""
        n = self.spec.n_targets
        past, observed = (
            torch.cat([torch.from_numpy(new).unflatten(0, (-1, n)).mT.to(old), old[..., n:]], -1)
            for new, old in zip(self.find(batch, scaler), batch[:2], strict=False)
        )
        return batch._replace(past=past, observed=observed)


def zero_of(batch: Batch, scaler: Scaler) -> Tensor:
    """[batch, 1, targets]: the data's 0 on the model's scale."""
    return -torch.div(*scaler.affine(batch.series, torch.empty(0).double())).float()


def periods(spec: DataSpec) -> list[int]:
    """The lags at which an event may recur: the season, the week and the year."""
    per_day = 0.0
    if spec.freq is not None:  # 260 steps are whole weeks of business days
        stamps = pd.date_range("2001-01-01", periods=261, freq=spec.freq, unit="us")
        per_day = 260 * (pd.Timedelta(days=1) / (stamps[-1] - stamps[0]))
    others = {round(days * per_day) for days in (7, 364, 365, 366, 371)}
    return [spec.season_length, *sorted(others - {0, spec.season_length})]


def _eventful(known: Tensor) -> Tensor:
    """[batch, time]: the rows beside an unusual change of a known covariate."""
    change = known.diff(dim=1, prepend=known[:, :1]).abs()
    unusual = pad((change > 4 * change.median(1, keepdim=True).values + 1e-6).any(-1), (2, 1))
    return unusual.unfold(1, 4, 1).any(-1)
