"""Write the run folders, the study and the search that a format lacks. Existing ones never change.

Run it under the release itself: `python write_runs.py FORMAT`.
"""

import shutil
import sys
import tempfile
import unicodedata
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import torch

import zoo
from zoo.cli.main import main

HERE = Path(__file__).resolve().parent
OWN = "--data OwnData --data.horizon 3"
HISTORY = f"{OWN} --data.path history.csv --data.lookback 21 --data.targets [y]"
INFORMER = "--model Informer --model.d_model 4 --model.n_heads 1 --model.d_ff 4"
# name: (the first format that could read it, the options)
EXPORTS = {
    "undated": (1, ""),
    "weekly_means": (1, "--data.freq W"),
    "cyrillic": (1, ""),
    "steps_across": (1, ""),
    "decomposed_ids": (1, ""),
    "rare_saturday": (1, ""),
    "sale_days": (1, ""),
    "marked": (1, ""),
    "orders": (2, "--data.freq D --data.duplicates sum --data.absent zero"),
    "filtered": (3, "--data.where status=paid"),
    "hierarchy": (3, "--data.hierarchy [region,shop]"),
    "late_column": (3, ""),
}


def run(command):
    assert main(command.split()) == 0


def export(name):
    """A file that the reader has to make a choice about, as bytes."""
    rng, days = np.random.default_rng(0), pd.date_range("2024", periods=90)
    one = pd.DataFrame({"date": days, "sales": rng.poisson(20, len(days))})
    two = pd.concat([one.assign(shop="Malmö"), one.assign(shop="Umeå", sales=one["sales"] * 2)])
    weekdays = pd.bdate_range("2024", periods=89).insert(5, pd.Timestamp("2024-01-06"))
    steps = two.assign(step=two.index + 1).pivot(index="shop", columns="step", values="sales")
    frame = {
        "undated": one[["sales"]],
        "weekly_means": pd.DataFrame(
            {"date": pd.date_range("2024", periods=364), "sales": rng.poisson(20, 364)}
        ),
        "cyrillic": one.set_axis(["Дата", "Чай"], axis=1),
        "steps_across": steps.add_prefix("d_").reset_index(),
        "decomposed_ids": two.assign(shop=[unicodedata.normalize("NFD", x) for x in two["shop"]]),
        "rare_saturday": one.assign(date=weekdays),
        "sale_days": one.assign(
            date=days[0] + pd.to_timedelta(rng.geometric(0.4, 90).cumsum(), "D")
        ),
        "marked": one.assign(sales=one["sales"].mask(one.index % 30 == 7, -9999)),
        "orders": one.sample(300, replace=True, random_state=0).assign(order_id=range(300)),
        "filtered": pd.concat([one.assign(status="paid"), one.assign(status="open", sales=3)]),
        "hierarchy": two.assign(region="north"),
        "late_column": one.assign(online=one["sales"].where(one.index > 64)),
    }[name]
    return frame.to_csv(index=False).encode("cp1251" if name == "cyrillic" else "utf-8")


def write_exports(number):
    for name, (since, options) in EXPORTS.items():
        if since <= number:
            (folder := Path("exports", name)).mkdir(parents=True)
            with chdir(folder):
                Path("data.csv").write_bytes(export(name))
                data = f"{OWN} --data.path data.csv --data.lookback 7 {options}"
                run(f"fit --model NLinear {data} --trainer.max_epochs 1 --run_dir .")
                zoo.load("last.ckpt").forecast("data.csv").to_csv("forecast.csv", index=False)
                Path("best.ckpt").unlink()


def write_runs(_):
    run(f"fit {INFORMER} {HISTORY} --trainer.max_epochs 2 --run_dir runs/network")
    shutil.copytree("runs/network", "resumed")
    run("fit --ckpt_path resumed/last.ckpt --trainer.max_epochs 3")
    forecast = zoo.load("resumed/last.ckpt").forecast("history.csv")
    forecast.to_csv("runs/network/after_3_epochs.csv", index=False)
    run(f"fit --model ETS {HISTORY} --run_dir runs/direct")
    for checkpoint in Path("runs/direct").glob("*.ckpt"):
        checkpoint.unlink()
    run("forecast history.csv --horizon 3 --targets [y] --model Ridge --run_dir runs/forecast")
    Path("runs/forecast/forecast.csv").unlink()


def write_study(number):
    Path("study").mkdir()
    study = (HERE / f"format_{number - 1}/study/study.yaml").read_text()
    study = study.replace("common:", "  ZeroShot: {model: ZeroShot}\ncommon:")
    Path("study/study.yaml").write_text(study)
    run("benchmark --config study/study.yaml --output results")
    shutil.copy("results/study.csv", "study")


def write_search(_):
    run(f"tune --model Ridge {HISTORY} --trials 2 --run_dir search")


def make_portable(folder, scratch):
    """Paths become relative, and logs and pictures go."""
    for path in [x for x in folder.rglob("*") if x.is_file()]:
        if path.suffix == ".ckpt":
            checkpoint = torch.load(path, weights_only=True)
            data = checkpoint["zoo"]["data"]["init_args"]
            data["path"] = Path(data["path"]).name
            torch.save(checkpoint, path)
        elif path.suffix in (".png", ".lock") or path.name.startswith(("events.", "hparams")):
            path.unlink()
        elif path.suffix == ".yaml":
            text = path.read_text("utf-8").replace(f"{path.parent}/data.csv", "data.csv")
            path.write_text(text.replace(f"{scratch}/", ""), "utf-8")


if __name__ == "__main__":
    number = int(sys.argv[1])
    fixtures = HERE / f"format_{number}"
    writers = {"exports": write_exports, "runs": write_runs, "study": write_study}
    for name, write in (writers | ({"search": write_search} if number > 2 else {})).items():
        if not (fixtures / name).exists():
            with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
                shutil.copy(fixtures / "history.csv", ".")
                write(number)
                make_portable(Path(scratch, name), scratch)
                shutil.copytree(name, fixtures / name)
