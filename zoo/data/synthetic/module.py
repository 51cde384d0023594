"""The data module of generated series."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
import torch

from zoo.data.module import ForecastData
from zoo.data.preparing.scaling import Scaler
from zoo.data.preparing.splits import Split
from zoo.data.spec import OWN_SEASON, OWN_SEASONS
from zoo.data.synthetic import broad, stream, tiny
from zoo.data.windowing.loader import Loader
from zoo.support.arguments import defaults
from zoo.support.errors import ZooError, require_choice, require_positive
from zoo.tables.table import Table

Mixture = Literal["tiny", "broad"]

_SIZES = ("lookback", "horizon", "batch_size")
_MOST_STORED = 24  # series of a length in a held-out round, where histories are long
_FEWEST_ROWS, _HELD_OUT_ROUNDS = 8, 2


class Synthetic(ForecastData):
    """Generated series of many kinds, to pretrain on. No training series comes twice.

    The run's seed decides them. Validation and test each have other series, always the same, with
    one window each. A static column, season_length, gives each series' period.

    Args:
        rounds: In an epoch. A round is one batch of each length.
        lengths: Each after the first has half the look-back and horizon, and twice the series.
            More than one needs a model that takes any length, such as PatchDecoder.
        mixture: That of tiny-1, "tiny", or that of mixer-2, "broad", which has more kinds of
            hourly and daily series, and a second static column, longer_season.
    """

    default_lookback = 128
    default_horizon = 24

    def __init__(
        self, rounds: int = 500, lengths: int = 1, mixture: Mixture = "tiny", **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        require_positive("data", rounds=rounds, lengths=lengths)
        require_choice("mixture", mixture, Mixture, "data")
        for name, default in defaults(ForecastData).items():
            if name not in _SIZES and self.arguments[name] != default:
                raise ZooError(f"Synthetic makes its own series, so --data.{name} does not apply.")
        if isinstance(self.lookback, str) or self.lookback >> (lengths - 1) < _FEWEST_ROWS:
            raise ZooError(
                f"With `--data.lengths {lengths}`, --data.lookback must be a number, and at least "
                f"{_FEWEST_ROWS << (lengths - 1)}."
            )
        source = broad if mixture == "broad" else tiny
        self.rounds, self.draw = rounds, source.draw
        self.static = OWN_SEASONS if mixture == "broad" else (OWN_SEASON,)
        self.sizes = source.sizes(self.batch_size, self.lookback, self.horizon, lengths)
        most = _MOST_STORED if mixture == "broad" else self.sizes[-1].series
        self.stored = [x._replace(series=min(x.series, most)) for x in self.sizes]
        self.is_ragged = lengths > 1

    def read(self) -> Table:
        """A batch that stands for training, then the series of validation and those of the test."""
        rng, held_out = np.random.default_rng(0), self.stored * _HELD_OUT_ROUNDS
        values, periods, lengths = [], [], []
        for size in (self.stored[0], *held_out, *held_out):
            series, period = self.draw(rng, size)
            series = np.pad(
                series, [(0, 0), (0, self.horizon - size.horizon)], constant_values=np.nan
            )
            values.append(series.ravel())
            periods.append(period.repeat(series.shape[1], 0).astype(float))
            lengths += [series.shape[1]] * size.series
        columns = {"value": np.concatenate(values)}
        columns |= dict(zip(self.static, np.concatenate(periods).T, strict=True))
        frame = pd.DataFrame(columns, np.concatenate([np.arange(rows) for rows in lengths]))
        ids = tuple(f"series {i}" for i in range(len(lengths)))
        return Table(frame, np.cumsum([0, *lengths]), ids, freq=None, season_length=1)

    def divide(self, table: Table) -> Split:
        start, end = table.bounds[:-1], table.bounds[1:]
        number = np.arange(len(start)) - self.stored[0].series
        train_end = np.where(number < 0, end, end - self.horizon)
        return Split(start, train_end, np.where(2 * number > number[-1], train_end, end), end)

    @cached_property
    def own_scaler(self) -> Scaler:
        """The identity scaler, which also suits series that are not yet generated."""
        scaler = Scaler.fit(self.table, self.spec, self.split.start, self.split.test_end)
        neutral: dict[str, Any] = {
            name + moment: torch.full_like(getattr(scaler, name + moment), value)
            for name in ("", "target_", "static_")
            for moment, value in (("mean", 0), ("std", 1))
        }
        return replace(scaler, **neutral)

    def train_dataloader(self) -> Loader:
        return stream.Stream(
            self.windows("train"),
            self.draw,
            self.sizes,
            self.rounds,
            self.seed,
            self,
        )
