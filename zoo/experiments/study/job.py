"""One run of a study."""

import platform
import sys
import time
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch

from zoo.core.origins import forecast_at
from zoo.experiments.job import can_resume, code_of_result, fit_options, fit_or_resume, seeded_data
from zoo.experiments.run import Run
from zoo.support.files import atomic_path
from zoo.support.registry import create
from zoo.support.version import __version__
from zoo.training.evaluation import evaluate
from zoo.training.trainer import placement

DETAILS = "details.npz"

_REPEATS = 5


def measure(run: Run, folder: Path) -> dict[str, Any]:
    """Fit and score, and return the figures of the run's row."""
    code, data = code_of_result(run, folder), seeded_data(run)
    model, resumes = create("model", run.recipe("model"), spec=data.spec), can_resume(folder)
    started, cpu = time.perf_counter(), time.process_time()
    fitted = fit_or_resume(model, data, folder, fit_options(run))
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    placed = {k: v for k, v in run.section("trainer").items() if k in ("accelerator", "devices")}
    transformed = data.spec.transform != "none" or data.spec.differences
    val = fitted.val.get("mse")
    if transformed and run.settings.get("model.refit"):  # it has seen the validation rows by now
        val = None
    elif transformed and fitted.val:  # settings are compared on one scale
        val = evaluate(model, data, "val", (), **placed)["standardized"]["mse"]
    report = evaluate(model, data, "test", (), per_window=True, **placed)
    _keep_details(model, data, report["per_window"]["mse"], folder / DETAILS)

    row = {"lookback": data.spec.lookback, "horizon": data.horizon, "windows": report["windows"]}
    row["val.mse"] = val
    for prefix, scores in {
        "": report,
        **{f"{k}.": v for k, v in report["baselines"].items()},
    }.items():
        for scale in ("standardized", "original"):
            row |= {f"{prefix}{scale}.{name}": value for name, value in scores[scale].items()}
    return row | {
        "epochs": fitted.epochs,
        "best_epoch": fitted.best_epoch,
        "parameters": sum(x.numel() for x in model.state_dict().values() if torch.is_tensor(x)),
        "fit_seconds": seconds,
        "fit_cpu_seconds": cpu,
        "infer_ms": _inference_ms(model, data, placed),
        "resumed": resumes,
        "threads": torch.get_num_threads(),
        "peak_memory_mb": _peak_megabytes(),
        "device": torch.cuda.get_device_name() if torch.cuda.max_memory_allocated() else "cpu",
        "versions": f"zoo {__version__}, torch {torch.__version__}, "
        f"lightning {lightning.__version__}, python {platform.python_version()}",
        "code": code,
    }


@torch.no_grad()
def _inference_ms(model: Any, data: Any, placed: dict[str, Any]) -> float:
    """For one window, in a batch of the training's size, on the device that scored the model."""
    windows, times = data.windows("test", model), list[float]()
    model.eval().on(str(placement(placed)[0]))
    batch = model.place(windows[: min(data.batch_size, windows.most_per_batch)]).batch
    while len(times) < _REPEATS and sum(times) < 1:
        started = time.perf_counter()
        model.predict(batch).cpu()
        times.append(time.perf_counter() - started)
    return 1000 * min(times) / len(batch.past)


def _keep_details(model: Any, data: Any, errors: np.ndarray, path: Path) -> None:
    """Each window's error, for tests of differences, and one forecast, for the picture."""
    windows, spec = data.windows("test", model), data.spec
    origin = windows.origins[len(windows) // 2, None]
    forecast = forecast_at(model, windows.panel, origin, ())[-spec.horizon :]
    first = int(data.table.bounds[data.table.series_of_rows[int(origin)]])
    rows = slice(max(int(origin) - 2 * spec.horizon, first), int(origin) + spec.horizon)
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(
            file,
            errors=errors,
            forecast=forecast["forecast"].to_numpy(),
            truth=data.table.frame[spec.targets[-1]].to_numpy()[rows],
            name=str(forecast["unique_id"].iloc[0]),
        )


def _peak_megabytes() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
