"""Prophet (Taylor and Letham, 2018): a bent line, Fourier seasons and regressors."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
import pandas as pd

from zoo.core.local import Estimates, LocalForecaster
from zoo.data.histories import Histories
from zoo.data.spec import DataSpec
from zoo.models.statistical.options import require_positive_values, require_untransformed
from zoo.support.errors import ZooError, require_choice, require_positive
from zoo.support.extras import require
from zoo.tables.frequency import DAY, advance

Season = Literal["additive", "multiplicative"]

_CYCLES = ((1.0, 4), (7.0, 3), (365.25, 10))  # Prophet's own: days, and harmonics
_CHANGEPOINTS = 25
_LEAST_ROWS = 4


class Prophet(LocalForecaster):
    """Prophet's curve, fitted to each series' training rows. It does not read the look-back.

    The curve is kept as numbers, so only fitting needs the 'prophet' extra.

    Args:
        spec: The data's description.
        season: Whether seasons and covariates add to the trend, or scale it.
        changepoint_prior_scale: How freely the trend bends.
        seasonality_prior_scale: How freely the seasons are fitted.
    """

    uses = frozenset({"future_covariates"})

    def __init__(
        self,
        spec: DataSpec,
        season: Season = "additive",
        changepoint_prior_scale: float = 0.05,
        seasonality_prior_scale: float = 10.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        require_choice("season", season, Season)
        require_positive(
            "model",
            changepoint_prior_scale=changepoint_prior_scale,
            seasonality_prior_scale=seasonality_prior_scale,
        )
        if spec.freq is None:
            raise ZooError("Prophet needs dates. Name them with --data.time_column, or use ETS.")
        if season == "multiplicative":
            require_untransformed(spec, "A multiplicative Prophet")
        self.season, self.flexibility = season, (changepoint_prior_scale, seasonality_prior_scale)
        # Rows are taken as evenly spaced, so that a step's number alone gives its time.
        self.cycles = _cycles(spec.freq, spec.season_length)
        waves = [(period, k + 1) for period, count in self.cycles.items() for k in range(count)]
        self.waves = np.reshape(waves, (-1, 2))

    def fit_series(self, histories: Histories) -> Estimates:
        """Time is counted from `end`, the step after the rows.

        `line` is the trend's value there before any bend, and its slope. `bends` are the times of
        the changepoints and the changes of slope. `effects` are those of each wave's sine and
        cosine, then of the covariates.
        """
        if self.season == "multiplicative":
            require_positive_values(self, histories)
        time = histories.values.shape[1]
        pairs = zip(
            np.where(histories.observed, histories.values, np.nan),
            histories.known[:, :time],
            strict=True,
        )
        with _quiet():
            library = require("prophet", "prophet")
            curves = [self._curve(library, y, known) for y, known in pairs]
        shapes = 2, (2, _CHANGEPOINTS), 2 * len(self.waves) + self.spec.n_known
        blank = [np.zeros(shape) for shape in shapes]
        line, bends, effects = map(np.stack, zip(*(x or blank for x in curves), strict=True))
        failed = np.array([curve is None for curve in curves])
        return {
            "end": histories.step,
            "line": line,
            "bends": bends,
            "effects": effects,
            "failed": failed,
        }

    def extrapolate(self, histories: Histories, fitted: Estimates) -> np.ndarray:
        horizon = self.spec.horizon
        time = ((histories.step - fitted["end"])[:, None] + np.arange(horizon))[..., None]
        (start, slope), (when, change) = fitted["line"].T[..., None], fitted["bends"].swapaxes(0, 1)
        trend = (
            start
            + slope * time[..., 0]
            + np.vecdot(change[:, None], (time - when[:, None]).clip(0))
        )

        period, harmonic = self.waves.T
        angle = time % period * (2 * math.pi * harmonic / period)
        waves = np.stack([np.sin(angle), np.cos(angle)], -1).reshape(*trend.shape, 2 * len(period))
        effect = np.vecdot(
            np.dstack([waves, histories.known[:, -horizon:]]), fitted["effects"][:, None]
        )
        return trend * (1 + effect) if self.season == "multiplicative" else trend + effect

    def summary(self) -> pd.DataFrame:
        """Each series' trend, and its slope for a step, at the end of the training rows."""

        def describe(fitted: Estimates, unit: np.ndarray) -> Estimates:
            (start, slope), (when, change) = fitted["line"].T, fitted["bends"].swapaxes(0, 1)
            trend, slope = start - np.vecdot(change, when), slope + change.sum(1)
            return {"trend": trend * unit, "slope": slope * unit}

        return self.parameter_table(describe)

    def _curve(self, library: Any, y: np.ndarray, known: np.ndarray) -> list[np.ndarray] | None:
        """One series' `line`, `bends` and `effects`. Prophet is told that a step is a day."""
        if len(seen := np.flatnonzero(~np.isnan(y))) < _LEAST_ROWS:
            return None
        model = library.Prophet(
            yearly_seasonality=False,
            weekly_seasonality=False,
            daily_seasonality=False,
            seasonality_mode=self.season,
            changepoint_prior_scale=self.flexibility[0],
            seasonality_prior_scale=self.flexibility[1],
            uncertainty_samples=0,
        )
        table = pd.DataFrame({"ds": (seen - len(y)).astype("M8[D]"), "y": y[seen]})
        used: list[bool] = []
        for period, harmonics in self.cycles.items():
            # Prophet would let waves swing freely at the phases that are never observed.
            phases = len(np.unique(seen % period // 1))
            kept = min(harmonics, phases // 2) if np.ptp(seen) + 1 >= 2 * period else 0
            if kept:
                model.add_seasonality(f"cycle {period:g}", period, kept)
            used += [wave < 2 * kept for wave in range(2 * harmonics)]
        for number, column in enumerate(known[seen].T):
            table[f"known {number}"] = column
            model.add_regressor(f"known {number}", standardize=False)
            used.append(True)
        try:
            model.fit(table, seed=0)
        except RuntimeError:
            return None

        k, m, delta, beta = (model.params[name].ravel() for name in ("k", "m", "delta", "beta"))
        first, span, scale = seen[0] - len(y), np.ptp(seen), model.y_scale
        line = np.r_[m - k * first / span, k / span] * scale
        bends, effects = np.zeros((2, _CHANGEPOINTS)), np.zeros(len(used))
        bends[:, : len(delta)] = first + model.changepoints_t * span, delta * scale / span
        effects[used] = beta[: sum(used)] * (scale if self.season == "additive" else 1)
        curve = [line, bends, effects]
        return curve if all(np.isfinite(x).all() for x in curve) else None


def _cycles(freq: str, season_length: int) -> dict[float, int]:
    """The harmonics of each period, in rows: a day, a week, a year and the data's own season."""
    start, steps = pd.DatetimeIndex(["2001-01-01"], dtype="M8[us]"), 240  # whole weeks and years
    start = advance(start, np.array([1]), freq)
    days = (advance(start, np.array([steps]), freq) - start)[0] / DAY / steps
    cycles = {round(span / days, 4): harmonics for span, harmonics in _CYCLES}
    if not any(math.isclose(period, season_length, rel_tol=0.02) for period in cycles):
        cycles[season_length] = 4
    return {period: min(count, int(period / 2)) for period, count in cycles.items() if period >= 2}


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide the logs and warnings of Prophet and Stan, which the user cannot act on."""
    loggers = [logging.getLogger(name) for name in ("prophet", "prophet.plot", "cmdstanpy")]
    before = [logger.disabled for logger in loggers]
    for logger in loggers:
        logger.disabled = True
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        for logger, disabled in zip(loggers, before, strict=True):
            logger.disabled = disabled
