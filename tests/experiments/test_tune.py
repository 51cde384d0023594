"""`zoo tune`, from the command line."""

import json
import shutil
from pathlib import Path

import filelock
import numpy as np
import pandas as pd
import pytest
import synthetic
import torch
import yaml
from lightning import Callback
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import zoo
from zoo.analysis import backtest
from zoo.cli import tune as command
from zoo.training import evaluate

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("study")]  # one fork server for all

DATA = {"path": "data.csv", "horizon": 4, "lookback": 16, "season_length": 8}
RATES = {"defaults": False, "model.learning_rate": {"low": 1e-4, "high": 0.1, "log": True}}
FIRST = Path("runs/net_tune/version_0")


class Mishap(Callback):
    """What happens in the second epoch, by the model's weight decay."""

    def on_train_batch_start(self, trainer, model, batch, index):
        if trainer.current_epoch != 1:
            return
        if model.hparams["weight_decay"] == 0.1:
            raise torch.OutOfMemoryError
        if model.hparams["weight_decay"] == 0.2:
            next(model.parameters()).data.fill_(torch.nan)


@pytest.fixture
def tune(zoo_cli, monkeypatch):
    synthetic.wide().to_csv("data.csv", index=False)

    def run(*flags, model="NLinear", search=RATES, status=0, plot=False):
        config = {"model": model, "data": {"class_path": "OwnData", "init_args": DATA}}
        config |= {"trainer": {"max_epochs": 2}, "search": search}
        Path("net.yaml").write_text(yaml.safe_dump(config))
        with monkeypatch.context() as patch:
            if not plot:
                patch.setattr(command, "plot_search", lambda *_: None)
            return zoo_cli("tune", "--config", "net.yaml", *flags, status=status)

    return run


def trials(folder=FIRST):
    return pd.read_csv(Path(folder, "trials.csv")).set_index("trial").drop(columns="seconds")


def validated(zoo_cli, config):
    """The MSE by `zoo fit` and `zoo validate`, which share no scoring code with a trial."""
    out, _ = zoo_cli("fit", "--config", config)
    checkpoint = out.split("Checkpoint: ")[1].splitlines()[0]
    report = evaluate(zoo.load(checkpoint), zoo.data.OwnData("data.csv", horizon=4), "val", ())
    return report["standardized"]["mse"]


@pytest.mark.slow
def test_scores_are_those_of_zoo_fit_whatever_the_loss_look_back_or_transform(tune, zoo_cli):
    search = RATES | {"model.loss": ["mae"], "data.lookback": [24], "data.transform": ["log"]}
    search["model.learning_rate"] = {"low": 0.01, "high": 0.03}
    model = {"class_path": "tiny.Tiny"}
    out, _ = tune("--trials", 3, "--jobs", 2, model=model, search=search, plot=True)
    table = trials()
    assert table["mse"].is_monotonic_increasing
    assert table["mse"][0] == pytest.approx(validated(zoo_cli, "net.yaml"))
    assert table["mse"].min() == pytest.approx(validated(zoo_cli, FIRST / "best.yaml"))
    assert Path("runs/net_tuned/version_0/best.ckpt").exists()
    assert "0 (start)" in out
    assert "before any transform" in zoo_cli("fit", "--config", FIRST / "best.yaml")[0]
    assert "statistically significant" in out
    assert (FIRST / "importance.png").read_bytes().startswith(b"\x89PNG")
    events = EventAccumulator(str(FIRST / "trials/001")).Reload()
    assert events.Scalars("tune/mse")[0].value == pytest.approx(table["mse"][1])
    assert b"data.lookback" in events.PluginTagToContent("hparams")["_hparams_/session_start_info"]


@pytest.mark.slow
def test_a_search_prunes_ignores_the_test_rows_and_resumes_as_if_never_stopped(tune):
    tune("--trials", 10)
    whole = trials()
    pruned, finished = (whole[whole["state"] == state] for state in ("pruned", "finished"))
    assert len(pruned)
    assert pruned["last_check"].min() > finished["last_check"].min()

    changed = synthetic.wide()
    changed.loc[288:, ["a", "b"]] *= -100
    changed.to_csv("data.csv", index=False)
    assert "The time is up" in tune("--trials", 10, "--time_budget", 1e-9)[1]
    second = FIRST.with_name("version_1")
    assert list(trials(second).index) == [0]
    (second / "trials/001").mkdir()  # as if killed in the next trial
    shutil.copy(FIRST / "trials/001/values.json", second / "trials/001")
    assert "Resuming the search" in tune("--trials", 10)[1]
    pd.testing.assert_frame_equal(trials(second), whole)


