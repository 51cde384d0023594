"""Someone who knows Lightning gets right answers from its own tools."""

from pathlib import Path

import pytest
import synthetic
import torch
from lightning import Callback, Trainer
from lightning.pytorch import callbacks
from lightning.pytorch.loggers import CSVLogger
from lightning.pytorch.tuner import Tuner
from tiny import Tiny

import zoo
from zoo import ZooError
from zoo.analysis import backtest
from zoo.models import Ensemble, Informer, Ridge
from zoo.training import evaluate, fit

pytestmark = pytest.mark.filterwarnings("ignore")


def plain(folder, **options):
    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
    return Trainer(
        default_root_dir=folder, accelerator="cpu", **quiet | {"max_epochs": 1} | options
    )


@pytest.mark.parametrize("given", ["module", "loader", "batches"])
def test_predict_gives_the_models_forecasts(tmp_path, given):
    data = synthetic.data()
    model = fit(Tiny(data.spec, instance_norm=True), data, max_epochs=1).model
    batches = [window.batch for window in data.test_dataloader()]
    source = {"module": data, "loader": data.test_dataloader(), "batches": iter(batches)}[given]
    forecast = torch.cat(plain(tmp_path).predict(model, source))
    torch.testing.assert_close(forecast, model.predict(data.windows("test")[:].batch))


@pytest.mark.parametrize("cls", [Tiny, Ridge])
def test_loaders_and_the_stock_checkpoint_give_a_whole_forecaster(tmp_path, cls):
    data = synthetic.data()
    best = callbacks.ModelCheckpoint(monitor="val/loss")
    trainer = plain(tmp_path, callbacks=[best, callbacks.EarlyStopping("val/loss")])
    trainer.fit(model := cls(data.spec), data.train_dataloader(), data.val_dataloader())
    loaded = zoo.load(best.best_model_path)
    assert loaded.forecast(synthetic.wide()).equals(model.forecast(synthetic.wide()))
    assert "lo-80" in loaded.forecast(synthetic.wide())
    # A loader of other data takes the model's scaling, though it was made before they met.
    frame = synthetic.wide(seed=1).assign(a=lambda x: x["a"] + 1)
    by_loader = trainer.test(loaded, synthetic.data(frame).test_dataloader(), verbose=False)
    assert by_loader == trainer.test(loaded, synthetic.data(frame), verbose=False)


def test_the_training_loss_is_logged(tmp_path):
    data, logger = synthetic.data(), CSVLogger(tmp_path)
    plain(tmp_path, logger=logger, log_every_n_steps=1).fit(Tiny(data.spec), data)
    assert "train/loss" in next(tmp_path.rglob("metrics.csv")).read_text()
    stop = callbacks.EarlyStopping("train/loss", stopping_threshold=100)
    assert fit(Tiny(data.spec), data, callbacks=[stop]).epochs == 1


def test_what_the_tuner_finds_is_used_and_saved(tmp_path):
    data = synthetic.data()
    model, trainer = Tiny(data.spec), plain(tmp_path)
    size = Tuner(trainer).scale_batch_size(model, datamodule=data, max_trials=2)
    rate = Tuner(trainer).lr_find(model, datamodule=data, num_training=30).suggestion()
    trainer.fit(model, data)
    assert trainer.optimizers[0].param_groups[0]["lr"] == rate != 1e-3
    assert trainer.train_dataloader.batch_size == size != 32
    loaded = zoo.load(trainer.checkpoint_callback.best_model_path)
    assert (loaded.hparams["learning_rate"], loaded.data_recipe["init_args"]["batch_size"]) == (
        rate,
        size,
    )


class Starts(Callback):
    def __init__(self):
        self.weights = []

    def on_train_epoch_start(self, trainer, model):
        self.weights.append(next(model.parameters()).detach().clone())


