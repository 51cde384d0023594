"""What is searched when the config does not say: values around the config's own.

The rules go by an option's name, so they also serve a user's model.
"""

import inspect
from itertools import product
from typing import Any, Literal, get_args, get_origin

import numpy as np

from zoo.core.direct import DirectForecaster
from zoo.core.forecaster import Forecaster
from zoo.data.module import ForecastData
from zoo.experiments.search.space import Range, Space, choices, is_number
from zoo.experiments.settings import Settings
from zoo.metrics.losses import Loss
from zoo.models.recurrent.deepar import DeepAR

_STRENGTHS = ("learning_rate", "penalty", "changepoint_prior_scale", "seasonality_prior_scale")
_STRENGTH_FACTOR = 10
_USUAL_RATES = 1e-4, 1e-2  # searched too, however far off the start's is
_SHARES = ("shrinkage", "alpha", "beta", "gamma")
_SHARE_RANGE = Range(0.01, 0.9, log=True)
_WIDTHS = ("d_model", "hidden_size", "trees")
_WIDEST = 256  # a width grows no further than this, to keep a trial's cost near the start's
_SIZES = ("patch_length", "experts", "window", "seasons")
_COUNTS = ("encoder_layers", "blocks", "layers", "depth")
_LISTED: dict[str, list[Any]] = {
    "dropout": [0.0, 0.05, 0.1, 0.2, 0.3, 0.5],
    "n_heads": [1, 2, 4, 8],
    "kernel_size": [2, 3, 5],
    "teacher_forcing": [0.0, 0.2, 0.5],
    "p": [0, 1, 2, 3, 5],
    "q": [0, 1, 2, 3, 5],
    "theta": [1.0, 1.5, 2.0, 3.0],
}
_SWITCHES = ("instance_norm", "per_channel", "robust", "level", "damped")
_FORMS = ("prior", "method", "combine", "trend", "season", "objective")
_MOVING_AVERAGES = [7, 13, 25, 49]
_MOST_ARMA_TERMS = 3
_READ_NO_LOOKBACK = ("Naive", "SeasonalNaive")  # beyond its last season


def default_space(start: Settings, model: Forecaster, data: ForecastData) -> Space:
    """Each option includes the start's value. Some other values may not suit the model."""
    space: Space = {}
    for name, value in model.hparams.items():
        if f"model.{name}" in start and (found := _around(name, value, model)):
            space[f"model.{name}"] = found
    rows = int(np.median(data.split.train_end - data.split.start))
    reads_lookback = type(model).needs_lookback and model.needs_lookback  # an ensemble may not
    is_settled = start["model"] in _READ_NO_LOOKBACK or start.get("model.init_from")
    if reads_lookback and not is_settled:
        longest = (rows - data.horizon) // 2  # half of the rows are left as origins
        space["data.lookback"] = _multiples(data.spec.lookback, longest)
    if "model.max_rows" in start:  # a local model's look-back
        least = 4 * max(data.spec.season_length, data.horizon)  # fewer show too little to fit
        shorter = (x for x in (rows // 2, rows // 4, rows // 8) if x >= least)
        space["model.max_rows"] = [start["model.max_rows"], *shorter]
    if not isinstance(model, DirectForecaster):
        space["data.batch_size"] = _multiples(data.batch_size, 2 * data.batch_size)
    return {option: x if isinstance(x, Range) else choices(x) for option, x in space.items()}


def _around(name: str, value: Any, model: Forecaster) -> Range | list[Any] | None:
    """An option that is null is left to the model, which chooses or fits it."""
    if _has_no_effect(name, model):
        return None
    if is_number(value):
        return _around_number(name, value, model)
    if name in _SWITCHES and isinstance(value, bool):
        return [False, True]
    if name == "loss" and not model.hparams.get("quantiles"):
        return list(get_args(Loss))
    if name in _FORMS and isinstance(value, str):
        return [value, *_literal_values(type(model), name)]
    if name == "order" and isinstance(value, list):
        terms = product(range(_MOST_ARMA_TERMS + 1), repeat=2)
        return [value, *([p, value[1], q] for p, q in terms)]
    return None


def _has_no_effect(name: str, model: Forecaster) -> bool:
    """DeepAR trains on its likelihood whatever the loss, and has dropout only between layers."""
    if not isinstance(model, DeepAR):
        return False
    return name == "loss" or (name == "dropout" and model.lstm.num_layers == 1)


def _around_number(name: str, value: Any, model: Forecaster) -> Range | list[Any] | None:
    if name in _STRENGTHS and value > 0:
        low, high = (
            float(f"{x:.6g}") for x in (value / _STRENGTH_FACTOR, value * _STRENGTH_FACTOR)
        )
        if name == "learning_rate" and not isinstance(model, DirectForecaster):
            low, high = min(low, *_USUAL_RATES), max(high, *_USUAL_RATES)
        return Range(low, high, log=True)
    if name in _SHARES and value > 0:
        return Range(min(_SHARE_RANGE.low, value), max(_SHARE_RANGE.high, float(value)), log=True)
    if name in _WIDTHS:
        return _multiples(value, _WIDEST)
    if name in _SIZES:
        return _multiples(value, 2 * value)
    if name in _COUNTS:
        return [max(value - 1, 1), value, value + 1]
    if name == "moving_average" and model.hparams.get("decomposition", True):
        return [value, *_MOVING_AVERAGES]
    return [value, *_LISTED[name]] if name in _LISTED else None


def _multiples(value: int, most: int) -> list[int]:
    return [value, *(x for x in (value // 2, 2 * value, 4 * value) if 1 <= x <= max(most, value))]


def _literal_values(cls: type, name: str) -> tuple[Any, ...]:
    signatures = (inspect.signature(base).parameters for base in cls.__mro__[:-1])
    hint = next(x[name].annotation for x in signatures if name in x)
    return get_args(hint) if get_origin(hint) is Literal else ()
