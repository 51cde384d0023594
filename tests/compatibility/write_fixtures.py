"""Write the fixtures that the current format lacks, or those named. Existing ones never change."""

import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import torch
import yaml

from zoo.cli.main import main
from zoo.core.checkpoint.migrations import FORMAT
from zoo.core.checkpoint.reading import read
from zoo.core.checkpoint.writing import save
from zoo.core.loading import load

SMALL = {"d_model": 4, "n_heads": 1, "d_ff": 4, "encoder_layers": 1}
KNOWN = {"future_covariates": ["price"], "static": ["region"]}
MEMBERS = [
    {"class_path": "RLinear", "lookback": 14, "max_epochs": 1, "log": True},
    {"class_path": "Ridge", "cycles": [7], "covariates": True},
    {"class_path": "Ensemble", "init_args": {"members": ["Naive", "SES"]}},
    "ETS",
    {"class_path": "ARIMA", "init_args": {"order": [0, 1, 1]}},
]
# name: (class, its arguments, the data's)
FIXTURES = {
    "baseline": ("SeasonalNaive", {}, {"transform": "boxcox", "difference": 1}),
    "smoothing": ("HoltWinters", {}, {}),
    "ets": ("ETS", {}, {}),
    "arima": ("SARIMAX", {"order": [1, 0, 1], "seasonal_order": [0, 1, 0]}, KNOWN),
    "regression": ("LagRegression", {}, KNOWN),
    "linear": ("DLinear", {}, {}),
    "ridge": ("Ridge", {}, {}),
    "recurrent": ("LSTM", {"hidden_size": 4}, KNOWN),
    "tft": ("TFT", {"d_model": 2, "n_heads": 1}, KNOWN),
    "informer": ("Informer", SMALL | {"encoder_layers": 2}, {}),
    "convformer": ("Convformer", SMALL | {"placeholder": "season"}, KNOWN),
    "patchtst": ("PatchTST", SMALL, {}),
    "ensemble": ("Ensemble", {"combine": "composition"}, {}),
    "auto": ("Auto", {"time_budget": 2}, {}),  # no time for a tuned head, which is 1 MB
    "quantiles": ("NLinear", {"quantiles": [0.1, 0.9]}, {}),
    "members": ("Ensemble", {"members": MEMBERS, "combine": "validation"}, KNOWN),
    "seq2seq": ("Seq2Seq", {"hidden_size": 4}, KNOWN),
    "itransformer": ("iTransformer", SMALL, {}),
    "lightgbm": ("LightGBM", {"trees": 5}, KNOWN),
    "plain_arima": ("ARIMA", {}, {}),
    "no_constant": ("ARIMA", {"order": [1, 0, 0], "constant": False}, {}),
}
FIXTURES |= {
    "holidays": ("Auto", {}, KNOWN | {"holidays": "DE", "bounds": [0, 115]}),
    "mole": ("MoLE", {}, {}),
    "nbeats": ("NBEATS", {"hidden_size": 4}, {}),
    "nhits": ("NHITS", {"hidden_size": 4}, {}),
    "tide": ("TiDE", {"hidden_size": 4}, KNOWN),
    "tsmixer": ("TSMixer", {"hidden_size": 4}, KNOWN),
    "timexer": ("TimeXer", SMALL, KNOWN),
    "pretrained": ("ZeroShot", {"weights": "tiny-1"}, {}),
    "patchdecoder": ("PatchDecoder", {"d_model": 4, "n_heads": 1, "d_ff": 4}, {}),
    "curvemixer": ("CurveMixer", {"d_model": 2, "d_ff": 2, "d_head": 4, "head_layers": 1}, {}),
    "masked": ("PatchTST", SMALL | {"patch_length": 8, "mask_ratio": 0.4}, {}),
    "zeroshot": ("ZeroShot", {}, KNOWN),
}
for cls in ("Theta", "CES", "MSTL", "Croston"):
    FIXTURES[cls.lower()] = cls, {}, {}
for cls in ("RNN", "GRU", "TCN", "DeepAR"):
    FIXTURES[cls.lower()] = cls, {"hidden_size": 4}, {}
for cls in ("Transformer", "Performer", "Autoformer", "FEDformer"):
    FIXTURES[cls.lower()] = cls, SMALL, {}
for cls in (
    *("Naive", "Drift", "MovingAverage", "SeasonalMean", "RLinear", "AdaptiveAR", "Prophet"),
    *("AR", "MA", "ARMA", "SARIMA", "SES", "Holt", "TheilWage", "Winters", "ExponentialSmoothing"),
):
    FIXTURES[cls.lower()] = cls, {}, {}


def generated() -> pd.DataFrame:
    """Two daily series, with a price and a region."""
    rng, t = np.random.default_rng(0), np.arange(100)
    parts = []
    for size, name, region in ((1, "a", "north"), (5, "b", "south")):
        price = rng.choice([1.0, 2.0], len(t))
        y = size * (20 + 3 * np.sin(2 * np.pi * t / 7) - price + rng.normal(0, 0.3, len(t)))
        columns = {"unique_id": name, "ds": pd.date_range("2024", periods=len(t)), "y": y.round(2)}
        parts.append(pd.DataFrame(columns | {"price": price, "region": region}))
    return pd.concat(parts)


def write(folder: Path, names: list[str]) -> None:
    folder.mkdir(exist_ok=True)
    frame = generated()
    future = frame.groupby("unique_id").tail(3)
    frame[frame["ds"] < future["ds"].min()].to_csv(folder / "history.csv", index=False)
    future.drop(columns=["y", "region"]).to_csv(folder / "future.csv", index=False)
    for name, (cls, arguments, options) in FIXTURES.items():
        if (folder / f"{name}.ckpt").exists() or (names and name not in names):
            continue
        data = {"path": "history.csv", "lookback": 21, "horizon": 3, "targets": ["y"]} | options
        config = {
            "model": {"class_path": cls, "init_args": arguments},
            "data": {"class_path": "OwnData", "init_args": data},
            "trainer": {"max_epochs": 1},
        }
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        with tempfile.TemporaryDirectory() as run, chdir(folder):
            assert main(["fit", "--config", f"{name}.yaml", "--run_dir", run]) == 0
            model = load(Path(run, "best.ckpt"))
            model.data_recipe["init_args"]["path"] = "history.csv"
            save(model, f"{name}.ckpt")
            if name == "linear":  # this one keeps the state from which training resumes
                checkpoint = read(Path(run, "last.ckpt"))
                checkpoint["zoo"]["data"] = model.data_recipe
                torch.save(checkpoint, f"{name}.ckpt")
            model.forecast("history.csv", "future.csv").to_csv(f"{name}.csv", index=False)


if __name__ == "__main__":
    write(Path(__file__).resolve().with_name(f"format_{FORMAT}"), sys.argv[1:])
