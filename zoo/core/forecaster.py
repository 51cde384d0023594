"""The one LightningModule that every model is."""

import copy
import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, Self

import pandas as pd
import torch
from torch import Tensor

from zoo.core import binding
from zoo.core.checkpoint.format import restore, store
from zoo.core.checkpoint.reading import build, read
from zoo.core.checkpoint.writing import save
from zoo.core.context import ForecastContext
from zoo.core.explanation.parts import parts_frame
from zoo.core.forecasting import forecast_frame, paths_frame
from zoo.core.intervals.levels import LEVELS, Levels
from zoo.core.intervals.prediction import Point
from zoo.core.optimization import Optimization, Optimizer, Schedule
from zoo.core.paths.periods import SumOver
from zoo.core.paths.sampling import PATHS
from zoo.core.predictor import Distribution, Predictor
from zoo.core.reconciliation.projection import Reconciliation
from zoo.core.request import Request
from zoo.core.sizes import require_sizes
from zoo.core.transfer import Start, read_start, start_from
from zoo.data.ahead.future import Source
from zoo.data.batch import Batch, Window
from zoo.data.module import ForecastData
from zoo.data.spec import DataSpec
from zoo.data.windowing.windows import Windows
from zoo.metrics.losses import POINT_LOSSES, Loss, masked_mean, pinball
from zoo.reading import ReadOptions
from zoo.reading.conditions import Where
from zoo.scale.extra import is_dask_frame, require_dask
from zoo.support.arguments import constructor_arguments, plain, require_known
from zoo.support.errors import require_choice, require_positive
from zoo.tables.hierarchy.nests import Hierarchy


