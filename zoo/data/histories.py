"""What a local model is given: whole series, one to a row."""

from typing import NamedTuple, Self

import numpy as np
import torch

from zoo.data.batch import Batch
from zoo.data.calendars.features import hour_of_week
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec


class Histories(NamedTuple):
    """Series up to a forecast's origin, in NumPy. Shorter ones are padded at the front."""

    values: np.ndarray
    """[series, time]: the data, divided by each series' scale. A gap repeats the last value."""
    observed: np.ndarray
    """[series, time]: False where `values` is filled in or padded."""
    known: np.ndarray
    """[series, time + horizon, n_known]: the known-future covariates, standardised."""
    step: np.ndarray
    """[series]: as `Batch.step`."""
    offset: np.ndarray
    """[series]: `values` less this are standardised."""
    known_offset: np.ndarray
    """[series, n_known]: `known` plus this is proportional to the data."""
    number: np.ndarray
    """[series]: its place among all targets of all series."""
    hour: np.ndarray | None = None
    """[series]: the last row's hour of the week by the wall clock, or NaN. `step` may be UTC."""

    @classmethod
    def of(cls, batch: Batch, spec: DataSpec, scaler: Scaler | None) -> Self:
        """A row for each target of each window."""
        series, n = batch.series.cpu(), spec.n_targets
        offset, known_offset = np.zeros(len(series) * n), np.zeros((len(series), spec.n_known))
        if scaler is not None:
            offset = -scaler.zero(series, torch.empty(0).double()).numpy().ravel()
            for channel, name in enumerate(spec.channels(spec.future_covariates)):
                if name not in spec.categories:
                    at = series, scaler.columns.index(name)
                    known_offset[:, channel] = (scaler.mean[at] / scaler.std[at]).numpy()
        past, observed = (x[..., :n].detach().mT.flatten(0, 1).cpu() for x in batch[:2])
        values = past.double().numpy() + offset[:, None]
        values[abs(values) <= 2e-7 * abs(offset[:, None])] = (
            0  # remove float32's rounding error from zeros
        )
        known = torch.cat([batch.past_known, batch.future_known], 1).cpu().double().numpy()
        known, step, known_offset = (
            x.repeat(n, 0) for x in (known, batch.step.cpu().numpy(), known_offset)
        )
        number = (series.numpy()[:, None] * n + np.arange(n)).ravel()
        hour = hour_of_week(batch.past_calendar[:, -1].cpu().float().numpy(), spec.calendar).repeat(
            n
        )
        return cls(values, observed.numpy(), known, step, offset, known_offset, number, hour)

    @property
    def length(self) -> np.ndarray:
        """[series]: the rows from the first observed value on."""
        return np.where(self.observed.any(1), self.values.shape[1] - self.observed.argmax(1), 0)

    @property
    def gap(self) -> np.ndarray:
        """[series]: the rows after the last observed value."""
        observed = self.observed
        return np.where(observed.any(1), observed[:, ::-1].argmax(1), observed.shape[1])

    def take(self, which: np.ndarray) -> Self:
        """Some of the series."""
        return self._replace(**{k: x[which] for k, x in self._asdict().items() if x is not None})

    def tail(self, rows: int) -> Self:
        """The same series with only their last `rows` rows."""
        first = max(self.values.shape[1] - rows, 0)
        values, observed, known = (x[:, first:] for x in self[:3])
        return self._replace(values=values, observed=observed, known=known)
