"""From zoo's batch to the makers' inputs, with NaN for a gap and a category as such."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.calendars.holiday_dates import WORKING_WEEKEND
from zoo.data.calendars.holidays import ANY_HOLIDAY, DISTANCES
from zoo.data.spec import DataSpec

PATCH = 16
"""The rows in a token of the published networks."""
MOST_COVARIATES = 200

_MOST_TARGETS = 32  # that are forecast as one group
_MOST_TOKENS = 1 << 14  # in a group; Chronos-2 then needs under 2 GB
_FEWEST_ROWS = 256
_ONE_PASS, _PATHS = 1024, 9  # beyond so many steps, the makers go on along so many paths
_FAR = 100.0  # deviations; a zero that is further off is of no account, and would cost digits


class Group(NamedTuple):
    """Targets of one window, with its covariates."""

    window: int
    targets: slice
    prepared: dict[str, Any]
    """The makers' `PreparedInput`. Its context is [targets + covariates, rows]."""

    @property
    def rows(self) -> int:
        return int(self.prepared["context"].shape[1])


class Inputs:
    """What Chronos is given of a data set.

    Args:
        spec: The data's description.
        reads_covariates: If not, each target is alone.
        max_rows: The most that it reads.
    """

    def __init__(self, spec: DataSpec, reads_covariates: bool, max_rows: int) -> None:
        self.spec, self.max_rows = spec, max_rows
        self.past = _channels(spec, spec.inputs, spec.past_covariates * reads_covariates)
        self.known = _channels(spec, spec.future_covariates, spec.supplied * reads_covariates)
        self.holidays = (
            _holiday_weights(spec) if reads_covariates and spec.holiday_columns else None
        )
        self.n_covariates = len(self.past) + len(self.known) + (self.holidays is not None)
        parts = -(-spec.n_targets // (_MOST_TARGETS if reads_covariates else 1))
        edges = np.linspace(0, spec.n_targets, parts + 1).round().astype(int)
        self.parts = list(map(slice, edges[:-1], edges[1:]))
        self.width = int(np.diff(edges).max()) + self.n_covariates

    def most_rows(self, horizon: int) -> int:
        """`max_rows`, or fewer where a wide group would fill the memory."""
        each = _MOST_TOKENS // self.width // (_PATHS if horizon > _ONE_PASS else 1)
        return min(self.max_rows, max(PATCH * each - min(horizon, _ONE_PASS), _FEWEST_ROWS))

    def tokens(self, rows: float, horizon: int) -> int:
        """About how many a window with so many rows takes."""
        steps = min(rows, self.most_rows(horizon)) + min(horizon, _ONE_PASS) + 2 * PATCH
        passes = 1 + _PATHS * ((horizon - 1) // _ONE_PASS)
        return int(len(self.parts) * self.width * passes * steps / PATCH)

    def groups(self, batch: Batch, offset: Tensor) -> Iterator[Group]:
        """The `offset`, from `offset_of`, is added to the targets."""
        from chronos.chronos2.preprocess import from_list_of_dicts

        horizon, count = batch.future_known.shape[1], self.spec.n_targets
        batch = batch.tail(self.most_rows(horizon))
        past = batch.past.detach().float().where(batch.observed, torch.nan).cpu()
        targets = past[..., :count] + offset
        targets = targets.masked_fill(targets.abs() <= 2e-7 * offset.abs(), 0)  # as it was
        known = (x.float().cpu().numpy() for x in (batch.past_known, batch.future_known))
        for window, (values, before, ahead) in enumerate(zip(past.numpy(), *known, strict=True)):
            is_seen = ~np.isnan(values).all(1)
            first = int(is_seen.argmax()) if is_seen.any() else -1
            covariates = {
                "past_covariates": self._columns(values[first:], self.past)
                | self._known(before[first:]),
                "future_covariates": self._known(ahead),
            }
            for part in self.parts:
                given = {"target": targets[window, first:, part].T.numpy(), **covariates}
                prepared = from_list_of_dicts([given], horizon, validate_inputs=False)[0]
                yield Group(window, part, dict(prepared))

    def _known(self, values: np.ndarray) -> dict[str, np.ndarray]:
        flag = {} if self.holidays is None else {ANY_HOLIDAY: (values @ self.holidays).clip(-1, 1)}
        return self._columns(values, self.known) | flag

    def _columns(self, values: np.ndarray, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """[rows, channels] -> each column's [rows]. A category's name sorts as the data's does."""
        found = {}
        for name, channels in columns.items():
            if name not in self.spec.categories:
                found[name] = values[:, channels[0]]
                continue
            is_set = np.c_[values[:, channels] > 0.5, np.ones(len(values), bool)]
            found[name] = np.array([*self.spec.categories[name], None], object)[is_set.argmax(1)]
        return found


def offset_of(zero: Tensor) -> Tensor:
    """What makes scaled targets proportional to the data, as Chronos-3 reads a floor of 0."""
    return -zero.float().cpu().clamp(-_FAR, _FAR)


def _channels(spec: DataSpec, among: Sequence[str], names: Sequence[str]) -> dict[str, np.ndarray]:
    channels = np.array(spec.channels(among), object)
    return {name: np.flatnonzero(channels == name) for name in names}


def _holiday_weights(spec: DataSpec) -> np.ndarray:
    """[n_known]: they give one flag, 1 on a holiday and -1 on a working weekend.

    A column for each holiday would cost as much as a target, and would show it only once a year.
    """
    weights, channels = np.zeros(spec.n_known), np.array(spec.channels(spec.future_covariates))
    for name in spec.holiday_columns:
        sign = -2 if name.endswith(WORKING_WEEKEND) else 1
        weights[channels == name] = [sign * (DISTANCES[x] == 0) for x in spec.categories[name]]
    return weights