def test_a_trial_that_diverges_or_runs_out_of_memory_is_recorded(tune, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    flags = "--trainer.callbacks", "test_tune.Mishap"
    out, err = tune(*flags, search={"defaults": False, "model.weight_decay": [0.0, 0.1, 0.2]})
    failures = trials().set_index("model.weight_decay")["failure"]
    assert "too little memory" in failures[0.1]
    assert "not finite" in failures[0.2]
    assert "No untried setting is left after 3 trials" in err
    assert "No trial beat the start" in out
    best = yaml.safe_load((FIRST / "best.yaml").read_text())
    assert best["model"]["init_args"]["weight_decay"] == 0


def test_folds_are_a_backtest_that_ends_before_the_test_rows(tune):
    search = {"defaults": False, "model.window": [8]}
    tune("--folds", 3, "--metric", "mae", model="MovingAverage", search=search)
    recipe = {"class_path": "MovingAverage", "init_args": {"window": 8}}
    rows = backtest(recipe, zoo.data.OwnData(**DATA | {"path": synthetic.wide()[:288]}), folds=3)
    std = rows.forecasts["unique_id"].map(synthetic.wide()[["a", "b"]][:252].std(ddof=0))
    errors = (rows.forecasts["forecast"] - rows.forecasts["y"]).abs() / std
    assert trials()["mae"][1] == pytest.approx(np.mean(errors), rel=1e-5)


def test_a_fold_with_no_values_is_left_out_and_moves_no_other(tune):
    frame = synthetic.wide()
    frame.loc[279:283, ["a", "b"]] = np.nan
    frame.to_csv("data.csv", index=False)
    flags = "--folds", 3, "--trials", 1, "--metric", "mae"
    tune(*flags, model="MovingAverage", search={"defaults": False, "model.window": [8]})
    data = zoo.data.OwnData(**DATA | {"path": frame[:288]})
    rows = backtest("MovingAverage", data, folds=3).forecasts.dropna(subset="y")
    std = rows["unique_id"].map(frame[["a", "b"]][:252].std(ddof=0))
    errors = ((rows["forecast"] - rows["y"]).abs() / std).groupby(rows["fold"]).mean()
    np.testing.assert_allclose(np.load(FIRST / "trials/000/errors.npy"), errors, rtol=1e-5)


def test_folds_draw_only_what_the_first_fold_can_fit(tune):
    synthetic.wide()[:45].to_csv("data.csv", index=False)
    options = "--data.lookback", "auto", "--data.horizon", 7, "--data.season_length", 7
    tune("--folds", 2, "--trials", 4, *options, search=None)
    assert set(trials()["state"]) == {"finished"}
    assert trials()["data.lookback"][0] == "auto"


def test_a_search_stops_when_its_file_changes(tune, monkeypatch):
    def replace_the_file(*_):
        (synthetic.wide()[:-1]).to_csv("data.csv", index=False)

    monkeypatch.setattr(command, "_announce", replace_the_file)
    assert "changed since the search began" in tune("--trials", 3, status=2)[1]
    assert list(trials().index) == [0]


def test_a_callback_that_needs_a_logger_does_not_fail_the_trials(tune):
    tune("--trials", 1, "--trainer.callbacks", "LearningRateMonitor")
    assert trials()["state"][0] == "finished"


def test_a_time_budget_may_be_endless(tune):
    search = {"defaults": False, "model.window": [5]}
    tune("--trials", 2, "--time_budget", ".inf", model="MovingAverage", search=search)
    assert len(trials()) == 2


@pytest.mark.parametrize(
    ("option", "cause"),
    [("accumulate_grad_batches", "must be above zero"), ("max_epochs", "no model to score")],
)
def test_a_trainer_s_value_is_checked_before_anything_runs(tune, option, cause):
    assert cause in tune(search={f"trainer.{option}": [0, 2]}, status=2)[1]


def test_a_folder_is_resumed_only_by_its_own_search_and_one_at_a_time(tune):
    flags = "--trials", 1, "--run_dir", "here"
    tune(*flags)
    assert "another --metric" in tune(*flags, "--metric", "mae", status=2)[1]
    assert "another config" in tune(*flags, "--data.lookback", 17, status=2)[1]
    with filelock.FileLock("here/search.lock"):
        assert "already running" in tune(*flags, status=2)[1]
    result = Path("here/trials/000/result.json")
    result.write_text(json.dumps(json.loads(result.read_text()) | {"code": "older"}))
    assert "1 of them ran under another version" in tune(*flags)[1]


@pytest.mark.parametrize(
    ("flags", "model", "cause"),
    [
        (["--trials", 0], "NLinear", "--trials must be above zero"),
        (["--folds", 500], "NLinear", "Lower --folds or --data.horizon"),
        (["--seed_everything", -1], "NLinear", "--seed_everything must be from 0"),
        (["--trainer.overfit_batches", 1], "NLinear", "--trainer.limit_train_batches"),
        (["--data.val_size", 0], "NLinear", "no validation window"),
        ([], "Naive", "nothing to tune in Naive"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(tune, flags, model, cause):
    assert cause in tune(*flags, model=model, search=None, status=2)[1]
    assert not Path("runs").exists()
