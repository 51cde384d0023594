"""Telling rare events that come round, such as a nightly job or Christmas, from outliers."""

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d

from zoo.layers.series import masked

_CYCLES = -2, -1, 1, 2  # away from an event, where it should be too
_SHORTEST = 8  # rows of a period that the calendar does not suggest
_INEXACT = 20  # rows, from which a period may be a row longer or shorter, as a month is


def recurring(events: Tensor, observed: Tensor, calendar: Tensor) -> Tensor:
    """The events that most of the cycles around them have too.

    Args:
        events, observed: [series, time], True or False.
        calendar: [series, periods], 1 for none. The events' commonest distance is tried as well.
    """
    found = torch.zeros_like(events)
    if events.is_meta or not (rows := events.sum(1) > 1).any():
        return found
    events, observed, calendar = events[rows], observed[rows], calendar[rows]
    nearby = max_pool1d(events[:, None].float(), 3, stride=1, padding=1)[:, 0] > 0
    time = torch.arange(events.shape[1], device=events.device)
    periods = torch.cat([calendar, commonest_distance(events).to(calendar)], 1)
    for number, period in enumerate(periods.split(1, 1)):
        at = time + (period * period.new_tensor(_CYCLES)).round().long()[..., None]
        is_seen = masked.at(observed, at) & (at >= 0) & (at < len(time))
        hits = (masked.at(nearby.where(period >= _INEXACT, events), at) & is_seen).sum(1)
        fewest = 1 if number < calendar.shape[1] else 2  # any two events have some distance
        found[rows] |= events & (period > 1) & (hits >= fewest) & (2 * hits >= is_seen.sum(1))
    return found


def commonest_distance(events: Tensor) -> Tensor:
    """[series, 1]: between the starts of events; 1 if no distance comes twice."""
    starts, rows = masked.starts(events).float(), events.shape[1]
    counts = torch.fft.irfft(torch.fft.rfft(starts, 2 * rows).abs().square())[:, :rows].round()
    counts[:, :_SHORTEST] = 0
    count, distance = counts.max(1, keepdim=True)
    return distance.where(count > 1, 1)
