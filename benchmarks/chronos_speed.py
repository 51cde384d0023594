"""Chronos-2 in zoo beside the makers' package, in one run, on rows of ETTh1.

    python benchmarks/chronos_speed.py [--output docs/results/speed_chronos.csv]

Each figure is the CPU time of one forecast of 24 steps, from a DataFrame to a DataFrame. The
makers' best settings are a batch of 8, with series sorted by length, and bf16 if the CPU has it.
ZeroShot is timed on the same inputs.
"""

import argparse
import logging
import resource
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from chronos import Chronos2Pipeline
from reconciling import timed

import zoo
from zoo.support.files import write_csv
from zoo.training.cpu import has_native_bf16

HORIZON, LEVELS = 24, {"lo-80": "0.1", "forecast": "0.5", "hi-80": "0.9"}
CASES = {
    "7 series of 2,048 rows": ([2048] * 7, 0),
    "256 series of 120 rows": ([120] * 256, 0),
    "64 series of 20 to 1,500 rows": (np.geomspace(20, 1500, 64).astype(int), 0),
    "1 series of 8,192 rows, 2 covariates": ([8192], 2),
}


def tables(lengths, covariates: int) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    values, parts = zoo.data.ETTh1().table.frame.to_numpy(), []
    for number, rows in enumerate(np.random.default_rng(0).permutation(lengths) + HORIZON):
        columns = (number + np.arange(1 + covariates)) % values.shape[1]
        part = pd.DataFrame(values[30 * number :][:rows, columns]).rename(columns=str)
        times = pd.date_range(end="2020", periods=rows, freq="h")
        parts.append(part.assign(item_id=f"{number:03}", timestamp=times))
    frame = pd.concat(parts).rename(columns={"0": "target"})
    is_past = frame["timestamp"] < times[-HORIZON]
    return frame[is_past], frame[~is_past].drop(columns="target") if covariates else None


def in_zoo(name: str, history: pd.DataFrame, future: pd.DataFrame | None):
    known = [x for x in history if x.isdigit()]
    options = {"future_covariates": known, "bounds": [None, None], "val_size": 0, "test_size": 0}
    data = zoo.data.OwnData(history, horizon=HORIZON, targets="target", **options)
    model = getattr(zoo.models, name)(data.spec)
    model.fit(data)
    model.forecast(history[-20:], future)  # it loads the weights
    return timed(model.forecast, history, future)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--output", type=Path, default=Path("runs/speed_chronos.csv"))
    output = parser.parse_args().output
    logging.getLogger("zoo").setLevel(logging.ERROR)
    inputs = {name: tables(*case) for name, case in CASES.items()}
    ours = {name: in_zoo("Chronos", *given) for name, given in inputs.items()}
    print(f"zoo's peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")

    usual, best = (
        Chronos2Pipeline.from_pretrained("amazon/chronos-2", dtype=dtype)
        for dtype in (torch.float32, torch.bfloat16 if has_native_bf16() else torch.float32)
    )
    for pipeline in (usual, best):
        pipeline.predict([torch.ones(20)], HORIZON)
    rows = []
    for name, (history, future) in inputs.items():
        theirs, default = timed(usual.predict_df, history, future, prediction_length=HORIZON)
        size = history.groupby("item_id")["target"].transform("size").to_numpy()
        ordered = history.iloc[size.argsort(kind="stable")]
        tuned = timed(best.predict_df, ordered, future, prediction_length=HORIZON, batch_size=8)[1]
        moved = abs(ours[name][0][list(LEVELS)].to_numpy() - theirs[[*LEVELS.values()]].to_numpy())
        rows.append(
            {
                "case": name,
                "zoo (s)": ours[name][1],
                "makers' defaults over zoo": default / ours[name][1],
                "makers' best over zoo": tuned / ours[name][1],
                "makers' best over ZeroShot": tuned / in_zoo("ZeroShot", history, future)[1],
                "moved (% of width)": 100
                * (moved.mean(1) / (theirs["0.9"] - theirs["0.1"])).mean(),
            }
        )
    write_csv(output, table := pd.DataFrame(rows).round(4))
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
