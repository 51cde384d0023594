"""Try zoo on a card, and write one CSV that names it.

    make gpu                                  # every part
    make gpu PARTS="networks steps"           # some
    python benchmarks/gpu.py --device cpu     # a rehearsal

networks    Each network trains, resumes, is tested and loads, in float32, fp16 and bf16. Its
            forecast on the card is then compared with the CPU's.
pretrained  ZeroShot and Auto forecast on the card and on the CPU.
job         zoo fit, test and predict with the config informer_etth1.
steps       The time and the peak memory of Informer's and Convformer's steps at the published size.

A failure is written as a row, and the rest go on. ETTh1 is read from ZOO_DATA_DIR, or downloaded.
"""

import argparse
import contextlib
import io
import logging
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import torch
import yaml

import zoo
from zoo.cli.list import classes
from zoo.cli.main import main as zoo_command
from zoo.models import DirectForecaster
from zoo.support.bundled import find_config
from zoo.support.files import write_csv
from zoo.support.registry import create, find

PRECISIONS = {"32-true": None, "16-mixed": torch.float16, "bf16-mixed": torch.bfloat16}
MOST_DIFFERENCE = 0.02  # of the data's deviation; a card's float32 convolutions round to 10 bits
DOWNLOADED = {"TunedChronos"}

Cases = Iterator[tuple[str, str, Callable[[Path], dict[str, object]]]]
"""For each: its name, its precision, and the job, which gets an empty folder."""


def waves() -> pd.DataFrame:
    t, rng = np.arange(400), np.random.default_rng(0)
    frame = pd.DataFrame({"time": pd.date_range("2024", periods=len(t), freq="h")})
    frame["price"] = rng.choice([1.0, 2.0], len(t))
    for phase, name in enumerate("ab"):
        frame[name] = 10 + np.sin(2 * np.pi * t / 24 + phase) - frame["price"] / 2
        frame[name] += rng.normal(0, 0.1, len(t))
    return frame


def compared(one: pd.DataFrame, other: pd.DataFrame) -> dict[str, object]:
    difference = float(abs(one["forecast"] - other["forecast"]).max() / waves()["a"].std())
    if not difference < MOST_DIFFERENCE:
        raise ValueError(f"The forecasts differ by {difference:.3g} deviations.")
    return {"difference from the CPU": difference}


def networks(device: str) -> Cases:
    frame = waves()
    history, future = frame[:-12], frame[-12:][["time", "price"]]

    def job(name: str, precision: str, folder: Path) -> dict[str, object]:
        data = zoo.data.OwnData(history, lookback=48, horizon=12, future_covariates="price")
        options = {"accelerator": device, "precision": precision, "limit_train_batches": 2}
        options |= {"logger": False, "enable_progress_bar": False}
        for epochs, last in (1, None), (2, folder / "last.ckpt"):
            model = create("model", name, spec=data.spec)
            zoo.training.fit(model, data, folder, ckpt_path=last, max_epochs=epochs, **options)
        model = zoo.load(folder / "best.ckpt")
        on_cpu = model.forecast(history, future)
        report = zoo.training.evaluate(model, data, accelerator=device)
        row = {"trained in": model.trained_precision, "mse": report["standardized"]["mse"]}
        return row | compared(model.to(device).forecast(history, future), on_cpu)

    for name in classes("zoo.models"):
        if not issubclass(find("model", name), DirectForecaster) and name not in DOWNLOADED:
            yield from ((name, x, partial(job, name, x)) for x in usable_precisions(device))


def pretrained(device: str) -> Cases:
    frame = waves()
    history, future = frame[:-12], frame[-12:][["time", "price"]]

    def job(name: str, folder: Path) -> dict[str, object]:
        model = zoo.fit(history, 12, name, future_covariates="price", accelerator=device)
        there = model.forecast(history, future)
        model.save(folder / "model.ckpt")
        return compared(there, zoo.load(folder / "model.ckpt").on("cpu").forecast(history, future))

    for name in ("ZeroShot", "Auto"):
        yield name, "auto", partial(job, name)


