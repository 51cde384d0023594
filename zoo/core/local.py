"""The base of local models: those that are fitted to each series on its own."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from zoo.core.direct import DirectForecaster
from zoo.core.predictor import Distribution, OnePass, Quantiles
from zoo.data.batch import Batch
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.support.errors import listing, require_positive
from zoo.support.notes import report_naive
from zoo.support.spelling import get_logger
from zoo.tables.table import series_labels

log = get_logger(__name__)

Estimates = dict[str, np.ndarray]
"""A model's parameters by name, each with a row for each series."""

_TAIL = np.array([0.0005, 0.005, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4])
PROBABILITIES = np.r_[_TAIL, 0.5, 1 - _TAIL[::-1]]
_SERIES_AT_ONCE, _CELLS_AT_ONCE = 1024, 1 << 20


class LocalForecaster(DirectForecaster, OnePass):
    """The base of local models. Implement `extrapolate`, and optionally `fit_series`.

    It reads whole series whatever the look-back. A new series is fitted when its
    forecast is asked for, and not kept. Where a forecast is not finite, the last value is repeated.

    Args:
        spec: The data's description.
        max_rows: Read at most this many of each series' last rows. The default is 10,000, falling
            to 2,000 among many series, but no less than four seasons.
    """

    needs_lookback = False
    not_exportable = (
        "a statistical model's forecast depends on the dates and the gaps of each series, through "
        "loops or other libraries that a fixed graph does not hold"
    )
    troubles: Mapping[str, str] = {
        "failed": "too few values, or no finite fit. It repeats the last value.",
        "unconverged": "no convergence. It takes the best fit found.",
    }
    """The flags that `fit_series` may give, and what a warning says of the series flagged."""
    probabilities: np.ndarray = PROBABILITIES
    """Those at which it is asked for its `quantiles`."""
    reach: Tensor
    """`max_history`, as it was when the model was fitted."""

    def __init__(self, spec: DataSpec, max_rows: int | None = None) -> None:
        super().__init__(spec)
        require_positive("model", max_rows=max_rows)
        share = min(200_000 // (spec.n_series * spec.n_targets), 10_000)
        self.max_rows = max_rows or max(share, 2_000, 4 * spec.season_length, spec.lookback)
        self.register_buffer("reach", torch.tensor(self.max_rows))
        self.fitted = _Store()

    def fit_series(self, histories: Histories) -> Estimates:
        """The parameters of each series, which must not depend on the other series."""
        return {}

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        """[series, horizon]. The histories may have more rows than when `fitted` was estimated."""
        raise NotImplementedError

    def quantiles(
        self,
        histories: Histories,
        fitted: Estimates,
        forecast: np.ndarray,
        probabilities: np.ndarray,
    ) -> np.ndarray | None:
        """[series, horizon, probabilities], or None for conformal intervals."""
        return None

    @property
    def max_history(self) -> int:
        return max(int(self.reach), self.spec.lookback)

    def read_at_most(self, rows: int) -> None:
        self.reach.clamp_(max=rows)

    def estimate(self, train: Windows, val: Windows | None) -> None:
        histories = Histories.of(train.history(self.max_rows), self.spec, train.panel.scaler)
        histories = histories.take(histories.number.argsort())
        self.fitted.write(self._fit(histories) | {"number": histories.number})
        self.reach.fill_(self.max_rows)

    def infer(self, batch: Batch) -> Distribution:
        histories = Histories.of(batch, self.spec, getattr(self, "scaler", None))
        groups = [(x, histories.take(x), fitted) for x, fitted in self.parameters_of(histories)]
        order = np.concatenate([rows for rows, _, _ in groups]).argsort()

        def joined(parts: list[np.ndarray]) -> Tensor:
            """Each group's [series, horizon, ...] -> [batch, horizon, targets, ...]"""
            found = torch.from_numpy(np.concatenate(parts)[order])
            found = found.unflatten(0, (-1, self.spec.n_targets)).transpose(1, 2)
            return found.to(batch.past.dtype).to(batch.past.device)

        @np.errstate(all="ignore")
        def quantiles() -> Quantiles | None:
            points, parts = point.mT.flatten(0, 1).cpu().double().numpy(), []
            for rows, some, fitted in groups:
                offset = some.offset[:, None]
                found = self.quantiles(some, fitted, points[rows] + offset, self.probabilities)
                if found is None:
                    return None
                parts.append(found - offset[..., None])
            return torch.from_numpy(self.probabilities), joined(parts)

        point = joined([self._point(some, fitted) for _, some, fitted in groups])
        return Distribution(point, quantiles)

    def labels(self, numbers: np.ndarray) -> list[str]:
        """The `unique_id` that goes with each `Histories.number`."""
        self.require_fitted()
        labels = series_labels(self.scaler.ids, self.spec.targets)
        # With no ids, a series that came after the fit has the labels of the first.
        return [labels[number % len(labels)] for number in numbers]

    def parameter_table(self, columns: Callable[[Estimates, np.ndarray], Any]) -> pd.DataFrame:
        """A row for each series, from a function of (parameters, the units of their values)."""
        self.require_fitted()
        fitted = self.fitted.read()
        unit = (self.scaler.target_std * self.scaler.step_size).numpy().ravel()[fitted["number"]]
        index = pd.Index(self.labels(fitted["number"]), name="unique_id")
        table = pd.DataFrame(columns(fitted, unit), index=index)
        if (failed := fitted.get("failed", np.zeros(1))).any():
            table = table.where(np.broadcast_to(~failed[:, None], table.shape))
        return table.dropna(axis=1, how="all")

    def parameters_of(self, histories: Histories) -> Iterator[tuple[np.ndarray, Estimates]]:
        """The rows of the series that were fitted, then of the others, with their parameters."""
        stored = self.fitted.read()
        numbers = stored.pop("number", np.zeros(0))
        seen = np.isin(histories.number, numbers)
        if seen.any():
            places = numbers.searchsorted(histories.number[seen])
            yield np.flatnonzero(seen), {name: x[places] for name, x in stored.items()}
        if not seen.all():
            yield np.flatnonzero(~seen), self._fit(histories.take(~seen).tail(self.max_rows))

    @np.errstate(all="ignore")
    def _point(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        """`extrapolate`, standardised, with the last value where it failed."""
        forecast = self.extrapolate(histories, fitted)
        sound = np.isfinite(forecast).all(1) & np.logical_not(fitted.get("failed", False))
        if not sound.all() and (why := self.troubles.get("failed")):
            reason = f"{type(self).__name__}: {why}"
            report_naive(lambda: self.labels(histories.number[~sound]), reason)
        last = histories.values[:, -1:]
        return np.where(sound[:, None], forecast, last) - histories.offset[:, None]

    def _fit(self, histories: Histories) -> Estimates:
        """`fit_series`, on groups of series of about the same length."""
        length = histories.length.clip(1)
        order, size = length.argsort(), np.clip(_CELLS_AT_ONCE // length.max(), 1, _SERIES_AT_ONCE)
        with np.errstate(all="ignore"):
            parts = [
                self.fit_series(histories.take(rows).tail(length[rows].max()))
                for rows in np.array_split(order, -(-len(order) // size))
            ]
        fitted = {x: np.concatenate([part[x] for part in parts])[order.argsort()] for x in parts[0]}
        for flag, what in self.troubles.items():
            if np.any(fitted.get(flag)) and hasattr(self, "scaler"):
                names = listing(self.labels(histories.number[fitted[flag]]))
                log.warning("%s for %s: %s", type(self).__name__, names, what)
        return fitted


class _Store(nn.Module):
    """Arrays under any names, saved as buffers. They keep their precision and stay on the CPU."""

    def read(self) -> Estimates:
        return {name: buffer.numpy() for name, buffer in self.named_buffers()}

    def write(self, arrays: Mapping[str, Any]) -> None:
        self._buffers = {name: torch.as_tensor(x).cpu().clone() for name, x in arrays.items()}

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *_: Any) -> None:
        self.write({x.removeprefix(prefix): state[x] for x in state if x.startswith(prefix)})

    def _apply(self, *_: Any, **__: Any) -> Self:
        return self