@pytest.mark.parametrize("batch_norm", [False, True])
def test_the_swa_average_is_the_checkpoint_and_has_its_own_scores(tmp_path, batch_norm):
    data, starts = synthetic.data(), Starts()
    model = Informer(data.spec, d_model=4, n_heads=1) if batch_norm else Tiny(data.spec)
    swa = callbacks.StochasticWeightAveraging(0.5, swa_epoch_start=2, annealing_epochs=1)
    fitted = fit(
        model, data, tmp_path, patience=1, max_epochs=4, logger=False, callbacks=[starts, swa]
    )
    loaded = zoo.load(tmp_path / "best.ckpt")
    torch.testing.assert_close(next(loaded.parameters()), torch.stack(starts.weights[1:4]).mean(0))
    val = evaluate(loaded, data, "val")
    assert fitted.val["mse"] == pytest.approx(val["standardized"]["mse"], rel=1e-4)
    assert val["intervals"]["coverage-80"] == pytest.approx(80, abs=1)


def test_a_moving_average_of_the_weights_is_the_checkpoint():
    data, ema = synthetic.data(), callbacks.EMAWeightAveraging(decay=0.9)
    fitted = fit(Tiny(data.spec), data, max_epochs=1, callbacks=[ema])
    torch.testing.assert_close(fitted.model.state_dict(), ema._average_model.module.state_dict())


def test_double_precision_works_to_the_end():
    data, members = synthetic.data(), [{"class_path": "NLinear", "max_epochs": 1}, "Ridge"]
    double = {"precision": "64-true", "max_epochs": 1}
    for model in ("NLinear", {"class_path": "Ensemble", "init_args": {"members": members}}):
        assert backtest(model, data, folds=1, **double).scores()["mase"].item() < 20
    model = fit(Ridge(data.spec), data).model
    before = model.forecast(synthetic.wide())["forecast"]
    evaluate(model, data, precision="64-true")
    assert model.forecast(synthetic.wide())["forecast"].tolist() == pytest.approx(before, rel=1e-5)


@pytest.mark.parametrize("first", [1.0, None])
def test_clipping_may_change_when_a_run_with_loss_scaling_resumes(tmp_path, first):
    from lightning.pytorch.plugins import MixedPrecision

    data = synthetic.data(batch_size=128)

    def run(clip, epochs, **options):
        scaling = MixedPrecision("16-mixed", "cpu", torch.amp.GradScaler("cpu"))
        trainer = plain(tmp_path, max_epochs=epochs, gradient_clip_val=clip, plugins=[scaling])
        trainer.fit(Tiny(data.spec), data, **options)
        assert trainer.optimizers[0].param_groups[0]["fused"] is (None if clip else True)
        return trainer.checkpoint_callback.best_model_path

    assert "epoch=1" in run(None if first else 1.0, 2, ckpt_path=run(first, 1))


def test_members_train_under_the_runs_hardware_options(tmp_path):
    data, members = synthetic.data(), [{"class_path": "NLinear", "max_epochs": 1}]
    fit(Ensemble(data.spec, members), data, tmp_path, precision="bf16-mixed", logger=False)
    assert torch.load(tmp_path / "best.ckpt")["zoo"]["precision"] == "bf16-mixed"
    if not torch.cuda.is_available():
        model = Ensemble(data.spec, members)
        model.hardware = {"accelerator": "cuda"}
        with pytest.raises(ZooError, match="CUDA"):
            model.fit(data)


def test_another_clis_flag_gets_the_right_suggestion(zoo_cli):
    _, message = zoo_cli("fit", "--config", "dlinear_etth1", "--horizon", "1", status=2)
    assert "--data.horizon" in message


def test_a_config_leaves_out_a_default_that_yaml_cannot_hold(zoo_cli):
    synthetic.wide().to_csv("data.csv", index=False)
    flags = ["--model=NLinear", "--data=OwnData", "--data.path=data.csv", "--data.horizon=4"]
    flags += ["--trainer.callbacks=StochasticWeightAveraging", "--trainer.callbacks.swa_lrs=0.01"]
    zoo_cli("fit", *flags, "--trainer.fast_dev_run=true", "--run_dir=run")
    printed, _ = zoo_cli("fit", *flags, "--print_config")
    for config in (Path("run/config.yaml").read_text("utf-8"), printed):
        assert "swa_lrs: 0.01" in config
        assert "Unable to serialize" not in config
