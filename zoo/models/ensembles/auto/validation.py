"""The windows on which Auto's members are judged."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from zoo.data.windowing.sampling import spread_evenly
from zoo.data.windowing.windows import Windows
from zoo.layers.effects.effects import ROWS as EFFECT_ROWS
from zoo.layers.outputs.quantile_grid import MASSES
from zoo.metrics.references import repeat_season
from zoo.models.ensembles.auto.blend import Answers, Blend, separate_forecasts
from zoo.models.ensembles.member import Member

Score = tuple[str, float, float, float]
"""A name, the validation MSE and MAE, and the weight."""

_MOST_FORECASTS, _MOST_STEPS = 768, 1 << 17  # of one target each
_MOST_REGRESSED = 1 << 19  # rows in all, since each forecast with covariates costs a regression
_HOLIDAYS_CHEAPER = 3  # times, is a regression on holidays alone
_FEWEST_WINDOWS = 64  # a batch of fewer takes hardly less time
_OVERLAP = 4  # windows to a horizon; closer ones tell little more


def last_fifth(train: Windows) -> Windows:
    """Validation windows cut from the end of the training rows, where the series can spare them."""
    start, end = train.rows
    held = np.maximum((end - start) // 5, train.horizon)
    held = np.where(end - start - held > train.horizon, held, 0)
    return replace(train, split=train.split._replace(train_end=end - held, val_end=end), part="val")


def horizons_in(val: Windows) -> float:
    """How many whole horizons a typical series' validation rows span."""
    rows = val.rows[1] - val.rows[0]
    return float(np.median(rows[rows > 0])) / val.horizon


def sample_of(val: Windows) -> Windows:
    """An even sample of the windows and, among very many series, of the series."""
    series = np.flatnonzero(val.rows[1] > val.rows[0])
    spec, rows = val.panel.spec, min(int(np.median(val.rows[1] - val.split.start)), EFFECT_ROWS)
    cheaper = 1 if spec.supplied else _HOLIDAYS_CHEAPER
    regressed = cheaper * _MOST_REGRESSED // max(rows, 1) if spec.n_known else _MOST_FORECASTS
    most = max(min(_MOST_FORECASTS, _MOST_STEPS // val.horizon, regressed) // spec.n_targets, 8)
    val = val.of_series(series[spread_evenly(len(series), most).numpy()])
    each = 1 + _OVERLAP * (horizons_in(val) - 1)
    return val.sample(int(min(most, max(each * len(val.split.start), _FEWEST_WINDOWS))))


def halves(val: Windows) -> tuple[Windows, Windows] | None:
    """The earlier and the later validation rows, if each half holds a horizon."""
    begin, end = val.rows
    middle = np.where(end - begin >= 2 * val.horizon, (begin + end) // 2, end)
    if (middle == end).mean() > 0.5:
        return None
    earlier = replace(val, split=val.split._replace(val_end=middle))
    later = replace(val, split=val.split._replace(train_end=middle))
    return (earlier, later) if len(earlier) and len(later) else None


class Validation(NamedTuple):
    """The members' answers on the validation windows, and what followed."""

    windows: Windows
    answers: Answers
    actual: Tensor
    """[windows, horizon, targets]; NaN where a value is missing."""
    horizons: float
    """How many a typical series' actual values span."""

    @classmethod
    def of(cls, members: Sequence[Member], val: Windows) -> Self:
        """Ask the members."""
        val = val.with_lookback(val.lookback, max(x.model.max_history for x in members))
        scaler, parts = val.panel.scaler, []
        for window in val.batches():
            actual = window.target.masked_fill(~window.mask, torch.nan)
            parts.append((*Answers.of(members, window.batch, scaler), actual))
        *answers, actual = map(torch.cat, zip(*parts, strict=True))
        return cls(val, Answers(*answers), actual, horizons_in(val))

    @property
    def evidence(self) -> float:
        """About how many separate forecasts the windows hold."""
        series = len(self.windows.split.start) * self.actual.shape[2]
        return min(separate_forecasts(series, self.horizons), self.actual[:, 0].numel())

    def blend(self, prior: Tensor) -> Blend:
        """The weights and factors that all the windows give."""
        return Blend.fitted(self.answers, self.actual, prior, self.evidence)

    def earlier(self) -> Self | None:
        """With the earlier half of the rows alone, so that the later half can judge its blend."""
        if not (parts := halves(self.windows)):
            return None
        origins, split = self.windows.origins.numpy(), parts[0].split
        middle = split.val_end[split.start.searchsorted(origins) - 1]
        is_later = origins[:, None] + np.arange(self.windows.horizon) >= middle[:, None]
        actual = self.actual.masked_fill(torch.from_numpy(is_later)[..., None], torch.nan)
        return self._replace(actual=actual, horizons=horizons_in(parts[0]))

    def scores(self, names: list[str], blend: Blend) -> list[Score]:
        """A row for Auto, for each member, and for the naive forecasts."""
        spec, (quantiles, _, excess) = self.windows.panel.spec, self.answers
        means = (quantiles @ MASSES + excess).unbind(-1)
        scores = [self._score("Auto", blend(self.answers).mean, 1.0)]
        scores += map(self._score, names, means, blend.weights.tolist())
        last = self.windows.panel.cut(self.windows.origins, spec.season_length, 0).batch.past
        for lag, name in {spec.season_length: "SeasonalNaive", 1: "Naive"}.items():
            naive = repeat_season(last[..., : spec.n_targets], lag, spec.horizon)
            scores.append(self._score(name, naive, 0.0))
        return scores

    def _score(self, name: str, forecast: Tensor, weight: float) -> Score:
        error = forecast - self.actual
        return name, float(error.square().nanmean()), float(error.abs().nanmean()), weight
