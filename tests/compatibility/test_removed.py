"""What a release stored of a model that has since been removed opens as one of today's."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import zoo
from zoo import ZooError
from zoo.core.checkpoint.stored_configs import migrate_config
from zoo.models import Auto, Ensemble, ZeroShot

HERE = Path(__file__).parent
FOLDERS = sorted(path.parent for path in HERE.glob("format_*/removed/*/last.ckpt"))
# The series whose forecast or intervals came from rules that are gone, and how far they may move.
MOVED = {"auto_network": ("s.", 0.03), "auto_rare": ("s1|s2", 1e-4)}
TINY = {"class_path": "ZeroShot", "init_args": {"weights": "tiny-1"}}


def copy(name):
    """Into the working folder, with its data."""
    shutil.copy(HERE / "format_1/history.csv", ".")
    shutil.copytree(HERE / name, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parts[-3]}/{path.name}")
def test_a_checkpoint_gives_its_forecast_and_is_saved_again(folder, zoo_cli):
    copy(folder)
    zoo.load("last.ckpt").save("again.ckpt")
    found = zoo.load("again.ckpt").forecast("history.csv")
    expected = pd.read_csv("forecast.csv", parse_dates=["ds"])
    series, tolerance = MOVED.get(folder.name, ("none", 0))
    moved = found["unique_id"].str.fullmatch(series)
    pd.testing.assert_frame_equal(found[~moved], expected[~moved], check_dtype=False, rtol=1e-4)
    np.testing.assert_allclose(found["forecast"][moved], expected["forecast"][moved], tolerance)
    widths = [(x["hi-95"] - x["lo-95"])[moved] for x in (found, expected)]
    np.testing.assert_allclose(*widths, rtol=0.4)


@pytest.mark.parametrize("number", [1, 2])
def test_an_auto_opens_as_an_ensemble_and_keeps_its_scores(number, caplog):
    path = HERE / f"format_{number}/auto.ckpt"
    model = Auto.load_from_checkpoint(path)
    assert type(model) is Ensemble
    assert "opens as an Ensemble" in caplog.text
    assert model.stored.scores == torch.load(path)["state_dict"]["_extra_state"]["scores"]


def test_a_short_history_takes_the_local_models_median():
    folder = HERE / "format_2/removed/auto_network"
    history = pd.read_csv(folder / "history.csv").query("unique_id == 's4'")
    found = zoo.load(folder / "last.ckpt").forecast(history)["forecast"]
    np.testing.assert_allclose(found, pd.read_csv(folder / "forecast.csv")["forecast"][-3:], 1e-4)


def test_a_new_fit_replaces_the_stored_weights():
    model = zoo.load(HERE / "format_2/holidays.ckpt")
    options = model.data_recipe["init_args"] | {"path": HERE / "format_2/history.csv"}
    model.fit(zoo.data.OwnData(**options))
    assert model.stored is None
    assert model.conformal.calibrated


def test_the_commands_take_an_auto_with_its_config(zoo_cli):
    copy("format_2/removed/auto_rare")
    for command in ("validate", "test"):
        out, _ = zoo_cli(command, "--ckpt_path", "last.ckpt", "--config", "config.yaml")
        assert "Ensemble" in out
    zoo_cli("predict", "--ckpt_path", "last.ckpt", "--output", "again.csv")
    assert len(pd.read_csv("again.csv")) == 9
    assert "Ridge" in zoo_cli("test", "--ckpt_path", "last.ckpt", "--model", "Ridge", status=2)[1]


@pytest.mark.parametrize("number", [2, 3])
def test_pretrained_opens_as_zeroshot(number):
    model = zoo.load(HERE / f"format_{number}/pretrained.ckpt")
    assert (type(model), model.hparams["weights"], model.uses) == (ZeroShot, "tiny-1", set())


def test_pretrained_is_scored_with_its_config(zoo_cli):
    copy("format_3/removed/own_weights")
    assert "ZeroShot" in zoo_cli("test", "--ckpt_path", "last.ckpt", "--config", "config.yaml")[0]


@pytest.mark.parametrize("number", [2, 3])
def test_a_saved_config_gives_the_same_model(number, zoo_cli):
    copy(f"format_{number}/removed/member")
    zoo_cli("test", "--ckpt_path", "last.ckpt", "--config", "config.yaml")
    zoo_cli("fit", "--config", "config.yaml", "--run_dir", "run")
    one, other = (zoo.load(x).forecast("history.csv") for x in ("last.ckpt", "run/best.ckpt"))
    pd.testing.assert_series_equal(one["forecast"], other["forecast"], rtol=1e-4)
    pd.testing.assert_frame_equal(one, other, rtol=0.03)  # a new fit has corrected widths


@pytest.mark.parametrize("number", [2, 3])
def test_fine_tuning_resumes(number, zoo_cli):
    copy(f"format_{number}/removed/fine_tuned")
    assert "Epoch 2" in zoo_cli("fit", "--ckpt_path", "last.ckpt", "--trainer.max_epochs", 2)[1]
    assert zoo.load("last.ckpt").hparams["init_from"] == "tiny-1"


def test_a_study_keeps_its_rows_until_its_data_changes(zoo_cli):
    copy("format_3/removed/study")
    command = "benchmark", "--config", "study.yaml", "--output", "."
    before = pd.read_csv("study.csv").drop(columns="key")
    for _ in range(2):
        assert "3 of 3 runs are finished" in zoo_cli(*command)[1]
    pd.testing.assert_frame_equal(pd.read_csv("study.csv")[before.columns], before)
    copy("format_3/removed/study")
    pd.read_csv("history.csv")[1:].to_csv("history.csv", index=False)
    assert "0 of 3 runs are finished" in zoo_cli(*command, "--dry_run")[1]


def test_a_search_is_recognised_and_another_is_not(zoo_cli):
    copy("format_3/removed/search")
    command = "tune", "--config", "config.yaml", "--run_dir", "."
    for _ in range(2):
        zoo_cli(*command)
    assert "another config" in zoo_cli(*command, "--trainer.max_steps", 2, status=2)[1]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ({"model": "Pretrained"}, {"model": TINY}),
        ({"class_path": "zoo.models.Pretrained"}, TINY),
        ({"model.members": ["Naive", "Pretrained"]}, {"model.members": ["Naive", TINY]}),
        ({"model.init_args.init_from": "Pretrained"}, {"model.init_args.init_from": "tiny-1"}),
        ({"model": "mine.Pretrained"}, None),
        ({"data": {"init_args": {"where": {"model": "Pretrained"}}}}, None),
    ],
)
def test_only_zoos_own_model_is_renamed(old, new):
    assert migrate_config(old) == (new or old)


def test_a_removed_name_that_is_typed_is_unknown(zoo_cli):
    shutil.copy(HERE / "format_1/history.csv", ".")
    fit = "fit --data OwnData --data.path history.csv --data.targets [y] --data.horizon 3"
    for words, message in {
        "--model Pretrained": "no model called 'Pretrained'",
        "--config pretrained_csv": "neither a file nor a bundled config",
        "--model PatchDecoder --model.init_from Pretrained": "nor one of .*tiny-1",
    }.items():
        assert re.search(message, zoo_cli(*f"{fit} {words}".split(), status=2)[1])
    with pytest.raises(ZooError, match="no model called 'Pretrained'"):
        zoo.forecast("history.csv", 3, "Pretrained")
    assert not hasattr(zoo.models, "Pretrained")
