"""One model inside an ensemble."""

import copy
import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor, nn
from torch.special import ndtri

from zoo.core.direct import DirectForecaster
from zoo.core.forecaster import Forecaster
from zoo.core.local import PROBABILITIES, LocalForecaster
from zoo.data.batch import Batch
from zoo.data.preparing.scaling import Scaler
from zoo.data.spec import DataSpec
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Windows
from zoo.metrics.interpolation import interpolate
from zoo.models.ensembles.adjustments import Adjustment, Covariates, Cycle, Logarithm, balanced
from zoo.models.ensembles.pooled.network import PooledNetwork
from zoo.models.ensembles.pooled.regression import PooledRidge, QuantileRidge
from zoo.models.ensembles.pooled.tuned import TunedZeroShot
from zoo.support.errors import ZooError, suggest
from zoo.support.registry import Recipe, create, recipe_of
from zoo.training.refitting import estimate

_OPTIONS: dict[str, Any] = {
    "lookback": None,
    "max_epochs": 10,
    "batch_size": 32,
    "log": False,
    "covariates": False,
    "cycles": [],
    "balance": False,
    "fresh": False,
}
_UNLISTED = {
    cls.__name__: cls for cls in (PooledNetwork, PooledRidge, QuantileRidge, TunedZeroShot)
}
LOCAL_SCORES = ndtri(torch.from_numpy(PROBABILITIES)).float()
"""The normal scores of the probabilities at which local models give their quantiles."""

_STEPS_PER_EPOCH = 200
_MODEL_KEYS = ("class_path", "init_args")


class Member(nn.Module):
    """Any model, with a look-back of its own and whatever it takes to fit it.

    Args:
        spec: The ensemble's description of the data.
        recipe: A model's name, or its class_path and init_args with any of `_OPTIONS` beside them.
        lookback: For a recipe that names none. The default is the ensemble's.
    """

    epochs: Tensor
    """A network's best epoch; 0 before it is trained."""

    def __init__(self, spec: DataSpec, recipe: Recipe, lookback: int | None = None) -> None:
        super().__init__()
        given = {"class_path": recipe} if isinstance(recipe, str) else recipe
        _check(given, spec)
        self.recipe = {**_OPTIONS, **given}
        self.spec = replace(spec, lookback=self.recipe["lookback"] or lookback or spec.lookback)
        model: dict[str, Any] = {key: given[key] for key in _MODEL_KEYS if key in given}
        self.model: Forecaster = (
            _UNLISTED[model["class_path"]](self.spec, **model.get("init_args", {}))
            if model.get("class_path") in _UNLISTED
            else create("model", model, spec=self.spec)
        )
        adjustments: list[Adjustment] = [Logarithm(spec)] if self.recipe["log"] else []
        if covariates := self.recipe["covariates"]:
            adjustments.append(Covariates(spec, curved=covariates == "curved"))
        adjustments += [Cycle(spec, period) for period in self.recipe["cycles"]]
        self.adjustments = adjustments
        self.adjusting = nn.ModuleList(adjustments)
        self.register_buffer("epochs", torch.tensor(0))
        if self.recipe["fresh"]:
            self.quieten()

    @property
    def uses(self) -> frozenset[str]:
        """As `Forecaster.uses`."""
        return self.model.uses | ({"future_covariates"} if self.recipe["covariates"] else set())

    @property
    def handles_outliers(self) -> bool:
        """As `Forecaster.handles_outliers`."""
        return self.model.handles_outliers

    @property
    def shared_input(self) -> str | None:
        """As `Forecaster.shared_input`. An adjusted history is shared with no other member."""
        return None if self.adjustments else self.model.shared_input

    @property
    def full_recipe(self) -> dict[str, Any]:
        """The recipe with every default spelled out, so that a later default cannot change it."""
        recipe, name = recipe_of(type(self.model), self.model.hparams), self.recipe["class_path"]
        return self.recipe | recipe | ({"class_path": name} if name in _UNLISTED else {})

    def estimate(
        self,
        train: Windows,
        val: Windows | None,
        hardware: Mapping[str, Any],
        deadline: float = math.inf,
    ) -> None:
        """As `DirectForecaster.estimate`. A network stops at `deadline`, on the monotonic clock."""
        self.model.scaler = train.panel.scaler
        train = train.with_lookback(self.spec.lookback, self.model.max_history)
        shared, panel = val is not None and val.panel is train.panel, train.panel
        for adjustment in self.adjustments:
            adjustment.estimate(replace(train, panel=panel))
            panel = adjustment.apply_to_all(panel)
        train = replace(train, panel=balanced(panel) if self.recipe["balance"] else panel)
        if val is not None:
            val = replace(val, panel=train.panel if shared else self._adjusted(val.panel))
            val = val.with_lookback(self.spec.lookback, self.model.max_history)
        if isinstance(self.model, DirectForecaster):
            self.model.hardware = dict(hardware)
        options = {**hardware, "max_epochs": self.recipe["max_epochs"]}
        options["limit_train_batches"] = _STEPS_PER_EPOCH
        if deadline < math.inf:
            options["max_time"] = {"seconds": max(deadline - time.monotonic(), 1e-3)}
        if not (self.recipe["fresh"] and isinstance(self.model, LocalForecaster)):
            size, epochs = self.recipe["batch_size"], int(self.epochs)
            self.epochs.fill_(estimate(self.model, train, val, size, options, epochs))
        self.eval()

    def forward(
        self,
        batch: Batch,
        scaler: Scaler | None,
        quantiles: bool = False,
        scores: Tensor = LOCAL_SCORES,
    ) -> Tensor:
        """[batch, horizon, targets]. The ensemble's scaler comes along, as new series extend it.

        With `quantiles`, which the model must have, [1 + scores, batch, horizon, targets]: the
        forecast, and then those.
        """
        batch = _last_rows(batch, self.model.max_history, self.spec.lookback)
        if scaler is None:
            return self.model.predict(batch)
        model = copy.copy(self.model)  # other threads may be forecasting with other scalers
        model.scaler = scaler
        offset = -scaler.zero(batch.series, batch.past)
        for adjustment in self.adjustments:
            batch = adjustment.apply_to(batch, offset)
        forecast, own_quantiles, _ = model.predict_distribution(batch)
        if quantiles and (own := own_quantiles()):
            found = interpolate(scores, ndtri(own[0].cpu().float()), own[1])
            forecast = torch.cat([forecast[None], found.movedim(-1, 0)])
        for adjustment in reversed(self.adjustments):
            forecast = adjustment.restore(forecast, batch, offset)
        return forecast

    def quieten(self) -> None:
        """Keep a local model from warning of the series that it fails on: others stand in."""
        if isinstance(self.model, LocalForecaster):
            self.model.troubles = {}

    def _adjusted(self, panel: Panel) -> Panel:
        for adjustment in self.adjustments:
            panel = adjustment.apply_to_all(panel)
        return balanced(panel) if self.recipe["balance"] else panel


