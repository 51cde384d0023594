import pytest
import synthetic
import torch
from lightning import Callback, Trainer
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tiny import Tiny

import zoo
from zoo import ZooError
from zoo.models import Convformer, Informer, SeasonalNaive
from zoo.training import evaluate, fit


def start(cls=Tiny, frame=None, **arguments):
    torch.manual_seed(0)
    data = synthetic.data(frame)
    return cls(data.spec, **arguments), data


def weights(path):
    return torch.load(path, weights_only=True)["state_dict"]


class Killed(Exception):
    pass


class At(Callback):
    """Do something in the middle of an epoch."""

    def __init__(self, epoch, action):
        self.epoch, self.action = epoch, action

    def on_train_batch_start(self, trainer, model, batch, index):
        if (trainer.current_epoch, index) == (self.epoch, 3):
            self.action(model)


def kill(model):
    raise Killed


SMALL = {"d_model": 8, "n_heads": 2, "d_ff": 8, "dropout": 0.1}


@pytest.mark.parametrize(
    ("cls", "arguments"),
    [
        (Tiny, {"schedule": "cosine"}),
        (Informer, SMALL | {"schedule": "halve"}),
        (Convformer, SMALL),
    ],
)
def test_a_resumed_run_ends_with_the_weights_of_an_uninterrupted_one(tmp_path, cls, arguments):
    fit(*start(cls, **arguments), tmp_path / "whole", max_epochs=3, logger=False)
    with pytest.raises(Killed):
        fit(
            *start(cls, **arguments),
            tmp_path / "cut",
            max_epochs=3,
            logger=False,
            callbacks=[At(1, kill)],
        )
    resumed = tmp_path / "cut/last.ckpt"
    fit(*start(cls, **arguments), tmp_path / "cut", max_epochs=3, logger=False, ckpt_path=resumed)
    for name in ("last.ckpt", "best.ckpt"):
        torch.testing.assert_close(
            weights(tmp_path / "cut" / name), weights(tmp_path / "whole" / name), rtol=0, atol=0
        )


def test_last_moves_on_when_best_does_not_and_patience_stops_for_good(tmp_path):
    spoil = At(1, lambda model: model.net[1].bias.data.add_(50))
    fitted = fit(*start(), tmp_path, max_epochs=9, patience=2, logger=False, callbacks=[spoil])
    assert (fitted.best_epoch, fitted.epochs) == (1, 3)
    assert weights(tmp_path / "last.ckpt")["net.1.bias"].min() > 40
    torch.testing.assert_close(fitted.model.state_dict(), weights(tmp_path / "best.ckpt"))
    again = fit(
        *start(), tmp_path, max_epochs=9, patience=2, logger=False, ckpt_path=tmp_path / "last.ckpt"
    )
    assert again[1:] == fitted[1:]


def test_nan_stops_the_run_and_keeps_the_last_good_checkpoints(tmp_path):
    poison = At(1, lambda model: model.net[1].bias.data.fill_(torch.nan))
    with pytest.raises(ZooError, match=r"not finite.*epoch 2.*last good"):
        fit(*start(), tmp_path, max_epochs=3, logger=False, callbacks=[poison])
    for name in ("best.ckpt", "last.ckpt"):
        assert weights(tmp_path / name)["net.1.bias"].isfinite().all()


def test_the_test_rows_have_no_effect_on_the_fit():
    changed = synthetic.wide()
    changed.loc[288:, ["a", "b"]] *= -100
    one, other = (fit(*start(frame=frame), max_epochs=2).model for frame in (None, changed))
    torch.testing.assert_close(one.state_dict(), other.state_dict(), rtol=0, atol=0)
    torch.testing.assert_close(one.conformal.state, other.conformal.state, rtol=0, atol=0)
    assert torch.equal(one.scaler.std, other.scaler.std)


def test_scores_do_not_change_with_the_batch_size():
    model = fit(*start(), max_epochs=1).model
    small, large = (evaluate(model, synthetic.data(batch_size=size)) for size in (5, 64))
    assert small["intervals"].pop("method") == large["intervals"].pop("method")
    for section in ("standardized", "original", "intervals"):
        assert small[section] == pytest.approx(large[section], rel=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"loss": "mae", "optimizer": "adamw", "weight_decay": 0.01, "schedule": "cosine"},
        {"loss": "huber", "optimizer": "sgd", "instance_norm": True, "schedule": "halve"},
    ],
)
def test_each_loss_optimiser_and_schedule_trains(arguments):
    assert (
        fit(*start(learning_rate=0.05, **arguments), max_epochs=3, gradient_clip_val=1).val["mse"]
        < 0.1
    )


@pytest.mark.paints
def test_tensorboard_has_the_curves_a_figure_an_epoch_and_the_result(tmp_path):
    fitted = fit(*start(), tmp_path, max_epochs=2)
    events = EventAccumulator(str(tmp_path)).Reload()
    expected = {"train/loss", "train/learning_rate", "train/windows_per_second", "val/loss"}
    assert expected <= set(events.Tags()["scalars"])
    assert len(events.Images("val/forecasts")) == 3  # with the untrained model's
    assert events.Images("val/forecasts")[0].width > 500
    assert events.Scalars("best/val_mse")[0].value == pytest.approx(fitted.val["mse"])
    assert events.PluginTagToContent("hparams")
    # TensorBoard opens on the first two groups.
    tags = sorted(events.Tags()["scalars"] + events.Tags()["images"])
    assert tags[:4] == [
        "Loss/training",
        "Loss/validation",
        "Predictions/validation",
        "best/val_loss",
    ]
    for copy, tag in (("Loss/training", "train/loss"), ("Loss/validation", "val/loss")):
        assert [x.value for x in events.Scalars(copy)] == [x.value for x in events.Scalars(tag)]


def test_a_run_is_not_overwritten_nor_resumed_with_other_settings(tmp_path):
    fit(*start(), tmp_path, max_epochs=1, logger=False)
    with pytest.raises(ZooError, match="already holds a run"):
        fit(*start(), tmp_path)
    with pytest.raises(ZooError, match=r"`dropout` is 0.5.*trained with 0.1"):
        fit(*start(dropout=0.5), tmp_path, ckpt_path=tmp_path / "last.ckpt")


def test_ignored_covariates_are_reported(caplog):
    data = synthetic.data(targets=["a"])
    fit(SeasonalNaive(data.spec), data)
    assert "SeasonalNaive ignores past covariates: 'b'" in caplog.text


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("cls", [Tiny, SeasonalNaive])
def test_a_plain_lightning_trainer_works(tmp_path, cls):
    model, data = start(cls)
    trainer = Trainer(max_epochs=1, logger=False, enable_checkpointing=False, accelerator="cpu")
    trainer.fit(model, data)
    trainer.save_checkpoint(tmp_path / "model.ckpt")
    [scores] = trainer.test(model, data)
    loaded = zoo.load(tmp_path / "model.ckpt")
    assert scores["test/mse"] == pytest.approx(
        evaluate(loaded, data)["standardized"]["mse"], rel=1e-4
    )
    assert "lo-80" in loaded.forecast(synthetic.wide())


def test_a_run_that_ends_in_mid_epoch_is_validated_and_calibrated():
    fitted = fit(*start(), max_steps=2)
    assert fitted.val
    assert fitted.model.conformal.calibrated
