"""Starting from another checkpoint's weights, and PatchTST's masked pretraining."""

import pytest
import synthetic
import torch
from lightning import Trainer

import zoo
from zoo import ZooError
from zoo.analysis import backtest
from zoo.core.checkpoint.writing import save
from zoo.models import DLinear, Ensemble, Informer, PatchTST
from zoo.training import evaluate, fit

SMALL = {"d_model": 8, "n_heads": 2, "encoder_layers": 1, "patch_length": 8, "stride": 8}
STILL = {"learning_rate": 1e-12}
QUICK = {"max_epochs": 1, "limit_train_batches": 2}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("source"), synthetic.data()
    fit(PatchTST(data.spec, mask_ratio=0.4, **SMALL), data, folder, **QUICK)
    return str(folder / "best.ckpt")


def differing(model, source):
    theirs = dict(zoo.load(source).named_parameters())
    return {
        name
        for name, x in model.named_parameters()
        if x.shape != theirs[name].shape or not x.allclose(theirs[name])
    }


@pytest.mark.parametrize(("horizon", "new"), [(6, set()), (9, {"head.weight", "head.bias"})])
def test_only_a_head_of_another_horizon_is_new(source, horizon, new):
    data = synthetic.data(synthetic.wide(seed=1, columns="xyz"), horizon=horizon)
    model = fit(PatchTST(data.spec, init_from=source, **SMALL, **STILL), data, **QUICK).model
    assert differing(model, source) == new


def test_a_plain_trainer_starts_from_them_too_and_only_once(source):
    data = synthetic.data()
    model = PatchTST(data.spec, init_from=source, **SMALL, **STILL)
    options = QUICK | {"logger": False, "enable_checkpointing": False}
    Trainer(**options).fit(model, data)
    assert not differing(model, source)
    torch.nn.init.ones_(model.head.bias)
    Trainer(**options).fit(model, data)
    assert differing(model, source) == {"head.bias"}


@pytest.mark.slow
def test_the_result_loads_and_resumes_without_its_source(zoo_cli, tmp_path):
    synthetic.wide().to_csv("data.csv", index=False)
    args = "fit --model Informer --model.placeholder linear --model.d_model 8 --data OwnData "
    args += "--data.path data.csv --data.horizon 4 --data.lookback 16 --trainer.max_epochs 1"
    zoo_cli(*args.split(), "--run_dir", "a")
    _, err = zoo_cli(*args.split(), "--run_dir", "b", "--model.init_from", "a/best.ckpt")
    assert "Starting from a/best.ckpt" in err
    (tmp_path / "a/best.ckpt").unlink()
    assert "Epoch 2" in zoo_cli("fit", "--ckpt_path", "b/last.ckpt", "--trainer.max_epochs", 2)[1]
    assert zoo.load("b/best.ckpt").first_guess().hparams["init_from"] is None


def test_weights_that_do_not_fit_are_refused(source, tmp_path):
    data = synthetic.data()
    (linear := DLinear(data.spec)).attach(data)
    save(linear, tmp_path / "linear.ckpt")
    other = synthetic.data(horizon=7)
    for model, given, cause in [
        (Informer(data.spec, init_from=source), data, "holds a PatchTST"),
        (PatchTST(data.spec, init_from=source, **SMALL | {"n_heads": 4}), data, "n_heads` is 4"),
        (PatchTST(data.spec, init_from="absent.ckpt"), data, "no checkpoint file"),
        (DLinear(other.spec, init_from=tmp_path / "linear.ckpt"), other, "No weight"),
    ]:
        with pytest.raises(ZooError, match=cause):
            fit(model, given, **QUICK)


def test_rows_that_the_source_saw_are_not_scored(source):
    """The source was fitted to 288 rows. The first 250 leave test rows among them."""
    early, whole = synthetic.data(synthetic.wide()[:250]), synthetic.data()
    recipe = {"class_path": "PatchTST", "init_args": SMALL | {"init_from": source}}
    models = [
        PatchTST(early.spec, **recipe["init_args"]),
        Ensemble(early.spec, members=[recipe | {"max_epochs": 1}]),
    ]
    for model in models:
        with pytest.raises(ZooError, match="starting weights saw them"):
            evaluate(fit(model, early, **QUICK).model, early)
    with pytest.raises(ZooError, match="starting weights saw them"):
        backtest(recipe, whole, folds=2, step=100, **QUICK)
    assert len(backtest(recipe, whole, folds=1, **QUICK).forecasts) == 12


def test_the_masked_loss_is_the_error_on_the_hidden_patches():
    data = synthetic.data()
    model = PatchTST(data.spec, mask_ratio=0.4, instance_norm=False, **SMALL).eval()
    window, seen = data.windows("val")[:5], {}
    model.embedding.register_forward_hook(lambda _, given, __: seen.update(shown=given[0]))
    model.restoration.register_forward_hook(lambda _, __, made: seen.update(restored=made))
    loss = model.loss(None, window)
    past = window.batch.past.mT.flatten(0, 1)
    patches = torch.cat([past, past[:, -1:].expand(-1, 8)], 1).view(10, 5, 8)
    hidden = (seen["shown"] == 0).all(-1)
    assert hidden.sum(1).tolist() == [2] * 10
    assert torch.equal(seen["shown"][~hidden], patches[~hidden])
    torch.testing.assert_close(loss, (seen["restored"] - patches)[hidden].square().mean())
    assert model.loss(None, window) == loss  # or epochs could not be compared


def test_the_targets_do_not_steer_a_masked_encoder():
    data, gradients = synthetic.data(), []
    model, window = PatchTST(data.spec, mask_ratio=0.4, **SMALL), data.windows("train")[:5]
    for target in (window.target, -window.target):
        torch.manual_seed(0)
        loss = model.training_step(window._replace(target=target), 0)
        gradients.append(torch.autograd.grad(loss, [model.embedding.weight, model.head.weight]))
    assert [torch.equal(*pair) for pair in zip(*gradients, strict=True)] == [True, False]


def test_overlapping_patches_are_not_masked():
    with pytest.raises(ZooError, match="reveal the masked values"):
        PatchTST(synthetic.data().spec, mask_ratio=0.4)


def test_other_quantiles_get_a_new_head(tmp_path):
    data = synthetic.data()
    fit(DLinear(data.spec, quantiles=[0.1, 0.9]), data, tmp_path, **QUICK)
    model = DLinear(data.spec, quantiles=[0.3, 0.7], init_from=tmp_path / "best.ckpt")
    found = fit(model, data, **QUICK).model.quantile_head.probabilities
    assert found.tolist() == pytest.approx([0.3, 0.5, 0.7])


@pytest.mark.parametrize(("rows", "warned"), [(360, False), (250, True)])
def test_validation_rows_that_the_source_was_trained_on_are_reported(source, caplog, rows, warned):
    data = synthetic.data(synthetic.wide()[:rows])
    fit(PatchTST(data.spec, init_from=source, **SMALL), data, **QUICK)
    assert ("validation rows overlap" in caplog.text) == warned
