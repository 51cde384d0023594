"""The errors that members made at earlier origins inside a window."""

from collections.abc import Callable

import torch
from torch import Tensor

from zoo.data.batch import Batch


def rewind(batch: Batch, rows: int) -> Batch:
    """The windows as they stood `rows` steps earlier, with that much less history."""
    horizon = batch.future_calendar.shape[1]

    def ahead(past: Tensor, future: Tensor) -> Tensor:
        return torch.cat([past[:, -rows:], future], 1)[:, :horizon]

    return batch._replace(
        past=batch.past[:, :-rows],
        observed=batch.observed[:, :-rows],
        past_calendar=batch.past_calendar[:, :-rows],
        future_calendar=ahead(batch.past_calendar, batch.future_calendar),
        past_known=batch.past_known[:, :-rows],
        future_known=ahead(batch.past_known, batch.future_known),
        step=batch.step - rows,
    )


def recent_errors(
    forecasts: Callable[[Batch], Tensor], batch: Batch, shifts: range, smoothing: float
) -> Tensor:
    """[batch, targets, members]: the exponentially smoothed squared error.

    Args:
        forecasts: A batch -> [batch, horizon, targets, members].
        batch: The windows. An earlier forecast is judged on those of its steps that they hold.
        shifts: How many rows back each earlier origin lies, ascending.
        smoothing: An origin counts `1 - smoothing` times as much as the next newer one.
    """
    errors, counts = [], []
    for age, shift in enumerate(shifts):
        forecast = forecasts(rewind(batch, shift))[:, :shift]
        _, steps, n_targets, _ = forecast.shape
        actual, seen = (
            x[:, -shift:][:, :steps, :n_targets, None] for x in (batch.past, batch.observed)
        )
        weight = seen * (1 - smoothing) ** age / steps
        errors.append((weight * (forecast - actual).square()).sum(1))
        counts.append(weight.sum(1))
    return torch.stack(errors).sum(0) / torch.stack(counts).sum(0).clamp(min=1e-12)
