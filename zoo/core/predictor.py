"""The half of a model that forecasts. Inference and checkpoints need no more of it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

from lightning import LightningModule
from lightning.pytorch.utilities import move_data_to_device
from torch import Tensor

from zoo.core.fitted_rows import Record
from zoo.core.intervals.conformal import Conformal
from zoo.core.intervals.levels import trained_probabilities
from zoo.core.reconciliation.projection import Reconciliation
from zoo.data.batch import Batch, Window
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows
from zoo.layers.outputs.quantile_head import QuantileHead
from zoo.layers.series.instance_norm import InstanceNorm, Reversion
from zoo.support.errors import ZooError, require_rate

Quantiles = tuple[Tensor, Tensor]
"""Two or more ascending probabilities, and [batch, horizon, targets, probabilities] of values."""


class Distribution(NamedTuple):
    """A model's forecast of a batch, on the scale of the batch.

    The spread may cost far more than the point, so it is finished only if it is called for.
    """

    point: Tensor
    """[batch, horizon, targets]"""
    quantiles: Callable[[], Quantiles | None] = lambda: None
    deviation: Callable[[], Tensor | None] = lambda: None


class Predictor(LightningModule):
    """The forecasting half of a model, with its fitted state. `Forecaster` adds the training."""

    uses: frozenset[str] = frozenset()
    """Which of "past_covariates", "future_covariates", "static" and "calendar" it reads."""
    per_series: bool = False
    """Whether it has parameters for each series, and so cannot forecast a new one."""
    needs_lookback: bool = True
    """False if the model takes a history of any length."""
    is_universal: bool = False
    """True if it learns neither a series' units nor the horizon. It then scales each history by
    that history's own rows, and forecasts any number of steps."""
    scales_targets_by_history: bool = False
    """True if it takes each target's level from the history, whatever it was at the fit."""
    handles_outliers: bool = False
    """True if it has learnt what to make of outliers, jumps and gaps, and so needs no cleaning."""
    point_is_mean: bool = False
    """True if its point is the mean of the distribution that its quantiles describe. Steps, paths
    and totals then keep that mean, and the deciles and the 95% interval of those quantiles."""
    shared_input: str | None = None
    """Models with the same name here prepare a batch alike, and implement `quantiles_of_each`."""
    most_validated: int | None = None
    """For a costly model: a fit validates it on a sample of this many windows' targets."""
    not_exportable: str | None = None
    """Why it cannot be written as an ONNX graph, if it cannot."""
    scaler: Scaler

    def __init__(
        self, spec: DataSpec, instance_norm: bool, reversion: float, quantiles: list[float] | None
    ) -> None:
        super().__init__()
        require_rate(reversion=reversion)
        if reversion and not instance_norm:
            raise ZooError("--model.reversion needs --model.instance_norm. Set that true.")
        self.spec, self.conformal = spec, Conformal(spec)
        self.instance_norm = InstanceNorm() if instance_norm else None
        self.reversion = Reversion(reversion, spec.lookback, spec.horizon) if reversion else None
        self.quantile_head = None
        if quantiles:
            sizes = spec.horizon, spec.n_targets, spec.n_calendar
            self.quantile_head = QuantileHead(trained_probabilities(quantiles), *sizes)
        self.data_recipe: dict[str, Any] | None = None
        self.fitted_rows: list[Record] = []
        self.trained_precision: str | None = None
        self.reconciliation: Reconciliation | None = None  # for a forecast that names no method

    @property
    def max_history(self) -> int:
        """The most rows that it reads. Above the look-back, its batches hold whole series."""
        return self.spec.lookback

    @property
    def keeps_units(self) -> bool:
        """Whether it takes the targets' levels from the history, but not their units.

        Covariates' effects were learnt in the units of the training rows.
        """
        has_covariates = bool(self.spec.past_covariates or self.spec.n_known)
        return self.scales_targets_by_history and has_covariates and not self.spec.differences

    def read_at_most(self, rows: int) -> None:
        """Lower `max_history`, in a model that reads whole series."""

    def forward(self, batch: Batch) -> Tensor:
        """The architecture: a batch -> [batch, horizon, targets]."""
        raise NotImplementedError

    def teach(self, batch: Batch, target: Tensor, mask: Tensor) -> Tensor:
        """`forward` in a training step. Only here may teacher forcing see the true future."""
        return self(batch)

    def predict(self, batch: Batch, answers: tuple[Tensor, Tensor] | None = None) -> Tensor:
        """`forward` inside the instance normalisation (RevIN), in the precision of the batch."""
        if batch.past.shape[1] > self.max_history:  # it was cut for another model
            batch = batch.tail(self.max_history)
        if norm := self.instance_norm:
            moments = norm.measure(batch.past)
            batch = batch._replace(past=norm(batch.past, moments))
            moments = self.reversion(moments) if self.reversion else moments
            answers = answers and (norm(answers[0], moments), answers[1])
        forecast = (self.teach(batch, *answers) if answers else self(batch)).to(batch.past.dtype)
        return norm.restore(forecast, moments) if norm else forecast

    def deviation(self, batch: Batch) -> Tensor | None:
        """The Gaussian deviation of each forecast value, for a model that knows its own."""
        return None

    def predict_quantiles(self, batch: Batch, forecast: Tensor) -> Quantiles | None:
        """A model's own quantiles, if it has any. Others are interpolated between them.

        Args:
            batch: As `predict` takes it, before any instance normalisation.
            forecast: What `predict` made of it.

        Returns:
            Two or more ascending probabilities, and [batch, horizon, targets, probabilities] on
            the scale of `forecast`.
        """
        if (head := self.quantile_head) is None:
            return None
        past = batch.past[:, -self.spec.lookback :, : self.spec.n_targets]
        return head.probabilities, head(forecast, past, batch.future_calendar)

    def predict_distribution(self, batch: Batch) -> Distribution:
        """The point with its quantiles or its deviation. Every forecast comes from this call."""
        point = self.predict(batch)
        return Distribution(
            point, lambda: self.predict_quantiles(batch, point), lambda: self.deviation(batch)
        )

    def quantiles_of_each(self, models: Sequence[Self], batch: Batch, scaler: Scaler) -> Tensor:
        """[batch, horizon, targets, models, quantiles], for models that have its `shared_input`."""
        raise NotImplementedError

    def holdout_model(self, val: Windows) -> tuple[Self, Windows] | None:
        """The model as some validation rows made it, and the windows of the others, if it can."""
        return None

    def remarks(self, panel: Panel) -> list[str]:
        """What the reader of a forecast should know about the history in a `latest_panel`."""
        return []

    def place(self, window: Window) -> Window:
        """The window on the model's device, with its batch in the model's precision."""
        window = move_data_to_device(window, self.device)
        batch = (x.to(self.dtype) if x.is_floating_point() else x for x in window.batch)
        return window._replace(batch=Batch(*batch))

    def require_fitted(self) -> None:
        """Refuse a model that has seen no data."""
        if not hasattr(self, "scaler"):
            raise ZooError(
                "The model is not fitted. Fit it to one of zoo's data modules, or load a "
                "checkpoint with zoo.load."
            )


class OnePass(Predictor):
    """For a model that finds its point and its quantiles together. It implements `infer`."""

    def infer(self, batch: Batch) -> Distribution:
        """`forward` and `predict_quantiles` in one. Its model must refuse instance_norm."""
        raise NotImplementedError

    def forward(self, batch: Batch) -> Tensor:
        return self.infer(batch).point

    def predict_quantiles(self, batch: Batch, forecast: Tensor) -> Quantiles | None:
        point, quantiles, _ = self.infer(batch)
        own = quantiles()
        return own and (own[0], own[1] + (forecast - point)[..., None])  # a subclass may move it

    def predict_distribution(self, batch: Batch) -> Distribution:
        hooks = "forward", "predict", "predict_quantiles"
        if any(getattr(type(self), x) is not getattr(OnePass, x) for x in hooks):
            return super().predict_distribution(batch)  # a subclass's own hook has the last word
        point, quantiles, _ = self.infer(batch.tail(self.max_history))
        return Distribution(point.to(batch.past.dtype), quantiles, lambda: self.deviation(batch))
