"""What an exported model takes and gives."""

import json
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from zoo.core.forecaster import Forecaster
from zoo.data.calendars.features import FEATURES
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import Panel, category_name
from zoo.support.errors import listing
from zoo.support.version import __version__

# float32 rounds a value that is this many deviations from zero by up to 3e-5 of a deviation.
_FLOAT32_REACH = 500


@dataclass(frozen=True)
class Interface:
    """The inputs of a model's graph: only those that the model reads.

    Attributes:
        columns: Each of the inputs past, known, calendar and static -> what its channels hold.
        series: The names of the series, if there are several; they are the input `series`.
        dtype: The type of every input but `series`, and of the forecast.
    """

    spec: DataSpec
    columns: dict[str, list[str]]
    series: list[str]
    dtype: str

    @classmethod
    def of(cls, model: Forecaster) -> Self:
        spec, scaler, uses = model.spec, model.scaler, model.uses
        columns = {
            "past": spec.inputs if "past_covariates" in uses else spec.targets,
            "known": spec.future_covariates if "future_covariates" in uses else (),
            "calendar": [FEATURES[name][0] for name in spec.calendar if "calendar" in uses],
            "static": spec.static if "static" in uses else (),
        }
        reach = (scaler.mean / scaler.std).abs()
        reach[:, : spec.n_targets] /= scaler.step_size.clamp(max=1)
        static_reach = (scaler.static_mean / scaler.static_std).abs()
        coarse = (reach > _FLOAT32_REACH).any() or (static_reach > _FLOAT32_REACH).any()
        return cls(
            spec,
            {name: list(names) for name, names in columns.items() if names},
            list(scaler.ids or ()) if spec.n_series > 1 else [],
            "float64" if coarse else "float32",
        )

    @property
    def history(self) -> int:
        """Rows of `past`: differencing uses up some before the look-back."""
        return self.spec.lookback + sum(self.spec.differences)

    def metadata(self) -> dict[str, str]:
        """All that is needed to feed the graph, each value as JSON."""
        spec = self.spec
        entries = self.columns | {
            "zoo_version": __version__,
            "targets": spec.targets,
            "history": self.history,
            "horizon": spec.horizon,
            "freq": spec.freq,
            "dtype": self.dtype,
            "categories": spec.categories,
        }
        entries |= {"series": self.series} if self.series else {}
        return {key: json.dumps(value, ensure_ascii=False) for key, value in entries.items()}

    def describe(self) -> list[str]:
        """A line for each input and one for the output: name, type, shape and channels."""
        whole = f"{self.history + self.spec.horizon}, "
        rows = {"past": f"{self.history}, ", "static": "", "forecast": f"{self.spec.horizon}, "}
        lines = [
            f"{role:<9}{self.dtype} [batch, {rows.get(role, whole)}{len(names)}]  {listing(names)}"
            for role, names in (self.columns | {"forecast": list(self.spec.targets)}).items()
        ]
        if self.series:
            lines.insert(-1, f"series   int64 [batch]  counting from 0: {listing(self.series)}")
        return lines

    def feed(self, panel: Panel) -> dict[str, np.ndarray]:
        """The inputs from which the last `horizon` rows of each series are forecast."""
        frame, horizon = panel.table.frame, self.spec.horizon
        rows = panel.table.bounds[1:, None] + np.arange(-self.history - horizon, 0)
        spans = {"past": rows[:, :-horizon], "known": rows, "calendar": rows, "static": rows[:, 0]}
        inputs = {}
        for role, names in self.columns.items():
            channels = [
                getattr(frame.index, name) if role == "calendar" else self._numbers(frame[name])
                for name in names
            ]
            inputs[role] = np.column_stack(channels)[spans[role]].astype(self.dtype)
        return inputs | ({"series": panel.numbers.numpy()} if self.series else {})

    def _numbers(self, column: pd.Series) -> np.ndarray:
        if (categories := self.spec.categories.get(column.name)) is None:
            return column.to_numpy()
        return pd.Index(categories).get_indexer(column.map(category_name))
