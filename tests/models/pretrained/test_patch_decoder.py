import numpy as np
import pytest
import synthetic
import torch

import zoo
from zoo import ZooError
from zoo.analysis import backtest
from zoo.data import Synthetic
from zoo.models import PatchDecoder
from zoo.training import fit

SMALL = {"d_model": 8, "n_heads": 2, "d_ff": 8, "decoder_layers": 1, "head_layers": 1}


@pytest.mark.slow
def test_a_resumed_pretraining_ends_where_an_uninterrupted_one_does(zoo_cli):
    args = "fit --config pretrain/tiny --data.lookback 32 --data.horizon 30 --data.lengths 2 "
    args += "--data.batch_size 2 --data.rounds 6 --model.schedule constant "
    args += " ".join(f"--model.{name} {value}" for name, value in SMALL.items())
    zoo_cli(*args.split(), "--trainer.max_epochs", 2, "--run_dir", "whole")
    zoo_cli(*args.split(), "--trainer.max_epochs", 1, "--run_dir", "parts")
    first = zoo.load("parts/last.ckpt").state_dict()
    zoo_cli("fit", "--ckpt_path", "parts/last.ckpt", "--trainer.max_epochs", 2)
    whole, parts = (zoo.load(f"{x}/last.ckpt").state_dict() for x in ("whole", "parts"))
    assert all(torch.equal(whole[name], parts[name]) for name in whole)
    assert not all(torch.equal(whole[name], first[name]) for name in whole)
    assert "PatchDecoder" in zoo_cli("test", "--ckpt_path", "whole/best.ckpt")[0]


def test_it_is_trained_on_whole_histories_and_validated_on_a_sample():
    data = synthetic.data(synthetic.wide(900))
    model, seen = PatchDecoder(data.spec, context=40, **SMALL), []
    model.most_validated = 60
    model.network.embedding.register_forward_hook(
        lambda module, given, _: seen.append((module.training, *given[0].shape[:2]))
    )
    fit(model, data, max_epochs=1, limit_train_batches=1)
    assert (True, 32, 5) in seen  # one target of each window, and more than its 32 rows
    assert seen[-1] == (False, 60, 5)
    assert zoo.training.evaluate(model, data, "val")["windows"] == 85


def test_each_generated_series_brings_its_period():
    data = Synthetic(lookback=64, horizon=4, batch_size=50)
    (model := PatchDecoder(data.spec, **SMALL)).attach(data)
    for window in (data.windows("val")[:], next(iter(data.train_dataloader()))):
        series = model._series(window.batch)
        assert {1, 4, 12} <= set(series.period.tolist())
        assert not series.zero.any()


def test_too_few_rows_to_learn_from_are_reported(caplog):
    data = synthetic.data(synthetic.wide(9), lookback=2, val_size=0, test_size=0)
    fit(PatchDecoder(data.spec, **SMALL), data, max_epochs=1)
    assert "needs 10 training rows in a series, and the longest has 9" in caplog.text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"quantiles": [0.1, 0.9]}, "quantiles` does not apply"),
        ({"instance_norm": True}, "instance_norm` does not apply"),
        ({"n_heads": 7}, "multiple of"),
        ({"stride": 0}, "stride"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ZooError, match=cause):
        PatchDecoder(synthetic.data().spec, **options)


def test_a_sliding_backtest_hides_the_older_rows():
    frame = synthetic.wide(200, "a")
    changed = frame.assign(a=frame["a"] * np.where(frame.index < 130, 2, 1))
    recipe = {"class_path": "PatchDecoder", "init_args": SMALL | {"learning_rate": 0.05}}
    options = {"folds": 1, "window": "sliding", "window_size": 60, "max_epochs": 2}
    one, other = (
        backtest(recipe, synthetic.data(x, lookback=16), **options).forecasts["forecast"]
        for x in (frame, changed)
    )
    np.testing.assert_allclose(one, other, rtol=1e-5)


def test_a_season_length_of_text_is_ignored():
    frame = synthetic.long((60, 50))
    frame["season_length"] = frame["unique_id"].map({"s0": "short", "s1": "long"})
    data = synthetic.data(frame, static=["season_length"])
    model = fit(PatchDecoder(data.spec, **SMALL), data, max_steps=1).model
    assert not model.uses
    assert model.forecast(frame)["forecast"].notna().all()
