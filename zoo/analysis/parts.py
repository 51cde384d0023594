"""What each stack of NBEATS or NHITS adds to a forecast."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pandas as pd
import torch
from torch import Tensor

from zoo.analysis.period_starts import period_starts
from zoo.core.forecaster import Forecaster
from zoo.data.ahead.future import Source
from zoo.models.mlp.stacked import StackedForecaster
from zoo.support import figures
from zoo.support.errors import ZooError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def forecast_parts(model: Forecaster, history: Source) -> pd.DataFrame:
    """The forecast that follows `history`, as a sum of parts in the data's own units.

    A stack's part is the change that it makes to the forecast of the stacks before it, so the
    parts add up under a transform too.

    Args:
        model: A fitted NBEATS or NHITS.
        history: As for `model.forecast`.

    Returns:
        unique_id, ds and forecast; then base, the forecast before any stack, which under instance
        normalisation is the look-back's mean; then a column for each stack.
    """
    if not isinstance(model, StackedForecaster):
        raise ZooError(f"{type(model).__name__}'s forecast has no parts. Use NBEATS or NHITS.")
    parts, so_far = {}, 0.0
    for count, name in enumerate(["base", *model.part_names]):
        with ExitStack() as hooks:
            for stack in list(model.stacks)[count:]:
                hooks.enter_context(stack.register_forward_hook(_without_forecast))
            frame = model.forecast(history, levels=())
        parts[name], so_far = frame["forecast"] - so_far, frame["forecast"]
    return frame.assign(**parts)


def plot_parts(model: Forecaster, history: Source, series: str | None = None) -> "Figure":
    """Draw `forecast_parts` for one series, with the parts on one scale.

    Args:
        model: A fitted NBEATS or NHITS.
        history: As for `model.forecast`.
        series: A `unique_id` of the forecast. The default is the first.
    """
    from matplotlib.dates import ConciseDateFormatter

    parts = forecast_parts(model, history)
    labels = parts.pop("unique_id").astype(str)
    name = labels.iloc[0] if series is None else str(series)
    if name not in set(labels):
        raise ZooError(f"The forecast has no series {series!r}. {suggest(name, labels)}")
    parts = parts[labels == name].set_index("ds")
    parts.index = period_starts(parts.index)(parts.index)
    canvas, (top, *panels) = figures.figure(parts.shape[1] - 1, height=1.7, sharex=True)
    marker = "o" if len(parts) == 1 else ""
    top.plot(parts.pop("forecast"), figures.ACCENT, marker=marker, label="forecast")
    top.plot(parts.pop("base"), figures.MUTED, ls="--", marker=marker, label="base")
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    for part, axes in zip(parts, panels, strict=True):
        axes.sharey(panels[0])
        axes.plot(parts[part], figures.INK, marker=marker)
        axes.set_title(f"+ {part}", loc="left", fontsize=10)
    if isinstance(parts.index, pd.DatetimeIndex):
        dates = ConciseDateFormatter(top.xaxis.get_major_locator(), tz=parts.index.tz)
        top.xaxis.set_major_formatter(dates)
    figures.title(top, f"{type(model).__name__}, {name}", share=0.65)  # beside the legend
    return canvas


def _without_forecast(stack: Any, inputs: Any, outputs: tuple[Tensor, Tensor]) -> Any:
    return outputs[0], torch.zeros_like(outputs[1])
