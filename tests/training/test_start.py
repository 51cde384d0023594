"""The validation before the first step."""

import pytest
import synthetic
import torch
from lightning.pytorch.callbacks import LambdaCallback
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tiny import Tiny

import zoo
from zoo.models import Ensemble, Informer
from zoo.training import evaluate, fit
from zoo.training.refitting import refit

HARMFUL = {"learning_rate": 3.0}


def build(cls=Tiny, **arguments):
    torch.manual_seed(0)
    data = synthetic.data()
    return cls(data.spec, **arguments), data


def assert_same_weights(one, other):
    torch.testing.assert_close(one.state_dict(), other.state_dict(), rtol=0, atol=0)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    fit(*build(learning_rate=0.02), folder, max_epochs=3, logger=False)
    return str(folder / "best.ckpt")


def test_the_curve_starts_from_the_untrained_model_and_the_weights_do_not_change(tmp_path):
    model, data = build(Informer, d_model=8, n_heads=2)
    window = data.windows("val")[:]
    untrained = (model.eval().predict(window.batch) - window.target).square().mean().item()
    fit(model, data, tmp_path, max_steps=3)
    first, last = EventAccumulator(str(tmp_path)).Reload().Scalars("Loss/validation")
    assert (first.step, first.value) == (0, pytest.approx(untrained, rel=1e-5))
    assert last.step > 0
    assert_same_weights(model, fit(*build(Informer, d_model=8, n_heads=2), max_steps=3).model)


@pytest.mark.parametrize(("flags", "points"), [([], 2), (["--trainer.num_sanity_val_steps", 0], 1)])
def test_zero_sanity_steps_skip_the_first_validation(zoo_cli, flags, points):
    synthetic.wide().to_csv("data.csv", index=False)
    data = "--data", "OwnData", "--data.path", "data.csv", "--data.horizon", 4
    zoo_cli("fit", "--model", "NLinear", *data, "--trainer.max_steps=1", "--run_dir=run", *flags)
    assert len(EventAccumulator("run").Reload().Scalars("Loss/validation")) == points


def test_a_start_that_is_not_validated_cannot_win_and_a_note_says_so(source, caplog):
    fitted = fit(*build(init_from=source, **HARMFUL), max_epochs=1, num_sanity_val_steps=0)
    assert fitted.best_epoch == 1
    assert "starting weights are not validated" in caplog.text


def test_untrained_weights_never_win():
    assert fit(*build(**HARMFUL), max_epochs=1, num_sanity_val_steps=-1).best_epoch == 1


def test_a_better_start_wins_with_its_own_intervals_and_is_not_refitted(source, tmp_path, caplog):
    model, data = build(init_from=source, **HARMFUL)
    fitted = fit(model, data, tmp_path, max_epochs=2, logger=False)
    assert (fitted.best_epoch, fitted.epochs) == (0, 2)
    assert "No epoch beat the starting weights" in caplog.text
    start = zoo.load(source)
    assert fitted.val["mse"] == pytest.approx(evaluate(start, data, "val")["standardized"]["mse"])
    refit(model, data, fitted.best_epoch)
    for kept in (model, zoo.load(tmp_path / "best.ckpt")):
        assert_same_weights(kept, start)
        torch.testing.assert_close(kept.conformal.state, start.conformal.state)
        assert kept.trained_precision == "32-true"


def test_a_member_keeps_a_better_start_through_its_refit(source):
    member = {"class_path": "tiny.Tiny", "init_args": HARMFUL | {"init_from": source}}
    model, data = build(Ensemble, members=[member | {"max_epochs": 1}])
    refit(fit(model, data).model, data)
    [network] = (part for part in model.modules() if isinstance(part, Tiny))
    assert_same_weights(network, zoo.load(source))


def test_epochs_that_recover_are_not_stopped_for_being_behind_the_start(source):
    def spoil(trainer, model):
        model.net[1].bias.data.fill_(4 - trainer.current_epoch)

    callbacks = [LambdaCallback(on_train_epoch_start=spoil)]
    fitted = fit(*build(init_from=source), max_epochs=3, patience=1, callbacks=callbacks)
    assert (fitted.best_epoch, fitted.epochs) == (0, 3)


@pytest.mark.parametrize("rate", [3.0, 0.003])
@pytest.mark.parametrize("killed_in", [0, 1])
def test_a_fine_tuning_resumes_exactly(source, tmp_path, rate, killed_in):
    def run(name, **options):
        built = build(init_from=source, learning_rate=rate)
        return fit(*built, tmp_path / name, max_epochs=3, logger=False, **options)

    def kill(trainer, *_):
        if trainer.current_epoch == killed_in:
            raise InterruptedError

    whole = run("whole")
    assert (whole.best_epoch == 0) == (rate > 1)
    with pytest.raises(InterruptedError):
        run("cut", callbacks=[LambdaCallback(on_train_batch_end=kill)])
    resumed = run("cut", ckpt_path=tmp_path / "cut/last.ckpt")
    assert (resumed.val, resumed.best_epoch) == (whole.val, whole.best_epoch)
    for name in ("best.ckpt", "last.ckpt"):
        assert_same_weights(zoo.load(tmp_path / "cut" / name), zoo.load(tmp_path / "whole" / name))


@pytest.mark.parametrize("fine_tunes", [False, True])
def test_with_no_epoch_validated_the_last_one_is_kept_without_the_starts_intervals(
    source, fine_tunes
):
    model, data = build(init_from=source if fine_tunes else None)
    fitted = fit(model, data, max_epochs=1, check_val_every_n_epoch=2, num_sanity_val_steps=-1)
    assert (fitted.val, fitted.best_epoch, model.conformal.calibrated) == ({}, 1, False)
