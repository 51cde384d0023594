"""The Temporal Fusion Transformer."""

from collections import defaultdict
from contextlib import ExitStack
from functools import partial
from typing import Any

import pandas as pd
import torch
from torch import Tensor, nn

from zoo.core.latest import evaluating, latest_batch, latest_panel
from zoo.data.ahead.future import Source
from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.attention.interpretable import InterpretableAttention
from zoo.layers.blocks.gating import GatedResidualNetwork, GatedSkip, VariableSelection
from zoo.models.recurrent.base import SequenceForecaster
from zoo.support.errors import ZooError, require_positive


class TFT(SequenceForecaster):
    """The Temporal Fusion Transformer: variable selection, LSTMs and attention (Lim et al., 2021).

    Args:
        spec: The data's description.
        d_model: The width of every embedding and state.
        n_heads: Attention heads, each d_model // n_heads wide.
        quantiles: The quantiles to train with the pinball loss; the forecast is the median. With
            [] it trains a point forecast by --model.loss.
    """

    position: Tensor

    def __init__(
        self,
        spec: DataSpec,
        d_model: int = 16,
        n_heads: int = 2,
        quantiles: list[float] | None = [0.025, 0.1, 0.5, 0.9, 0.975],  # noqa: B006
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, quantiles=quantiles, **kwargs)
        require_positive("model", d_model=d_model, n_heads=n_heads)
        if n_heads > d_model:
            raise ZooError(f"--model.n_heads is {n_heads}; lower it to --model.d_model or less.")
        spec, dropout = self.separation.spec, self.dropout_rate
        has_static = bool(spec.static)
        self.variables = _variables(spec)
        self.selection = nn.ModuleDict(
            {
                group: VariableSelection(
                    [width for _, width in variables],
                    d_model,
                    dropout,
                    context=has_static and group != "static",
                    favoured=spec.n_targets if group == "past" else 0,
                )
                for group, variables in self.variables.items()
            }
        )
        self.contexts = nn.ModuleList(
            GatedResidualNetwork(d_model, dropout) for _ in range(4 * has_static)
        )
        self.encoder, self.decoder = (nn.LSTM(d_model, d_model, batch_first=True) for _ in range(2))
        self.enrichment = GatedResidualNetwork(d_model, dropout, context=has_static)
        self.attention = InterpretableAttention(d_model, n_heads)
        self.feed_forward = GatedResidualNetwork(d_model, dropout)
        self.skip_lstm, self.skip_attention, self.skip_fusion = (
            GatedSkip(d_model, d_model, dropout) for _ in range(3)
        )
        self.output = nn.Linear(d_model, spec.n_targets)
        self.register_buffer("position", _position(spec), persistent=False)

    def forward(self, batch: Batch) -> Tensor:
        batch, lookback = self.separation.windows(batch), self.spec.lookback
        for_selection = for_enrichment = state = None
        if self.contexts:
            static, _ = self.selection["static"](batch.static[:, None])
            for_selection, for_enrichment, hidden, cell = (each(static) for each in self.contexts)
            state = hidden.transpose(0, 1), cell.transpose(0, 1)

        position = self.position.expand(batch.past.shape[0], -1, -1)
        past = [batch.past, batch.past_known, batch.past_calendar, position[:, :lookback]]
        future = [batch.future_known, batch.future_calendar, position[:, lookback:]]
        before, _ = self.selection["past"](torch.cat(past, -1), for_selection)
        after, _ = self.selection["future"](torch.cat(future, -1), for_selection)

        encoded, state = self.encoder(before, state)
        decoded, _ = self.decoder(after, state)
        temporal = self.skip_lstm(torch.cat([encoded, decoded], 1), torch.cat([before, after], 1))
        enriched = self.enrichment(temporal, for_enrichment)
        attended = self.skip_attention(self.attention(enriched, lookback), enriched[:, lookback:])
        fused = self.skip_fusion(self.feed_forward(attended), temporal[:, lookback:])
        return self.separation.merge(self.output(fused))

    def importances(self, history: Source, future: Source | None = None) -> pd.DataFrame:
        """The weight that each variable is given in the forecast from `history`.

        The arguments are those of `forecast`.

        Returns:
            The columns group (static, past or future), variable and importance: the selection
            weight, averaged over the series and the rows. Those of a group sum to 1.
        """
        panel, seen = latest_panel(self, history, future), defaultdict(list)

        def keep(group: str, module: nn.Module, inputs: Any, outputs: Any) -> None:
            seen[group].append(outputs[1].mean((0, 1)))

        with evaluating(self), ExitStack() as hooks:
            for group, selection in self.selection.items():
                hooks.enter_context(selection.register_forward_hook(partial(keep, group)))
            for series in range(len(panel.numbers)):
                self.predict(latest_batch(self, panel, series))
        rows = [
            (group, name, float(weight))
            for group, variables in self.variables.items()
            for (name, _), weight in zip(variables, torch.stack(seen[group]).mean(0), strict=True)
        ]
        return pd.DataFrame(rows, columns=["group", "variable", "importance"])


def _position(spec: DataSpec) -> Tensor:
    """[lookback + horizon, channels]: each row's place in the window, and in any season.

    The paper's time index alone leaves attention slow to find the rows of the same phase.
    """
    rows = torch.arange(spec.lookback + spec.horizon)
    angle = 2 * torch.pi * rows / spec.season_length
    phase = [angle.sin(), angle.cos()] if spec.season_length > 1 else []
    return torch.stack([2 * rows / rows[-1] - 1, *phase], dim=1)


def _variables(spec: DataSpec) -> dict[str, list[tuple[str, int]]]:
    """The name and the channel count of each variable that each selection network reads."""

    def columns(names: tuple[str, ...]) -> list[tuple[str, int]]:
        return [(name, len(spec.channels([name]))) for name in names]

    time = [(f"({name})", 1) for name in spec.calendar] + [("(position)", _position(spec).shape[1])]
    known = columns(spec.future_covariates) + time
    groups = {"static": columns(spec.static), "past": columns(spec.inputs) + known, "future": known}
    return {group: variables for group, variables in groups.items() if variables}
