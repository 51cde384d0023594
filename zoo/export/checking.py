"""Comparing an exported model with the model's own forecast, on generated series."""

import numpy as np
import pandas as pd
import torch

from zoo.core.forecaster import Forecaster
from zoo.core.origins import forecast_at
from zoo.data.windowing.panel import Panel
from zoo.export.interface import Interface
from zoo.support.extras import require
from zoo.tables.table import Table


def sample(model: Forecaster, interface: Interface, size: int) -> Panel:
    """`size` series of one window each, with values of the size that the model was trained on."""
    spec, scaler, rng = model.spec, model.scaler, np.random.default_rng(size)
    rows = interface.history + spec.horizon
    series = torch.linspace(len(scaler.mean) - 1, 0, size).long()

    noise = torch.from_numpy(rng.normal(size=(size, rows, len(scaler.columns))))
    values = scaler.mean[series, None] + scaler.std[series, None] * noise
    scaled = noise[..., : spec.n_targets] * scaler.step_size[series, None]
    targets = scaler.to_original(scaled, series)
    if spec.transform != "none":
        targets = targets.maximum(scaler.mean[series, None, : spec.n_targets] / 1000)
    values[..., : spec.n_targets] = targets
    numbers = dict(zip(scaler.columns, values.flatten(0, 1).numpy().T, strict=True))
    static = [name for name in spec.static if name not in spec.categories]
    for name, mean, std in zip(static, scaler.static_mean, scaler.static_std, strict=True):
        numbers[name] = rng.normal(float(mean), float(std), size).repeat(rows)

    frame = pd.DataFrame(numbers).astype(interface.dtype).astype(float)
    for name, choices in spec.categories.items():
        repeats = rows if name in spec.static else 1
        frame[name] = rng.choice(choices, len(frame) // repeats).repeat(repeats)
    frame.index = steps = pd.Index((np.arange(size)[:, None] + np.arange(rows)).ravel())
    if spec.freq:
        times = pd.date_range("2021-03-05", periods=rows + size, freq=spec.freq, unit="us")
        frame.index = times[steps]
    names = scaler.ids or ("",)
    ids = tuple(names[number] for number in series)
    table = Table(frame, rows * np.arange(size + 1), ids, spec.freq, spec.season_length)
    return Panel(table, spec, scaler)


def largest_difference(model: Forecaster, interface: Interface, graph: bytes) -> float:
    """The largest gap between onnxruntime's forecasts and the model's, at two batch sizes.

    It is in units of the target's deviation, or of the forecast's distance from the target's mean
    where that is more.
    """
    runtime = require("onnxruntime", "onnx")
    options = runtime.SessionOptions()
    options.log_severity_level = 4  # its errors are raised as well
    options.intra_op_num_threads = torch.get_num_threads()
    session = runtime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    spec, differences = model.spec, []
    for size in (1, 5):
        panel = sample(model, interface, size)
        table = forecast_at(model, panel, panel.bounds[1:] - spec.horizon, levels=())
        expected = table["forecast"].to_numpy().reshape(size, spec.n_targets, spec.horizon).mT
        (found,) = session.run(None, interface.feed(panel))
        mean, std = (
            x[panel.numbers, None, : spec.n_targets].numpy()
            for x in (model.scaler.mean, model.scaler.std)
        )
        differences.append(np.max(abs(found - expected) / np.maximum(std, abs(expected - mean))))
    return float(np.max(differences))
