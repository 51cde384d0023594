"""Scoring a model's forecasts beside those of the baselines."""

from typing import Any

import numpy as np
import torch
from lightning import Callback, Trainer
from torch import Tensor

from zoo.core.forecaster import Forecaster
from zoo.core.intervals.prediction import Prediction
from zoo.core.origins import actual_at, naive_at, predictions_at
from zoo.core.predictor import Distribution
from zoo.data.batch import Window
from zoo.data.module import ForecastData
from zoo.data.windowing.sampling import spread_evenly
from zoo.data.windowing.windows import Part
from zoo.metrics.references import naive2, naive_error
from zoo.metrics.scores import IntervalScores, PointScores, owa
from zoo.support.errors import ZooError

_MOST_INTERVAL_VALUES = 1 << 24  # beyond this, intervals are scored on a sample of the windows


class Scorecard(Callback):
    """Score each validation or test batch in the data's own units.

    Args:
        data: The data. For a competition, Naive2 and OWA are added, and all rows before the test
            are in-sample.
        part: The windows that will be seen.
        levels: The intervals to score, in percent.
        per_window: Also report each window's standardised MSE and MAE.
    """

    def __init__(
        self, data: ForecastData, part: Part, levels: list[float], per_window: bool
    ) -> None:
        windows, competition = data.windows(part).require(), data.competition
        self.per_window, self.std = per_window, data.own_scaler.std[:, : data.spec.n_targets]
        self.mean = data.own_scaler.mean[:, : data.spec.n_targets]
        self.windows, self.panel, self.spec = windows, windows.panel, windows.panel.spec
        self.actual = self.panel.targets
        ends = windows.rows[0] if competition else windows.split.train_end
        in_sample = (self.actual[a:b] for a, b in zip(windows.split.start, ends, strict=True))
        errors = [naive_error(rows, self.spec.season_length) for rows in in_sample]
        self.naive_error = torch.from_numpy(np.stack(errors))
        self.scores, self.intervals = PointScores(), IntervalScores(levels)
        names = ["Naive", "SeasonalNaive"] + ["Naive2"] * competition
        self.baselines = {name: PointScores() for name in names}
        self.models: dict[str, Forecaster] = {}
        self.method: str | None = None
        # Allocated once: small tensors kept between the large ones would fragment the heap.
        self.errors = torch.zeros(len(windows), 3, dtype=torch.float64)  # seen, MSE, MAE
        self.interval_windows = 0
        most = max(_MOST_INTERVAL_VALUES // (windows.horizon * self.spec.n_targets), 1)
        self.sample = spread_evenly(len(windows), most)
        self.report: dict[str, Any] = {}

    def add_baseline(self, name: str, model: Forecaster) -> None:
        """Also score a model that has the same description and scaling."""
        self.baselines[name], self.models[name] = PointScores(), model

    def on_test_batch_end(self, *hook_arguments: Any, **_: Any) -> None:
        self._score(*hook_arguments[1:4])

    def on_test_epoch_end(self, *hook_arguments: Any, **_: Any) -> None:
        self._finish(hook_arguments[0])

    on_validation_batch_end, on_validation_epoch_end = on_test_batch_end, on_test_epoch_end

    def _score(self, model: Forecaster, forecast: Distribution, window: Window) -> None:
        origin = window.origin.cpu()
        series, actual = self.panel.series_at(origin), actual_at(self.panel, origin)
        std = self.std[series]
        scales = std, self.naive_error[series], self.mean[series]

        prediction = Prediction.of(model, window, forecast, bool(self.intervals.levels))
        if not (point := prediction.point).sum().isfinite():
            raise ZooError(
                f"The forecasts from {self.panel.table.place(int(origin[0]))} on are not finite."
            )
        self.scores.update(point, actual, *scales)
        position = torch.searchsorted(self.windows.origins, origin)
        self.errors[position, 0] = 1
        if self.per_window:
            error = (point - actual).abs_().div_(std[:, None])
            self.errors[position, 1] = error.square().nanmean((1, 2))
            self.errors[position, 2] = error.nanmean((1, 2))
        for name, scores in self.baselines.items():
            scores.update(self._baseline(name, origin), actual, *scales)
        if self.intervals.levels:
            self._score_intervals(torch.isin(position, self.sample), prediction, actual)

    def _finish(self, trainer: Trainer) -> None:
        parts = _from_all(trainer, (self.errors, self.interval_windows))
        errors = torch.stack([part[0] for part in parts]).sum(0)
        seen, mse, mae = errors[errors[:, 0] > 0].numpy().T
        baselines = {name: scores.compute() for name, scores in self.baselines.items()}
        self.report = {"windows": int(seen.sum()), **self.scores.compute()}
        if "Naive2" in baselines:
            for scores in (self.report, *baselines.values()):
                scores["original"]["owa"] = owa(scores["original"], baselines["Naive2"]["original"])
        if self.method:
            counted = {"method": self.method, "windows": sum(part[1] for part in parts)}
            self.report["intervals"] = counted | self.intervals.compute()
        self.report["baselines"] = baselines
        if self.per_window:
            self.report["per_window"] = {"mse": mse, "mae": mae}

    def _score_intervals(self, chosen: Tensor, prediction: Prediction, actual: Tensor) -> None:
        self.method = prediction.method
        if self.method and chosen.any():
            self.interval_windows += int(chosen.sum())
            self.intervals.update(prediction, actual.masked_fill(~chosen[:, None, None], torch.nan))

    def _baseline(self, name: str, origin: Tensor) -> Tensor:
        """[batch, horizon, targets]"""
        panel, season = self.panel, self.spec.season_length
        if model := self.models.get(name):
            found = predictions_at(model, panel, origin, intervals=False)
            return torch.cat([prediction.point for prediction in found])
        if name != "Naive2":
            return naive_at(panel, origin, season if name == "SeasonalNaive" else 1)
        rows = map(slice, panel.bounds[panel.series_at(origin)], origin)
        points = [naive2(self.actual[x, 0], season, self.spec.horizon) for x in rows]
        return torch.from_numpy(np.stack(points))[..., None]


def _from_all(trainer: Trainer, part: Any) -> list[Any]:
    parts = [part] * trainer.world_size
    if trainer.world_size > 1:
        torch.distributed.all_gather_object(parts, part)
    return parts
