"""Exponential smoothing, and its special cases under their usual names."""

from typing import Any, Literal

import pandas as pd

from zoo.data.spec import DataSpec
from zoo.models.statistical.options import season_or_default
from zoo.models.statistical.smoothing.base import SmoothingForecaster, coefficients
from zoo.models.statistical.smoothing.fitting import Candidate
from zoo.models.statistical.smoothing.smoother import Form
from zoo.support.arguments import require_known
from zoo.support.errors import ZooError, require_choice, require_shares

Trend = Literal["none", "linear", "exponential"]
Season = Literal["none", "additive", "multiplicative"]


class ExponentialSmoothing(SmoothingForecaster):
    """Exponential smoothing of a level, with any trend and season.

    Whatever is not given is fitted to each series by least squares on the one-step errors.

    Args:
        spec: The data's description.
        trend: The kind of trend. An exponential one needs positive values.
        season: The kind of season. A multiplicative one needs positive values.
        damped: Let the trend die away over the horizon.
        season_length: Rows in a season. The default is the data's; at 1 there is no season.
        alpha: The level's smoothing weight, from 0 to 1.
        beta: The trend's smoothing weight, from 0 to 1.
        gamma: The season's smoothing weight, from 0 to 1.
        phi: The share of the trend that is left after a step, from 0 to 1. It implies damping.
        max_rows: Read at most this many of each series' last rows.
    """

    def __init__(
        self,
        spec: DataSpec,
        trend: Trend = "none",
        season: Season = "additive",
        damped: bool = False,
        season_length: int | None = None,
        alpha: float | None = None,
        beta: float | None = None,
        gamma: float | None = None,
        phi: float | None = None,
        max_rows: int | None = None,
    ) -> None:
        require_choice("trend", trend, Trend)
        require_choice("season", season, Season)
        m = 1 if season == "none" else season_or_default(spec, season_length)
        require_shares(alpha=alpha, beta=beta, gamma=gamma, phi=phi)
        if trend == "none" and (damped or beta is not None or phi is not None):
            raise ZooError("--model.damped, --model.beta and --model.phi need a --model.trend.")
        if m == 1 and gamma is not None:
            raise ZooError("--model.gamma needs a season. Set --model.season_length.")
        form = Form(m, season == "multiplicative" and m > 1, trend == "exponential")
        candidate = Candidate(form, trend != "none", damped, given=(alpha, beta, gamma, phi))
        super().__init__(spec, [candidate], 1, max_rows)

    def summary(self) -> pd.DataFrame:
        """Each series' smoothing weights, and `sigma`, the size of its one-step errors."""
        return self.parameter_table(
            lambda fitted, unit: coefficients(fitted) | {"sigma": fitted["variance"] ** 0.5 * unit}
        )


class SES(ExponentialSmoothing):
    """Simple exponential smoothing: a level alone (Brown, 1956).

    Args:
        spec: The data's description.
        alpha: The level's smoothing weight, from 0 to 1. The default is to fit it.
        max_rows: Read at most this many of each series' last rows.
    """

    def __init__(
        self, spec: DataSpec, alpha: float | None = None, max_rows: int | None = None
    ) -> None:
        super().__init__(spec, season="none", alpha=alpha, max_rows=max_rows)


class Holt(ExponentialSmoothing):
    """Exponential smoothing of a level and a trend (Holt, 1957).

    Args:
        spec: The data's description.
        trend: The kind of trend. An exponential one needs positive values.
    """

    def __init__(self, spec: DataSpec, trend: Trend = "linear", **kwargs: Any) -> None:
        require_known(Holt, kwargs)
        super().__init__(spec, trend=trend, season="none", season_length=None, gamma=None, **kwargs)


class HoltWinters(ExponentialSmoothing):
    """Exponential smoothing with a trend and a season, additive or multiplicative.

    Args:
        spec: The data's description.
        trend: The kind of trend. An exponential one needs positive values.
    """

    def __init__(self, spec: DataSpec, trend: Trend = "linear", **kwargs: Any) -> None:
        super().__init__(spec, trend=trend, **kwargs)


class TheilWage(ExponentialSmoothing):
    """Exponential smoothing with a linear trend and an additive season (Theil and Wage, 1964).

    Args:
        spec: The data's description.
    """

    def __init__(self, spec: DataSpec, **kwargs: Any) -> None:
        require_known(TheilWage, kwargs)
        super().__init__(spec, trend="linear", season="additive", **kwargs)


class Winters(ExponentialSmoothing):
    """Exponential smoothing with a multiplicative season (Winters, 1960).

    Args:
        spec: The data's description.
        trend: The kind of trend.
    """

    def __init__(self, spec: DataSpec, trend: Trend = "linear", **kwargs: Any) -> None:
        require_known(Winters, kwargs)
        super().__init__(spec, trend=trend, season="multiplicative", **kwargs)