class Forecaster(Predictor):
    """The base of every model. An architecture adds `__init__` and `forward`.

    Args:
        spec: The data's description.
        instance_norm: Standardise each window by its own look-back, and undo it on the forecast.
        loss: The training loss.
        quantiles: Train these quantiles with the pinball loss instead, such as [0.1, 0.5, 0.9].
            The forecast is then the median.
        optimizer: adam, adamw, sgd, muon or a class path. sgd has momentum 0.9, and muon uses
            adamw except for matrices.
        learning_rate: The highest learning rate.
        weight_decay: The optimiser's weight decay.
        schedule: constant; halve, after each epoch; late_halve, after the second and each later
            one; cosine, after a warm-up; or the class path of a scheduler that steps each epoch.
        reversion: With instance_norm, how far a long forecast's level returns from the window's
            mean to the training mean, from 0 to below 1. For series with no lasting trend.
        init_from: Start training from the weights in this checkpoint of the same architecture.
            Layers whose shapes the data changes, such as the head for another horizon, are new.
    """

    logs_training_loss = True
    """False while zoo's own loop logs it, which costs less than `self.log` at every step."""

    def __init__(
        self,
        spec: DataSpec,
        instance_norm: bool = False,
        loss: Loss = "mse",
        quantiles: list[float] | None = None,
        optimizer: Optimizer = "adam",
        learning_rate: float = 1e-3,
        weight_decay: float = 0.0,
        schedule: Schedule = "constant",
        reversion: float = 0.0,
        init_from: str | None = None,
    ) -> None:
        super().__init__(spec, instance_norm, reversion, plain(quantiles))
        arguments = constructor_arguments(self) | {"spec": spec.to_dict()}
        require_sizes(type(self), arguments)
        self.save_hyperparameters(arguments, logger=False)
        require_choice("loss", loss, Loss)
        require_positive("model", learning_rate=learning_rate)
        self.point_loss, self._learning_rate = POINT_LOSSES[loss], learning_rate
        self.optimization = Optimization(plain(optimizer), weight_decay, plain(schedule))
        self._start = init_from and str(init_from)

    @property
    def learning_rate(self) -> float:
        """The rate in `hparams`, so that a rate set by the Tuner is both used and saved."""
        return self.hparams.get("learning_rate", self._learning_rate)

    @learning_rate.setter
    def learning_rate(self, rate: float) -> None:
        self._learning_rate = rate
        if "learning_rate" in self.hparams:
            self.hparams["learning_rate"] = rate

    def forecast(
        self,
        history: Source,
        future: Source | None = None,
        levels: Levels = LEVELS,
        horizon: int | None = None,
        *,
        point: Point | None = None,
        sum_over: SumOver | None = None,
        hierarchy: Hierarchy | None = None,
        reconciliation: Reconciliation | None = None,
        seed: int = 0,
        where: Where | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """Forecast the steps that follow each series' last row, in the data's own units.

        Args:
            history: A DataFrame or a file, with the columns that the model was trained on. A Dask
                DataFrame gives a lazy Dask DataFrame.
            future: The known-future covariates over the horizon. They may instead be rows at the
                end of `history` whose targets are empty.
            levels: The intervals to give, in percent.
            horizon: Steps to forecast, if not those that the model was fitted for. Any model
                gives fewer, and one with bundled weights also gives more.
            point: "mean" or "median". The default is the model's own forecast, and for totals
                and hierarchies the mean.
            sum_over: Give totals: over the "horizon", a number of steps, or periods such as "W".
            hierarchy: Columns that group the series, if not those that the model was fitted with.
            reconciliation: How a hierarchy is made to add up: "wls", "bottom_up" or
                "mint_shrink". The default is the fit's method, or else "wls".
            seed: For the sample paths behind the intervals of totals and hierarchies.
            where: The rows to keep, if not those that the model was fitted to. `{}` keeps all.
            reading: Other options of `ReadOptions`, such as `absent`, to replace the model's.

        Returns:
            A long table: unique_id, any grouping columns, ds, forecast, lo-80, hi-80 and so on.
        """
        request = Request(levels, horizon, point, sum_over, reconciliation, seed=seed)
        model = self._reading(hierarchy=hierarchy, where=where, **reading)
        if is_dask_frame(history):
            require_dask()
            from zoo.scale.lazy import forecast_with

            return forecast_with(model, history, future, request)
        return forecast_frame(ForecastContext.of(model, history, future, request))

    def simulate(
        self,
        history: Source,
        future: Source | None = None,
        paths: int = PATHS,
        seed: int = 0,
        *,
        horizon: int | None = None,
        hierarchy: Hierarchy | None = None,
        reconciliation: Reconciliation | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """Draw sample paths, which have the model's quantiles and correlated steps.

        Args:
            history, future, horizon, hierarchy, reconciliation, reading: As in `forecast`.
            paths: How many to draw for each series.
            seed: The same seed gives the same paths.

        Returns:
            A long table: unique_id, any grouping columns, ds, path, value.
        """
        request = Request(horizon=horizon, reconciliation=reconciliation, paths=paths, seed=seed)
        model = self._reading(hierarchy=hierarchy, **reading)
        return paths_frame(ForecastContext.of(model, history, future, request))

    def explain(
        self,
        history: Source,
        future: Source | None = None,
        *,
        reference: Mapping[str, Any] | None = None,
        horizon: int | None = None,
        point: Point | None = None,
        hierarchy: Hierarchy | None = None,
        reconciliation: Reconciliation | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """Split the forecast into parts that add up to it. They describe the model, not causes.

        Args:
            history, future, horizon, point, hierarchy, reconciliation, reading: As in `forecast`.
            reference: By covariate, the value that its effect is measured against. The default
                is 0 for one that is often 0, and otherwise its mean or its commonest value.

        Returns:
            A long table: unique_id, any grouping columns, ds, forecast, then trend, a column for
            each season such as season_7, any holidays, and each known-future covariate.
            Its `attrs["reference"]` says what each effect is measured against.
        """
        request = Request((), horizon, point, None, reconciliation, dict(reference or {}))
        model = self._reading(hierarchy=hierarchy, **reading)
        return parts_frame(ForecastContext.of(model, history, future, request))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model as a checkpoint, for `zoo.load` and `zoo predict`."""
        save(self, path)

    def on(self, accelerator: str) -> Self:
        """Forecast on the "cpu" or a "cuda" card from now on, and return the model.

        Without this, a network stays where it is, and a pretrained model takes a card if it can.
        """
        return self.to(accelerator)

    def first_guess(self) -> "Forecaster | None":
        """For a model that only corrects a guess: that guess as an untrained model of its own."""
        return None

    @property
    def has_start(self) -> bool:
        """Whether it starts from trained weights, which are kept if no epoch beats them."""
        return bool(self.hparams.get("init_from"))

    def read_start(self, source: str) -> Start:
        """The weights that `init_from` names."""
        return read_start(source)

    def take_start(self) -> None:
        """Copy the `init_from` weights once. A trained or resumed model keeps its own."""
        if self._start and self.trained_precision is None:
            start_from(self, self.read_start(self._start), self._start)
        self._start = None

    def loss(self, forecast: Tensor, window: Window) -> Tensor:
        """The training objective, over the observed targets."""
        if self.quantile_head and (own := self.predict_quantiles(window.batch, forecast)):
            losses = pinball(own[1], window.target, own[0]).mean(-1)
        else:
            losses = self.point_loss(forecast, window.target)
        return masked_mean(losses, window.mask)

    def validation_loss(self, found: Distribution, window: Window) -> Tensor:
        """What chooses the best epoch."""
        return self.loss(found.point, window)

    def training_step(self, window: Window, index: int) -> Tensor:
        return self.loss(self.predict(window.batch, (window.target, window.mask)), window)

    def validation_step(self, window: Window, index: int) -> Any:
        return self._log_errors(window, "val")

    def test_step(self, window: Window, index: int) -> Any:
        return self._log_errors(window, "test")

    def predict_step(self, batch: Window | Batch, *_: Any, **__: Any) -> Tensor:
        """[batch, horizon, targets], on the scale of the batch."""
        return self.predict(batch.batch if isinstance(batch, Window) else batch)

    def configure_optimizers(self) -> Any:
        return self.optimization.configure(self, self.learning_rate)

    def attach(self, data: ForecastData) -> ForecastData:
        """The data on this model's scale. A model with no scaling yet takes the data's."""
        return binding.attach(self, data)

    @torch.no_grad()
    def calibrate(self, val: Windows) -> dict[str, float]:
        """Calibrate the intervals on validation windows, and return the mean errors."""
        val = binding.as_read(self, val)
        batches = [
            (self._errors(window, calibrating=True)[1], int(window.mask.sum()))
            for window in map(self.place, val.batches())
        ]
        self.conformal.calibrate()
        count = sum(size for _, size in batches)
        return {x: sum(float(e[x]) * size for e, size in batches) / count for x in batches[0][0]}

    def setup(self, stage: str) -> None:
        binding.begin_run(self, self.trainer, stage)

    def on_fit_start(self) -> None:
        self.take_start()

    def on_train_start(self) -> None:
        self.trained_precision = str(self.trainer.precision)  # after a checkpoint's was restored

    def on_train_batch_end(self, outputs: Any, window: Window, index: int) -> None:
        if self.logs_training_loss and outputs and not self.trainer.barebones:
            loss = outputs["loss"] * self.trainer.accumulate_grad_batches
            self.log("train/loss", loss, prog_bar=True)

    def on_validation_epoch_end(self) -> None:
        self.conformal.calibrate()

    def __setattr__(self, name: str, value: Any) -> None:
        # Lightning sets this forty times a step, and a Module's checks would slow a linear model.
        if name == "_current_fx_name":
            vars(self)[name] = value
        else:
            super().__setattr__(name, value)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        store(self, checkpoint)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        restore(self, checkpoint)
        if (trainer := self._trainer) and trainer.state.fn and not trainer.state.stopped:
            binding.begin_run(self, trainer, trainer.state.fn.value)  # with the restored scaler

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls, checkpoint_path: Any, map_location: Any = None, **kwargs: Any
    ) -> Self:
        """Load a model, as in Lightning. Keywords replace the saved arguments."""
        return build(cls, read(checkpoint_path), map_location, **kwargs)

    def _reading(self, **options: Any) -> Self:
        """The model, or a copy of it that reads its data with these options."""
        require_known(ReadOptions, options)
        given = {x: y for x, y in asdict(ReadOptions(**options)).items() if y is not None}
        if not given:
            return self
        model = copy.copy(self)
        model.spec = replace(self.spec, declared=self.spec.declared | given)
        return model

    def _log_errors(self, window: Window, part: str) -> Distribution:
        forecast, errors = self._errors(window, calibrating=self.trainer.state.fn == "fit")
        named = {f"{part}/{name}": error for name, error in errors.items()}
        self.log_dict(named, batch_size=int(window.mask.sum()), sync_dist=True)
        return forecast

    def _errors(self, window: Window, calibrating: bool) -> tuple[Distribution, dict[str, Tensor]]:
        found = self.predict_distribution(window.batch)
        forecast = found.point
        if calibrating and hasattr(self, "scaler"):
            self.conformal.observe(self.scaler, window, forecast)
        error = forecast - window.target
        return found, {
            "loss": self.validation_loss(found, window),
            "mse": masked_mean(error.square(), window.mask),
            "mae": masked_mean(error.abs(), window.mask),
        }
