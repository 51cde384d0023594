"""Complex exponential smoothing (Svetunkov, Kourentzes and Ord, 2022).

A pair of states, a level ℓ and its potential c, has a complex weight a₀ + ia₁. After an error e,
ℓ' = ℓ - (1 - a₁)c + (a₀ - a₁)e and c' = ℓ + (1 - a₀)c + (a₀ + a₁)e. The season is one more pair
for each phase, with the weight b₀ + ib₁. A weight of 1 + i leaves a level as it is.
"""

from collections import deque
from typing import Literal

import numpy as np
import pandas as pd

from zoo.core.local import Estimates
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.models.statistical.aligned import Aligned, complete_rows
from zoo.models.statistical.innovations import InnovationsForecaster, measure_innovations
from zoo.models.statistical.marquardt import Problems, minimize, winners
from zoo.models.statistical.options import is_transformed, season_or_default
from zoo.models.statistical.seasons import seasonal_indices
from zoo.support.errors import require_choice

Season = Literal["auto", "none", "simple", "partial", "full"]

# Which of a₀, a₁, b₀ and b₁ each form fits.
_FORMS = {
    "none": (1, 1, 0, 0),
    "simple": (0, 0, 1, 1),
    "partial": (1, 1, 1, 0),
    "full": (1, 1, 1, 1),
}
_START = np.array([1.3, 1.0, 1.1, 1.0])
_HIGHEST_REAL, _MOST_GROWTH, _MOST_GROWTH_AHEAD = 1.9, 0.2, 1.5
_FIRST_ROWS, _FIRST_CYCLES = 10, 3


