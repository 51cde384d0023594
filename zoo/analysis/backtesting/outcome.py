"""What a backtest found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
import torch

from zoo.analysis.period_starts import period_starts
from zoo.metrics.scores import point_terms
from zoo.support import figures
from zoo.support.errors import ZooError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LAGS = 10
_SHOWN = 3


@dataclass(frozen=True)
class Backtest:
    """A backtest's forecasts, and the scores and diagnostics that follow from them.

    Attributes:
        forecasts: unique_id, ds, cutoff, step, y, forecast, the intervals, seasonal_naive, fold.
            A hierarchy's also have each node's level, and its unreconciled forecast.
        one_step: The one-step forecasts from the origins between the first cutoff and the last.
        naive_error: Each series' seasonal-naive MAE before the first cutoff, for MASE.
    """

    forecasts: pd.DataFrame
    one_step: pd.DataFrame
    naive_error: pd.Series

    def scores(
        self, by: Literal["fold", "unique_id", "step", "level"] | None = None
    ) -> pd.DataFrame:
        """Scores in original units beside the seasonal naive's, overall or for each group."""
        if by == "level" and by not in self.forecasts:
            raise ZooError("Only a hierarchy has levels. Name its columns in --data.hierarchy.")
        rows = self.forecasts.dropna(subset="y")
        y, scale = rows["y"], rows["unique_id"].map(self.naive_error)
        ours, naive = (_terms(rows[name], y, scale) for name in ("forecast", "seasonal_naive"))
        terms = {"mae": ours["mae"], "rmse": ours["mse"]} | {x: ours[x] for x in ("smape", "mase")}
        terms |= {f"seasonal_naive_{x}": naive[x] for x in ("mae", "mase")}
        if "unreconciled" in rows:
            terms["unreconciled_mae"] = (rows["unreconciled"] - y).abs()
        for level in (name[3:] for name in rows if name.startswith("lo-")):
            low, high = rows[f"lo-{level}"], rows[f"hi-{level}"]
            terms[f"coverage-{level}"] = (100.0 * y.between(low, high)).where(low.notna())
        groups = rows[by] if by else lambda _: "all"
        means = pd.DataFrame(terms).groupby(groups, sort=by == "level", observed=True).mean()
        return means.assign(rmse=np.sqrt(means["rmse"]))

    def diagnostics(self) -> pd.DataFrame:
        """For each series, the one-step residuals' count, bias, deviation and autocorrelation.

        A small `ljung_box_p` says that the residuals still hold a pattern. Residuals further
        ahead are not tested, since they are correlated even for a perfect model.
        """
        from statsmodels.stats.diagnostic import acorr_ljungbox

        rows = {}
        for name, residuals in self._residuals().items():
            row = {"count": len(residuals), "bias": residuals.mean(), "std": residuals.std()}
            row |= {"acf_1": np.nan, "ljung_box_p": np.nan}
            if len(residuals) >= _LAGS and row["std"] > 0:
                test = acorr_ljungbox(residuals.to_numpy(), [min(_LAGS, len(residuals) // 5)])
                row |= {"acf_1": _acf(residuals)[0], "ljung_box_p": test["lb_pvalue"].item()}
            rows[name] = row
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("unique_id")

    def plot(self) -> Figure:
        """For the first few series: forecasts and actual values, and the residuals' ACF."""
        from matplotlib.dates import ConciseDateFormatter

        residuals = dict(list(self._residuals().items())[:_SHOWN])
        canvas, panels = figures.figure(len(residuals), 2, width=11, width_ratios=[3, 1])
        for (name, errors), left, right in zip(
            residuals.items(), panels[::2], panels[1::2], strict=True
        ):
            rows = self.forecasts[self.forecasts["unique_id"] == name]
            rows = rows.assign(ds=period_starts(rows["ds"], rows["cutoff"])(rows["ds"]))
            left.plot(rows.groupby("ds")["y"].first(), figures.INK, lw=1, label="actual")
            for fold, part in rows.groupby("fold"):
                left.plot(
                    part["ds"],
                    part["forecast"],
                    figures.ACCENT,
                    marker="o",
                    ms=4,
                    markevery=[0],
                    label="forecast" if fold == 1 else None,
                )
            figures.title(left, name)
            if rows["ds"].dtype.kind == "M":
                left.xaxis.set_major_formatter(ConciseDateFormatter(left.xaxis.get_major_locator()))
            right.set(title="ACF of one-step residuals", xlabel="lag", ylim=(-1, 1))
            if len(errors) >= _LAGS and errors.std() > 0:
                correlations, limit = _acf(errors), 1.96 / len(errors) ** 0.5
                right.vlines(np.arange(len(correlations)) + 1, 0, correlations, figures.INK)
                right.axhspan(-limit, limit, color=figures.MUTED, alpha=0.25, lw=0)
        panels[0].legend(fontsize=8)
        return canvas

    def _residuals(self) -> dict[str, pd.Series]:
        errors = self.one_step["y"] - self.one_step["forecast"]
        groups = errors.groupby(self.one_step["unique_id"], sort=False, observed=True)
        return {name: group.dropna() for name, group in groups}


def _terms(forecast: pd.Series, actual: pd.Series, naive_error: pd.Series) -> dict[str, pd.Series]:
    """Each row's contribution to each score, or NaN where that score is undefined."""
    f, y, scale = (
        torch.tensor(x.to_numpy(float))[:, None] for x in (forecast, actual, naive_error)
    )
    terms = point_terms(f[..., None], y[..., None], torch.ones_like(y), scale)
    return {name: pd.Series((a / n)[:, 0].numpy(), actual.index) for name, (a, n) in terms.items()}


def _acf(residuals: pd.Series) -> np.ndarray:
    from statsmodels.tsa.stattools import acf

    return acf(residuals.to_numpy(), nlags=min(30, len(residuals) // 3))[1:]
