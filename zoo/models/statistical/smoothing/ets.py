"""Exponential smoothing as an innovations state-space model (Hyndman et al., 2002)."""

from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd

from zoo.core.local import Estimates
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.models.statistical.innovations import InnovationsForecaster
from zoo.models.statistical.options import is_transformed, season_or_default
from zoo.models.statistical.smoothing.base import SmoothingForecaster, coefficients
from zoo.models.statistical.smoothing.fitting import Candidate
from zoo.models.statistical.smoothing.smoother import Form, innovation_weights
from zoo.support.errors import ZooError, require_choice

Error = Literal["auto", "additive", "multiplicative"]
Trend = Literal["auto", "none", "linear", "damped"]
Season = Literal["auto", "none", "additive", "multiplicative"]
Objective = Literal["likelihood", "horizon"]

_TRENDS_PER_SEASON = 1.5


class ETS(SmoothingForecaster, InnovationsForecaster):
    """Error-trend-season models, chosen by AICc (AutoETS), with intervals of their own.

    Args:
        spec: The data's description.
        trend: The kind of trend; "auto" chooses for each series.
        season: The kind of season; "auto" chooses for each series.
        season_length: Rows in a season. The default is the data's; at 1 there is no season.
        objective: Maximise the likelihood, which judges one step ahead, or minimise the squared
            error of an additive model over the whole horizon.
        max_rows: Read at most this many of each series' last rows.
        error: The kind of error; "auto" chooses for each series. Multiplicative errors and seasons
            need positive values.
    """

    def __init__(
        self,
        spec: DataSpec,
        trend: Trend = "auto",
        season: Season = "auto",
        season_length: int | None = None,
        objective: Objective = "likelihood",
        max_rows: int | None = None,
        error: Error = "auto",
    ) -> None:
        require_choice("trend", trend, Trend)
        require_choice("season", season, Season)
        require_choice("objective", objective, Objective)
        require_choice("error", error, Error)
        if season == "none" and season_length is not None:
            raise ZooError("--model.season_length has no effect with `--model.season none`.")
        if objective == "horizon" and "multiplicative" in (error, season):
            raise ZooError("`--model.objective horizon` needs additive errors and seasons.")
        m = 1 if season == "none" else season_or_default(spec, season_length)
        if error == "auto" and (objective == "horizon" or is_transformed(spec)):
            error = "additive"
        errors = {"additive": [False], "multiplicative": [True], "auto": [False, True]}[error]
        trends = ("none", "linear", "damped") if trend == "auto" else (trend,)
        seasons = (
            [Form(), Form(m), Form(m, True)]
            if season == "auto"
            else [Form(m, season == "multiplicative")]
        )
        # Left to itself, the likelihood often picks a trend that follows the last few rows.
        most_beta = (
            min(_TRENDS_PER_SEASON / max(m, spec.season_length), 1) if trend == "auto" else 1
        )
        candidates = [
            Candidate(form, kind != "none", kind == "damped", relative, most_beta=most_beta)
            for form, kind, relative in product(seasons if m > 1 else [Form()], trends, errors)
            # Additive errors under a multiplicative season are unstable, and fitted only if asked.
            if relative or not form.multiplicative or (season != "auto" and error == "additive")
        ]
        super().__init__(spec, candidates, spec.horizon if objective == "horizon" else 1, max_rows)

    def weights(self, fitted: Estimates, steps: int) -> np.ndarray:
        return innovation_weights(fitted["smoothing"].T, fitted["state"].shape[1] - 2, steps)

    def variances(
        self, histories: Histories, fitted: Estimates, forecast: np.ndarray
    ) -> np.ndarray:
        # The formula takes innovations to be independent. After a fit to the horizon they are
        # not, and the errors that were measured in training may be the larger.
        return np.maximum(super().variances(histories, fitted, forecast), fitted["errors"])

    def summary(self) -> pd.DataFrame:
        """Each series' model, its parameters in the innovations form, and `sigma` of its errors."""
        return self.parameter_table(_describe)


def _describe(fitted: Estimates, unit: np.ndarray) -> dict[str, Any]:
    found = coefficients(fitted)
    found["beta"] = found["beta"] * found["alpha"]
    found["gamma"] = found["gamma"] * (1 - found["alpha"])
    errors = np.where(fitted["relative"], "M", "A")
    trends = np.select([found["phi"] > 0, found["beta"] >= 0], ["Ad", "A"], "N")
    seasons = np.select([fitted["multiplicative"], fitted["seasonal"]], ["M", "A"], "N")
    names = [f"ETS({','.join(kinds)})" for kinds in zip(errors, trends, seasons, strict=True)]
    sigma = fitted["variance"] ** 0.5 * np.where(fitted["relative"], 1, unit)
    return {"model": names, **found, "sigma": sigma}
