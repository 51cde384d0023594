"""Write the fixtures of models that later releases open as other classes. They never change.

Run it under the release itself, from format 1 upwards: `python write_removed.py FORMAT`.
"""

import shutil
import sys
import tempfile
from contextlib import chdir, nullcontext
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import torch
import yaml

import zoo
from zoo.cli.main import main

HERE = Path(__file__).resolve().parent
DATA = "--data OwnData --data.path history.csv --data.targets [y] --data.lookback 21"
SMALL = "--model.d_model 4 --model.n_heads 1 --model.d_ff 4 --trainer.max_epochs 1"
TUNED = f"--model PatchDecoder {SMALL} --model.init_from Pretrained"
# name: (the formats, the history, the options of zoo fit)
RUNS = {
    "auto_member": ((1, 2), "usual", "--model Ensemble --model.members [Auto,Naive]"),
    "auto_long": ((2,), "long", "--model Auto"),
    "auto_long_ridges": ((2,), "long", "--model Auto --data.horizon 65"),  # too far for a network
    "auto_network": ((2,), "many", "--model Auto"),
    "auto_rare": ((2,), "rare", "--model Auto"),
    "member": ((2, 3), "usual", "--model Ensemble --model.members [Pretrained,Naive]"),
    "own_weights": ((2, 3), "usual", "--model Pretrained --model.weights decoder.ckpt"),
    "fine_tuned": ((2, 3), "usual", TUNED),
}
STUDY = {
    "models": {
        "bundled": "pretrained_csv",
        "member": {"model": "Ensemble", "model.members": ["Pretrained", "Naive"]},
        "tuned": {"config": "finetune_csv", "trainer.max_steps": 1},
    },
    "common": {"data": "OwnData", "data.path": "history.csv", "data.targets": ["y"]}
    | {"data.lookback": 21, "data.horizon": 3},
}


def run(command):
    assert main(command.split()) == 0


def history(kind):
    if kind == "usual":
        return pd.read_csv(HERE / "format_1/history.csv")
    rng, parts = np.random.default_rng(0), []
    lengths = {"long": [2300], "many": [150] * 4 + [9], "rare": [120] * 3}[kind]
    for number, rows in enumerate(lengths):
        y = 200 + 30 * np.sin(2 * np.pi * np.arange(rows) / 7) + rng.normal(0, 5, rows)
        if kind == "rare" and number:
            y = rng.poisson(4, rows) * (rng.random(rows) < 0.15 * number)
        days = pd.date_range(end="2024-06-30", periods=rows)
        parts.append(pd.DataFrame({"unique_id": f"s{number}", "ds": days, "y": y.astype(int)}))
    return pd.concat(parts)


def keep(checkpoint, folder):
    """The checkpoint with a relative path to its data, and its forecast."""
    folder.mkdir(parents=True)
    contents = torch.load(checkpoint, weights_only=True)
    contents["zoo"]["data"]["init_args"]["path"] = "history.csv"
    torch.save(contents, folder / "last.ckpt")
    zoo.load(checkpoint).forecast("history.csv").to_csv(folder / "forecast.csv", index=False)


def keep_text(source, folder):
    text = Path(source).read_text("utf-8").replace(f"{Path.cwd()}/", "")
    (folder / Path(source).name).write_text(text, "utf-8")


def write_run(folder, kind, options):
    history(kind).to_csv("history.csv", index=False)
    if "decoder.ckpt" in options:
        run(f"fit --model PatchDecoder {SMALL} {DATA} --data.horizon 3 --run_dir decoder")
        shutil.copy("decoder/best.ckpt", "decoder.ckpt")
    # With the bundled weights' size, a fine-tuned checkpoint would take 10 MB.
    with patch.object(zoo.models.Forecaster, "take_start") if options == TUNED else nullcontext():
        run(f"fit {DATA} --data.horizon 3 {options} --run_dir run")
    keep("run/last.ckpt" if options == TUNED else "run/best.ckpt", folder)
    keep_text("run/config.yaml", folder)
    if kind != "usual":
        shutil.copy("history.csv", folder)


def write_saved_again(folder, source):
    zoo.load(HERE / source).save("again.ckpt")
    keep("again.ckpt", folder)


def write_study(folder):
    Path("study.yaml").write_text(yaml.safe_dump(STUDY, sort_keys=False))
    run("benchmark --config study.yaml --output .")
    folder.mkdir()
    for name in ("study.yaml", "study.csv"):
        keep_text(name, folder)


def write_search(folder):
    options = "--data.horizon 3 --trainer.max_steps 1 --trials 1 --run_dir search"
    run(f"tune --config finetune_csv {DATA} {options}")
    dropped = shutil.ignore_patterns("*.ckpt", "*.png", "*.lock", "events.*", "hparams*", "*.log")
    shutil.copytree("search", folder, ignore=dropped)
    for name in ("config.yaml", "best.yaml"):
        keep_text(f"search/{name}", folder)


if __name__ == "__main__":
    number = int(sys.argv[1])
    jobs = {
        name: (write_run, *rest) for name, (formats, *rest) in RUNS.items() if number in formats
    }
    if number == 3:
        jobs |= {
            "auto_from_1": (write_saved_again, "format_1/auto.ckpt"),
            "auto_from_2": (write_saved_again, "format_2/auto_pretrained.ckpt"),
            "ets_from_1": (write_saved_again, "format_1/ets.ckpt"),
            "study": (write_study,),
            "search": (write_search,),
        }
    for name, (write, *arguments) in jobs.items():
        if not (target := HERE / f"format_{number}/removed/{name}").exists():
            with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
                history("usual").to_csv("history.csv", index=False)
                write(target, *arguments)