def _last_rows(batch: Batch, most: int, least: int) -> Batch:
    """At most `most` rows of history, padded as a short series is to at least `least`."""
    if (lacking := least - batch.past.shape[1]) <= 0:
        return batch.tail(most)
    rows = torch.arange(-lacking, least - lacking, device=batch.past.device)
    names = "past", "observed", "past_calendar", "past_known"
    batch = batch._replace(**{x: getattr(batch, x)[:, rows.clamp(min=0)] for x in names})
    return batch._replace(observed=batch.observed & (rows >= 0)[:, None])


def _check(recipe: object, spec: DataSpec) -> None:
    if not isinstance(recipe, Mapping):
        raise ZooError(f"A member is a model's name, or a class_path with options; not {recipe!r}.")
    for key in recipe.keys() - {*_MODEL_KEYS, *_OPTIONS}:
        raise ZooError(f"A member has no option {key!r}. {suggest(key, [*_MODEL_KEYS, *_OPTIONS])}")
    for key in recipe.keys() & {"lookback", "max_epochs", "batch_size"}:
        if key == "lookback" and recipe[key] is None:
            continue
        if not isinstance(recipe[key], int) or recipe[key] < 1:
            raise ZooError(f"A member's {key} is a whole number above zero, not {recipe[key]!r}.")
    if recipe.get("covariates") not in (None, False, True, "curved"):
        raise ZooError(f"A member's covariates are true or curved, not {recipe['covariates']!r}.")
    cycles = recipe.get("cycles", [])
    if not isinstance(cycles, list) or not all(
        isinstance(x, int | float) and x >= 2 for x in cycles
    ):
        raise ZooError(
            f"A member's cycles are a list of periods of 2 rows or more, not {cycles!r}."
        )
    if cycles and spec.freq is None:
        raise ZooError("A member's cycles need dated rows. Leave them out, or set --data.freq.")
    if recipe.get("covariates") and not spec.n_known:
        raise ZooError("A member asks for covariates. Name them in --data.future_covariates.")
    if recipe.get("log") and (spec.transform != "none" or spec.differences):
        raise ZooError("A member's log needs the original values. Leave out the data's transforms.")