class CES(InnovationsForecaster):
    """Complex exponential smoothing, which passes smoothly between a level and a trend.

    Args:
        spec: The data's description.
        season: "simple" has a complex season and no level. "partial" adds a real season to the
            level, and "full" a complex one. "auto" chooses for each series by AICc.
        season_length: Rows in a season. The default is the data's; at 1 there is no season.
        max_rows: Read at most this many of each series' last rows.
    """

    def __init__(
        self,
        spec: DataSpec,
        season: Season = "auto",
        season_length: int | None = None,
        max_rows: int | None = None,
    ) -> None:
        super().__init__(spec, max_rows)
        require_choice("season", season, Season)
        self.season_length = 1 if season == "none" else season_or_default(spec, season_length)
        names = ["none"] if self.season_length == 1 else _FORMS if season == "auto" else [season]
        self.forms = np.array([list(_FORMS).index(name) for name in names])

    def fit_series(self, histories: Histories) -> Estimates:
        rows, m = Aligned.of(histories), self.season_length
        series = np.arange(len(rows.length)).repeat(len(self.forms))
        form = np.tile(self.forms, len(rows.length))
        free = np.array(list(_FORMS.values()))[form]
        (values, observed), first = rows.by_time(), self._first_levels(rows.take(series), form)

        def residuals(points: np.ndarray, which: np.ndarray) -> np.ndarray:
            time = rows.length[series[which]].max()
            y, seen = (x[:time].take(series[which], 1) for x in (values, observed))
            errors = _predictions(points, first.take(which, 1)[:, None], y, seen, 0)
            errors -= y[:, None]
            errors *= seen[:, None]
            return errors

        # The imaginary part sets a rate of growth, which must not run away within the horizon.
        growth = np.minimum(_MOST_GROWTH_AHEAD * np.array([1, m]) / self.spec.horizon, _MOST_GROWTH)
        lower = 1 - free * np.array([0, growth[0], 0, growth[1]])
        upper = 1 + free * np.array([_HIGHEST_REAL - 1, growth[0], _HIGHEST_REAL - 1, growth[1]])
        count = rows.observed.sum(1)[series]
        count = count * ((form == 0) | (count >= 2 * m))
        terms = free.sum(1) + (m - 1) * (form > 0)
        problems = Problems(np.tile(_START, (len(form), 1)), lower, upper, series, count, terms)
        solution = minimize(residuals, problems, len(values))
        best = winners(series, solution.aicc)
        predictions = _predictions(solution.point[best].T, first[:, best], values, observed, 0).T
        return measure_innovations(rows, predictions, not is_transformed(self.spec)) | {
            "parameters": solution.point[best],
            "form": form[best],
            "multiplicative": np.zeros(len(best), dtype=bool),
            "count": count[best],
            "terms": terms[best] + 1,
            "failed": np.isinf(solution.aicc[best]),
        }

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        rows, horizon = Aligned.of(histories), self.spec.horizon
        first = self._first_levels(rows, fitted["form"])
        predictions = _predictions(fitted["parameters"].T, first, *rows.by_time(), horizon)
        return rows.forecast(predictions, horizon)

    def weights(self, fitted: Estimates, steps: int) -> np.ndarray:
        one = np.ones((1, len(fitted["form"])))
        rest = np.zeros((1 + self.season_length, one.size))
        return np.r_[one, _predictions(fitted["parameters"].T, rest, one, one > 0, steps - 1)[1:]].T

    def summary(self) -> pd.DataFrame:
        """Each series' kind of season, and its complex weights."""

        def describe(fitted: Estimates, _: np.ndarray) -> Estimates:
            free = np.array(list(_FORMS.values()))[fitted["form"]]
            weights = zip(
                ("a0", "a1", "b0", "b1"),
                np.where(free, fitted["parameters"], np.nan).T,
                strict=True,
            )
            return {"season": np.array(list(_FORMS))[fitted["form"]], **dict(weights)}

        return self.parameter_table(describe)

    def _first_levels(self, rows: Aligned, form: np.ndarray) -> np.ndarray:
        """[1 + season, series]: the first rows' mean, and the classical seasonal effects."""
        m = self.season_length
        end = _FIRST_CYCLES * m
        first = Aligned(rows.values[:, :end], rows.observed[:, :end], rows.length.clip(max=end))
        season, early = (
            seasonal_indices(x, m, np.zeros(len(form), dtype=bool)) for x in (rows, first)
        )
        # A season that grows starts with the shape of all its cycles, and the size of the first.
        size = np.vecdot(early, season) / np.vecdot(season, season).clip(1e-12)
        season *= (size.clip(0, 1) * (form > 0))[:, None]
        seen = rows.observed[:, : max(m, _FIRST_ROWS)]
        adjusted = rows.values[:, : seen.shape[1]] - season[:, np.arange(seen.shape[1]) % m]
        seen = seen & (np.arange(seen.shape[1]) < np.where(form > 0, m, _FIRST_ROWS)[:, None])
        level = np.where(seen.any(1), (adjusted * seen).sum(1) / seen.sum(1), adjusted[:, 0])
        simple = form == list(_FORMS).index("simple")
        return np.r_[[level * ~simple], season.T + level * simple]


def _predictions(
    parameters: np.ndarray,
    first: np.ndarray,
    values: np.ndarray,
    observed: np.ndarray,
    horizon: int,
) -> np.ndarray:
    """[time + horizon, ..., series]. A missing value corrects nothing.

    Args:
        parameters: [4, ..., series]
        first: [1 + season, ..., series]: the levels to start from, with their potentials at rest.
        values: [time, series]
        observed: [time, series]
        horizon: Further steps to predict.
    """
    a0, a1, b0, b1 = np.ascontiguousarray(parameters)
    a, b = ((x1 - 1, 1 - x0, x0 - x1, x0 + x1) for x0, x1 in ((a0, a1), (b0, b1)))
    pair, season = (first[0], first[0] / a0), deque((x, x / b0) for x in first[1:])
    predictions = np.empty((len(values) + horizon, *a0.shape))
    complete, seasonal = complete_rows(observed), len(season) > 1

    def advance(state: tuple, gains: tuple, error: np.ndarray | float) -> tuple:
        level, potential = state
        return (
            level + gains[0] * potential + gains[2] * error,
            level + gains[1] * potential + gains[3] * error,
        )

    for t, prediction in enumerate(predictions):
        np.add(pair[0], season[0][0], prediction)
        error = 0.0
        if t < len(values):
            error = (
                values[t] - prediction if complete[t] else (values[t] - prediction) * observed[t]
            )
        pair = advance(pair, a, error)
        if seasonal:
            season.append(advance(season.popleft(), b, error))
    return predictions
