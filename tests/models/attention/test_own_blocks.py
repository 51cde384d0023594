"""A user's own attention, embedding, optimiser and scheduler."""

import sys
from pathlib import Path

import pytest
import synthetic
import torch
import yaml

import zoo
from zoo.analysis import attention_weights
from zoo.layers.attention.rotary import rotated
from zoo.support.errors import ZooError
from zoo.support.fingerprint import fingerprint

BLOCKS = """
import torch
from torch import nn
from zoo.layers import Attention, FullAttention

class Scaled(FullAttention):
    def __init__(self, causal, gain=1.0):
        super().__init__(causal)
        self.gain = gain

    def forward(self, queries, keys, values):
        return super().forward(self.gain * queries, keys, values)

class Pointwise(nn.Linear):
    def __init__(self, in_channels, d_model):
        super().__init__(in_channels, d_model)

class Peeking(FullAttention):
    def __init__(self, causal):
        super().__init__(False)

class Pooling(Attention):
    def forward(self, queries, keys, values):
        return values + values.mean(0) + queries * keys

class Overflowing(Attention):
    def forward(self, queries, keys, values):
        return (1e5 * queries @ keys.mT / 1e5).softmax(-1) @ values
"""
FIT = (
    "fit --model Transformer --model.d_model 8 --data OwnData --data.path data.csv "
    "--data.horizon 4 --data.lookback 16 --trainer.limit_train_batches 2 --trainer.max_epochs 1"
)


@pytest.fixture
def blocks(zoo_cli, monkeypatch):
    Path("myblocks.py").write_text(BLOCKS)
    synthetic.wide(120).to_csv("data.csv", index=False)
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    sys.modules.pop("myblocks", None)


def test_they_train_and_a_checkpoint_builds_them_only_when_they_are_named(blocks, zoo_cli):
    own = "--model.attention myblocks.Scaled --model.attention.gain 0"
    own += " --model.embedding myblocks.Pointwise"
    out, _ = zoo_cli(*f"{FIT} {own} --model.position rotary --run_dir r".split())
    del sys.modules["myblocks"]
    assert "may not import code" in zoo_cli("test", "--ckpt_path", "r/best.ckpt", status=2)[1]
    assert "myblocks" not in sys.modules
    zoo_cli(*next(x for x in out.splitlines() if "zoo test" in x).split()[1:])
    del sys.modules["myblocks"]
    zoo_cli("predict", "--ckpt_path", "r/best.ckpt", "--model.attention", "myblocks.Scaled")
    first = next(iter(attention_weights(zoo.load("r/best.ckpt"), "data.csv").values()))
    assert first == pytest.approx(1 / 16)  # with a gain of 0, every key weighs the same


@pytest.mark.parametrize(
    "model", ["PatchTST", "iTransformer", "TimeXer", "Crossformer", "Convformer"]
)
def test_every_attention_model_takes_one(blocks, model):
    options = {"attention": "myblocks.Scaled"}
    if model in ("TimeXer", "Crossformer", "Convformer"):
        options["cross_attention"] = {"class_path": "myblocks.Scaled", "init_args": {"gain": 2}}
    built = getattr(zoo.models, model)(synthetic.data().spec, **options)
    assert len({x.gain for x in built.modules() if hasattr(x, "gain") and x.gain}) == len(options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"attention": "flavor"}, "Did you mean 'favor'"),
        ({"attention": "myblocks.Pointwise"}, "not a subclass of zoo.layers.Attention"),
        ({"embedding": "torch.nn.Linear"}, "takes .in_channels, d_model"),
        ({"attention": {"class_path": "myblocks.Scaled", "init_args": {"gian": 1}}}, "'gian'"),
        ({"attention": "fourier", "position": "rotary"}, "Choose another"),
    ],
)
def test_a_wrong_block_gets_a_message(blocks, options, message):
    with pytest.raises(ZooError, match=message):
        zoo.models.Transformer(synthetic.data().spec, **options)


@pytest.mark.parametrize(
    ("name", "failure"),
    [
        ("Scaled", None),
        ("Pointwise", None),
        ("Peeking", "reads no later key"),
        ("Pooling", "in any batch"),
        ("Overflowing", "float16"),
    ],
)
def test_check_passes_sound_blocks_and_names_each_fault(blocks, name, failure):
    if failure is None:
        assert "saving and loading" in zoo.check(f"myblocks.{name}")
    else:
        with pytest.raises(ZooError, match=failure):
            zoo.check(f"myblocks.{name}")


def test_torchs_optimisers_and_schedulers_train_and_resume(blocks, zoo_cli):
    own = (
        "--optimizer RMSprop --optimizer.lr 0.5e-2 --lr_scheduler StepLR --lr_scheduler.step_size 1"
    )
    zoo_cli(*f"{FIT} {own} --run_dir r".split())
    assert "optimizer" not in yaml.safe_load(Path("r/config.yaml").read_text())
    zoo_cli(
        "fit", "--config", "r/config.yaml", "--ckpt_path", "r/last.ckpt", "--trainer.max_epochs", 2
    )
    (group,) = torch.load("r/last.ckpt")["optimizer_states"][0]["param_groups"]
    assert (group["alpha"], group["initial_lr"]) == (0.99, 0.005)
    assert group["lr"] <= 0.005 / 10


def test_late_halve_keeps_the_rate_for_two_epochs():
    data, rates = synthetic.data(), []
    model = zoo.models.NLinear(data.spec, schedule="late_halve", learning_rate=0.008)
    model.on_train_epoch_start = lambda: rates.append(model.optimizers().param_groups[0]["lr"])
    zoo.training.fit(model, data, max_epochs=4, limit_train_batches=1, patience=0)
    assert rates == [0.008, 0.008, 0.004, 0.002]


def test_rotary_scores_depend_only_on_the_distance():
    query, key = torch.randn(2, 1, 7).expand(-1, 9, -1)
    scores = rotated(query) @ rotated(key).T
    torch.testing.assert_close(scores[1:, 1:], scores[:-1, :-1])
    assert scores[0].std() > 0.1


def test_a_fingerprint_follows_what_a_class_imports_and_no_other_model(blocks, monkeypatch):
    Path("myblocks.py").write_text("from myrates import RATE\n" + BLOCKS)
    Path("myrates.py").write_text("RATE = 1")
    import myblocks

    before = fingerprint(myblocks.Scaled)
    Path("myrates.py").write_text("RATE = 2")
    assert fingerprint(myblocks.Scaled) != before

    read = []
    monkeypatch.setattr("zoo.support.fingerprint._of_file", lambda x: read.append(x.name) or b"")
    fingerprint(zoo.models.Informer)
    assert "probsparse.py" in read
    assert {"theta.py", "mixer-2.pt"}.isdisjoint(read)
    fingerprint(zoo.models.Auto)
    assert {"mixer-2.pt", "kernel.py"} <= set(read)