def main_job(device: str) -> Cases:
    def job(folder: Path) -> dict[str, object]:
        best = ["--ckpt_path", str(folder / "best.ckpt")]
        short = ["--trainer.max_steps=5", "--trainer.limit_val_batches=1"] * (device == "cpu")
        for command in (
            ["fit", "--config", "informer_etth1", "--run_dir", str(folder), *short],
            ["test", *best],
            ["predict", *best, "--output", str(folder / "forecast.csv")],
        ):
            with contextlib.redirect_stdout(io.StringIO()):
                if zoo_command([*command, "--trainer.accelerator", device]):
                    raise ValueError(f"zoo {command[0]} failed.")
        mse = yaml.safe_load((folder / "metrics.json").read_text())["standardized"]["mse"]
        return {"trained in": zoo.load(folder / "best.ckpt").trained_precision, "mse": mse}

    yield "informer_etth1", "auto", job


def steps(device: str) -> Cases:
    def job(name: str, horizon: int, precision: str, folder: Path) -> dict[str, object]:
        config = yaml.safe_load(find_config(f"paper/{name}_etth1").read_text())
        data = create("data", config["data"], horizon=horizon)
        model = create("model", config["model"], spec=data.spec).to(device)
        window = model.place(model.attach(data).windows("train")[: data.batch_size])
        optimizer, dtype, times = torch.optim.Adam(model.parameters()), PRECISIONS[precision], []
        for _ in range(2 if device == "cpu" else 12):
            start = time.perf_counter()
            with torch.autocast(device, dtype, enabled=dtype is not None):
                loss = model.training_step(window, 0)
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            if device == "cuda":
                torch.cuda.synchronize()
            times.append(time.perf_counter() - start)
        return {"step (ms)": 1000 * np.median(times[1:])}

    for name in ("informer", "convformer"):
        for horizon in (24,) if device == "cpu" else (24, 720):
            for precision in usable_precisions(device):
                yield (
                    f"{name}, horizon {horizon}",
                    precision,
                    partial(job, name, horizon, precision),
                )


def usable_precisions(device: str) -> list[str]:
    """Where a precision is only emulated, it would take hours."""
    if device == "cpu":
        return ["32-true"]
    has_bf16 = torch.cuda.is_bf16_supported(including_emulation=False)
    return [x for x in PRECISIONS if has_bf16 or x != "bf16-mixed"]


PARTS = {"networks": networks, "pretrained": pretrained, "job": main_job, "steps": steps}


def tried(job: Callable[[Path], dict[str, object]], device: str) -> dict[str, object]:
    torch.manual_seed(0)
    start = time.perf_counter()
    try:
        if device == "cuda":
            torch.cuda.reset_peak_memory_stats()
        with TemporaryDirectory() as folder:
            row = {"result": "ok", **job(Path(folder))}
        if device == "cuda":
            row["peak memory (MB)"] = torch.cuda.max_memory_allocated() / 1e6
    except Exception as error:
        row = {"result": f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"}
    return row | {"seconds": time.perf_counter() - start}


def main(args: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="The default is all.")
    parser.add_argument("--device", choices=["cuda", "cpu"], default="cuda")
    parser.add_argument("--only", default="", help="The cases whose names hold this.")
    parser.add_argument("--output", type=Path, default=Path("runs/gpu.csv"))
    given = parser.parse_args(args)
    if unknown := set(given.parts) - PARTS.keys():
        parser.error(f"There is no part {unknown.pop()}. Choose from {', '.join(PARTS)}.")
    if given.device == "cuda" and not torch.cuda.is_available():
        parser.error("torch finds no card. See docs/install.md, or rehearse with --device cpu.")
    card = torch.cuda.get_device_name() if given.device == "cuda" else "CPU (a rehearsal)"
    versions, rows = f"zoo {zoo.__version__}, torch {torch.__version__}", []
    for part in given.parts or PARTS:
        for case, precision, job in (x for x in PARTS[part](given.device) if given.only in x[0]):
            logging.getLogger("zoo").setLevel(logging.ERROR)
            row = {"card": card, "versions": versions, "part": part, "case": case}
            rows.append(row | {"precision": precision} | tried(job, given.device))
            write_csv(given.output, pd.DataFrame(rows).round(4))
            print(f"{part}: {case}, {precision}: {rows[-1]['result']}", flush=True)
    failed = sum(row["result"] != "ok" for row in rows)
    print(f"{len(rows) - failed} of {len(rows)} passed on the {card}. See {given.output}.")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
