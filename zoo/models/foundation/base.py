"""What Chronos as it was published and Chronos with adapters have in common."""

from typing import Any

import torch
from pandas.tseries.frequencies import to_offset
from torch import Tensor

from zoo.core.forecaster import Forecaster
from zoo.core.predictor import Distribution, OnePass
from zoo.data.batch import Batch
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows
from zoo.models.foundation.hub import Weights
from zoo.models.foundation.inputs import MOST_COVARIATES, Inputs, offset_of
from zoo.models.foundation.loading import BOLT, THIRD, family_of
from zoo.models.foundation.running import probabilities_of, quantiles_of
from zoo.support.errors import ZooError, require_positive
from zoo.support.extras import require
from zoo.tables.frequency import DAY, duration

_VALIDATED_TOKENS, _FEWEST_VALIDATED, _MOST_VALIDATED = 4096, 4, 512  # the last two are windows
_SECONDS_FOR_A_BYTE = 5e-12  # of the weights, for each token


class Foundation(Forecaster, OnePass):
    """A network from a hub. A subclass calls `take_weights`, and implements `pipeline`."""

    needs_lookback = False
    is_universal = True
    handles_outliers = True
    not_exportable = "it reads a history of any length, which a graph of fixed sizes does not hold"

    def take_weights(self, name: str | None, revision: str | None, max_rows: int | None) -> None:
        """Find the weights, pin them in the arguments that are saved, and declare what is read."""
        require_positive("model", max_rows=max_rows)
        require("chronos", "chronos")  # before any download
        self.weights = Weights.find(name, revision)
        self.hparams.update(weights=self.weights.name, revision=self.weights.revision)
        self.family, sizes = family_of(self.weights), self.weights.read()[0]["chronos_config"]
        self.probabilities = probabilities_of(sizes["quantiles"])
        self.one_pass = sizes.get("prediction_length") or (
            sizes.get("max_output_patches", 1) * sizes["output_patch_size"]
        )
        if self.family != BOLT:
            self.uses = frozenset({"past_covariates", "future_covariates"})
        rows = min(max_rows or sizes["context_length"], sizes["context_length"])
        self.inputs = Inputs(self.spec, bool(self.uses), rows)
        if self.inputs.n_covariates > MOST_COVARIATES:
            raise ZooError(
                f"Chronos takes at most {MOST_COVARIATES} covariates, but there are "
                f"{self.inputs.n_covariates}. Name fewer in --data.past_covariates."
            )
        self.most_validated = self.windows_in(_VALIDATED_TOKENS, rows)

    def pipeline(self) -> Any:
        """The makers' pipeline, ready to forecast."""
        raise NotImplementedError

    @property
    def max_history(self) -> int:
        return max(self.inputs.max_rows, self.spec.lookback)

    def read_at_most(self, rows: int) -> None:
        self.inputs.max_rows = min(self.inputs.max_rows, rows)

    def windows_in(self, tokens: int, rows: float) -> int:
        """As `most_validated` counts: the targets of the windows that take so many tokens."""
        windows = tokens // self.inputs.tokens(rows, self.spec.horizon)
        return min(max(windows, _FEWEST_VALIDATED // self.spec.n_targets, 1), _MOST_VALIDATED) * (
            self.spec.n_targets
        )

    def seconds(self, rows: float) -> float:
        """About what a window with so many rows takes on one core of a laptop."""
        size = sum(x.stat().st_size for x in self.weights.read()[1])
        return _SECONDS_FOR_A_BYTE * size * self.inputs.tokens(rows, self.spec.horizon) + 1e-3

    def suit_validation(self, train: Windows) -> None:
        """Short series cost less, so more of their windows can be validated."""
        rows = float((train.rows[1] - train.split.start).mean())
        self.most_validated = self.windows_in(_VALIDATED_TOKENS, rows)

    def infer(self, batch: Batch) -> Distribution:
        offset, options = self.offset(batch), {}
        if self.family == THIRD:  # as its `predict_df` does, but counts are not rounded
            step = duration(to_offset(self.spec.freq)) if self.spec.freq else None
            is_slow = bool(self.spec.freq) and (step is None or step >= DAY)
            options = {"trend_differencing": is_slow, "snap_integers": False}
        shape = len(batch.past), batch.future_known.shape[1], self.spec.n_targets
        found = quantiles_of(self.pipeline(), self.inputs.groups(batch, offset), shape, **options)
        found = (found - offset[..., None]).to(batch.past)
        median = found[..., self.probabilities.tolist().index(0.5)]
        return Distribution(median, lambda: (self.probabilities, found))

    def offset(self, batch: Batch) -> Tensor:
        """[batch, 1, targets], on the CPU."""
        if not hasattr(self, "scaler"):
            return torch.zeros(len(batch.past), 1, self.spec.n_targets, device="cpu")
        return offset_of(self.scaler.zero(batch.series, batch.past))

    def remarks(self, panel: Panel) -> list[str]:
        note = (
            f"{self.weights.name} was trained for {self.one_pass:,} steps. Further ahead it goes "
            "on from its own forecast, which is slow and may be less accurate."
        )
        return [note] if self.spec.horizon > self.one_pass else []
