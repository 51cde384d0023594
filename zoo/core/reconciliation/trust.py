"""How far a group's forecast may correct those of its series.

A group's forecast averages away the noise of its series. But it cannot tell in which of them
something has happened, such as a launch, a closure or a promotion. That stays with the series.
"""

import copy

import numpy as np
import torch
from scipy import sparse

from zoo.core.latest import origins_of
from zoo.data.windowing.panel import Panel

_RECENT_ROWS = 100  # from which a model mostly takes a series' level
# At a gap of so many deviations, half of it is believed, and beyond that quickly less. Both numbers
# were chosen on the hierarchies' development windows, where they cost no accuracy.
_LARGE_GAP, _STEEPNESS = 1.5, 6


def with_usual_plan(panel: Panel) -> Panel:
    """A `latest_panel` in which the user's known-future covariates stay at their recent means."""
    spec, usual, ends = panel.spec, copy.copy(panel), torch.from_numpy(origins_of(panel))
    columns = [x in spec.supplied for x in spec.channels(spec.future_covariates)]
    counts = (ends - panel.bounds[:-1]).clamp(1, _RECENT_ROWS)
    backs = range(1, int(counts.max()) + 1)
    total = sum(panel.known[(ends - x).clamp(min=0)] * (x <= counts[:, None]) for x in backs)
    coming, means = ends[:, None] + torch.arange(spec.horizon), total / counts[:, None]
    usual.known = panel.known.clone()
    usual.known[coming] = means[:, None].where(torch.tensor(columns), panel.known[coming])
    return usual


def correctable(
    sums: sparse.csr_array, variance: np.ndarray, noise: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """[nodes]: the share of each node's variance that the other nodes can correct.

    Variance beyond a series' noise is doubt about its level. Only a group that is free of that
    doubt can settle it. And a group says little about a series that its recent rows mostly lack.

    Args:
        sums: [groups, bottom series]
        variance: [nodes], of the forecasts.
        noise: [nodes], from `noise_of`.
        rows: [nodes], the length of each history.
    """
    count, groups = sums.shape[0], sums.tocsc()
    doubt = _ratio((variance - noise).clip(0), variance)[count:]
    of_groups = _ratio(variance[:count], sums @ (doubt * variance[count:]))
    shared = np.minimum.reduceat(of_groups[groups.indices], groups.indptr[:-1])
    presence = _ratio(rows[count:], np.minimum(rows.max(), _RECENT_ROWS))
    return np.append(np.ones(count), (1 - shared * doubt) * presence)


def believed(sums: sparse.csr_array, points: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """[nodes, horizon] points, with a group at the sum of its series where it is far from that sum.

    A gap that the variances cannot explain means that the group has missed something.
    """
    count = sums.shape[0]
    gap = points[:count] - sums @ points[count:]
    large = _LARGE_GAP * np.sqrt(variance[:count] + sums @ variance[count:])
    with np.errstate(all="ignore"):
        share = np.nan_to_num(1 / (1 + np.abs(gap / large) ** _STEEPNESS))
    return np.concatenate([points[:count] - (1 - share) * gap, points[count:]])


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """At most 1, which is also the ratio of nothing to nothing."""
    return np.divide(part, whole, out=np.ones(len(part)), where=part < whole)
