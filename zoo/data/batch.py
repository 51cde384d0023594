"""A model's inputs, and the true future values that are hidden from it."""

from typing import NamedTuple

import torch
from torch import Tensor


class Batch(NamedTuple):
    """Everything that is known at the forecast's origin. Values are scaled and never NaN."""

    past: Tensor
    """[batch, lookback, n_inputs]: the targets, then the past covariates."""
    observed: Tensor
    """[batch, lookback, n_inputs]: False where `past` is filled in or padded."""
    past_calendar: Tensor
    """[batch, lookback, n_calendar], each feature in [-0.5, 0.5]."""
    future_calendar: Tensor
    """[batch, horizon, n_calendar]"""
    past_known: Tensor
    """[batch, lookback, n_known]: the known-future covariates over the look-back."""
    future_known: Tensor
    """[batch, horizon, n_known]"""
    static: Tensor
    """[batch, n_static]"""
    series: Tensor
    """[batch]: the series' number; `n_series` or more for one that training did not see."""
    step: Tensor
    """[batch]: the first forecast step on an absolute clock; `step % period` is its phase."""

    def tail(self, lookback: int) -> "Batch":
        """The same windows with only their last `lookback` rows of history."""
        return self._replace(
            past=self.past[:, -lookback:],
            observed=self.observed[:, -lookback:],
            past_calendar=self.past_calendar[:, -lookback:],
            past_known=self.past_known[:, -lookback:],
        )

    def rewind(self, rows: int) -> "Batch":
        """The windows as they stood `rows` steps earlier, with that much less history."""

        def ahead(past: Tensor, future: Tensor) -> Tensor:
            return torch.cat([past[:, -rows:], future], 1)[:, : future.shape[1]]

        return self._replace(
            past=self.past[:, :-rows],
            observed=self.observed[:, :-rows],
            past_calendar=self.past_calendar[:, :-rows],
            future_calendar=ahead(self.past_calendar, self.future_calendar),
            past_known=self.past_known[:, :-rows],
            future_known=ahead(self.past_known, self.future_known),
            step=self.step - rows,
        )


class Window(NamedTuple):
    """A batch with its true future values. Only `batch` reaches a model's `forward`."""

    batch: Batch
    target: Tensor
    """[batch, horizon, n_targets], on the scale of `batch.past`."""
    mask: Tensor
    """[batch, horizon, n_targets]: False where the target is missing."""
    anchor: Tensor
    """[batch, sum(differences), n_targets]: the values from which differences are undone."""
    origin: Tensor
    """[batch]: the table's row of the first forecast step."""
