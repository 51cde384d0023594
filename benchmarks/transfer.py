"""Whether pretraining helps PatchTST on a tenth of ETTh1: `python benchmarks/transfer.py [SEEDS]`.

Every model is trained on the last tenth of the training rows, stopped on the usual validation
rows, and scored on the usual test rows, on the usual scale.
"""

import logging
import sys
import tempfile
from pathlib import Path

import torch
import yaml

import zoo
from zoo.support.bundled import find_config
from zoo.support.registry import create

CONFIG = yaml.safe_load(find_config("pretrain/patchtst_etth1").read_text())
SIZES = CONFIG["data"]["init_args"]
PRETRAINING = {"max_steps": 800, "limit_val_batches": 0, "enable_progress_bar": False}
TRAINING = {"max_epochs": 12, "check_val_every_n_epoch": 3}


def tenth():
    whole = zoo.data.ETTh1(**SIZES)
    data = whole.resplit(whole.split._replace(start=whole.split.train_end * 9 // 10))
    data.own_scaler = whole.own_scaler
    return data


def fitted(make_data, seed, folder=None, options=TRAINING, **arguments):
    torch.manual_seed(seed)
    data = make_data()
    model = create("model", CONFIG["model"], spec=data.spec, **arguments)
    return zoo.training.fit(model, data, folder, patience=0, **options), data


SOURCES = {  # the data, and the model's options
    "none": None,
    "masked patches of the same tenth": (tenth, {}),
    "masked patches of ETTh2": (lambda: zoo.data.ETTh2(**SIZES), {}),
    "forecasting ETTh2 at horizon 24": (
        lambda: zoo.data.ETTh2(**SIZES | {"horizon": 24}),
        {"mask_ratio": 0.0},
    ),
}

if __name__ == "__main__":
    logging.getLogger("zoo").setLevel(logging.ERROR)
    print("pretraining,seed,val_mse,test_mse,test_mae")
    for seed in map(int, sys.argv[1:] or range(3)):
        for name, source in SOURCES.items():
            with tempfile.TemporaryDirectory() as folder:
                start = None
                if source:
                    fitted(source[0], seed, folder, PRETRAINING, **source[1])
                    start = str(Path(folder, "best.ckpt"))
                run, data = fitted(tenth, seed, mask_ratio=0.0, init_from=start)
            test = zoo.training.evaluate(run.model, data, levels=())["standardized"]
            scores = (f"{x:.4f}" for x in (run.val["mse"], test["mse"], test["mae"]))
            print(name, seed, *scores, sep=",", flush=True)
