"""The attention weights behind a forecast."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from zoo.core.latest import evaluating, latest_batch, latest_panel
from zoo.data.ahead.future import Source
from zoo.layers.attention.recording import record_attention
from zoo.models.attention.itransformer import iTransformer
from zoo.support import figures
from zoo.support.errors import ZooError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.core.forecaster import Forecaster

_MOST_NAMES = 30  # on an axis


def attention_weights(
    model: Forecaster, history: Source, future: Source | None = None, series: str | None = None
) -> dict[str, np.ndarray]:
    """The weights of each attention layer in the forecast that follows `history`.

    Args:
        model: A fitted model with attention.
        history: As for `model.forecast`.
        future: As for `model.forecast`.
        series: A `unique_id` of the forecast. The default is the first.

    Returns:
        Each layer's name, in the order in which they run -> [heads, queries, keys].
    """
    panel = latest_panel(model, history, future)
    labels = panel.table.labels(model.spec.targets)
    if series is not None and str(series) not in labels:
        raise ZooError(f"The forecast has no series {series!r}. {suggest(str(series), labels)}")
    chosen = 0 if series is None else labels.index(str(series))
    number, target = divmod(chosen, model.spec.n_targets)
    with evaluating(model), record_attention(model) as recorded:
        model.predict(latest_batch(model, panel, number))
    if not recorded:
        raise ZooError(
            f"This {type(model).__name__} has no attention. Use a transformer, TFT, or Seq2Seq "
            "with a --model.attention other than none."
        )
    # A model that reads each target separately has one map for each. Others share one map.
    return {
        name: maps[target if len(maps) > 1 else 0].float().cpu().numpy()
        for name, maps in recorded.items()
    }


def plot_attention(
    model: Forecaster,
    history: Source,
    future: Source | None = None,
    series: str | None = None,
    head: int | None = None,
) -> Figure:
    """Draw `attention_weights`, a panel for each layer.

    Args:
        model: A fitted model with attention.
        history: As for `model.forecast`.
        future: As for `model.forecast`.
        series: A `unique_id` of the forecast. The default is the first.
        head: The head to draw, from 0. The default is the mean of all.
    """
    layers = attention_weights(model, history, future, series)
    n_heads = min(map(len, layers.values()))
    if head is not None and not 0 <= head < n_heads:
        raise ZooError(f"There is no head {head}. Choose one from 0 to {n_heads - 1}.")
    columns = min(len(layers), 2)
    canvas, panels = figures.grid(len(layers), columns, 5 + 3 * columns, 3.8)
    for (name, weights), axes in zip(layers.items(), panels, strict=True):
        _draw(axes, weights.mean(0) if head is None else weights[head], _token_names(model))
        figures.title(axes, name, 10)
    subject = type(model).__name__ + ("" if series is None else f", {figures.text(series)}")
    heads = f"mean of {n_heads} heads" if head is None else f"head {head}"
    canvas.suptitle(subject if n_heads == 1 else f"{subject}: {heads}")
    return canvas


def _token_names(model: Forecaster) -> list[str]:
    """The tokens' labels, for a model whose tokens are not time steps."""
    if not isinstance(model, iTransformer):
        return []
    return [*model.spec.channels(model.spec.inputs), *model.spec.calendar]


def _draw(axes: Any, weights: np.ndarray, names: list[str]) -> None:
    from matplotlib.colors import PowerNorm
    from matplotlib.ticker import MaxNLocator

    # On a linear scale the first rows of a causal map, with their few keys, would hide the rest.
    image = axes.imshow(abs(weights), aspect="auto", cmap="magma", norm=PowerNorm(0.5, vmin=0))
    signed = (weights < -1e-6).any()  # as Fourier attention's are
    axes.figure.colorbar(image, ax=axes, label="|weight|" if signed else "weight")
    axes.set(xlabel="key", ylabel="query")
    axes.grid(visible=False)
    for axis, rotation in ((axes.xaxis, 90), (axes.yaxis, 0)):
        if 0 < len(names) <= _MOST_NAMES:
            labels = [figures.text(name, 16) for name in names]
            axis.set_ticks(range(len(names)), labels, rotation=rotation)
        else:
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
