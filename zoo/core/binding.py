"""Bringing a model and a data module together: one scaling for both, and no seen rows."""

from dataclasses import replace

import numpy as np
from lightning import Trainer
from torch.utils._pytree import tree_leaves

from zoo.core.cold_start.peers import Peers
from zoo.core.fitted_rows import Record, record, require_unseen, usual_changes
from zoo.core.predictor import Predictor
from zoo.data.module import ForecastData
from zoo.data.preparing.scaling import Scaler
from zoo.data.preparing.splits import split_from_the_end
from zoo.data.windowing.loader import Loader
from zoo.data.windowing.panel import Panel
from zoo.data.windowing.windows import Part, Windows
from zoo.support.errors import ZooError
from zoo.support.registry import recipe_of

_SHAPES_A_MODEL = (
    *("targets", "past_covariates", "future_covariates", "static", "categories", "n_series"),
    *("lookback", "horizon", "freq", "calendar", "transform", "differences"),
)


def attach(model: Predictor, data: ForecastData) -> ForecastData:
    """The data on the model's scale. A model with no scaling yet takes the data's."""
    if hasattr(model, "scaler"):
        return data.scaled_like(model.spec, model.scaler)
    for name in _SHAPES_A_MODEL:
        if (built := getattr(model.spec, name)) != (given := getattr(data.spec, name)):
            raise ZooError(
                f"The model was built for {name} {built!r}, but the data has {given!r}. "
                "Build it from this data's spec."
            )
    model.scaler, model.data_recipe = data.scaler, recipe_of(type(data), data.arguments)
    return data


def begin_fit(model: Predictor, data: ForecastData) -> ForecastData:
    """`attach`, and note the data and the rows that the model is about to be fitted to."""
    if data.is_ragged and model.needs_lookback:
        raise ZooError(f"{type(model).__name__} takes one look-back. Set `--data.lengths 1`.")
    data = attach(model, data)
    model.data_recipe = recipe_of(type(data), data.arguments | {"batch_size": data.batch_size})
    new = record(data.table, data.split, model.spec.targets)
    if model.keeps_units:
        new["changes"] = usual_changes(data.table, model.spec.targets, data.split.train_end)
    earlier = ({x: y for x, y in each.items() if x != "peers"} for each in model.fitted_rows)
    peers = Peers.fit(data.table, model.spec, data.split.train_end).state_dict()
    model.fitted_rows = [*(x for x in earlier if not _same(x, new)), new | {"peers": peers}]
    return data


def begin_scoring(model: Predictor, data: ForecastData, part: Part) -> None:
    """`attach`, and refuse rows that the model has seen."""
    data = attach(model, data)
    records = (x if "ids" in x else _remade(x, model, data) for x in model.fitted_rows)
    require_unseen([x for x in records if x], data.windows(part))


def begin_run(model: Predictor, trainer: Trainer, stage: str) -> None:
    """Begin a Trainer's fit, scoring or prediction, and cut its loaders' windows for the model."""
    data, loaders = data_of(trainer, stage)
    if data is None:
        return
    if stage == "fit":
        begin_fit(model, data)
    elif stage == "predict":
        attach(model, data)
    elif not loaders:
        begin_scoring(model, data, "val" if stage == "validate" else "test")
    for loader in loaders:
        if stage in ("validate", "test"):
            begin_scoring(model, loader.source, loader.windows.part)
        own = loader.source.windows(loader.windows.part, model)
        loader.windows = replace(own, most=loader.windows.most)


def as_read(model: Predictor, windows: Windows) -> Windows:
    """Any windows, on the model's scale and with as much history as it reads."""
    if (scaler := getattr(model, "scaler", None)) and scaler is not windows.panel.scaler:
        windows = replace(windows, panel=Panel(windows.panel.table, model.spec, scaler))
    return windows.with_lookback(model.spec.lookback, model.max_history)


def data_of(trainer: Trainer, stage: str) -> tuple[ForecastData | None, list[Loader]]:
    """The data module that a Trainer was given, or the one behind the loaders that it was given."""
    loops = [getattr(trainer, stage + "_loop")]
    loops += [trainer.fit_loop.epoch_loop.val_loop] if stage == "fit" else []
    given = tree_leaves([loop._data_source.instance for loop in loops])
    loaders = [x for x in given if isinstance(x, Loader) and x.source]
    sources = [*(loader.source for loader in loaders), getattr(trainer, "datamodule", None)]
    return next((x for x in sources if isinstance(x, ForecastData)), None), loaders


def _same(one: Record, other: Record) -> bool:
    return one.keys() == other.keys() and all(np.array_equal(one[x], other[x]) for x in one)


def _remade(old: Record, model: Predictor, data: ForecastData) -> Record | None:
    """Rebuild a format 1 model's fitted rows from its split sizes, if its scaler agrees."""
    table, split = data.table, data.split
    if len(old["sizes"]) == 2:
        split = split_from_the_end(table.bounds, old["sizes"][0], old["sizes"][1], data.horizon)
    mean = Scaler.fit(table, model.spec, split.start, split.train_end).mean
    if mean.shape != model.scaler.mean.shape or not mean.allclose(model.scaler.mean, 1e-9, 0):
        return None
    return record(table, split.merged() if old["refitted"] else split, model.spec.targets)
