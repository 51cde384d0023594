"""Two CPU processes on loopback."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import synthetic
import torch

import zoo
from zoo import ZooError
from zoo.data import OwnData
from zoo.training import evaluate, fit

SPY = """
import os
from lightning import Callback

class Spy(Callback):
    def on_train_batch_start(self, trainer, model, window, index):
        with open(f"seen-{trainer.global_rank}", "a") as file:
            print(*window.origin.tolist(), file=file)
"""
FIT = [
    *("fit", "--model", "tiny.Tiny", "--data", "OwnData", "--data.path", "data.csv"),
    *("--data.horizon", "6", "--data.lookback", "33", "--trainer.max_epochs", "1"),
    *(
        "--trainer.callbacks",
        "spy.Spy",
        "--trainer.accelerator",
        "cpu",
        "--trainer.strategy",
        "ddp",
    ),
]


@pytest.fixture
def start(tmp_path):
    synthetic.wide().to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "spy.py").write_text(SPY)
    paths = os.pathsep.join([str(Path(synthetic.__file__).parent), str(tmp_path)])
    env = os.environ | {"PYTHONPATH": paths, "MASTER_ADDR": "127.0.0.1"}
    if sys.platform == "linux":
        env["GLOO_SOCKET_IFNAME"] = "lo"
    return lambda *args: subprocess.Popen([sys.executable, "-m", *args], cwd=tmp_path, env=env)


def check_run(folder):
    [run] = (folder / "runs").glob("*/*")
    names = sorted({path.name.split(".tfevents")[0] for path in run.iterdir()})
    assert names == ["best.ckpt", "config.yaml", "events.out", "last.ckpt"]
    writers = {path.name.split(".")[-2] for path in run.glob("events.*")}  # their process ids
    assert len(writers) == 1
    first, second = (set((folder / f"seen-{rank}").read_text().split()) for rank in (0, 1))
    assert len(first) == len(second) == 107
    assert not first & second
    return run


@pytest.mark.slow
def test_ddp_shares_out_the_windows_and_scores_each_once(start, tmp_path):
    assert start("zoo", *FIT, "--trainer.devices", "2").wait(240) == 0
    run = check_run(tmp_path)
    two = ["--trainer.accelerator", "cpu", "--trainer.strategy", "ddp", "--trainer.devices", "2"]
    assert (
        start("zoo", "test", "--ckpt_path", run / "best.ckpt", "--model", "tiny.Tiny", *two).wait(
            240
        )
        == 0
    )

    import tiny  # noqa: F401  (a checkpoint may name only what has been imported)

    model, data = zoo.load(run / "best.ckpt"), OwnData(tmp_path / "data.csv", horizon=6)
    shared, alone = json.loads((run / "metrics.json").read_text()), evaluate(model, data)
    assert shared["windows"] == alone["windows"] == 67  # odd, so a padding sampler would show
    assert shared["intervals"].pop("method") == alone["intervals"].pop("method")
    for section in ("standardized", "original", "intervals"):
        assert shared[section] == pytest.approx(alone[section], rel=1e-5)
    saved = torch.load(run / "best.ckpt")["callbacks"]["BestAndLast"]["val"]["mse"]
    assert saved == pytest.approx(evaluate(model, data, "val")["standardized"]["mse"], rel=1e-4)


@pytest.mark.slow
def test_torchrun_over_two_nodes(start, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    meet = ["--nnodes", "2", "--master_addr", "127.0.0.1", "--master_port", port]
    nodes = [
        start(
            "torch.distributed.run",
            *meet,
            "--node_rank",
            rank,
            "-m",
            "zoo",
            *FIT,
            "--trainer.num_nodes",
            "2",
        )
        for rank in "01"
    ]
    assert [node.wait(240) for node in nodes] == [0, 0]
    check_run(tmp_path)


def test_a_directly_fitted_model_asks_for_one_process():
    data = synthetic.data()
    with pytest.raises(ZooError, match="needs one process"):
        fit(zoo.models.Naive(data.spec), data, accelerator="cpu", strategy="ddp", devices=2)
